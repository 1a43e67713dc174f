"""The dispatch's linear program, kept in HiGHS between calls.

    min cost·x   subject to   low ≤ x ≤ high,   row_low ≤ matrix·x ≤ row_high

All that a solve inherits from the one before is the matrix and the basis. So a copy, which must build a
new HiGHS model, goes on bit for bit like the original.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats

POWER_TOLERANCE, PRICE_TOLERANCE = 1e-8, 1e-9  # for a total demand of thousands, and prices near 1
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # the caller scales
    "simplex_dual_edge_weight_strategy": 1,  # Devex needs no setting up
    "primal_feasibility_tolerance": POWER_TOLERANCE,
    "dual_feasibility_tolerance": PRICE_TOLERANCE,
    "small_matrix_value": 1e-12,
}


class Bounds(NamedTuple):
    low: Floats
    high: Floats

    def at(self, index: np.ndarray) -> "Bounds":
        return Bounds(self.low[index], self.high[index])

    def pinned(self, where: np.ndarray, values: Floats) -> "Bounds":
        return Bounds(np.where(where, values, self.low), np.where(where, values, self.high))


class Optimum(NamedTuple):
    """An optimal vertex, and the bounds within which every solution is optimal too."""

    values: Floats
    multipliers: Floats  # by row
    columns: Bounds
    rows: Bounds


class Program:
    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self._highs: Any = None
        self._statuses: tuple[list[int], list[int]] | None = None  # the basis that a copy was given

    def add_rows(self, rows: Floats) -> None:
        if self._highs is None:
            self._build()
        self.matrix = np.vstack([self.matrix, rows])
        self._pass_rows(rows)

    def solve(self, cost: Floats, columns: Bounds, rows: Bounds) -> Optimum | None:
        """None if the program is infeasible."""
        import highspy

        highs = self._highs or self._build()
        height, width = self.matrix.shape
        every = np.arange(width, dtype=np.int32)
        basis = highs.getBasis()
        highs.clearSolver()
        highs.changeColsCost(width, every, cost)
        highs.changeColsBounds(width, every, *columns)
        for row, bounds in enumerate(zip(rows.low.tolist(), rows.high.tolist(), strict=True)):
            highs.changeRowBounds(row, *bounds)
        if basis.valid:
            highs.setBasis(basis)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        values, multipliers = np.clip(np.fromiter(solution.col_value, float), *columns), np.array(solution.row_dual)
        # Complementary slackness: no optimum moves a column whose worth is not its cost, or a row with a multiplier.
        tolerance = 10 * PRICE_TOLERANCE * max(1, 1e-3 * np.abs(multipliers).max())
        columns = columns.pinned(np.abs(cost - multipliers @ self.matrix) > tolerance, values)
        return Optimum(values, multipliers, columns, rows.pinned(np.abs(multipliers) > tolerance, self.matrix @ values))

    def solve_among(self, optimum: Optimum, cost: Floats) -> Optimum:
        """Those of the optimal solutions that are best by a second cost. The multipliers stay those of the first."""
        best = self.solve(cost, optimum.columns, optimum.rows) or optimum
        return best._replace(multipliers=optimum.multipliers)

    def _build(self) -> Any:
        import highspy

        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        width = self.matrix.shape[1]
        self._highs.addVars(width, np.zeros(width), np.zeros(width))
        self._pass_rows(self.matrix)
        if self._statuses:
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (list(map(highspy.HighsBasisStatus, each)) for each in self._statuses)
            basis.valid, basis.alien = True, False
            self._highs.setBasis(basis)
        return self._highs

    def _pass_rows(self, rows: Floats) -> None:
        row, column = np.nonzero(rows)
        starts, zeros = np.searchsorted(row, np.arange(len(rows))), np.zeros(len(rows))
        self._highs.addRows(len(rows), zeros, zeros, len(row), starts, column, rows[row, column])

    def __getstate__(self) -> dict[str, Any]:
        if self._highs is None:
            return vars(self)
        basis = self._highs.getBasis()
        statuses = list(map(int, basis.col_status)), list(map(int, basis.row_status))
        return {"matrix": self.matrix, "_highs": None, "_statuses": statuses if basis.valid else None}
