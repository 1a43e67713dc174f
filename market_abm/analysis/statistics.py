"""Means and their intervals, from a table of samples.

In most studies a sample is a run: rounds on one grid share a fleet, so Student's t is applied to the grids' means.
A replay has one history, so its samples are its weeks, and their standard error comes from resampling whole weeks.
Fewer than two samples give no interval (NaN).
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..market.indicators import ALL_INDICATORS
from ..system.arrays import Floats

ALPHA = 0.05
_RESAMPLES = 4000


def half_width(std: Any, count: Any, comparisons: int = 1) -> Any:
    """Half of a 95% interval for a mean; for `comparisons` intervals at once, by Bonferroni's rule."""
    return stdtrit(count - 1, 1 - ALPHA / 2 / comparisons) * std / np.sqrt(count)


def mean_and_deviation(values: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Over the last axis. With weights, the deviation is the one that gives the bootstrap's standard error."""
    count, mean = values.shape[-1], np.average(values, axis=-1, weights=weights)
    if count < 2:
        return mean, mean * np.nan
    if weights is None:
        return mean, values.std(axis=-1, ddof=1)
    drawn = _draws(count) * weights
    resampled = (values - mean[..., None]) @ (drawn / drawn.sum(axis=1, keepdims=True)).T
    return mean, resampled.std(axis=-1) * count / np.sqrt(count - 1)  # which also undoes the bootstrap's bias


@cache
def _draws(count: int) -> np.ndarray:
    """How often each resample holds each week. All rivals share them, which pairs the comparison."""
    return np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)


def indicators_in(samples: pd.DataFrame) -> list[str]:
    return [name for name in ALL_INDICATORS if name in samples]


def weights_of(samples: pd.DataFrame) -> Floats | None:
    return samples.groupby("week")["periods"].first().to_numpy(float) if "week" in samples else None


def by_sample(samples: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """One row for each design, value of `keys`, and grid or week.

    Settings that are not among the keys are averaged first: they share their grids, so they add none.
    """
    unit = "week" if "week" in samples else "grid"
    return samples.groupby(["design", *keys, unit], sort=False)[indicators_in(samples)].mean()


def summarize(samples: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Each indicator's mean with `_low` and `_high` bounds, by design and `keys`."""
    table, weights = by_sample(samples, keys), weights_of(samples)
    groups = table.groupby(["design", *keys], sort=False)
    mean, std, count = groups.mean(), groups.std(), groups.size()
    if weights is not None:
        cube = np.array([rows.to_numpy().T for _, rows in groups])
        mean, std = (pd.DataFrame(each, mean.index, mean.columns) for each in mean_and_deviation(cube, weights))
    columns = {"grids" if weights is None else "weeks": count}
    for name in mean:
        margin = half_width(std[name], count)
        columns |= {name: mean[name], f"{name}_low": mean[name] - margin, f"{name}_high": mean[name] + margin}
    if weights is None:
        settled = samples.astype({"settled": float}).groupby(["design", *keys], sort=False)
        columns |= {"settled_share": settled["settled"].mean(), "settled_round": settled["settled_round"].median()}
    return pd.DataFrame(columns).reset_index()
