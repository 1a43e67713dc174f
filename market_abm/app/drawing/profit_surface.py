"""One producer's expected profit over the bids that it could make."""

from typing import NamedTuple

import numpy as np

from ...agents import Producer
from ...market.beliefs import PriceBelief
from ...system.arrays import Floats


class ProfitSurface(NamedTuple):
    prices: Floats  # the centres of the cells
    quantities: Floats
    profit: Floats  # prices × quantities


def profit_surface(producer: Producer, belief: PriceBelief, rows: int = 30, columns: int = 21) -> ProfitSurface:
    top = max(1.25 * producer.bid_price, belief.mean + 2.5 * belief.std)
    prices = (np.arange(rows) + 0.5) / rows * top
    relative = 1 + producer.spread * ((np.arange(columns) + 0.5) / columns * 2 - 1)
    profit = np.array([producer.bidder.expected_profit(belief, price, relative) for price in prices.tolist()])
    return ProfitSurface(prices, relative * producer.mean_output, profit * producer.mean_output)
