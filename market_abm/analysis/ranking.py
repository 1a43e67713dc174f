"""Which design is better, from differences paired by grid.

Intervals and p-values hold for all pairs of designs at once (Bonferroni), within one indicator and
setting. Two designs tie unless their interval excludes 0. With one grid only equal values tie.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ..system.arrays import Floats
from .statistics import by_grid, half_width

_ROUNDING = 1e-9  # relative; smaller differences are none


class Goal(NamedTuple):
    indicator: str
    sign: int  # 1 if more is better


GOALS = {
    "consumers": Goal("consumer_cost", -1),
    "producers": Goal("profit", 1),
    "total_cost": Goal("economic_cost", -1),
    "grid": Goal("workload", -1),
}
COMPARED = ("price", *(goal.indicator for goal in GOALS.values()), "upward_balancing", "downward_balancing")


class Pairs(NamedTuple):
    """Matrices over designs: row minus column."""

    difference: Floats
    margin: Floats
    p_value: Floats

    @property
    def above(self) -> np.ndarray:
        """Where the row's design is surely higher."""
        return self.difference > np.nan_to_num(self.margin)


def compare(values: Floats) -> Pairs:
    """`values` has a row for each design and a column for each grid."""
    designs, grids = values.shape
    comparisons = max(1, designs * (designs - 1) // 2)
    differences = values[:, None] - values[None, :]
    differences[np.abs(differences) <= _ROUNDING * np.abs(values).max()] = 0
    mean = differences.mean(axis=2)
    if grids == 1:
        return Pairs(mean, mean * np.nan, mean * np.nan)
    std = differences.std(axis=2, ddof=1)
    t = np.divide(np.abs(mean) * np.sqrt(grids), std, out=np.where(mean == 0, 0, np.inf), where=std > 0)
    return Pairs(mean, half_width(std, grids, comparisons), np.minimum(1, 2 * comparisons * stdtr(grids - 1, -t)))


def paired_differences(runs: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    designs = runs["design"].unique()
    first, second = np.triu_indices(len(designs), 1)
    settings, blocks = [], []
    for setting, values in _by_setting(runs, keys):
        for indicator in COMPARED:
            settings.append(setting | {"indicator": indicator})
            blocks.append(np.array(compare(values[indicator]))[:, first, second])
    difference, margin, p_value = np.hstack(blocks)
    pairs = pd.DataFrame({"design": designs[first], "other": designs[second]})
    table = pd.DataFrame(settings).merge(pairs, how="cross")
    return table.assign(difference=difference, low=difference - margin, high=difference + margin, p_value=p_value)


def winners(runs: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    """For each goal, whether a design has the best mean or ties with that one; and whether it is dominated.

    A design is dominated if another is surely better for one goal and surely worse for none.
    """
    designs, rows = runs["design"].unique(), []
    for setting, values in _by_setting(runs, keys):
        scores = [goal.sign * values[goal.indicator] for goal in GOALS.values()]
        beats = np.array([compare(score).above for score in scores])
        wins = [~beaten[score.mean(axis=1).argmax()] for beaten, score in zip(beats, scores, strict=True)]
        ahead = beats.any(axis=0)
        dominated = np.asarray((ahead & ~ahead.T).any(axis=0))
        dominated &= not dominated.all()  # ties are not transitive, so dominance can run in a circle
        rows += [(*setting.values(), *row) for row in zip(designs, *wins, dominated, strict=True)]
    return pd.DataFrame(rows, columns=[*keys, "design", *GOALS, "dominated"])


def _by_setting(runs: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[dict[str, Any], dict[str, Floats]]]:
    """Each setting's indicators, as designs × grids. The runs must be complete and in the study's order."""
    table = by_grid(runs, keys)
    settings = runs[list(keys)].drop_duplicates().to_dict("records") if keys else [{}]
    cube = table.to_numpy().reshape(runs["design"].nunique(), len(settings), runs["grid"].nunique(), -1)
    for position, setting in enumerate(settings):
        yield setting, {name: cube[:, position, :, column] for column, name in enumerate(table.columns)}
