"""The headings that the user names for our columns: `--column capacity="Net MW"`."""

from collections.abc import Mapping, Sequence

from ..support.errors import InputError, some, unknown
from .tables.headings import position_of


class Naming:
    """A key is a column, or `table.column`. An empty heading says that the column is not to be read."""

    def __init__(self, given: Mapping[str, str] | None, known: Mapping[str, Sequence[str]]) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError(
                f'columns must map our names to your headings, as {{"capacity": "Net MW"}}, not {given!r}.'
            )
        self._given = {str(key).strip().lower(): str(heading or "").strip() for key, heading in (given or {}).items()}
        self._known = known
        self._unmet = {key for key, heading in self._given.items() if heading}
        self._seen: dict[str, list[str]] = {key: [] for key in self._given}
        keys = [key for table, names in known.items() for name in names for key in (name, f"{table}.{name}")]
        for key in self._given:
            if key not in keys:
                names = some(dict.fromkeys(key for key in keys if "." not in key), 30)
                raise InputError(f"{unknown('column', key, keys)} The columns that can be named are {names}.")

    def of(self, table: str) -> dict[str, str]:
        return {name: self._given[key] for name, key in self._keys(table).items()}

    def meet(self, table: str, header: Sequence[str]) -> None:
        """Record the headings that a table turned out to have."""
        for key in self._keys(table).values():
            self._seen[key] += filter(None, header)
            if position_of(self._given[key], header) is not None:
                self._unmet.discard(key)

    def check(self) -> None:
        """A mistyped heading must not let a guess stand in for it."""
        for key in sorted(self._unmet):
            if not self._seen[key]:
                raise InputError(f"the heading {self._given[key]!r} was named for {key}, but no such table was given.")
            raise InputError(f"column {key}: {unknown('heading', self._given[key], self._seen[key])}")

    def _keys(self, table: str) -> dict[str, str]:
        return {name: key for name in self._known[table] for key in (name, f"{table}.{name}") if key in self._given}
