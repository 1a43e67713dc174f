"""What plants and stores can change at short notice, and the merit order in which they are called."""

import numpy as np

from ...system.arrays import Floats
from ..bids import Bids
from ..clearing import merit_order_cutoff
from ..ledger import Round
from .must_run import MustRun
from .rule import Market


class Flexibility:
    """A store can change all of its output. A plant's minimum output stays, and so does a given series."""

    def __init__(self, market: Market, with_weather_driven: bool) -> None:
        blocks = market.blocks
        self._share = np.where(
            blocks.weather_driven, blocks.share * with_weather_driven, np.arange(len(blocks)) < blocks.plants
        )
        self._share *= market.parameters.flexibility
        if thermal := market.rules.get(MustRun):
            self._share[thermal.heedless] = 0

    def limits(self, ledger: Round) -> Floats:
        """By block, in either direction."""
        limits = self._share * ledger.blocks.of_plants(ledger.period.fleet.mean_output)
        limits[ledger.blocks.stored] = np.inf
        return limits


def call(need: float, price: Floats, room: Floats, backstop: float) -> tuple[Floats, float, float]:
    """Meet a need above 0 with the cheapest room, and one below 0 with the dearest, as far as they beat the backstop.

    Returns each block's signed volume, the last price called, and the part of the need that is left.
    """
    sign = 1.0 if need > 0 else -1.0
    offers = Bids(sign * price, np.where(sign * price <= sign * backstop, np.maximum(room, 0), 0))
    cutoff = merit_order_cutoff(offers, sign * need, partial=True)
    volume = sign * cutoff.shares(offers) * offers.quantity
    left = need - float(volume.sum())
    return volume, sign * cutoff.price if volume.any() else backstop, left if left / need > 1e-9 else 0.0
