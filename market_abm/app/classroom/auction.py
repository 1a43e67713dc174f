"""One round of the game, played on a MarketModel in which some producers are people.

The market grows with the class, so that the players always hold 40% of the supply (less below three
players) and their bids move the price. All players' plants are the same size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...agents import Producer
from ...market.bids import Bids
from ...market.settlement import Bill
from ...model import MarketModel
from ...parameters import resolve
from ...system.demand import demand_by_rank
from ...system.fleet import Fleet
from ...system.growth import grow_grid
from ...system.power_system import PowerSystem

PLANT_SIZE = 100.0  # MW
PRICE_SCALE = 100.0  # € per MWh
CURTAILMENT_COST = 1.0
PARAMETERS = resolve({}, PRICE_SCALE, own_fleet=True)
_MODEL_PLANTS = 40
_GRID = grow_grid(30, 1, 0.0, np.random.default_rng(0))
_GOLDEN = 0.618034

Bid = tuple[float, float]  # price and quantity


class Plant(NamedTuple):
    kind: str
    cost: float
    spread: float

    @property
    def low(self) -> float:
        return round(PLANT_SIZE * (1 - self.spread))

    @property
    def high(self) -> float:
        return round(PLANT_SIZE * (1 + self.spread))


def plant_for(seat: int) -> Plant:
    """Steps of the golden ratio spread any number of seats evenly from cheap and unsteady to dear and steady."""
    place = (0.4 + seat * _GOLDEN) % 1
    cost = round(10 + 50 * place)
    return Plant(("wind farm", "solar park", "river plant", "biogas plant")[int(4 * place)], cost, _spread(cost))


def _spread(cost: float) -> float:
    return round(0.5 * (1 - cost / PRICE_SCALE), 2)


class HumanProducer(Producer):
    """Bids what its player sent. With no player, as in all the model's own plants, it bids as the model does."""

    sent: Bid | None = None

    def bid(self) -> Bid:
        self.model_bid = super().bid()
        return self.sent or self.model_bid


class Result(NamedTuple):
    """One player's round, beside what the model's bid would have earned in its place."""

    bid: Bid
    available: float
    bill: Bill
    model_bid: Bid
    model_profit: float

    @property
    def score(self) -> float:
        return self.bill.profit - self.model_profit


class Auction(NamedTuple):
    model: MarketModel  # after its step
    results: list[Result]
    model_price: float  # the cutoff if every player had bid as the model does


def build_market(
    design: str, plants: Sequence[Plant], past_prices: Sequence[float], seed: int, number: int
) -> MarketModel:
    """The players' plants come first. `number` picks the weather."""
    players = max(len(plants), 3)
    own_size = PLANT_SIZE * (2.5 * players - len(plants)) / _MODEL_PLANTS
    own = [Plant("", cost, _spread(cost)) for cost in np.linspace(5, PRICE_SCALE, _MODEL_PLANTS).tolist()]
    kinds, cost, spread = zip(*plants, *own, strict=True)
    output = np.r_[np.full(len(plants), PLANT_SIZE), np.full(_MODEL_PLANTS, own_size)]
    nodes = np.arange(len(output)) % len(_GRID.nodes)
    fleet = Fleet(
        kinds, kinds, nodes, output, np.array(cost, float), np.array(spread), np.full(len(output), CURTAILMENT_COST)
    )
    system = PowerSystem(_GRID, fleet, demand_by_rank(_GRID, 0.65 * output.sum()), PRICE_SCALE)
    model = MarketModel(design, seed=seed, grid_number=number, system=system, producer_class=HumanProducer)
    for price in past_prices:
        model.belief = model.belief.updated(price)
    return model


def hold_auction(model: MarketModel, bids: Sequence[Bid]) -> Auction:
    for producer, bid in zip(model.producers, bids, strict=False):
        producer.sent = bid
    model.step()
    outcome, operator = model.outcome, model.operator
    best = np.array([producer.model_bid for producer in model.producers]).T
    results = []
    for seat, bid in enumerate(bids):
        # Only this one bid is swapped, and the market is cleared again: it might have moved the cutoff.
        swapped = Bids(*np.where(np.arange(len(model.fleet)) == seat, best, outcome.bids))
        model_profit = operator.settle(swapped, operator.clear(swapped), outcome.available).of(seat).profit
        model_bid = model.producers[seat].model_bid
        results.append(Result(bid, outcome.available.item(seat), outcome.bills.of(seat), model_bid, model_profit))
    return Auction(model, results, operator.clear(Bids(*best)).price)
