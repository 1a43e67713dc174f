"""Tables as people save them: the header is searched for, and every error names its cell."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.errors import InputError, some
from ...system.arrays import Floats
from .numbers import decimal_marks, parse_number, unit_factor
from .sheets import Cell, Row, Sheet, read_sheets
from .text import MOST_BYTES

_HEADER_SEARCH_ROWS = 50
_LARGEST = 1e12
_BRACKETS = re.compile(r"(.*?)\s*[(\[](?:in )?(.*)[)\]]")
_TOTAL = re.compile(r"(grand )?(total|sum|summe|gesamt):?", re.IGNORECASE)
_FLAGS = dict.fromkeys(("1", "1.0", "true", "yes", "y", "on", "wahr", ""), True) | dict.fromkeys(
    ("0", "0.0", "false", "no", "n", "off", "falsch"), False
)


class Column(NamedTuple):
    names: str  # the column's name, then its other accepted names, separated by spaces
    kind: str = "text"  # or the kind of number: power, price, share, reactance, plain
    required: bool = False

    @property
    def name(self) -> str:
        return self.names.split()[0]

    def unit_in(self, heading: str) -> str | None:
        """The unit that a heading of this column states, "" for none; None if it is not this column's."""
        heading = " ".join(heading.lower().lstrip("#").split())
        if match := _BRACKETS.fullmatch(heading):
            return match[2] if self._is_called(match[1]) else None
        if self._is_called(heading):
            return ""
        for gap in re.finditer(r"[ _]in[ _]|\s*[/,]\s*|[ _]|(?=%)", heading) if self.kind != "text" else ():
            name, unit = heading[: gap.start()], heading[gap.end() :]
            if self._is_called(name) and unit_factor(unit, self.kind):
                return unit
        return None

    def _is_called(self, name: str) -> bool:
        return re.sub(r"[\s_.:*'-]", "", name) in self.names.replace("_", "").split()


class Table:
    def __init__(
        self, place: str, delimiter: str, header: list[str], rows: list[Row], columns: Sequence[Column]
    ) -> None:
        self.place, self.header = place, header
        self._delimiter, self._rows = delimiter, rows
        self._found: dict[str, tuple[int, str, str]] = {}  # position, kind, unit
        for position, heading in enumerate(header):
            for column in columns:
                if (unit := column.unit_in(heading)) is not None:
                    if column.name in self._found:
                        raise InputError(
                            f"{place}: the columns {header[self._found[column.name][0]]!r} and {heading!r} both "
                            f"give {column.name}; rename or remove one."
                        )
                    self._found[column.name] = (position, column.kind, unit)
        for number, cells in rows:
            if any(cell != "" for cell in cells[len(header) :]):
                raise InputError(
                    f"{place}, row {number}: there are more cells than headings. Quote text and numbers that "
                    f"contain {delimiter!r}, or add the heading."
                )
            cells += [""] * (len(header) - len(cells))
        self._take_units_row()

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._found

    @property
    def unused_headings(self) -> list[str]:
        used = {position for position, _, _ in self._found.values()}
        return [
            heading or f"number {position + 1}"
            for position, heading in enumerate(self.header)
            if position not in used and (heading or any(cells[position] != "" for _, cells in self._rows))
        ]

    @cached_property
    def index_position(self) -> int:
        """Where the row labels stand: pandas leaves their heading empty."""
        unnamed = (at for at, heading in enumerate(self.header) if not heading)
        return next((at for at in unnamed if any(cells[at] != "" for _, cells in self._rows)), 0)

    def adopt(self, name: str, position: int, kind: str) -> None:
        """Read a column whose heading is data, as in a time series."""
        self._found[name] = (position, kind, "")

    def error(self, row: int, name: str, cause: str) -> InputError:
        heading = self.header[self._found[name][0]] if name in self else name
        return InputError(f"{self.place}, row {self._rows[row][0]}, column {heading!r}: {cause.rstrip('.')}.")

    def texts(self, name: str, required: bool = False, unique: bool = False) -> list[str]:
        texts = [as_text(cell) for cell in self._cells(name)]
        first_row: dict[str, int] = {}
        for row, text in enumerate(texts):
            if required and not text:
                raise self.error(row, name, "the cell is empty")
            if unique and text and first_row.setdefault(text, row) != row:
                raise self.error(row, name, f"{text!r} is a duplicate of row {self._rows[first_row[text]][0]}")
        return texts

    def flags(self, name: str) -> np.ndarray:
        """True where the cell is empty."""
        texts = [text.lower() for text in self.texts(name)]
        for row, text in enumerate(texts):
            if text not in _FLAGS:
                raise self.error(row, name, f"{text!r} is neither true nor false")
        return np.array([_FLAGS[text] for text in texts], dtype=bool)

    def numbers(self, name: str, default: float | None = None, low: float = 0, high: float = _LARGEST) -> Floats:
        """In MW, money per MWh or plain shares. Without a default, no cell may be empty."""
        if name not in self:
            return np.full(len(self), default, dtype=float)
        position, kind, unit = self._found[name]
        factor = unit_factor(unit, kind)
        if factor is None:
            raise InputError(f"{self.place}, column {self.header[position]!r}: {unit!r} is not a unit of {kind}.")
        values = np.empty(len(self))
        for row, cell in enumerate(self._cells(name)):
            if cell == "" and default is not None:
                values[row] = default
                continue
            try:
                values[row] = value = self._number(cell, kind, factor)
                if not low <= value <= high:
                    bound = f"below {low:g}" if value < low else f"above {high:g}"
                    raise ValueError(f"{as_text(cell)} is {'negative' if value < low == 0 else bound}")
            except ValueError as error:
                raise self.error(row, name, str(error)) from None
        return values

    def _number(self, cell: Cell, kind: str, factor: float) -> float:
        if isinstance(cell, float):
            return cell * factor
        if not cell:
            raise ValueError("the cell is empty")
        if cell.lower() in ("inf", "unlimited", "∞"):
            return math.inf
        if self._decimal == "." and cell.replace(".", "", 1).isdecimal():  # the usual case, quickly
            return float(cell) * factor
        value, unit = parse_number(cell, self._decimal)
        own_factor = unit_factor(unit, kind)
        if own_factor is None:
            raise ValueError(f"{cell!r} is not a number" + (f" with a unit of {kind}" if kind != "plain" else ""))
        # A bare currency sign says nothing about the heading's "per kWh".
        if unit and not (kind == "price" and own_factor == 1 and "wh" not in unit.lower()):
            factor = own_factor
        return value * factor

    @cached_property
    def _decimal(self) -> str | None:
        """The table's decimal mark, where its numbers agree on one."""
        positions = [position for position, kind, _ in self._found.values() if kind != "text"]
        cells = [cell for _, row in self._rows for at in positions if isinstance(cell := row[at], str)]
        if self._delimiter == "," and not any("," in cell for cell in cells):
            return "."
        marks = decimal_marks(cells)
        return marks.pop() if len(marks) == 1 else None

    def _cells(self, name: str) -> list[Cell]:
        return [cells[self._found[name][0]] for _, cells in self._rows] if name in self else [""] * len(self)

    def _take_units_row(self) -> None:
        """Some tables state their units in a row below the headings."""
        if not self._rows:
            return
        units = {name: as_text(self._rows[0][1][at]).strip("[]()") for name, (at, _, _) in self._found.items()}
        fits = all(unit_factor(units[name], kind) for name, (_, kind, _) in self._found.items())
        if fits and any(units.values()):
            self._found = {
                name: (at, kind, units[name].strip("-") or unit) for name, (at, kind, unit) in self._found.items()
            }
            del self._rows[0]


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def read_table(path: Path, what: str, columns: Sequence[Column], notes: list[str], limit: int = MOST_BYTES) -> Table:
    """The table in a CSV or xlsx file. In a workbook with several that fit, the sheet called `what`."""
    required = [column for column in columns if column.required]
    fitting: list[tuple[Sheet, list[str]]] = []
    closest: tuple[int, int, list[str]] = (0, 0, [])
    for sheet in read_sheets(path, limit, notes):
        for _, cells in islice(sheet.rows, _HEADER_SEARCH_ROWS):
            header = [as_text(cell) for cell in cells]
            found = sum(any(column.unit_in(heading) is not None for heading in header) for column in required)
            if found == len(required) and (required or _looks_like_header(header)):
                fitting.append((sheet, header))
                break
            closest = max(closest, (found, len(header) * (sheet.delimiter != " "), header), key=lambda x: x[:2])
        if fitting and sheet.delimiter:
            break
    if not fitting and not any(closest[2]):
        raise InputError(f"{path} is empty.")
    if not fitting:
        missing = [c for c in required if all(c.unit_in(heading) is None for heading in closest[2])]
        wanted = "; ".join(f"{c.name!r} (also accepted: {some(c.names.split()[1:]) or 'no other'})" for c in missing)
        seen = f"Its closest row reads: {some(closest[2], 8)[:200]}"
        raise InputError(f"{path} is no table of {what}: it needs a header row with the column {wanted}. {seen}.")
    if len(fitting) > 1:
        titles = some(sheet.title for sheet, _ in fitting)
        fitting = [each for each in fitting if each[0].title.strip().lower() == what]
        if not fitting:
            raise InputError(f"{path}: the sheets {titles} all fit; name the one to read {what!r}.")
    sheet, header = fitting[0]
    place = f"{path}, sheet {sheet.title!r}" if sheet.title else str(path)
    rows = [row for row in sheet.rows if any(cell != "" for cell in row[1])]
    if not sheet.delimiter:  # in a worksheet, cells beyond the headings shift nothing
        header += [""] * (max((len(cells) for _, cells in rows), default=0) - len(header))
    return Table(place, sheet.delimiter, header, _without_remarks(rows, header, path, notes), columns)


def _looks_like_header(cells: list[str]) -> bool:
    return len(cells) > 1 and any(cells[1:]) and not any(";" in cell or "\t" in cell for cell in cells)


def _without_remarks(rows: list[Row], header: list[str], path: Path, notes: list[str]) -> list[Row]:
    """Drop repeated headers, comments, and a total or footnotes below the data."""

    def is_remark(cells: list[Cell], at_end: bool) -> bool:
        filled = [as_text(cell) for cell in cells if cell != ""]
        alone = len(filled) == 1 and len(header) > 1
        if at_end and (_TOTAL.fullmatch(filled[0]) or (alone and re.search(r":|\w \w+ \w", filled[0]))):
            return True
        return cells[: len(header)] == header or (alone and filled[0].startswith("#"))

    end = len(rows)
    while end and is_remark(rows[end - 1][1], at_end=True):
        end -= 1
    skipped = {number for i, (number, cells) in enumerate(rows) if i >= end or is_remark(cells, at_end=False)}
    if skipped:
        notes.append(f"{path.name}: skipped as totals, remarks or repeated headings: row {some(sorted(skipped))}.")
    return [row for row in rows if row[0] not in skipped]
