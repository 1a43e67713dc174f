"""Users' files in, a power system out. Every quirk of a format ends in this package."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import networkx as nx

from ..support.errors import InputError, some
from ..system.demand import demand_by_rank
from ..system.grid import Grid
from ..system.power_system import PowerSystem
from .graphs import read_graph
from .matpower import read_matpower
from .network import Network
from .plain import read_demand, read_fleet, read_lines
from .pypsa import read_pypsa

__all__ = ["SYNTHETIC", "File", "read_grid", "read_system"]

SYNTHETIC = "synthetic"

File = str | os.PathLike[str]
GridSource: TypeAlias = File | nx.Graph | Grid


def read_grid(source: GridSource) -> Grid:
    """The grid in a MATPOWER case, a PyPSA CSV folder, a table of lines or a networkx graph."""
    return _read_network(source, None, []).grid


def read_system(
    grid: GridSource | None = None,
    fleet: File | None = None,
    demand: File | None = None,
    snapshot: str | int | None = None,
    *,
    period: str | int | None = None,
    columns: Mapping[str, str] | None = None,
) -> PowerSystem:
    """A grid with its plants and demand, for `MarketModel(system=...)`.

    `fleet` and `demand` are tables that replace what the grid file has; `fleet="synthetic"` puts the
    paper's fleet on the grid. `snapshot` picks one time of a PyPSA folder instead of the mean.
    """
    synthetic = str(fleet).lower() == SYNTHETIC
    if grid is None:
        if demand is not None or snapshot is not None or not (fleet is None or synthetic):
            raise InputError("a fleet, demand or snapshot refers to the nodes of a grid; give that too, with --grid.")
        return PowerSystem()
    notes: list[str] = []
    network = _read_network(grid, None if snapshot in (None, "mean") else str(snapshot), notes)
    if fleet is None or synthetic:
        plants = network.fleet
        notes += network.fleet_notes if plants is not None and not synthetic else []
    else:
        plants = read_fleet(Path(fleet), network.grid, notes)

    load = network.demand if demand is None else read_demand(Path(demand), network.grid, notes)
    if load is None or load.sum() <= 0:
        load = None if plants is None else demand_by_rank(network.grid, plants.mean_output.sum() / 2)
        size = "total_demand" if plants is None else "half of the fleet's output"
        notes.append(f"No demand is given, so it is {size}, spread over the nodes as in the paper.")
    price_scale = 1.0 if plants is None or load is None else plants.price_scale(load.sum())

    if plants is None or synthetic:
        reason = "" if synthetic else "No usable generators are given. "
        notes.append(f"{reason}The fleet is the paper's synthetic one, scaled to the demand.")
        plants = None
    elif load is not None and plants.mean_output.sum() < load.sum():
        notes.append("The fleet cannot cover the mean demand; upward balancing makes up the rest.")
    if len(references := network.grid.references) > 1:
        notes.append(
            f"The grid falls into {len(references):,} islands. They trade in one market, and each island's surplus "
            f"leaves at its reference node, as if these were joined: {some(network.grid.nodes[i] for i in references)}."
        )
    name = "your grid" if isinstance(grid, nx.Graph | Grid) else Path(grid).resolve().name
    return PowerSystem(network.grid, plants, load, price_scale, name, tuple(notes))


def _read_network(source: GridSource, snapshot: str | None, notes: list[str]) -> Network:
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return read_pypsa(Path(source), snapshot, notes)
    if snapshot is not None:
        raise InputError(f"snapshot {snapshot!r} was asked for, but only a PyPSA folder has snapshots.")
    if isinstance(source, Grid):
        return Network(source)
    if isinstance(source, nx.Graph):
        return read_graph(source, notes)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a grid is a file, a folder or a networkx graph, not a {type(source).__name__}.")
    path = Path(source)
    if path.suffix.lower() in (".nc", ".h5", ".mat"):
        raise InputError(f"{path}: export it first, with PyPSA's export_to_csv_folder or MATPOWER's savecase (.m).")
    return read_matpower(path, notes) if path.suffix.lower() == ".m" else read_lines(path, notes)
