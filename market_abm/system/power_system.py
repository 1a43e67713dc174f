"""A user's grid, fleet and demand, and the synthetic parts that stand in for what is missing."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from ..parameters import DRAWN_FLEET, GROWN_GRID, OWN_FLEET, PAPER_DEMAND, SPECS, Parameters, resolve
from .arrays import Floats
from .demand import Demand, demand_by_rank
from .fleet import Fleet, complete_fleet, draw_fleet
from .grid import Grid
from .growth import grow_grid


class Stream(IntEnum):
    """Independent random streams, so that no choice of design or strategy shifts another's draws."""

    GRID, FLEET, WEATHER, DEMAND, STRATEGY, AGENTS = range(6)

    def generator(self, seed: int, grid_number: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(grid_number, int(self))))


@dataclass(frozen=True, eq=False)
class PowerSystem:
    """What a user's files say. A part that is None is made as in the paper."""

    grid: Grid | None = None
    fleet: Fleet | None = None
    demand: Floats | None = None
    price_scale: float = 1.0
    name: str = ""
    notes: tuple[str, ...] = ()  # what was assumed or ignored in reading

    @property
    def has_units(self) -> bool:
        """Whether power is in MW. The paper's system has no units."""
        return self.demand is not None

    def resolve(self, values: dict[str, Any]) -> Parameters:
        return resolve(values, self.price_scale, own_fleet=self.fleet is not None)

    def uses(self, parameter: str) -> bool:
        """Whether a parameter has any effect on this system."""
        return {
            "": True,
            GROWN_GRID: self.grid is None,
            DRAWN_FLEET: self.fleet is None,
            OWN_FLEET: self.fleet is not None,
            PAPER_DEMAND: self.demand is None,
        }[SPECS[parameter].scope]

    def build(self, parameters: Parameters, seed: int, grid_number: int) -> tuple[Grid, Fleet, Demand]:
        grid = self.grid or _grown_grid(
            parameters.n_nodes, parameters.initial_nodes, parameters.split_probability, seed, grid_number
        )
        mean = demand_by_rank(grid, parameters.total_demand) if self.demand is None else self.demand
        demand = Demand(mean, parameters.demand_spread, parameters.demand_correlation)
        if self.fleet is not None:
            return grid, complete_fleet(self.fleet, parameters), demand
        rng = Stream.FLEET.generator(seed, grid_number)
        return grid, draw_fleet(grid, demand.total_mean, parameters, rng), demand


@lru_cache(maxsize=16)  # every design and centralization level of a study meets the same few grids
def _grown_grid(size: int, initial_nodes: int, split_probability: float, seed: int, grid_number: int) -> Grid:
    return grow_grid(size, initial_nodes, split_probability, Stream.GRID.generator(seed, grid_number))
