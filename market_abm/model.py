"""The market: one auction a step."""

import secrets
import struct
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from mesa import Agent, DataCollector, Model

from .agents import GridOperator, Producer, TruthfulProducer
from .market.beliefs import PriceBelief
from .market.bidding import Bidder
from .market.bids import Bids, Cutoff
from .market.designs import Design, get_design
from .market.indicators import ALL_INDICATORS, INDICATORS
from .market.ledger import Round
from .market.records import flow_table, producer_table
from .market.settlement import Penalties
from .parameters import SEED
from .support.errors import InputError
from .system.power_system import PowerSystem, Stream
from .system.weather import draw_output

# A belief needs some width, even with price_uncertainty = 0. Relative to the price scale.
_LEAST_UNCERTAINTY = 1e-6

EXTENSION_POINTS = {"producer_class": Producer, "operator_class": GridOperator, "belief_class": PriceBelief}


def check_extension(name: str, candidate: object) -> None:
    base = EXTENSION_POINTS[name]
    if not (isinstance(candidate, type) and issubclass(candidate, base)):
        raise InputError(f"{name} must be a subclass of {base.__name__}, not {candidate!r}.")


class MarketModel(Model):
    """A repeated auction on one grid. Further keywords are the parameters of docs/parameters.md.

    `seed` and `grid_number` fix grid, fleet, weather and demand, whatever the design.
    `system` is a user's own, from `read_system`. `record` keeps every round for
    `producer_records` and `flow_records`.
    """

    def __init__(
        self,
        design: str | Design = "URC",
        *,
        seed: int | None = 0,
        grid_number: int = 0,
        system: PowerSystem | None = None,
        producer_class: type[Producer] | None = None,
        operator_class: type[GridOperator] = GridOperator,
        belief_class: type[PriceBelief] = PriceBelief,
        record: bool = False,
        **kwargs: Any,  # Mesa's SolaraViz accepts no other name
    ) -> None:
        if not isinstance(system, PowerSystem | None):
            raise InputError(f"system must come from read_system(...), not be a {type(system).__name__}.")
        kwargs.pop("scenario", None)  # SolaraViz in Mesa 3.5 passes an empty one on Reset
        self.design = get_design(design)
        self.system = system or PowerSystem()
        self.parameters = self.system.resolve(kwargs)
        self.seed = secrets.randbits(63) if seed is None else SEED.check("seed", seed)
        self.grid_number = SEED.check("grid_number", grid_number)
        producer_class = producer_class or {"truthful": TruthfulProducer}.get(self.parameters.strategy, Producer)
        for extension in zip(EXTENSION_POINTS, (producer_class, operator_class, belief_class), strict=True):
            check_extension(*extension)
        super().__init__(rng=int(self._stream(Stream.AGENTS).integers(2**63)))

        self.grid, self.fleet, self.demand = self.system.build(self.parameters, self.seed, self.grid_number)
        self._weather_rng, self._demand_rng = self._stream(Stream.WEATHER), self._stream(Stream.DEMAND)
        self.penalties = Penalties(self.parameters.shortfall_penalty, self.parameters.excess_penalty)
        uncertainty = max(self.parameters.price_uncertainty, _LEAST_UNCERTAINTY * self.parameters.price_scale)
        self.belief = belief_class(self.parameters.initial_price, uncertainty)
        self.round = 0
        self.last_round: Round | None = None
        self._history: list[Round] | None = [] if record else None
        self._bidders: dict[tuple[type, float, float, float], Bidder] = {}
        self._agents_made = 0

        places = self._stream(Stream.STRATEGY).permutation(len(self.fleet))
        follows = (places < round(self.parameters.strategy_share * len(self.fleet))).tolist()
        self.producers = [(producer_class if own else Producer)(self, i) for i, own in enumerate(follows)]
        self.operator = operator_class(self)

        self.has_ratings = bool(self.grid.rated.any())
        self.indicators: dict[str, float] = {}
        self.datacollector = DataCollector(
            {
                name: lambda model, name=name: model.indicators[name]
                for name in (ALL_INDICATORS if self.has_ratings else INDICATORS)
            }
        )

    def step(self) -> None:
        for producer in self.producers:
            producer.step()
        self.bids = self._collect_bids()
        self.operator.step()
        outcome = self._deliver(Cutoff(float(self.operator.cutoff_price), self.operator.marginal_share))
        self.belief = self.belief.updated(outcome.cutoff.price)
        self._record(outcome)

    def bidder_for(self, producer: Producer) -> Bidder:
        """Like plants share one solver, so that their bids are equal to the last digit."""
        traits = (producer.cost, producer.curtailment_cost, producer.spread)
        key = (type(producer), *traits)
        if key not in self._bidders:
            if len(self._bidders) > 2 * len(self.fleet):  # traits that change every round must not pile up
                self._bidders.clear()
            self._bidders[key] = Bidder(self.design, self.penalties, *traits)
        return self._bidders[key]

    @property
    def outcome(self) -> Round:
        """The last round, for code that needs there to be one."""
        if self.last_round is None:
            raise InputError("no round has been played yet; call step() first.")
        return self.last_round

    @cached_property
    def graph(self) -> nx.Graph:
        return self.grid.to_networkx()

    def producer_records(self) -> pd.DataFrame:
        """One row for each round and producer."""
        return producer_table(self._recorded(), self.grid, self.fleet)

    def flow_records(self) -> pd.DataFrame:
        """One row for each round and line."""
        return flow_table(self._recorded(), self.grid)

    def register_agent(self, agent: Agent) -> None:
        super().register_agent(agent)
        # Mesa 3.3 numbers agents in a class-level table that would keep this model alive for ever.
        getattr(Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._agents_made = self._agents_made + 1

    def _stream(self, stream: Stream) -> np.random.Generator:
        return stream.generator(self.seed, self.grid_number)

    def _collect_bids(self) -> Bids:
        numbers = [each.bid_price for each in self.producers] + [each.bid_quantity for each in self.producers]
        table = np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers)).reshape(2, -1)  # thrice np.array's speed
        if not (table.min() >= 0 and table.max() < np.inf):
            culprit = self.producers[(np.isfinite(table) & (table >= 0)).all(axis=0).argmin()]
            raise ValueError(
                f"{type(culprit).__name__} {culprit.index} bid the price {culprit.bid_price} and the quantity "
                f"{culprit.bid_quantity}; both must be finite and at least 0."
            )
        return Bids(table[0], table[1])

    def _deliver(self, cutoff: Cutoff) -> Round:
        available = draw_output(self.fleet, self.parameters.output_correlation, self._weather_rng)
        demand = self.demand.draw(self._demand_rng)
        bills = self.operator.settle(self.bids, cutoff, available)
        injection = np.bincount(self.fleet.node, bills.supplied, len(demand)) - demand
        injection[self.grid.by_centrality[-1]] -= injection.sum()
        flows = self.grid.carrying(injection)
        return Round(self.belief, self.bids, cutoff, available, bills, demand, injection, flows)

    def _record(self, outcome: Round) -> None:
        self.round += 1
        self.last_round = outcome
        self.indicators = outcome.indicators(self.fleet, self.operator.balancing)
        if self.has_ratings:
            self.indicators |= outcome.line_indicators(self.grid)
        self.datacollector.collect(self)
        if self._history is not None:
            self._history.append(outcome)

    def _recorded(self) -> list[Round]:
        if self._history is None:
            raise InputError("records are off by default; build the model with record=True.")
        return self._history
