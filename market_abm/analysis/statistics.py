"""Means and their intervals.

The unit of replication is the grid, not the round: rounds on one grid share a fleet. Each run is
reduced to its mean, and Student's t is applied to those means. One grid gives no interval (NaN).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..market.indicators import ALL_INDICATORS
from ..system.arrays import Floats

ALPHA = 0.05
SETTLING_BAND = 0.05  # the cutoff hops between bids that lie a percent or two apart
_FEWEST_ROUNDS = 9


def half_width(std: Any, count: Any, comparisons: int = 1) -> Any:
    """Half of a 95% interval for a mean; for `comparisons` intervals at once, by Bonferroni's rule."""
    return stdtrit(count - 1, 1 - ALPHA / 2 / comparisons) * std / np.sqrt(count)


def indicators_in(runs: pd.DataFrame) -> list[str]:
    return [name for name in ALL_INDICATORS if name in runs]


def by_grid(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """One row for each design, value of `keys` and grid.

    Settings that are not among the keys are averaged first: they share their grids, so they add none.
    """
    return runs.groupby(["design", *keys, "grid"], sort=False)[indicators_in(runs)].mean()


def summarize(runs: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Each indicator's mean with `_low` and `_high` bounds, by design and `keys`."""
    groups = by_grid(runs, keys).groupby(["design", *keys], sort=False)
    mean, std, count = groups.mean(), groups.std(), groups.size()
    columns = {"grids": count}
    for name in mean:
        margin = half_width(std[name], count)
        columns |= {name: mean[name], f"{name}_low": mean[name] - margin, f"{name}_high": mean[name] + margin}
    settled = runs.astype({"settled": float}).groupby(["design", *keys], sort=False)
    columns |= {"settled_share": settled["settled"].mean(), "settled_round": settled["settled_round"].median()}
    return pd.DataFrame(columns).reset_index()


class Settling(NamedTuple):
    settled: bool | None  # None where the run is too short to tell
    settled_round: int | None
    final_price: float


def settling(prices: Floats) -> Settling:
    """A price has settled if it stays within 5% of its final level, the mean of the run's last third."""
    window = max(1, len(prices) // 3)
    final = float(prices[-window:].mean())
    if len(prices) < _FEWEST_ROUNDS:
        return Settling(None, None, final)
    outside = np.flatnonzero(np.abs(prices - final) > SETTLING_BAND * abs(final))
    rounds_before = int(outside[-1]) + 1 if len(outside) else 0
    settled = rounds_before <= len(prices) - window
    return Settling(settled, rounds_before + 1 if settled else None, final)
