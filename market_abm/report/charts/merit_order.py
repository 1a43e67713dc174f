"""The bids from cheapest to dearest, as steps."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...market.ledger import Round
from ...system.arrays import Floats, Ints

_MOST_STEPS = 600


class MeritOrder(NamedTuple):
    edges: Floats  # cumulative quantity; one more than there are steps
    price: Floats
    cost: Floats
    accepted: np.ndarray
    producer: Ints  # one of those in the step
    cutoff: float
    demand: float

    @property
    def top(self) -> float:
        """A price axis that shows the bids around the cutoff, even if a few are far dearer."""
        highest = max(self.price.max(initial=0), self.cost.max(initial=0), self.cutoff)
        return float(min(highest, 4 * self.cutoff) if self.cutoff > 0 else highest) or 1.0

    @property
    def bottom(self) -> float:
        return min(max(float(self.price.min(initial=0)), -self.top), self.cutoff)

    @property
    def right(self) -> float:
        return max(float(self.edges[-1]), 1.05 * self.demand)


def merit_order(outcome: Round, singled_out: Collection[int] = ()) -> MeritOrder:
    """A bid that is accepted in part makes two steps. Steps too fine to see are joined, but not those singled out."""
    fleet, demand = outcome.units, outcome.balancing.demand
    share, count = outcome.bills.accepted, len(fleet)
    width = np.r_[share, 1 - share] * np.tile(outcome.bids.quantity, 2)
    order = np.lexsort((np.arange(2 * count), np.tile(outcome.bids.price, 2)))
    order = order[width[order] > 0]
    edges = np.r_[0, width[order].cumsum()]
    if len(order) > _MOST_STEPS:
        marks = np.r_[np.linspace(0, edges[-1], _MOST_STEPS, endpoint=False), edges[(order < count).sum()]]
        own = np.flatnonzero(np.isin(order % count, list(singled_out)))
        kept = np.unique(np.minimum(np.r_[edges.searchsorted(marks, side="right") - 1, own, own + 1], len(order) - 1))
        order, edges = order[kept], np.r_[edges[kept], edges[-1]]
    producer = order % count
    price, cost = outcome.bids.price[producer], fleet.cost[producer]
    return MeritOrder(edges, price, cost, order < count, producer, outcome.cutoff.price, demand)
