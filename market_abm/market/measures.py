"""How the indicators that take more than a line are read off a settled round."""

import numpy as np

from ..system.arrays import Floats
from .bids import Bids
from .clearing import merit_order_cutoff
from .ledger import Round


def mean_ratio(numerator: Floats, denominator: Floats, ledger: Round, otherwise: float) -> float:
    counted = denominator > 0 if ledger.in_market is None else (denominator > 0) & ledger.in_market
    count = np.count_nonzero(counted)
    if count < len(counted):
        numerator, denominator = numerator.compress(counted), denominator.compress(counted)
    return float((numerator / denominator).sum() / count) if count else otherwise


def quantity_deviation(ledger: Round) -> float:
    fleet = ledger.period.fleet
    return mean_ratio(ledger.own_bids.quantity - fleet.mean_output, fleet.spread * fleet.mean_output, ledger, 0.0)


def moves(ledger: Round) -> Floats:
    """By owner: how far redispatch has moved it up."""
    trade = ledger.trades.get("redispatch")
    return np.zeros(ledger.blocks.owners) if trade is None else ledger.blocks.by_owner(trade.volume)


def redispatched(ledger: Round) -> float:
    moved = moves(ledger)
    return float(np.abs(moved).sum() + abs(moved.sum())) / 2


def held_back(ledger: Round) -> float:
    if ledger.unconstrained is None:
        return 0.0
    stopped = np.maximum(ledger.unconstrained - ledger.running, 0)
    return float((stopped * ledger.available) @ ledger.blocks.weather_driven)


def balancing_price(ledger: Round) -> float:
    """That of the area with the largest gap."""
    return ledger.balancing_prices[int(np.abs(ledger.gaps).argmax())]


def cost_of_balancing(ledger: Round) -> float:
    prices = zip(ledger.gaps, ledger.balancing_prices, strict=True)
    return sum(gap * (price - ledger.cutoff.price) for gap, price in prices) * ledger.period.hours


def _market_shares(ledger: Round) -> tuple[Floats, float]:
    """What each firm has on offer, and all plants and stores together."""
    output = ledger.period.fleet.mean_output
    total = float(output.sum() + ledger.units.mean_output[ledger.blocks.sales].sum())
    return ledger.blocks.ownership.sums(output), max(total, 1e-300)


def concentration(ledger: Round) -> float:
    sizes, total = _market_shares(ledger)
    return float(((100 * sizes / total) ** 2).sum())


def residual_supply(ledger: Round) -> float:
    sizes, total = _market_shares(ledger)
    return (total - float(sizes.max(initial=0))) / max(ledger.period.demand.total_mean, 1e-9 * total)


def competitive_price(ledger: Round) -> float:
    honest = Bids(ledger.plans.break_even, ledger.bids.quantity) if hasattr(ledger, "plans") else ledger.bids
    return merit_order_cutoff(honest, ledger.balancing.demand, partial=False).price
