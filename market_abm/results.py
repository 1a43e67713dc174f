"""A result folder as pandas tables."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .study.folder import STUDY_FILE, Folder
from .study.study_file import read_document
from .support.errors import InputError

_NAMES = ("producer", "node", "line", "from_node", "to_node")


def read_csv(path: Path, **options: Any) -> Any:
    """With users' names as text: a node may be called "NA" or "007"."""
    converters = dict.fromkeys(_NAMES, lambda cell: cell.removeprefix("'"))
    return pd.read_csv(path, converters=converters, **options)


class Results:
    """The tables of one study, each read on first use. docs/studies.md describes their columns."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.study = read_document(path / STUDY_FILE)

    @cached_property
    def rounds(self) -> pd.DataFrame:
        return self._read("rounds")

    @cached_property
    def runs(self) -> pd.DataFrame:
        return self._read("runs")

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self._read("summary")

    @cached_property
    def differences(self) -> pd.DataFrame:
        return self._read("differences")

    @cached_property
    def winners(self) -> pd.DataFrame:
        return self._read("winners")

    @cached_property
    def line_loading(self) -> pd.DataFrame:
        return self._read("line_loading", "Only a grid with rated lines has it.")

    @cached_property
    def producer_records(self) -> pd.DataFrame:
        return self._read("producer_records", "Ask for it with --record producers.")

    @cached_property
    def flow_records(self) -> pd.DataFrame:
        return self._read("flow_records", "Ask for it with --record flows.")

    def __repr__(self) -> str:
        return f"Results({str(self.path)!r})"

    def _read(self, name: str, advice: str = "Run the study again to finish it.") -> pd.DataFrame:
        path = Folder(self.path).table(name)
        if not path.exists():
            raise InputError(f"{self.path} has no {path.name}. {advice}")
        return read_csv(path)


def load_results(path: str | os.PathLike[str]) -> Results:
    """The tables in a result folder."""
    results = Results(Path(path))
    if not Folder(results.path).table("runs").exists():
        raise InputError(
            f"the study in {path} is unfinished. Go on with: --config {Path(path) / STUDY_FILE} --out {path}"
        )
    return results
