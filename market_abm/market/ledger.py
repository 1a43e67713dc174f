"""All that happened in one round, and the indicators that sum it up."""

from typing import NamedTuple

import numpy as np

from ..system.arrays import Floats
from ..system.fleet import Fleet
from ..system.grid import Grid
from .beliefs import PriceBelief
from .bids import Bids, Cutoff
from .clearing import Balancing
from .settlement import Bill


class Round(NamedTuple):
    belief: PriceBelief  # as it was when the bids were made
    bids: Bids
    cutoff: Cutoff
    available: Floats  # the output that the weather allowed each producer, accepted or not
    bills: Bill
    demand: Floats  # by node
    injection: Floats  # by node, balancing energy included
    flows: Floats  # by line

    def indicators(self, fleet: Fleet, balancing: Balancing) -> dict[str, float]:
        total, demand = self.bills.total(), float(self.demand.sum())
        upward, downward = max(0.0, demand - total.supplied), max(0.0, total.supplied - demand)
        balancing_cost = balancing.upward_cost * upward + balancing.downward_cost * downward
        return {
            "price": self.cutoff.price,
            "economic_cost": total.production_cost + total.curtailment_cost + balancing_cost,
            "profit": total.profit,
            "consumer_cost": total.payment - total.penalty + balancing_cost,
            "workload": float(np.abs(self.flows).sum()),
            "curtailment": total.curtailed,
            "upward_balancing": upward,
            "downward_balancing": downward,
            "demand": demand,
            "requested": total.requested,
            "supplied": total.supplied,
            "quantity_deviation": _mean_ratio(
                self.bids.quantity - fleet.mean_output, fleet.spread * fleet.mean_output, otherwise=0.0
            ),
            "price_cost_ratio": _mean_ratio(self.bids.price, fleet.cost, otherwise=1.0),
        }

    def line_indicators(self, grid: Grid) -> dict[str, float]:
        loading, overloaded = grid.loading(self.flows), grid.overloaded(self.flows)
        return {"max_line_loading": float(loading.max()), "overloaded_lines": float(overloaded.sum())}


def _mean_ratio(numerator: Floats, denominator: Floats, otherwise: float) -> float:
    count = np.count_nonzero(denominator)
    if count < len(denominator):
        numerator, denominator = numerator[denominator > 0], denominator[denominator > 0]
    return float((numerator / denominator).sum() / count) if count else otherwise
