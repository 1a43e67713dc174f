"""Ratings for the paper's tree, which has none: as if it had been built for a centralized fleet.

Such a fleet serves mean demand in one of two ways, with no market to pick the plants: all of it from the hub, or with
each plant of the fleet at Z = 1 running at the same share of its output. A line carries the larger of its two flows,
plus a margin.
"""

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .fleet import Fleet
from .grid import Grid


def rated_for(grid: Grid, centralized: Fleet, demand: Floats, margin: float) -> Grid:
    from_hub = np.bincount(grid.by_centrality[-1:], minlength=len(demand))
    from_fleet = np.bincount(centralized.node, centralized.mean_output, len(demand))
    flows = [grid.solver.flows(supply * demand.sum() / supply.sum() - demand) for supply in (from_hub, from_fleet)]
    rated = replace(grid, rating=(1 + margin) * np.abs(flows).max(axis=0))
    vars(rated).update(solver=grid.solver, by_centrality=grid.by_centrality)  # slow to find, and just the same
    return rated
