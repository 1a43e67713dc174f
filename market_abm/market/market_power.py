"""Firms that know that they move the price.

A firm's strategies are: to bid break-even prices; to ask at least some level for all its plants, from a little
below the competitive price up to the ceiling; or to withhold its dearest capacity at the ceiling. It learns by
regret matching: it plays each strategy in proportion to how much more that would have earned against the same rivals.
Negative regrets fade, so that a strategy which was once bad gets its chance again. In a replay it learns apart for
periods that differ in how tight they are.

At one price, all that a strategy would have earned follows from the rivals' merit order. Under nodal and zonal prices
it takes a clearing of its own, so each round a firm tries only a few, in turn.
"""

import numpy as np

from ..system.arrays import Floats, Ints
from .balancing import shed_price
from .clearing import merit_order_cutoff
from .ledger import Round
from .local_prices import LocalPrices
from .rules import Market, Rule

# As shares of the way from the competitive price to the ceiling, and of the firm's capacity.
_LEVELS = np.r_[np.geomspace(0.0003, 0.04, 18, endpoint=False), np.geomspace(0.04, 1, 56)]
_DISCOUNTS = np.array([0.4, 0.25, 0.15, 0.09, 0.05, 0.025, 0.01, 0.003])  # of that price: levels just below it
_WITHHELD = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8])
_RAISING = len(_DISCOUNTS) + len(_LEVELS)
STRATEGIES = 1 + _RAISING + len(_WITHHELD)
_TIGHTNESS = np.array([0.4, 0.55, 0.65, 0.75, 0.85, 0.92])  # demand as a share of all that is on offer
_FADING = 0.3
_TRIALS = 4  # clearings a round, for all firms together
_TIE = 1e-7  # of the ceiling: a random step of this size decides between firms that ask the same level


class MarketPower(Rule):
    @staticmethod
    def in_force(market: Market) -> bool:
        return market.parameters.strategy == "strategic"

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.firms, self._rng = len(market.blocks.ownership.names), market.rng.spawn(1)[0]
        self._firm = market.blocks.of_plants(market.blocks.ownership.firm)
        self._firm[market.blocks.stored] = -1
        shape = (len(_TIGHTNESS) + 1, self.firms, STRATEGIES)
        self._regrets, self._gains, self._visits = np.zeros(shape), np.zeros(shape), np.zeros(shape[0])
        self._revenue, self._weight = np.zeros(self.firms), 0.0
        self._turns = self._rng.permutation(STRATEGIES)

    def outlook(self, ledger: Round) -> None:
        parameters, offered = self.market.parameters, ledger.units.mean_output
        demand = ledger.period.demand.total_mean + offered[ledger.blocks.purchases].sum()
        self._state, base = 0, ledger.price_forecast
        if ledger.period.time is None:
            base = merit_order_cutoff(ledger.plans.at_break_even, demand, partial=False).price
        else:
            self._state = int(_TIGHTNESS.searchsorted(demand / max(offered.sum(), 1e-300)))
        self._ceiling = (
            parameters.price_cap if parameters.price_cap < np.inf else max(ledger.balancing.upward_cost, base)
        )
        self._levels = np.r_[base - abs(base) * _DISCOUNTS, base + (self._ceiling - base) * _LEVELS]
        ledger.offers.asked = np.full(len(offered), np.nan)
        order = ledger.plans.break_even.argsort(kind="stable")
        order = order[(offered[order] > 0) & ~ledger.offers.bids_value[order]]
        self._own = [order[self._firm[order] == firm] for firm in range(self.firms)]  # cheapest first
        self._steps = _TIE * self._ceiling * (1 + self._rng.permutation(self.firms))
        self.played = np.zeros(self.firms, dtype=np.intp)

    def bid(self, ledger: Round, firm: int) -> int:
        """Draw a strategy, and set the firm's prices by it."""
        chances = np.maximum(self._regrets[self._state, firm], 0).cumsum()
        strategy = int(chances.searchsorted(self._rng.random() * chances[-1])) if chances[-1] else 0
        self.played[firm] = strategy
        assert ledger.offers.asked is not None
        ledger.offers.asked[self._own[firm]] = self._prices(ledger, firm, strategy)
        return strategy

    def learning(self, ledger: Round) -> None:
        self._visits[self._state] += 1
        hours, weight, order = ledger.period.hours, ledger.number + 1, ledger.bids.price.argsort()
        for firm, own in enumerate(self._own):
            if len(own):
                local = LocalPrices in self.market.rules
                gains = self._tried_gains(ledger, firm) if local else self._gains_at_one_price(ledger, firm, order)
                regrets = self._regrets[self._state, firm]
                regrets += gains
                regrets[regrets < 0] *= 1 - 1 / (self._visits[self._state] ** _FADING + 1)
                self._gains[self._state, firm] += weight * gains * hours
                self._revenue[firm] += weight * ledger.bills.payment[own].sum()
        self._weight += weight
        regret = np.maximum(self._gains.max(axis=2), 0).sum(axis=0)
        # A firm that sells next to nothing is measured against a fair share of the market instead.
        least = 0.01 * self._ceiling * (ledger.period.time is None) + 0.1 * self.market.parameters.price_scale
        turnover = np.maximum(
            self._revenue, self._weight * least * abs(ledger.total_demand) * hours / max(self.firms, 1)
        )
        ledger.figures["regret"] = float(regret.max(initial=0) / self._weight)
        ledger.figures["regret_share"] = float((regret / np.maximum(turnover, 1e-300)).max(initial=0))

    def _prices(self, ledger: Round, firm: int, strategy: int) -> Floats:
        own, step = self._own[firm], self._steps[firm]
        honest = ledger.plans.break_even[own]
        in_order = 0.5 * _TIE * self._ceiling * np.arange(len(own)) / max(len(own), 1)  # its cheapest plants run first
        if strategy > _RAISING:
            size = ledger.units.mean_output[own]
            kept = size.cumsum() - size / 2 < (1 - _WITHHELD[strategy - _RAISING - 1]) * size.sum()
            return np.where(kept, honest, np.maximum(honest, self._ceiling - step + in_order))
        return np.maximum(honest, self._levels[strategy - 1] - step + in_order) if strategy else honest

    def _gains_at_one_price(self, ledger: Round, firm: int, order: Ints) -> Floats:
        """Each strategy raises the firm's offers from some point of its capacity on, to some level."""
        own, bids, demand = self._own[firm], ledger.bids, ledger.balancing.demand
        is_rival = np.ones(len(order), dtype=bool)
        is_rival[own] = False
        rivals = order[is_rival[order] & (bids.quantity[order] > 0)]
        theirs, their_supply = np.r_[bids.price[rivals], np.inf], np.r_[0, bids.quantity[rivals].cumsum()]
        honest, size = np.minimum(ledger.plans.break_even[own], self._ceiling), bids.quantity[own]
        supply, costs = np.r_[0, size.cumsum()], np.r_[0, (size * ledger.plans.break_even[own]).cumsum()]

        offered = ledger.units.mean_output[own]
        first = (offered.cumsum() - offered / 2).searchsorted((1 - _WITHHELD) * offered.sum())
        first = np.r_[len(own), np.zeros(_RAISING, dtype=np.intp), first]
        level = np.r_[self._ceiling, self._levels, np.full(len(_WITHHELD), self._ceiling)] - self._steps[firm]
        # It sells until its own offers meet what the cheaper rivals leave. Raising a price can only lower that.
        left = demand - their_supply[theirs.searchsorted(honest)]
        honestly = np.minimum(np.maximum(left, 0), supply[1:]).max()
        sold = np.minimum(honestly, np.maximum(supply[first], demand - their_supply[theirs.searchsorted(level)]))

        last = np.maximum(supply.searchsorted(sold * (1 - 1e-12)) - 1, 0)
        if self.market.design.pay_as_bid:
            raised = np.clip(supply[np.maximum(honest.searchsorted(level), first)], None, sold)
            start = np.minimum(supply[first], raised)
            profit = level * (raised - start) - np.interp(raised, supply, costs) + np.interp(start, supply, costs)
        else:
            needed = np.minimum(their_supply.searchsorted((demand - sold) - 1e-9 * demand), len(rivals))
            price = np.where(last >= first, np.maximum(honest[last], level), honest[last])
            price = np.where(needed > 0, np.maximum(price, theirs[needed - 1]), price)
            profit = price * sold - np.interp(sold, supply, costs)
        return profit - profit[self.played[firm]]

    def _tried_gains(self, ledger: Round, firm: int) -> Floats:
        """For the strategies whose turn it is, scaled up so that over all turns each counts in full."""
        own, local, count = self._own[firm], self.market.rules[LocalPrices], max(1, _TRIALS // self.firms)
        start, gains = int(self._visits[self._state]) * count + firm, np.zeros(STRATEGIES)
        node, honest = ledger.units.node[own], ledger.plans.break_even[own]

        def profit(price: Floats, sold: Floats, node_prices: Floats) -> float:
            return float((self.market.design.unit_price(price[own], node_prices[node]) - honest) @ sold[own])

        first = next(iter(ledger.trades.values())).shares_before if ledger.trades else ledger.running
        made = profit(ledger.bids.price, first * ledger.bids.quantity, ledger.node_prices)
        for strategy in self._turns[np.arange(start, start + count) % STRATEGIES].tolist():
            price = ledger.bids.price.copy()
            price[own] = np.minimum(self._prices(ledger, firm, strategy), shed_price(ledger, self.market.parameters))
            gains[strategy] = (profit(price, *local.try_bids(ledger, price)) - made) * STRATEGIES / count
        return gains
