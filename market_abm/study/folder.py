"""A result folder: which files are the study's own, and whose folder it is."""

import tempfile
from pathlib import Path

from ..parameters import SPECS
from ..support.errors import InputError, some
from ..support.files import partial_path
from .study_file import read_document

STUDY_FILE = "study.toml"
JOURNAL = "progress.sqlite"
REPORT = "report.html"
CORE_TABLES = ("rounds", "runs", "summary", "differences", "winners")
TABLES = (*CORE_TABLES, "line_loading", "producer_records", "flow_records")
FIGURES = ("designs", "costs", "trajectories", "merit_order", "grid", *(f"against_{name}" for name in SPECS))


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def table(self, name: str) -> Path:
        return self.path / f"{name}.csv"

    def figure(self, name: str, suffix: str) -> Path:
        return self.path / "figures" / f"{name}.{suffix}"

    @property
    def finished(self) -> bool:
        return not (self.path / JOURNAL).exists() and all(self.table(name).exists() for name in CORE_TABLES)

    def claim(self, study_id: str, overwrite: bool) -> bool:
        """Make sure that the study may write here. True if the folder already holds it."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            raise InputError(f"cannot write to {self.path} ({error.strerror}); pick another --out.") from None
        if self._study_id() == study_id:
            return True
        if not overwrite and (taken := [p.name for p in (self.path / STUDY_FILE, *self._outputs()) if p.exists()]):
            raise InputError(
                f"{self.path} holds another study, or this one with changed input files ({some(taken, 3)}). "
                "Pick another --out, or replace it with --overwrite."
            )
        return False

    def remove_outputs(self) -> None:
        for path in self._outputs():
            path.unlink(missing_ok=True)
            partial_path(path).unlink(missing_ok=True)

    def _outputs(self) -> list[Path]:
        figures = [self.figure(name, suffix) for name in FIGURES for suffix in ("png", "pdf")]
        return [*map(self.table, TABLES), self.path / REPORT, *figures]

    def _study_id(self) -> str | None:
        try:
            return read_document(self.path / STUDY_FILE).get("id")
        except InputError:
            return None
