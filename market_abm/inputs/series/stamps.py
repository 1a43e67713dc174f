"""Dates and times as people write them."""

import numpy as np
import pandas as pd


def read_dates(cells: pd.Series) -> np.ndarray:
    return pd.to_datetime(cells, format="ISO8601").to_numpy("datetime64[s]")
