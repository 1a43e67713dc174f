"""What a run is asked each round: how the coming period looks, and then how it turned out."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .demand import Demand
from .fleet import Fleet
from .grid import Grid
from .timeline import Stores
from .weather import draw_output


class Period(NamedTuple):
    """What is known before the auction."""

    fleet: Fleet  # each plant's output range and cost
    demand: Demand
    hours: float = 1.0
    time: np.datetime64 | None = None
    price_level: float = 1.0  # the plants' costs, relative to the first period's


class World(ABC):
    grid: Grid
    fleet: Fleet
    stores: Stores | None = None
    length: float = np.inf  # in periods

    @abstractmethod
    def period(self, number: int) -> Period: ...

    @abstractmethod
    def reveal(self, number: int) -> tuple[Floats, Floats]:
        """Each plant's available output, and each node's demand."""

    def change(self, trait: str, plant: int, value: float) -> None:
        """Set one plant's cost, mean_output, spread or curtailment_cost from now on."""
        getattr(self.fleet, trait)[plant] = value


class SameHour(World):
    """The paper's world: one hour again and again, with fresh draws of weather and demand."""

    def __init__(
        self,
        grid: Grid,
        fleet: Fleet,
        demand: Demand,
        correlation: float,
        weather_rng: np.random.Generator,
        demand_rng: np.random.Generator,
    ) -> None:
        self.grid, self.fleet, self._period = grid, fleet, Period(fleet, demand)
        self._correlation, self._weather_rng, self._demand_rng = correlation, weather_rng, demand_rng

    def period(self, number: int) -> Period:
        return self._period

    def reveal(self, number: int) -> tuple[Floats, Floats]:
        output = draw_output(self.fleet, self._correlation, self._weather_rng)
        return output, self._period.demand.draw(self._demand_rng)
