"""Recorded rounds as tidy tables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..system.fleet import Fleet
from ..system.grid import Grid
from .ledger import Round

_PRODUCER_COLUMNS: dict[str, Callable[[Round], Any]] = {
    "bid_price": lambda each: each.bids.price,
    "bid_quantity": lambda each: each.bids.quantity,
    "accepted": lambda each: each.bills.accepted,
    "available": lambda each: each.available,
    "output": lambda each: each.bills.output,
    "supplied": lambda each: each.bills.supplied,
    "payment": lambda each: each.bills.payment,
    "penalty": lambda each: each.bills.penalty,
    "profit": lambda each: each.bills.profit,
}


def producer_table(rounds: Sequence[Round], grid: Grid, fleet: Fleet) -> pd.DataFrame:
    producers = pd.DataFrame({"producer": fleet.names, "node": [grid.nodes[node] for node in fleet.node]})
    return _by_round(producers, rounds, _PRODUCER_COLUMNS)


def flow_table(rounds: Sequence[Round], grid: Grid) -> pd.DataFrame:
    return _by_round(line_table(grid), rounds, {"flow": lambda each: each.flows})


def line_table(grid: Grid) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "line": grid.line_names,
            "from_node": [grid.nodes[node] for node in grid.starts],
            "to_node": [grid.nodes[node] for node in grid.ends],
        }
    )


def _by_round(items: pd.DataFrame, rounds: Sequence[Round], columns: dict[str, Callable[[Round], Any]]) -> pd.DataFrame:
    table = pd.DataFrame({"round": range(1, len(rounds) + 1)}).merge(items, how="cross")
    return table.assign(**{name: np.ravel([read(each) for each in rounds]) for name, read in columns.items()})
