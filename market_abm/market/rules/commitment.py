"""Start costs, and what they do to a thermal plant's bids.

A day's bids are made together, so a start has to pay for itself over some run of L hours around the period. Let o
be the price outlook, ō its mean over that run, S the start cost per MW and m the minimum output. A plant that takes
a surprise in the price to last for the run finds that

    starting pays above        cost + min over runs of (S/L + o − ō)
    staying on pays above      cost + max over runs of (o − ō − S/(m·L))

A running plant offers its minimum output at the lower of the two and an idle one at the higher, so that none stops at
a price at which it would start again. So bids rise in short peaks, and fall in short troughs.
"""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...system.arrays import Floats
from ..ledger import Round
from .must_run import MustRun
from .outlook import DAY
from .rule import Market, Rule

_RUNS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24])  # hours


class Commitment(Rule):
    in_force = staticmethod(MustRun.in_force)

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.thermal: MustRun = market.rules[MustRun]
        self._wear = market.parameters.coal_start_wear * np.array([fuel.has_boiler for fuel in self.thermal.fuels])
        self._stoppable, self._rest_over_minimum = ~self.thermal.never_stop, 1 / self.thermal.minimum - 1
        self.on = np.ones(len(self._wear))  # the share of each plant; all begin warm
        self._yesterday: Floats | None = None

    def outlook(self, ledger: Round) -> None:
        thermal, value, now = self.thermal, ledger.offers.value, ledger.outlook.now
        if not now:
            self._plan_day(ledger)
        start, stay, least = self._start[now], self._stay[now], value[thermal.minimum_blocks]
        takes_start = (self.on > 0.5) == (start < stay)  # the lower of the two if it is on, else the higher
        least += (1 - thermal.pressure) * np.where(takes_start, start, stay)
        value[thermal.plants] = rest = value.take(thermal.plants) + np.maximum(start, 0)
        np.minimum(least, rest, out=least)  # the rest cannot run without it

    def settlement(self, ledger: Round) -> None:
        plants, money = self.thermal.plants, np.zeros(len(ledger.blocks))
        ledger.shares_on = self._shares_on(ledger)
        started = np.maximum(ledger.shares_on - self.on, 0)
        money[plants] = started * self.start_cost * ledger.period.fleet.mean_output[plants]
        ledger.figures["start_cost"] = ledger.incur(money)

    def learning(self, ledger: Round) -> None:
        self.on = ledger.shares_on

    def _shares_on(self, ledger: Round) -> Floats:
        """A plant below its minimum output counts as partly on."""
        thermal, accepted = self.thermal, ledger.bills.accepted
        return np.minimum(accepted[thermal.minimum_blocks] + accepted.take(thermal.plants) * self._rest_over_minimum, 1)

    def _plan_day(self, ledger: Round) -> None:
        parameters, thermal = self.market.parameters, self.thermal
        fuel = parameters.start_fuel_hours * np.maximum(ledger.period.fleet.cost[thermal.plants], 0)
        self.start_cost = (self._wear + fuel) * self._stoppable
        lowest, highest = parameters.price_swing * self._excess_over_runs(ledger.outlook.prices, ledger.period.hours)
        per_hour = self.start_cost / _RUNS[:, None]
        # Run by run, since periods × runs × plants would not fit the processor's cache.
        self._start = reduce(np.minimum, map(np.add.outer, lowest.T, per_hour)) * self._stoppable
        self._stay = reduce(np.maximum, map(np.subtract.outer, highest.T, per_hour / thermal.minimum)) * self._stoppable

    def _excess_over_runs(self, outlook: Floats, hours: float) -> Floats:
        """The least and the most of o − ō, for each of today's periods and each length of run."""
        day = max(1, round(DAY / hours))
        today = outlook[:day]
        before = np.resize(today if self._yesterday is None else self._yesterday, day)
        self._yesterday = today
        sums = np.r_[0, before, outlook, np.full(day + 1, outlook[-1])].cumsum()
        excess = np.empty((2, len(today), len(_RUNS)))
        for place, length in enumerate(np.maximum(np.rint(_RUNS / hours), 1).astype(int).tolist()):
            means = (sums[length:] - sums[:-length])[day - length + 1 : day + len(today)] / length
            around = sliding_window_view(means, length)
            excess[0, :, place], excess[1, :, place] = today - around.max(axis=1), today - around.min(axis=1)
        return excess
