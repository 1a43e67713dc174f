"""The cells of a CSV or xlsx file, before anything is known about their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ...support.errors import InputError
from .text import decode, read_bytes, tidy

MOST_ROWS = 1_000_000
UNCALCULATED = "a formula with no saved result"
_MOST_UNPACKED_BYTES = 200_000_000

Cell = str | float
Row = tuple[int, list[Cell]]  # numbered as in an editor


class Sheet(NamedTuple):
    """One way to read the file: a worksheet, or the text split at one delimiter."""

    title: str
    delimiter: str
    rows: Iterator[Row]


def read_sheets(path: Path, limit: int, notes: list[str]) -> list[Sheet]:
    data = read_bytes(path, limit)
    if data.startswith(b"PK\3\4"):
        return _worksheets(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or protected Excel file; save it as .xlsx or CSV.")
    text = decode(data, path, notes)
    if text.count("\n") > MOST_ROWS + 100:
        raise InputError(f"{path} has more than {MOST_ROWS:,} rows, which is the limit.")
    return [Sheet("", delimiter, _split(text, delimiter, path)) for delimiter in ",;\t| "]


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        start = 1
        for cells in reader:
            # An unclosed quote would silently swallow the rows after it.
            if reader.line_num > start and text.count('"') % 2:
                raise csv.Error("a quotation mark is not closed")
            yield start, list(map(tidy, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {start}: {error}.") from None


def _worksheets(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl  # slow to import

    try:
        unpacked = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > _MOST_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to more than {_MOST_UNPACKED_BYTES / 1e6:.0f} MB, which is the limit.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets
                for data_only in (True, False)
            )
            return [Sheet(pair[0].title, "", iter(_cells(*pair))) for pair in zip(values, formulas, strict=True)]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in the zip, XML or openpyxl layers
        raise InputError(f"{path} is not a readable .xlsx file ({error}); save it again as .xlsx or CSV.") from None


def _cells(values: Any, formulas: Any) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size
    rows = islice(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 2**20)
    return [(number, list(map(_cell, *pair))) for number, pair in enumerate(rows, 1)]


def _cell(cell: Any, formula: Any) -> Cell:
    if cell.value is None:
        return UNCALCULATED if formula.data_type == "f" and cell.data_type != "str" else ""
    if type(cell.value) in (int, float):
        return f"{cell.value * 100:.14e}%" if "%" in cell.number_format else float(cell.value)
    return tidy(str(cell.value))
