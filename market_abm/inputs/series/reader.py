"""One file into readings."""

from pathlib import Path

import numpy as np
import pandas as pd

from .readings import HOUR, Readings


def read_own_table(path: Path, notes: list[str], timezone: str | None) -> Readings:
    """A table of a replay folder, whose format settles UTC, MW and money per MWh."""
    table = pd.read_csv(path, index_col=0)
    starts = pd.to_datetime(table.index, utc=True).tz_localize(None).to_numpy("datetime64[s]")
    length = np.diff(starts).min() if len(starts) > 1 else HOUR
    return Readings(str(path), starts, starts + length, table.astype(float))
