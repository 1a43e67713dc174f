"""Some columns of a linear program, kept in HiGHS between solves.

All that a solve inherits from the one before is the matrix and the basis. So a copy, which must build a new HiGHS
model, goes on bit for bit like the original.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints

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
_CAREFUL_OPTIONS = {"presolve": "on", "simplex_scale_strategy": 2, "primal_feasibility_tolerance": 10 * POWER_TOLERANCE}


class Bounds(NamedTuple):
    low: Floats
    high: Floats

    def at(self, index: np.ndarray) -> "Bounds":
        return Bounds(self.low[index], self.high[index])

    def less(self, values: Floats) -> "Bounds":
        return Bounds(self.low - values, self.high - values)

    def pinned(self, where: np.ndarray, values: Floats) -> "Bounds":
        return Bounds(np.where(where, values, self.low), np.where(where, values, self.high))


class KeptModel:
    def __init__(self) -> None:
        self.columns = np.empty(0, dtype=np.intp)  # of the whole program, in the model's order
        self._highs: Any = None
        self._statuses: tuple[list[int], list[int]] | None = None  # the basis that a copy was given

    def hold(self, matrix: Floats, chosen: np.ndarray) -> None:
        """Change the model to the chosen columns of a matrix, which may have gained rows."""
        highs = self._highs or self._build(matrix)
        staying = chosen[self.columns]
        if not staying.all():
            leaving = np.flatnonzero(~staying)
            highs.deleteCols(len(leaving), leaving)
            self.columns = self.columns[staying]
        self._add_rows(matrix[highs.getNumRow() :])
        is_new = chosen.copy()
        is_new[self.columns] = False
        if len(new := np.flatnonzero(is_new)):
            zeros = np.zeros(len(new))
            highs.addCols(len(new), zeros, zeros, zeros, *_compressed(matrix.T[new]))
            self.columns = np.concatenate([self.columns, new])

    def solve(self, cost: Floats, columns: Bounds, rows: Bounds) -> tuple[Floats, Floats] | None:
        """The values of the columns that it holds and the rows' multipliers, or None if there is no optimum."""
        import highspy

        highs, every = self._highs, np.arange(len(self.columns), dtype=np.int32)
        basis = highs.getBasis()
        highs.clearSolver()
        highs.changeColsCost(len(every), every, cost[self.columns])
        highs.changeColsBounds(len(every), every, *columns.at(self.columns))
        for row, bounds in enumerate(zip(rows.low.tolist(), rows.high.tolist(), strict=True)):
            highs.changeRowBounds(row, *bounds)
        if basis.valid:
            highs.setBasis(basis)
        highs.run()
        if highs.getModelStatus() not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            highs.clearSolver()  # numerical trouble: try once more, the careful way
            self._set_options(_CAREFUL_OPTIONS)
            highs.run()
            self._set_options(_OPTIONS)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _build(self, matrix: Floats) -> Any:
        import highspy

        self._highs, zeros = highspy.Highs(), np.zeros(len(self.columns))
        self._set_options(_OPTIONS)
        self._highs.addVars(len(zeros), zeros, zeros)
        if self._statuses:
            self._add_rows(matrix[: len(self._statuses[1])])
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (list(map(highspy.HighsBasisStatus, each)) for each in self._statuses)
            basis.valid, basis.alien = True, False
            self._highs.setBasis(basis)
        return self._highs

    def _set_options(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _add_rows(self, rows: Floats) -> None:
        if len(rows):
            self._highs.addRows(len(rows), *np.zeros((2, len(rows))), *_compressed(rows[:, self.columns]))

    def __getstate__(self) -> dict[str, Any]:
        if self._highs is None:
            return vars(self)
        basis = self._highs.getBasis()
        statuses = list(map(int, basis.col_status)), list(map(int, basis.row_status))
        return {"columns": self.columns, "_highs": None, "_statuses": statuses if basis.valid else None}


def _compressed(vectors: Floats) -> tuple[int, Ints, Ints, Floats]:
    vector, index = np.nonzero(vectors)
    return len(index), np.searchsorted(vector, np.arange(len(vectors))), index, vectors[vector, index]
