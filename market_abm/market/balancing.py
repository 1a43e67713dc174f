"""The gap between supply and demand is closed, and power flows.

In the paper's market there is one gap, and the backstop closes it at the most central node. Where line limits bind,
links keep their scheduled flows, and each island closes its own gap at its own most central node.
"""

import numpy as np

from ..parameters import Parameters
from .ledger import Round

_ROUNDING = 1e-9  # of demand: what a solver leaves over
_LOST_LOAD = 100  # times the price scale


def shed_price(ledger: Round, parameters: Parameters) -> float:
    """What demand that cannot be served costs: the price cap, or without one a price that is above every bid."""
    if parameters.price_cap < np.inf:
        return parameters.price_cap
    return max(_LOST_LOAD * parameters.price_scale, float(ledger.bids.price.max()))


def find_gaps(ledger: Round) -> None:
    grid, terms, size = ledger.grid, ledger.balancing, len(ledger.demand)
    ledger.total_demand = float(ledger.demand.sum())
    ledger.injection = np.bincount(ledger.units.node, ledger.bills.supplied, size) - ledger.demand
    if ledger.link_flows is None or ledger.shed is None:
        ledger.gaps = [ledger.total_demand - float(ledger.bills.supplied.sum())]
    else:
        ledger.shed = np.minimum(ledger.shed, np.maximum(ledger.demand, 0))
        ledger.injection += ledger.shed + grid.fed_by_links(ledger.link_flows)
        gaps = -np.bincount(grid.islands, ledger.injection)
        ledger.gaps = (gaps * (np.abs(gaps) > _ROUNDING * abs(ledger.total_demand)) + 0.0).tolist()
    ledger.backstop = list(ledger.gaps)
    ledger.balancing_prices = [terms.upward_cost if gap > 0 else -terms.downward_cost for gap in ledger.gaps]


def close_gaps(ledger: Round, parameters: Parameters) -> None:
    grid, terms = ledger.grid, ledger.balancing
    cost = sum(max(terms.upward_cost * gap, -terms.downward_cost * gap) for gap in ledger.backstop)
    if ledger.shed is None:
        ledger.injection[grid.by_centrality[-1]] += ledger.backstop[0]
        ledger.flows = grid.carrying(ledger.injection)
    else:
        cost += shed_price(ledger, parameters) * float(ledger.shed.sum())
        ledger.injection[grid.hubs] += ledger.backstop
        ledger.flows = grid.solver.flows(ledger.injection)
    ledger.balancing_cost = cost * ledger.period.hours
