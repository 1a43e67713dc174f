"""The journal's runs, streamed into the folder's CSV files."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ..analysis.ranking import paired_differences, winners
from ..analysis.statistics import summarize
from ..market.records import line_table
from ..results import read_csv
from ..support.files import csv_text, replacing, write_text
from .folder import Folder
from .journal import Journal
from .plan import Study


def write_tables(study: Study, journal: Journal, folder: Folder, whole: bool) -> None:
    """With runs missing, designs cannot be paired, so only the tables that need no pairs are written."""
    records = {"producers": "producer_records", "flows": "flow_records"}
    for name in ("rounds", "runs", *(records[kind] for kind in study.record)):
        _join(folder.table(name), journal.column(name))
    runs, keys = read_csv(folder.table("runs")), list(study.axes)
    write_text(folder.table("summary"), csv_text(summarize(runs, keys)))
    if whole:
        write_text(folder.table("differences"), csv_text(paired_differences(runs, keys)))
        write_text(folder.table("winners"), csv_text(winners(runs, keys)))
        if "max_line_loading" in runs:
            _join(folder.table("line_loading"), _line_loading(study, journal))


def _join(path: Path, tables: Iterable[str]) -> None:
    with replacing(path) as file:
        for position, text in enumerate(tables):
            file.write((text.partition("\n")[2] if position else text).encode())


def _line_loading(study: Study, journal: Journal) -> Iterator[str]:
    """For each design and setting, the rated lines over all grids."""
    grid = study.system.grid
    assert grid is not None
    lines, saved = line_table(grid).assign(rating=grid.rating), journal.column("loading")
    for number in range(0, len(study), study.grids):
        total, highest = np.zeros((2, 3, len(lines)))
        for blob in islice(saved, study.grids):
            loading = np.frombuffer(blob, "<f8").reshape(3, -1)
            total, highest = total + loading, np.maximum(highest, loading)
        mean = total / study.grids
        table = lines.assign(mean_loading=mean[0], max_loading=highest[1], overloaded_share=mean[2])
        run = study.run(number)
        yield csv_text(table[grid.rated], {"design": run.design, **run.setting})
