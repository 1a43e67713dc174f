"""Who decides: producers bid, and the grid operator picks the cutoff and settles."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

from mesa import Agent

from .market.bids import Bids, Cutoff
from .market.clearing import Balancing, least_cost_cutoff, merit_order_cutoff
from .market.forecast import Forecast, forecast_supply
from .market.settlement import Bill, settle
from .system.arrays import Floats

if TYPE_CHECKING:
    from .model import MarketModel


class _FleetColumn:
    """A plant's trait. It lives in the model's fleet, so a change reaches bidder, operator and bill alike."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, producer: "Producer", owner: type) -> float:
        if producer is None:
            return self
        return getattr(producer.model.fleet, self._name).item(producer.index)

    def __set__(self, producer: "Producer", value: float) -> None:
        getattr(producer.model.fleet, self._name)[producer.index] = value
        producer._reconsider()


class Producer(Agent):
    """A plant with uncertain output. Override `bid` for a strategy of your own."""

    model: "MarketModel"

    cost = _FleetColumn()
    curtailment_cost = _FleetColumn()
    mean_output = _FleetColumn()
    spread = _FleetColumn()

    def __init__(self, model: "MarketModel", index: int) -> None:
        super().__init__(model)
        self.index = index
        self.node: Hashable = model.grid.nodes[model.fleet.node.item(index)]
        self._reconsider()
        self.bid_price, self.bid_quantity = self.cost, self._size

    def step(self) -> None:
        self.bid_price, self.bid_quantity = self.bid()

    def bid(self) -> tuple[float, float]:
        """The price and quantity with the highest expected profit."""
        price, relative_quantity = self.bidder.best_bid(self.model.belief)
        return price, relative_quantity * self._size

    def _reconsider(self) -> None:
        self.bidder = self.model.bidder_for(self)
        self._size = self.mean_output

    @property
    def bill(self) -> Bill | None:
        """This producer's account of the last round; None before the first."""
        last = self.model.last_round
        return None if last is None else last.bills.of(self.index)


class TruthfulProducer(Producer):
    """Bids its own cost and its mean output."""

    def bid(self) -> tuple[float, float]:
        return self.cost, self.mean_output


class GridOperator(Agent):
    """Buys on behalf of consumers. Override `forecast`, `clear` or `settle` to change how."""

    model: "MarketModel"

    def __init__(self, model: "MarketModel") -> None:
        super().__init__(model)
        self.cutoff_price, self.marginal_share = 0.0, 1.0
        parameters = model.parameters
        self.balancing = Balancing(
            model.demand.total_mean,
            model.demand.total_variance,
            parameters.upward_balancing_cost,
            parameters.downward_balancing_cost,
        )

    def step(self) -> None:
        self.cutoff_price, self.marginal_share = self.clear(self.model.bids)

    def forecast(self, bids: Bids) -> Forecast:
        model = self.model
        return forecast_supply(model.design, model.fleet, bids.quantity, model.parameters.output_correlation)

    def clear(self, bids: Bids) -> Cutoff:
        model, partial = self.model, self.model.parameters.partial_acceptance
        if model.parameters.clearing == "merit_order":
            return merit_order_cutoff(bids, self.balancing.demand, partial)
        return least_cost_cutoff(model.design, bids, self.forecast(bids), model.penalties, self.balancing, partial)

    def settle(self, bids: Bids, cutoff: Cutoff, available: Floats) -> Bill:
        model = self.model
        return settle(model.design, model.fleet, bids, cutoff, available, model.penalties)
