"""PyPSA networks, as export_to_csv_folder writes them."""

from pathlib import Path

import numpy as np

from ..support.errors import InputError, some, unknown
from ..system.arrays import Floats
from ..system.fleet import Fleet
from ..system.grid import Grid
from .line_types import REACTANCE_PER_KM
from .network import NameIndex, Network, make_fleet, make_grid
from .tables.table import Column, Table, read_table

_ANY = -1e12
_MOST_SERIES_BYTES = 200_000_000
_COLUMNS = {
    "buses": "name! v_nom# x# y# carrier control",
    "lines": "name! bus0! bus1! type x# r# length# num_parallel# s_nom# s_nom_opt# s_max_pu# active",
    "line_types": "name! x_per_length#",
    "transformers": "name! bus0! bus1! type x# s_nom# s_nom_opt# s_max_pu# tap_ratio# phase_shift# active",
    "generators": "name! bus! carrier p_nom# p_nom_opt# p_max_pu# marginal_cost# marginal_cost_quadratic# sign# active",
    "loads": "name! bus! p_set# sign# active",
    "snapshots": "snapshot name timestep objective# weightings#",
}  # ! marks a required column, # a number
_KINDS = {"s_nom": "power", "p_nom": "power", "p_set": "power", "marginal_cost": "price"}
_SERIES = {"loads-p_set", "generators-p_max_pu", "generators-marginal_cost"}
_DESCRIPTIVE = {"network", "carriers", "investment_periods", "sub_networks", "shapes"}


def read_pypsa(path: Path, snapshot: str | None, notes: list[str]) -> Network:
    folder = _Folder(path, notes)
    if "buses" not in folder.files:
        raise InputError(f"{path} is no PyPSA CSV folder: it has no buses.csv.")
    if ignored := sorted(set(folder.files) - set(_COLUMNS) - _SERIES - _DESCRIPTIVE):
        notes.append(f"Ignored: {some((name + '.csv' for name in ignored), 12)}.")
    folder.choose(snapshot)

    buses, loads = folder.table("buses"), folder.table("loads")
    index = NameIndex("bus", buses.texts("name", required=True, unique=True))
    grid, position = _grid(folder, buses, index)
    node = position[index.of_column(loads, "bus")]
    load = folder.values("loads", loads, "p_set", 0) * -loads.numbers("sign", -1, low=_ANY) * loads.flags("active")
    demand = np.bincount(node[node >= 0], load[node >= 0], len(grid.nodes)).astype(float)
    fleet_notes: list[str] = []
    return Network(grid, _fleet(folder, index, position, fleet_notes), demand, fleet_notes)


class _Folder:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes = path, notes
        self.files = {file.stem.lower(): file for file in csv_files(path)}
        self._snapshots: list[str] = []
        self._weights = np.ones(0)

    def table(self, name: str) -> Table:
        """Empty where the folder has no such file."""
        columns = [
            Column(word.rstrip("!#"), _KINDS.get(word[:-1], "plain") if "#" in word else "text", "!" in word)
            for word in _COLUMNS[name].split()
        ]
        if name not in self.files:
            return Table(name, ",", [], [], columns)
        return read_table(self.files[name], name, columns, self.notes)

    def choose(self, snapshot: str | None) -> None:
        """Weigh the snapshots: one of them alone, or all for the mean."""
        table = self.table("snapshots")
        table.adopt("key", table.index_position, "text")
        self._snapshots = table.texts("key", unique=True)
        labels = table.texts(next((name for name in ("snapshot", "timestep", "name") if name in table), "key"))
        if snapshot is None:
            weights = table.numbers("objective" if "objective" in table else "weightings", 1)
            self._weights = weights / weights.sum() if weights.any() else np.ones(len(table)) / max(len(table), 1)
            if len(labels) > 1:
                self.notes.append(f"Loads and outputs are the mean of {len(labels):,} snapshots; --snapshot picks one.")
            return
        wanted = snapshot.strip().replace("T", " ")
        rows = [row for row, label in enumerate(labels) if label in (snapshot, wanted)]
        if not rows and wanted.isdecimal() and int(wanted) < len(labels):
            rows = [int(wanted)]
        rows = rows or [row for row, label in enumerate(labels) if len(wanted) > 9 and label.startswith(wanted)]
        if len(rows) != 1:
            known = f"a number from 0 to {len(labels) - 1} or a label such as {labels[0]!r}" if labels else "none"
            raise InputError(f"{snapshot!r} fits {len(rows)} snapshots of {self.path}; give {known}.")
        self._weights = np.arange(len(labels)) == rows[0]
        self.notes.append(f"Loads and outputs are those of snapshot {labels[rows[0]]}.")

    def values(self, component: str, table: Table, attribute: str, default: float) -> Floats:
        """An attribute at the chosen time: from its time series where it has one."""
        values = table.numbers(attribute, default, low=_ANY)
        file = self.files.get(f"{component}-{attribute}")
        if file is None:
            return values
        series = read_table(file, "time series", [], self.notes, _MOST_SERIES_BYTES)
        series.adopt("", series.index_position, "text")
        if len(series) != len(self._snapshots):
            raise InputError(f"{file} has {len(series)} rows, but snapshots.csv has {len(self._snapshots)}.")
        series.texts("", unique=True)
        weights = self._weights[NameIndex("snapshot", self._snapshots).of_column(series, "")]
        index, rows, strangers = NameIndex("name", table.texts("name")), {}, []
        for position, heading in enumerate(series.header):
            if not heading or position == series.index_position:
                continue
            if heading in series:
                raise InputError(f"{file}: the column {heading!r} is a duplicate.")
            try:
                rows[heading] = index.find(heading)
                series.adopt(heading, position, "plain")
            except InputError:
                strangers.append(repr(heading))
        if strangers:
            self.notes.append(f"{file.name}: ignored the column {some(strangers)}, which {component}.csv lacks.")
        for heading, row in rows.items():
            values[row] = (weights * series.numbers(heading, low=_ANY)).sum()
        return values


def csv_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.suffix.lower() == ".csv" and file.name[0] != ".")


def _grid(folder: _Folder, buses: Table, index: NameIndex) -> tuple[Grid, np.ndarray]:
    """The grid, and each bus's position in it: −1 for buses of other carriers, such as heat."""
    lines, transformers = folder.table("lines"), folder.table("transformers")
    branches = (lines, transformers)
    starts, ends = (np.concatenate([index.of_column(each, end) for each in branches]) for end in ("bus0", "bus1"))
    carriers = np.array([carrier.upper() for carrier in buses.texts("carrier")])
    electric = np.isin(carriers, ["", "AC", "DC"]) | np.isin(np.arange(len(buses)), np.r_[starts, ends])
    if not electric.all():
        folder.notes.append(f"Left out: {(~electric).sum():,} buses that are not electric, with all that is attached.")
    position = np.where(electric, electric.cumsum() - 1, -1)

    line_starts, circuits = starts[: len(lines)], lines.numbers("num_parallel", 1)
    live = np.r_[lines.flags("active") & (circuits > 0), transformers.flags("active")]
    ohms = np.where(carriers[line_starts] == "DC", lines.numbers("r", 0), _line_reactance(folder, lines, circuits))
    for row, kind in enumerate(transformers.texts("type")):
        if kind:
            raise transformers.error(
                row, "type", f"transformer types ({kind!r}) are not read; give x and s_nom instead"
            )
    with np.errstate(divide="ignore", invalid="ignore"):  # make_grid names the lines that this spoils
        per_unit = transformers.numbers("x", 0, low=_ANY) / transformers.numbers("s_nom", 0)
        reactance = np.r_[
            ohms / buses.numbers("v_nom", 1)[line_starts] ** 2, per_unit * transformers.numbers("tap_ratio", 1)
        ]
    rating = np.concatenate([_nominal(each, "s_nom") * each.numbers("s_max_pu", 1) for each in branches])
    line_names, transformer_names = (each.texts("name", required=True, unique=True) for each in branches)
    names = line_names + [f"transformer {name}" for name in transformer_names]
    if not live.all():
        folder.notes.append(f"Left out: {(~live).sum():,} lines and transformers that are not active.")
    slack = np.array([control.lower() == "slack" for control in buses.texts("control")], dtype=bool)
    grid = make_grid(
        str(folder.path),
        [name for name, kept in zip(buses.texts("name"), electric, strict=True) if kept],
        position[starts[live]],
        position[ends[live]],
        names=[names[row] for row in np.flatnonzero(live)],
        reactance=reactance[live],
        rating=rating[live],
        shift=np.r_[np.zeros(len(lines)), transformers.numbers("phase_shift", 0, low=_ANY)][live],
        positions=_map_positions(buses.numbers("x", 0, low=_ANY)[electric], buses.numbers("y", 0, low=_ANY)[electric]),
        references=position[slack & electric].tolist(),
    )
    return grid, position


def _line_reactance(folder: _Folder, lines: Table, circuits: Floats) -> Floats:
    """In ohm. A line's type wins over its x, as in PyPSA."""
    own = folder.table("line_types")
    known = REACTANCE_PER_KM | dict(zip(own.texts("name"), own.numbers("x_per_length", 0), strict=True))
    per_km = {name.casefold(): value for name, value in known.items()}
    reactance, length = lines.numbers("x", 0, low=_ANY), lines.numbers("length", 0)
    for row, kind in enumerate(lines.texts("type")):
        if kind and kind.casefold() not in per_km:
            raise lines.error(row, "type", str(unknown("line type", kind, known)))
        if kind and circuits[row]:
            reactance[row] = per_km[kind.casefold()] * length[row] / circuits[row]
    return reactance


def _nominal(table: Table, attribute: str) -> Floats:
    """The optimized size where a solved network has one."""
    optimized = table.numbers(f"{attribute}_opt", 0, low=_ANY, high=np.inf)
    return np.where(
        optimized > 0, optimized, table.numbers(attribute, 0, high=np.inf if attribute == "s_nom" else 1e12)
    )


def _map_positions(longitude: Floats, latitude: Floats) -> Floats:
    squeeze = np.cos(np.radians(latitude.mean())) if len(latitude) and np.abs(latitude).max() < 85 else 1
    return np.column_stack([longitude * squeeze, latitude])


def _fleet(folder: _Folder, index: NameIndex, position: np.ndarray, notes: list[str]) -> Fleet | None:
    table = folder.table("generators")
    names = table.texts("name", required=True, unique=True)
    node = position[index.of_column(table, "bus")]
    output = _nominal(table, "p_nom") * folder.values("generators", table, "p_max_pu", 1)
    cost = folder.values("generators", table, "marginal_cost", 0) + table.numbers("marginal_cost_quadratic", 0) * output
    # PyPSA multiplies a component's power by its sign: 0.001 for one in kW, −1 for one that consumes.
    sign = table.numbers("sign", 1, low=_ANY)
    output, cost = output * np.maximum(sign, 0), cost / np.where(sign > 0, sign, 1)
    notes.append(
        "A generator's mean output is p_nom × p_max_pu. Ignored: minimum outputs, ramp limits and start-up costs."
    )
    return make_fleet(names, table.texts("carrier"), node, output * table.flags("active") * (node >= 0), cost, notes)
