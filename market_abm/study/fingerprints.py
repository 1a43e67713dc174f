"""Hashes that tell whether a study's inputs and classes are still the same."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType

import numpy as np

from ..inputs.pypsa import csv_files
from ..system.power_system import PowerSystem


def hash_input(source: object, system: PowerSystem) -> str:
    """SHA-256 of a file, of a folder's CSV files, or of the grid that a graph gave."""
    if isinstance(source, str | Path):
        path = Path(source)
        if path.is_dir():
            return digest([(file.name, hash_input(file, system)) for file in csv_files(path)])
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    grid = system.grid
    assert grid is not None
    arrays = (grid.starts, grid.ends, grid.susceptance, grid.shift, grid.rating, system.demand)
    return digest([list(map(str, grid.nodes)), *(np.asarray(array).tolist() for array in arrays)])


def hash_class(extension: type) -> str:
    """Covers the class's code and the constants and functions that it names; not what they read elsewhere."""
    return digest(list(_parts(extension, extension.__module__, set())))


def digest(content: object) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()


def _parts(thing: object, module: str, seen: set[int]) -> Iterator[object]:
    if isinstance(thing, type | FunctionType):
        yield thing.__qualname__
        if thing.__module__ != module or id(thing) in seen:
            return
        seen.add(id(thing))
    if isinstance(thing, type):
        hidden = ("_ids", "_datasets", "_abc_impl")  # Mesa's and Python's own bookkeeping
        members = {name: member for name, member in vars(thing).items() if name not in hidden}
        inner = [*thing.__bases__, *(m for name, m in members.items() if name[:2] != "__" or callable(m))]
    elif isinstance(thing, FunctionType):
        named = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        inner = [thing.__code__, thing.__defaults__, *named, *(cell.cell_contents for cell in thing.__closure__ or ())]
    elif isinstance(thing, CodeType):
        inner = [thing.co_code, thing.co_names, *thing.co_consts]
    elif isinstance(thing, property | staticmethod | classmethod):
        inner = [thing.fget if isinstance(thing, property) else thing.__func__]
    else:
        text = repr(sorted(map(repr, thing)) if isinstance(thing, set | frozenset) else thing)
        yield re.sub(r" at 0x\w+| from '.*'", "", text)
        return
    for each in inner:
        yield from _parts(each, module, seen)
