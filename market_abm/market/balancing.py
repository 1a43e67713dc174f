"""The operator closes the gap between supply and demand, at the most central node, and power flows."""

import numpy as np

from .ledger import Round


def balance(ledger: Round) -> None:
    grid, terms = ledger.grid, ledger.balancing
    ledger.total_demand = float(ledger.demand.sum())
    ledger.gap = gap = ledger.total_demand - float(ledger.bills.supplied.sum())
    ledger.balancing_cost = max(terms.upward_cost * gap, -terms.downward_cost * gap) * ledger.period.hours
    ledger.injection = np.bincount(ledger.units.node, ledger.bills.supplied, len(ledger.demand)) - ledger.demand
    ledger.injection[grid.by_centrality[-1]] += gap
    ledger.flows = grid.carrying(ledger.injection)
