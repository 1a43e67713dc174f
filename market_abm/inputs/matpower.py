"""MATPOWER cases, format version 2."""

from pathlib import Path
from typing import Any

import numpy as np

from ..support.errors import InputError, some
from ..system.arrays import Floats, Ints
from ..system.fleet import Fleet
from .matlab import read_assignments
from .network import Network, make_fleet, make_grid
from .tables.text import decode, read_bytes

BUS_ID, BUS_TYPE, LOAD, SHUNT_LOAD = 0, 1, 2, 4
FROM_BUS, TO_BUS, REACTANCE, RATING, TAP, SHIFT, BRANCH_STATUS = 0, 1, 3, 5, 8, 9, 10
GEN_BUS, GEN_STATUS, MOST_OUTPUT = 0, 7, 8
REFERENCE, ISOLATED = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

_READ = {"version", "baseMVA", "bus", "branch", "gen", "gencost", "gen_name", "genfuel", "gentype"}
_DESCRIPTIVE = {"areas", "bus_name"}


def read_matpower(path: Path, notes: list[str]) -> Network:
    case = _Case(path)
    buses = case.matrix("bus", [BUS_ID, BUS_TYPE, LOAD, SHUNT_LOAD])
    branches = case.matrix("branch", [FROM_BUS, TO_BUS, REACTANCE, TAP, SHIFT, BRANCH_STATUS])
    connected = buses[:, BUS_TYPE] != ISOLATED
    case.number_buses(buses[:, BUS_ID], connected)
    starts, ends = (case.nodes("branch", branches[:, column]) for column in (FROM_BUS, TO_BUS))
    live = (branches[:, BRANCH_STATUS] > 0) & (starts >= 0) & (ends >= 0)

    if not connected.all():
        notes.append(f"Left out with all that is attached: isolated bus {some(buses[~connected, BUS_ID].astype(int))}.")
    if not live.all():
        notes.append(f"Left out: {(~live).sum():,} branches that are out of service.")
    for name in sorted(set(case.fields) - _READ - _DESCRIPTIVE):
        notes.append(f"Ignored: mpc.{name}" + (", the DC lines." if name == "dcline" else "."))

    buses, branches = buses[connected], branches[live]
    taps = np.where(branches[:, TAP] == 0, 1, branches[:, TAP])
    grid = make_grid(
        str(path),
        buses[:, BUS_ID].astype(int).tolist(),
        starts[live],
        ends[live],
        names=(np.flatnonzero(live) + 1).tolist(),
        reactance=branches[:, REACTANCE] * taps / case.base_power(),
        rating=branches[:, RATING],
        shift=branches[:, SHIFT],
        references=np.flatnonzero(buses[:, BUS_TYPE] == REFERENCE).tolist(),
    )
    fleet_notes: list[str] = []
    return Network(grid, _fleet(case, fleet_notes), buses[:, LOAD] + buses[:, SHUNT_LOAD], fleet_notes)


class _Case:
    def __init__(self, path: Path) -> None:
        self.path = path
        # Bytes that are not UTF-8 stand in comments as a rule, so the guess is not worth a note.
        variables = read_assignments(decode(read_bytes(path), path, []), str(path))
        self.fields = {name[4:]: value for name, value in variables.items() if name.startswith("mpc.")}
        self._positions: dict[float, int] = {}
        if str(self.fields.get("version", "2")) not in ("2", "2.0"):
            raise InputError(f"{path} is in MATPOWER's format {self.fields['version']}; only format 2 is read.")

    def base_power(self) -> float:
        base: Any = self.fields.get("baseMVA")
        if not isinstance(base, float | np.ndarray) or np.size(base) != 1 or not 0 < base < np.inf:
            raise InputError(f"{self.path}: mpc.baseMVA must be a number above 0.")
        return float(np.asarray(base).item())

    def matrix(self, name: str, finite: list[int]) -> Floats:
        matrix = self.fields.get(name)
        if not isinstance(matrix, np.ndarray) or matrix.ndim != 2 or matrix.shape[1] <= max(finite):
            raise InputError(f"{self.path} needs a matrix mpc.{name} with at least {max(finite) + 1} columns.")
        for row, column in np.argwhere(~(np.abs(matrix[:, finite]) <= 1e12))[:1]:
            value = matrix[row, finite[column]]
            raise self.error(name, row, f"column {finite[column] + 1} must be a number within ±1e12, not {value}")
        return matrix

    def error(self, name: str, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, mpc.{name}, row {row + 1}: {cause}.")

    def number_buses(self, ids: Floats, connected: np.ndarray) -> None:
        positions = np.where(connected, connected.cumsum() - 1, -1)
        for row, (bus, position) in enumerate(zip(ids.tolist(), positions.tolist(), strict=True)):
            if bus in self._positions or bus % 1:
                raise self.error("bus", row, f"bus {bus:.15g} is {'no whole number' if bus % 1 else 'a duplicate'}")
            self._positions[bus] = position

    def nodes(self, name: str, ids: Floats) -> Ints:
        """Each bus's position in the grid; −1 for an isolated one."""
        for row, bus in enumerate(ids.tolist()):
            if bus not in self._positions:
                raise self.error(name, row, f"bus {bus:.15g} is not in mpc.bus")
        return np.array([self._positions[bus] for bus in ids.tolist()], dtype=np.intp)

    def labels(self, name: str, count: int) -> list[list[str]]:
        cells = self.fields.get(name)
        return cells if isinstance(cells, list) and len(cells) == count else [[]] * count


def _fleet(case: _Case, notes: list[str]) -> Fleet | None:
    if not all(len(np.atleast_1d(case.fields.get(name, []))) for name in ("gen", "gencost")):
        return None
    generators, costs = (case.matrix("gen", [GEN_BUS, GEN_STATUS, MOST_OUTPUT]), case.matrix("gencost", [0, 3, 4]))
    count = len(generators)
    if len(costs) < count:
        raise InputError(f"{case.path}: mpc.gencost has {len(costs)} rows for {count} generators.")
    node = case.nodes("gen", generators[:, GEN_BUS])
    output = generators[:, MOST_OUTPUT] * (generators[:, GEN_STATUS] > 0) * (node >= 0)
    cost = np.zeros(count)
    for row in np.flatnonzero(output > 0).tolist():
        cost[row] = _unit_cost(costs[row], output[row])
        if not np.isfinite(cost[row]):
            raise case.error("gencost", row, "this is neither a piecewise-linear (1) nor a polynomial (2) cost")
    notes.append(
        "A generator's mean output is its Pmax and its unit cost the mean slope of its cost curve. "
        "Ignored: minimum outputs, fixed costs and start-up costs."
    )
    named, fuels, types = (case.labels(name, count) for name in ("gen_name", "genfuel", "gentype"))
    names = [labels[0] if labels else f"generator {row}" for row, labels in enumerate(named, 1)]
    technologies = [" ".join((named[row][1:] + fuels[row]) or types[row]) for row in range(count)]
    return make_fleet(names, technologies, node, output, cost, notes)


def _unit_cost(row: Floats, output: float) -> float:
    """NaN where the row is malformed."""
    model, count, values = row[0], int(row[3]), row[4:]
    if model == POLYNOMIAL and 0 <= count <= len(values):
        return float(np.polyval(values[: max(count - 1, 0)], output))
    if model == PIECEWISE and 2 <= count <= len(values) // 2:
        power, money = values[: 2 * count].reshape(-1, 2).T
        return float((money[-1] - money[0]) / (power[-1] - power[0])) if power[-1] > power[0] else np.nan
    return np.nan
