"""Deviations settled at what they really cost, and producers who learn their bids from that.

A deviation d (supplied less promised) is settled at π. Under `single`, π = λ. Under `dual`, π = λ where d worsens the
system's imbalance, and the auction's price P where it eases it. Either way the producer gets P for d, and is fined
(P − π)·d. So under a uniform price it is the same whether it is paid for what it supplies or for what it promised.

A promise lies at the share F of the output range. After each round, a producer takes a step in F along the slope of
the profit that it made, or would have made if accepted. The steps shrink as in AdaGrad, so bids settle. Its price
is its break-even at the mean fines and curtailment that it has met.
"""

import numpy as np

from ..system.arrays import Floats
from .ledger import Round
from .rules import Market, Rule

_STEP = 0.3
_FIRST_ROUNDS = 5  # as if so many had been seen already, so that the first steps are small too


class ImbalancePrices(Rule):
    @staticmethod
    def in_force(market: Market) -> bool:
        return market.parameters.imbalance_price != "fixed"

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        count = len(market.blocks)
        self.level, self._squared_slopes = np.full(count, 0.5), np.zeros(count)
        self._output, self._curtailed, self._fines = np.zeros((3, count))

    def outlook(self, ledger: Round) -> None:
        offers, output = ledger.offers, np.maximum(self._output, 1e-300)
        curtailed, fines = np.minimum(self._curtailed / output, 0.9), self._fines / output
        offers.learned = self.level, fines + offers.curtailment_value * curtailed, 1 - curtailed

    def delivery(self, ledger: Round) -> None:
        if self.market.design.pay_requested:
            ledger.pay(ledger.price * (ledger.bills.excess - ledger.bills.shortfall) * ledger.period.hours)

    def settlement(self, ledger: Round) -> None:
        bills, hours = ledger.bills, ledger.period.hours
        on_shortfall, on_excess = self._fines_per_unit(ledger)
        ledger.bills = bills._replace(
            shortfall_penalty=on_shortfall * bills.shortfall * hours,
            excess_penalty=on_excess * bills.excess * hours,
        )

    def learning(self, ledger: Round) -> None:
        design, deviation = self.market.design, ledger.available - ledger.promised
        on_shortfall, on_excess = self._fines_per_unit(ledger)
        shortfall, surplus = np.maximum(-deviation, 0), np.maximum(deviation, 0)
        curtailed = design.curtailed(surplus)
        self._output += ledger.available
        self._curtailed += curtailed
        self._fines += on_shortfall * shortfall + on_excess * (surplus - curtailed)

        # What promising one unit more would have added.
        paid = design.unit_price(ledger.bids.price, ledger.price)
        margin = design.pay_requested * (paid - ledger.price)
        saved = paid + ledger.offers.curtailment_value if design.curtail else margin + on_excess
        slope = np.where(deviation < 0, margin - on_shortfall, saved) * ledger.units.spread * ledger.units.mean_output
        self._squared_slopes += slope**2
        scale = np.sqrt(self._squared_slopes * (1 + _FIRST_ROUNDS / (ledger.number + 1))) + 1e-300
        self.level = np.clip(self.level + _STEP * slope / scale, 0, 1)

    def _fines_per_unit(self, ledger: Round) -> tuple[Floats, Floats]:
        """On a missing unit, and on a surplus one."""
        above = ledger.balancing_price - ledger.price
        if self.market.parameters.imbalance_price == "single":
            return above, -above
        gap = np.array(ledger.gaps)[ledger.area]
        return above * (gap > 0), -above * (gap < 0)
