"""Whether a run's price has settled."""

from typing import NamedTuple

import numpy as np

from ..system.arrays import Floats

SETTLING_BAND = 0.05  # the cutoff hops between bids that lie a percent or two apart
_FEWEST_ROUNDS = 9


class Settling(NamedTuple):
    settled: bool | None  # None where the run is too short to tell
    settled_round: int | None
    final_price: float


def settling(prices: Floats) -> Settling:
    """A price has settled if it stays within 5% of its final level, the mean of the run's last third."""
    window = max(1, len(prices) // 3)
    final = float(prices[-window:].mean())
    if len(prices) < _FEWEST_ROUNDS:
        return Settling(None, None, final)
    outside = np.flatnonzero(np.abs(prices - final) > SETTLING_BAND * abs(final))
    rounds_before = int(outside[-1]) + 1 if len(outside) else 0
    settled = rounds_before <= len(prices) - window
    return Settling(settled, rounds_before + 1 if settled else None, final)
