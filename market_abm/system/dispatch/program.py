"""A linear program with few rows and many columns, solved again and again with small changes.

    min cost·x   subject to   low ≤ x ≤ high,   row_low ≤ matrix·x ≤ row_high

A column's loss is cost − matrixᵀy, for the rows' multipliers y. HiGHS's time grows with the matrix, so it holds only
the columns whose loss at the last multipliers is nearest to 0 (sifting). The others rest at the bound that their
loss points to, and join if the new multipliers point to the other one.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .highs import PRICE_TOLERANCE, Bounds, KeptModel

_SPARE_COLUMNS = 200


class Optimum(NamedTuple):
    """An optimal vertex, and the bounds within which every solution is optimal too."""

    values: Floats
    multipliers: Floats  # by row
    columns: Bounds
    rows: Bounds


class Program:
    def __init__(self, matrix: Floats) -> None:
        self.matrix, self._model = matrix, KeptModel()
        self._worth = np.zeros(matrix.shape[1])  # each column's, at the last multipliers
        self._may_be_basic = np.zeros(matrix.shape[1], dtype=bool)

    def add_rows(self, rows: Floats) -> None:
        self.matrix = np.vstack([self.matrix, rows])

    def solve(self, cost: Floats, columns: Bounds, rows: Bounds) -> Optimum | None:
        """None if the program is infeasible."""
        matrix, model, loss = self.matrix, self._model, cost - self._worth
        movable, resting = columns.low < columns.high, np.where(loss < 0, columns.high, columns.low)
        distance, count = np.where(movable, np.abs(loss), np.inf), len(matrix) + _SPARE_COLUMNS
        chosen = self._may_be_basic | np.isinf(resting) | _least(distance, count)
        chosen[0] = True  # HiGHS does not solve an empty model
        while True:
            model.hold(matrix, chosen)
            values = np.where(chosen, 0, resting)
            found = model.solve(cost, columns, rows.less(matrix @ values))
            if found is None:
                if chosen[movable].all():
                    return None
                count *= 3
                chosen |= _least(distance, count)
                continue
            values[model.columns], multipliers = found
            worth = multipliers @ matrix
            loss, tolerance = cost - worth, 10 * PRICE_TOLERANCE * max(1, 1e-3 * np.abs(multipliers).max())
            misplaced = movable & ~chosen & (np.where(resting == columns.low, -loss, loss) > PRICE_TOLERANCE)
            if not misplaced.any():
                break
            chosen |= misplaced
        values, tied = np.clip(values, *columns), np.abs(loss) <= tolerance
        self._worth, self._may_be_basic = worth, tied & chosen
        # Complementary slackness: no optimum moves a column that has a loss, or a row that has a multiplier.
        rows = rows.pinned(np.abs(multipliers) > tolerance, matrix @ values)
        return Optimum(values, multipliers, columns.pinned(~tied, values), rows)

    def solve_among(self, optimum: Optimum, cost: Floats) -> Optimum:
        """Those of the optimal solutions that are best by a second cost. The multipliers stay those of the first."""
        worth = self._worth
        best = self.solve(cost, optimum.columns, optimum.rows) or optimum
        self._worth = worth
        return best._replace(multipliers=optimum.multipliers)


def _least(values: Floats, count: int) -> np.ndarray:
    """Where the least finite values are. Equal ones are taken together."""
    return values <= np.partition(values, count)[count] if np.isfinite(values).sum() > count else np.isfinite(values)
