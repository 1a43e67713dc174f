"""A replay's fuels.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...support.errors import InputError, some
from ...system.arrays import Floats
from ...system.fuels import FUELS
from ...system.timeline import CO2, Profiles
from ..names import fuel_key
from ..naming import how_to_give
from ..series.reader import read_own_table
from ..series.readings import Readings, moment

_EARLIEST = np.timedelta64(1, "D")  # local midnight comes before that of UTC
_STALE = np.timedelta64(62, "D")


def read_fuel_prices(
    path: Path, fuels: Sequence[str], times: np.ndarray, notes: list[str], timezone: str | None
) -> Profiles:
    """The price in each period of each of `fuels`, and then of CO₂."""
    if not fuels:
        return Profiles([], np.empty((len(times), 0)), np.empty((len(times), 0)))
    if not path.exists():
        raise InputError(f"{path} is missing. It needs a column 'date' and the prices of {some(fuels)} and {CO2}.")
    table = read_own_table(path, notes, timezone)
    headings: dict[str, str] = {}
    for heading in table.values:
        if (first := headings.setdefault(fuel_key(heading), heading)) != heading:
            raise InputError(f"{path}: the columns {first!r} and {heading!r} price the same fuel; remove one.")
    if missing := [fuel for fuel in fuels if fuel not in headings]:
        raise InputError(
            f"{path} has no price for {some(map(repr, missing))}, which the fleet burns; add the column. "
            f"It has {some(table.values, 10)}. Or give those plants their whole cost: "
            f"{how_to_give('marginal_cost', missing)}."
        )
    for fuel in fuels:
        if unit := table.other_units.get(headings[fuel]):
            raise InputError(f"{path}: {fuel} is priced in {unit}; give its price per MWh of heat.")
    if CO2 not in headings and any(FUELS[fuel].emissions for fuel in fuels if fuel in FUELS):
        notes.append(f"{path.name} has no column {CO2!r}, so emissions are free.")
    if strange := [fuel for fuel in fuels if fuel not in FUELS]:
        notes.append(f"The emissions of {some(map(repr, strange))} are not known, and count as 0.")

    names = [*fuels, CO2]
    prices, stale = np.zeros((len(times), len(names))), []
    for position, name in enumerate(names):
        if name in headings:
            prices[:, position], dates = _held(table, headings[name], times)
            oldest = (times - dates).argmax()
            if times[oldest] - dates[oldest] > _STALE:
                stale.append(f"{name} from {moment(dates[oldest])[:10]} to {moment(times[oldest])[:10]}")
    if stale:
        notes.append(f"{path.name} has no newer price for months, so an old one holds: {some(stale, 3)}.")
    return Profiles(names, prices, prices)


def _held(table: Readings, heading: str, times: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The latest price at each time, and its date."""
    quoted = table.rows(table.values[heading].notna().to_numpy())
    if not len(quoted.starts) or quoted.starts[0] - times[0] > _EARLIEST:
        first = f"its first is of {moment(quoted.starts[0])[:10]}" if len(quoted.starts) else "the column is empty"
        raise InputError(
            f"{table.place} has no price of {heading!r} for {moment(times[0])} UTC, where the replay starts; {first}. "
            "Add an earlier row, or start later with --from."
        )
    latest = np.maximum(quoted.starts.searchsorted(times, "right") - 1, 0)
    return quoted.values[heading].to_numpy()[latest], quoted.starts[latest]
