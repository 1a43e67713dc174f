"""A replay folder: series, a fleet, fuel prices, and perhaps storage, lines and what really happened."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...support.errors import InputError
from ...system.fleet import Fleet
from ...system.grid import Grid
from ...system.timeline import NO_COLUMN, Timeline
from ..plain import read_lines
from ..series.reader import read_own_table
from ..series.readings import HOUR
from . import columns
from .fuel_prices import read_fuel_prices
from .names import key
from .periods import Span, cut
from .placement import place_demand
from .plants import read_plants, read_stores


def read_folder(
    path: Path, notes: list[str], timezone: str | None = None, span: Span = (None, None)
) -> tuple[Grid, Fleet, Timeline]:
    """`timezone` is that of times written without one; `span` is in UTC and leaves out its end."""
    lines, storage = _file(path, "lines"), _file(path, "storage")
    grid = read_lines(lines, notes).grid if lines.exists() else _one_node()
    plants = read_plants(_file(path, "fleet"), grid, notes)
    series = columns.with_plain_names(read_own_table(_file(path, "series"), notes, timezone))
    demand_names, output_names, output_column = columns.sort_columns(series, plants)
    columns.check_plants_without_series(plants, output_column, "add a column {} to series.csv")
    series = cut(columns.without_idle_gaps(series, output_names, output_column, plants), span, notes)

    demand = columns.profiles(series, demand_names)
    fuels = sorted(set(plants.fuel) - {""})
    timeline = Timeline(
        times=series.starts,
        hours=(series.ends - series.starts) / HOUR,
        demand=demand,
        placement=place_demand(series, demand, grid, _file(path, "demand"), notes),
        output=columns.output_profiles(series, output_names, notes),
        prices=read_fuel_prices(_file(path, "fuels"), fuels, series.starts, notes, timezone),
        output_column=output_column,
        price_column=np.array([fuels.index(fuel) if fuel else NO_COLUMN for fuel in plants.fuel], dtype=np.intp),
        fuel=plants.fuel,
        efficiency=plants.efficiency,
        chp=plants.chp,
        opens=plants.opens,
        closes=plants.closes,
        stores=read_stores(storage, grid, notes) if storage.exists() else None,
    )
    return grid, plants.fleet, timeline


def read_observed(path: Path, timezone: str | None = None) -> pd.DataFrame | None:
    """What really happened, by UTC start time: `price`, and whatever else the folder has. Gaps stay."""
    if not (file := _file(path, "observed")).exists():
        return None
    observed = read_own_table(file, [], timezone).to_frame().rename(columns=key)
    return observed if "price" in observed else observed.assign(price=np.nan)


def _file(folder: Path, name: str) -> Path:
    """The table of that name in any letter case, as CSV or xlsx; where there is none, the path that it would have."""
    try:
        found = sorted(file for file in folder.iterdir() if file.name.lower() in (f"{name}.csv", f"{name}.xlsx"))
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}.") from None
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}; remove one.")
    return found[0] if found else folder / f"{name}.csv"


def _one_node() -> Grid:
    no_ends, no_values = np.empty(0, dtype=np.intp), np.empty(0)
    return Grid([0], no_ends, no_ends, no_values, no_values, no_values, [])
