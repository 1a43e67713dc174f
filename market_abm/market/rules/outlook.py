"""The prices that a replay's producers expect: for the next two days, and for the coming period."""

from typing import NamedTuple

import numpy as np

from ...system.arrays import Floats
from ...system.replay import Replay
from ..bids import Bids
from ..clearing import merit_order_cutoff
from ..ledger import Round
from .rule import Market, Rule

DAY = 24  # hours
_MEMORY = 2 * DAY


class Outlook(NamedTuple):
    prices: Floats  # by period, from the one in which it was made
    hours: Floats
    now: int  # the coming period's place in it


class PriceOutlook(Rule):
    """Made once a day: the merit order of today's offers at each period's forecasts, plus its recent error."""

    @staticmethod
    def in_force(market: Market) -> bool:
        return isinstance(market.world, Replay)

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.hours = market.replay.timeline.hours
        self.starts = self.hours.cumsum() - self.hours
        self.error = 0.0
        self.first = self.end = 0

    def outlook(self, ledger: Round) -> None:
        if ledger.number >= self.end:
            self.first = ledger.number
            self.end, horizon = self.starts.searchsorted(self.starts[self.first] + np.array([DAY, 2 * DAY]) - 1e-6)
            self.periods = slice(self.first, horizon)
            self.merit_prices = self._merit_prices(ledger, horizon - self.first)
            self.prices = self.merit_prices + self.error
        ledger.outlook = Outlook(self.prices, self.hours[self.periods], ledger.number - self.first)

    def learning(self, ledger: Round) -> None:
        error = ledger.cutoff.price - self.merit_prices.item(ledger.outlook.now)
        self.error += min(ledger.period.hours / _MEMORY, 1) * (error - self.error)

    def _merit_prices(self, ledger: Round, count: int) -> Floats:
        blocks, parameters = ledger.blocks, self.market.parameters
        output, cost_changes, demand = self.market.replay.ahead(ledger.number, count)
        values = ledger.offers.value + blocks.of_plants(cost_changes)
        order = values.argsort(axis=1)
        plants = np.minimum(blocks.owner, blocks.plants - 1)[order]
        offered = output.take(plants[0], axis=1) if len(order) == 1 else np.take_along_axis(output, plants, axis=1)
        offered *= blocks.share[order]
        supply = offered.cumsum(axis=1, out=offered)
        needed = np.clip(demand, 1e-9, supply[:, -1]) * (1 - 1e-12)
        marginal = np.array([[each.searchsorted(need)] for each, need in zip(supply, needed, strict=True)])
        prices = np.take_along_axis(np.take_along_axis(values, order, axis=1), marginal, axis=1)[:, 0]
        return prices.clip(parameters.price_floor, parameters.price_cap)


class PriceForecast(Rule):
    """The price at which truthful bids would meet a demand that producers see with noise."""

    in_force = staticmethod(PriceOutlook.in_force)

    def outlook(self, ledger: Round) -> None:
        parameters = self.market.parameters
        misjudged = parameters.outlook_noise * ledger.period.demand.total_mean * self.market.rng.standard_normal()
        demand = ledger.period.demand.total_mean + ledger.units.mean_output[ledger.blocks.purchases].sum() + misjudged
        price = merit_order_cutoff(Bids(ledger.offers.value, ledger.units.mean_output), demand, partial=False).price
        ledger.price_forecast = min(max(price, parameters.price_floor), parameters.price_cap)
        ledger.belief = ledger.belief.expecting(ledger.price_forecast)
