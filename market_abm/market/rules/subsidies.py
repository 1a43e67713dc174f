"""Support for wind and solar plants, which consumers pay for each MWh fed in.

    tariff    the support price, in place of the market's pay
    premium   max(0, support price − market value), on top of it
    cfd       the same without the max

A technology's market value is the mean price that it could get so far, weighted by its available output, with a memory
of a month. So the premium is known in advance, and a plant's opportunity cost is its cost less the premium.
"""

import math

import numpy as np

from ..ledger import Round
from .rule import Market, Rule

_AGES = 12  # a plant with a range of support prices is split into this many blocks
_MEMORY = 30 * 24  # hours


class Subsidy(Rule):
    @staticmethod
    def in_force(market: Market) -> bool:
        return market.parameters.support != "none"

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        fleet, parameters = market.world.fleet, market.parameters
        plants, ages = np.flatnonzero(fleet.weather_driven()), _AGES if parameters.support_spread else 1
        others = market.blocks.split(np.tile(plants, ages - 1), 1 / ages)
        self.blocks = np.r_[plants, others]
        places = np.repeat((2 * np.arange(ages) + 1) / ages - 1, len(plants))
        self.prices = parameters.support_price * (1 + parameters.support_spread * places)
        names = [fleet.technologies[plant] for plant in plants.tolist()]
        self.technology = np.tile(np.unique(names, return_inverse=True)[1], ages)
        self.revenue, self.output = np.zeros((2, len(set(names))))

    def outlook(self, ledger: Round) -> None:
        parameters, offers, blocks = self.market.parameters, ledger.offers, self.blocks
        if parameters.support == "tariff":
            self.rate, value = self.prices, np.full(len(blocks), parameters.price_floor)
            offers.bids_value[blocks] = True
        else:
            unseen = np.full(len(self.output), parameters.initial_price)
            market_value = np.divide(self.revenue, self.output, out=unseen, where=self.output > 0)
            self.rate = self.prices - market_value[self.technology]
            if parameters.support == "premium":
                self.rate = np.maximum(self.rate, 0)
            value = offers.value[blocks] - self.rate
        if parameters.support_suspended:
            value = np.maximum(value, np.minimum(offers.value[blocks], 0))
        offers.value[blocks] = value
        offers.curtailment_value[blocks] = np.maximum(offers.curtailment_value[blocks] + self.rate, 0)

    def settlement(self, ledger: Round) -> None:
        parameters, bills, blocks = self.market.parameters, ledger.bills, self.blocks
        money = np.zeros(len(bills.payment))
        money[blocks] = self.rate * bills.supplied[blocks] * ledger.period.hours
        if parameters.support == "tariff":
            money[blocks] -= bills.payment[blocks]
        if parameters.support_suspended:
            money *= ledger.price >= 0
        ledger.figures["support_cost"] = ledger.pay(money)

    def learning(self, ledger: Round) -> None:
        keep = math.exp(-ledger.period.hours / _MEMORY)
        price = self.market.design.unit_price(np.minimum(ledger.bids.price, ledger.price), ledger.price)
        output, revenue = ledger.available[self.blocks], (ledger.available * price)[self.blocks]
        self.output = keep * self.output + np.bincount(self.technology, output, len(self.output))
        self.revenue = keep * self.revenue + np.bincount(self.technology, revenue, len(self.output))
