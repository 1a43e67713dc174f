"""A replay's fleet.csv."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path

import numpy as np
import pandas as pd

from ...support.errors import InputError, some
from ...system.arrays import Floats, Ints
from ...system.fleet import Fleet
from ...system.grid import Grid
from ..series.stamps import DateOrderError, read_stamps
from ..series.zones import to_utc
from ..tables.table import Column, Table
from .assets import NODE, names_in, nodes_of, read_assets
from .names import fuel_key

_UNITS_OF_A_RANGE = 10
_MOST_PLANTS = 1_000_000
_FLEET = (
    Column("capacity power p_nom p_max", "power", required=True),
    Column("name plant producer generator id"),
    Column("technology carrier type"),
    Column("cost marginal_cost unit_cost variable_cost", "price"),
    Column("fuel"),
    Column("efficiency efficiency_min", "share"),
    Column("efficiency_max", "share"),
    Column("units", "plain"),
    NODE,
    Column("owner firm company"),
    Column("chp"),
    Column("commissioned"),
    Column("retired decommissioned"),
    Column("spread output_spread uncertainty", "share"),
    Column("curtailment_cost", "price"),
)


@dataclass(frozen=True, eq=False)
class Plants:
    """One entry a plant; a row of the table may stand for several."""

    table: Table
    row: Ints
    row_names: Sequence[str]
    fleet: Fleet
    priced: np.ndarray  # whether the row gives a cost or a fuel
    fuel: Sequence[str]
    efficiency: Floats
    chp: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


def read_plants(path: Path, grid: Grid, notes: list[str]) -> Plants:
    table = read_assets(path, "fleet", _FLEET, notes)
    capacity, cost = table.numbers("capacity"), table.numbers("cost", np.nan, low=-1e12)
    if not capacity.any():
        raise InputError(f"{table.place}: no plant has a capacity above 0.")
    lowest, highest = table.numbers("efficiency", np.nan, high=1), table.numbers("efficiency_max", np.nan, high=1)
    fuel = np.array([fuel_key(name) for name in table.texts("fuel")], dtype=object)
    burns = (fuel != "") & ~np.isnan(lowest)
    units = table.numbers("units", np.nan, low=1, high=1000)
    opens, closes = _dates(table, "commissioned", past=False), _dates(table, "retired", past=True)
    for faulty, column, cause in (
        (burns & (lowest == 0), "efficiency", "a plant that burns fuel needs an efficiency above 0"),
        (
            ~np.isnan(highest) & ~(lowest <= highest),
            "efficiency_max",
            "a range needs an efficiency no higher than this",
        ),
        (units % 1 > 0, "units", "give a whole number"),
        (closes <= opens, "retired", "this is before the plant was commissioned"),
    ):
        if faulty.any():
            raise table.error(int(faulty.argmax()), column, cause)
    names = names_in(table)
    if (labelled := np.flatnonzero((fuel != "") & ~burns & ~np.isnan(cost))).size:
        notes.append(f"{path.name}: {some(names[i] for i in labelled)}: with no efficiency, only the cost counts.")

    counts = np.where(np.isnan(units), np.where(highest > lowest, _UNITS_OF_A_RANGE, 1), units).astype(int)
    if counts.sum() > _MOST_PLANTS:
        raise InputError(f"{table.place} makes {counts.sum():,} plants; the limit is {_MOST_PLANTS:,}.")
    row = np.repeat(np.arange(len(table)), counts)
    number = np.arange(len(row)) - (counts.cumsum() - counts)[row]
    # Each plant stands in the middle of its slice of the range, so the mean does not depend on their number.
    efficiency = lowest[row] + np.nan_to_num(highest - lowest)[row] * (number + 0.5) / counts[row]
    fleet = Fleet(
        names=[names[at] + (f" #{nth + 1}" if counts[at] > 1 else "") for at, nth in zip(row, number, strict=True)],
        technologies=np.take(table.texts("technology"), row).tolist(),
        node=nodes_of(table, grid, notes)[row],
        mean_output=(capacity / counts)[row],
        cost=np.nan_to_num(cost)[row],
        spread=table.numbers("spread", np.nan, high=1)[row],
        curtailment_cost=table.numbers("curtailment_cost", np.nan)[row],
        owners=np.take(table.texts("owner"), row).tolist(),
    )
    return Plants(
        table,
        row,
        names,
        fleet,
        priced=(burns | ~np.isnan(cost))[row],
        fuel=np.where(burns, fuel, "")[row].tolist(),
        efficiency=np.where(burns[row], efficiency, 1.0),
        chp=(table.flags("chp") & (np.array(table.texts("chp")) != ""))[row],
        opens=opens[row],
        closes=closes[row],
    )


def _dates(table: Table, column: str, past: bool) -> np.ndarray:
    """Each cell's first moment or, if `past`, the first after the day or year that it names."""
    cells = pd.Series(table.texts(column), dtype=object)
    whole_year = cells.str.fullmatch(r"\d{4}")
    try:
        stamps = read_stamps(cells.mask(whole_year, cells + "-01"), None)
    except DateOrderError as error:
        raise InputError(f"{table.place}, column {column!r}: {error}.") from None
    if (faulty := stamps.wall.isna() & (cells != "")).any():
        raise table.error(faulty.idxmax(), column, f"{cells[faulty.idxmax()]!r} is not a date such as 2024-01-31")
    dates = to_utc(stamps, UTC)
    if past:
        whole_day = ~cells.str.contains(":") | (stamps.offset.isna() & (dates == dates.astype("datetime64[D]")))
        next_year = dates.astype("datetime64[Y]") + np.timedelta64(1, "Y")
        dates = np.where(whole_year, next_year, np.where(whole_day, dates + np.timedelta64(1, "D"), dates))
    return dates
