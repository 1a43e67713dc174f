"""What every grid format is read into, and the checks that they share."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ..parameters import SPECS
from ..support.errors import InputError, some, unknown
from ..system.arrays import Floats, Ints
from ..system.fleet import Fleet
from ..system.grid import Grid
from .tables.table import Table

_MOST_NODES = int(SPECS["n_nodes"].high)


@dataclass(frozen=True, eq=False)
class Network:
    """A grid file's content. `fleet_notes` matter only if its fleet is used."""

    grid: Grid
    fleet: Fleet | None = None
    demand: Floats | None = None
    fleet_notes: Sequence[str] = ()


def make_grid(
    source: str,
    nodes: Sequence[Hashable],
    starts: Ints,
    ends: Ints,
    *,
    names: Sequence[Hashable],
    reactance: Floats,
    rating: Floats,
    shift: Floats | None = None,
    positions: Floats | None = None,
    references: Sequence[int] = (),
) -> Grid:
    """`reactance` is in radians per MW, `shift` in degrees, and a rating of 0 means unlimited."""
    if len(nodes) > _MOST_NODES:
        raise InputError(f"{source} has {len(nodes):,} nodes; the limit is {_MOST_NODES:,}.")
    if not len(starts):
        raise InputError(f"{source} has no line in service.")
    shift = np.zeros(len(starts)) if shift is None else shift
    for faulty, fault in (
        (starts == ends, "starts and ends at the same node"),
        (~np.isfinite(reactance) | (reactance == 0), "needs a finite reactance other than 0"),
        (~np.isfinite(shift), "needs a finite phase shift"),
        (~(rating >= 0), "needs a rating of at least 0"),
    ):
        if faulty.any():
            raise InputError(f"{source}: line {some(names[line] for line in np.flatnonzero(faulty).tolist())} {fault}.")
    if positions is not None and not (np.isfinite(positions).all() and np.ptp(positions, axis=0).any()):
        positions = None
    rating = np.where(rating > 0, rating, np.inf)
    grid = Grid(nodes, starts, ends, 1 / reactance, np.radians(shift), rating, names, positions, tuple(references))
    grid.solver  # noqa: B018  (a grid without a power flow is refused now, not in the first round)
    return grid


def make_fleet(
    names: Sequence[str], technologies: Sequence[str], node: Ints, output: Floats, cost: Floats, notes: list[str]
) -> Fleet | None:
    """A grid file's generators that can produce; None if there are none."""
    usable = np.flatnonzero(output > 0)
    if len(usable) < len(output):
        notes.append(f"Left out: {len(output) - len(usable):,} generators that are out of service or have no output.")
    if not len(usable):
        return None
    if (negative := usable[cost[usable] < 0]).size:
        notes.append(
            f"Bids cannot be negative, so the negative cost of {some(names[i] for i in negative)} is read as 0."
        )
    missing = np.full(len(usable), np.nan)
    return Fleet(
        [names[i] for i in usable.tolist()],
        [technologies[i] for i in usable.tolist()],
        node[usable],
        output[usable],
        np.maximum(cost[usable], 0),
        spread=missing,
        curtailment_cost=missing,
    )


def loose(name: object) -> str:
    """A name without what spreadsheets and typists change: letter case, spacing, a full stop, zeros."""
    text = " ".join(str(name).split()).casefold().rstrip(".")
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2})?", text)
    return whole[1] if whole else text


class NameIndex:
    """Finds a name exactly, or else loosely if only one name fits."""

    def __init__(self, kind: str, names: Sequence[Hashable]) -> None:
        self._kind = kind
        self._exact = {str(name): position for position, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}
        for position, name in enumerate(names):
            self._loose[loose(name)] = None if loose(name) in self._loose else position

    def find(self, name: str) -> int:
        position = self._exact[name] if name in self._exact else self._loose.get(loose(name))
        if position is None:
            raise unknown(self._kind, name, list(self._exact)[:5000])
        return position

    def of_column(self, table: Table, column: str) -> Ints:
        positions = np.empty(len(table), dtype=np.intp)
        for row, name in enumerate(table.texts(column, required=True)):
            try:
                positions[row] = self.find(name)
            except InputError as error:
                raise table.error(row, column, str(error)) from None
        return positions
