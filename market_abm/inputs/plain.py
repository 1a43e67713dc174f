"""Plain tables of lines, plants and demand."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from ..support.errors import InputError, some
from ..system.arrays import Floats
from ..system.fleet import Fleet
from ..system.grid import Grid
from .network import NameIndex, Network, loose, make_grid
from .tables.table import Column, Table, read_table

_NODE = Column("node bus node_id bus_id node_name bus_name", required=True)
LINES = (
    Column("from from_node from_bus bus0 fbus source start node1", required=True),
    Column("to to_node to_bus bus1 tbus target end node2", required=True),
    Column("reactance x", "reactance"),
    Column("rating capacity limit s_nom rate_a", "power"),
    Column("name line id"),
    Column("in_service status active"),
)
FLEET = (
    _NODE,
    Column("capacity mean_output output power p_nom p_max", "power", required=True),
    Column("cost marginal_cost unit_cost variable_cost", "price", required=True),
    Column("name plant producer generator id"),
    Column("technology carrier fuel type"),
    Column("availability capacity_factor p_max_pu", "share"),
    Column("spread output_spread uncertainty", "share"),
    Column("curtailment_cost", "price"),
)
DEMAND = (_NODE, Column("demand load mean_demand mean p_set pd", "power", required=True))


def read_lines(path: Path, notes: list[str]) -> Network:
    table = _read(path, "lines", LINES, notes)
    spelled = table.texts("from", required=True) + table.texts("to", required=True)
    by_key = {loose(name): name for name in sorted(spelled, reverse=True)}
    if variants := sorted(set(spelled) - set(by_key.values())):
        pairs = some(f"{name!r} as {by_key[loose(name)]!r}" for name in variants)
        notes.append(f"{path.name}: spellings of one node are joined: {pairs}.")
    # Sorted, so that the order of the rows changes nothing.
    numbered = all(key.isdecimal() and len(key) < 19 for key in by_key)
    nodes: Sequence[Hashable] = sorted(map(int, by_key)) if numbered else [by_key[key] for key in sorted(by_key)]
    index, live = NameIndex("node", nodes), table.flags("in_service")
    if "reactance" not in table and live.sum() >= len(nodes):
        notes.append("The lines have no reactances, so all are taken as equal.")
    if not live.all():
        notes.append(f"Left out: {(~live).sum():,} lines that are out of service.")
    names = _names(table)
    grid = make_grid(
        table.place,
        nodes,
        index.of_column(table, "from")[live],
        index.of_column(table, "to")[live],
        names=[names[row] for row in np.flatnonzero(live)],
        reactance=table.numbers("reactance", None if "reactance" in table else 1, low=-1e12)[live],
        rating=table.numbers("rating", 0, high=np.inf)[live],
    )
    return Network(grid)


def read_fleet(path: Path, grid: Grid, notes: list[str]) -> Fleet:
    table = _read(path, "fleet", FLEET, notes)
    output = table.numbers("capacity") * table.numbers("availability", 1, high=1)
    if not output.any():
        raise InputError(f"{table.place}: no plant has a capacity above 0.")
    return Fleet(
        names=_names(table),
        technologies=table.texts("technology"),
        node=NameIndex("node", grid.nodes).of_column(table, "node"),
        mean_output=output,
        cost=table.numbers("cost"),
        spread=table.numbers("spread", np.nan, high=1),
        curtailment_cost=table.numbers("curtailment_cost", np.nan),
    )


def read_demand(path: Path, grid: Grid, notes: list[str]) -> Floats:
    table = _read(path, "demand", DEMAND, notes)
    nodes = NameIndex("node", grid.nodes).of_column(table, "node")
    repeats = np.setdiff1d(np.arange(len(nodes)), np.unique(nodes, return_index=True)[1])
    if repeats.size:
        node = grid.nodes[nodes[repeats[0]]]
        raise table.error(repeats[0], "node", f"{node!r} is a duplicate; give each node's demand in one row")
    demand = np.bincount(nodes, table.numbers("demand"), len(grid.nodes))
    if not demand.any():
        raise InputError(f"{table.place}: the demand is 0 everywhere.")
    return demand.astype(float)


def _read(path: Path, what: str, columns: Sequence[Column], notes: list[str]) -> Table:
    table = read_table(path, what, columns, notes)
    if not len(table):
        raise InputError(f"{table.place} has headings but no rows.")
    if unused := table.unused_headings:
        notes.append(f"{path.name}: ignored the column {some(map(repr, unused))}.")
    return table


def _names(table: Table) -> list[str]:
    return [name or str(row) for row, name in enumerate(table.texts("name", unique=True), 1)]
