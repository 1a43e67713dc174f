"""Normally distributed demand at each node."""

import math

import numpy as np

from .arrays import Floats
from .grid import Grid


class Demand:
    def __init__(self, mean: Floats, spread: float, correlation: float) -> None:
        self.mean = mean
        std = spread * np.abs(mean)
        self._own = math.sqrt(1 - correlation) * std
        self._common = math.sqrt(correlation) * std
        self.total_mean = math.fsum(mean)
        self.total_variance = float((self._own**2).sum() + self._common.sum() ** 2)

    def __repr__(self) -> str:
        return f"Demand(mean {self.total_mean:,.6g})"

    def draw(self, rng: np.random.Generator) -> Floats:
        shocks = rng.standard_normal(len(self.mean) + 1)
        return self.mean + self._own * shocks[1:] + self._common * shocks[0]


def demand_by_rank(grid: Grid, total: float) -> Floats:
    """The paper's mean demand, which falls linearly from the least central node to the most central."""
    size = len(grid.nodes)
    mean = np.empty(size)
    mean[grid.by_centrality] = 2 * total * np.arange(size, 0, -1) / (size * (size + 1))
    return mean
