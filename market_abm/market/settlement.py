"""Who pays what once the weather is known.

A bid that is accepted in part runs that share of the plant: its promise and its output shrink alike.
"""

from typing import Any, NamedTuple

import numpy as np

from ..system.arrays import Floats
from ..system.fleet import Fleet
from .bids import Award, Bids, Cutoff
from .designs import Design


class Penalties(NamedTuple):
    """Per unit supplied below, and above, what was requested."""

    shortfall: float
    excess: float


class Bill(NamedTuple):
    """One round's account: arrays with an entry for each producer, or one producer's numbers."""

    accepted: Any  # the share of the bid
    requested: Any
    output: Any
    supplied: Any
    curtailed: Any
    shortfall: Any
    excess: Any
    payment: Any  # money, from here on
    shortfall_penalty: Any
    excess_penalty: Any
    production_cost: Any
    curtailment_cost: Any

    @property
    def penalty(self) -> Any:
        return self.shortfall_penalty + self.excess_penalty

    @property
    def profit(self) -> Any:
        return self.payment - self.penalty - self.production_cost - self.curtailment_cost

    def __repr__(self) -> str:
        if np.ndim(self.payment):
            return f"Bill({len(self.payment):,} accounts, profit {self.profit.sum():.6g} in all)"
        return f"Bill({', '.join(f'{name}={value:.6g}' for name, value in self._asdict().items())})"

    def over(self, hours: float) -> "Bill":
        """Power stays in MW, and money counts by the period's length."""
        return self if hours == 1 else self._replace(**{name: getattr(self, name) * hours for name in self._fields[7:]})

    def of(self, producer: int) -> "Bill":
        return Bill(*(float(column[producer]) for column in self))

    def total(self) -> "Bill":
        return Bill(*np.array(self).sum(axis=1).tolist())


def settle(
    design: Design, fleet: Fleet, bids: Bids, cutoff: Cutoff | Award, available: Floats, penalties: Penalties
) -> Bill:
    """Every producer's bill, given the output that the weather makes available."""
    accepted = cutoff.shares(bids)
    requested, output = accepted * bids.quantity, accepted * available
    excess_output = np.maximum(output - requested, 0)
    curtailed = design.curtailed(excess_output)
    supplied, excess = output - curtailed, excess_output - curtailed
    shortfall = np.maximum(requested - output, 0)
    return Bill(
        accepted=accepted,
        requested=requested,
        output=output,
        supplied=supplied,
        curtailed=curtailed,
        shortfall=shortfall,
        excess=excess,
        payment=design.unit_price(bids.price, cutoff.price) * design.paid_volume(requested, supplied),
        shortfall_penalty=penalties.shortfall * shortfall,
        excess_penalty=penalties.excess * excess,
        production_cost=fleet.cost * output,
        curtailment_cost=fleet.curtailment_cost * curtailed,
    )
