"""What a study is: which runs it has, in which order. Every mistake is refused here, before any work."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ..inputs import SYNTHETIC, read_system
from ..market.designs import DESIGNS, get_design
from ..model import EXTENSION_POINTS, MarketModel, check_extension
from ..parameters import SPECS, Parameters, check
from ..support.errors import InputError, unknown
from ..support.wording import listing, value_text
from ..system.power_system import PowerSystem
from .fingerprints import hash_input
from .settings import CENTRALIZATION_LEVELS, INPUTS, RECORDS, SETTINGS

MOST_RUNS = 1_000_000
MOST_SETTINGS = 10_000
MOST_RECORDS = 2_000_000  # rows for one run


class Run(NamedTuple):
    design: str
    setting: dict[str, Any]  # centralization and the swept parameters
    grid: int

    @property
    def labels(self) -> dict[str, Any]:
        return {"design": self.design, **self.setting, "grid": self.grid}

    def __str__(self) -> str:
        values = ", ".join(f"{name}={value_text(value)}" for name, value in self.setting.items())
        return f"{self.design}, {values}, grid={self.grid}"


@dataclass(frozen=True, eq=False)
class Study:
    designs: tuple[str, ...]
    axes: dict[str, list[Any]]  # centralization, then the swept parameters
    parameters: dict[str, Any]
    grids: int
    rounds: int
    burn_in: int
    seed: int
    record: tuple[str, ...]
    system: PowerSystem
    inputs: dict[str, str]  # absolute paths, and the snapshot
    hashes: dict[str, str]
    extensions: dict[str, type]

    @cached_property
    def settings(self) -> list[dict[str, Any]]:
        return [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    @cached_property
    def resolved(self) -> list[Parameters]:
        """The parameters in force in each setting."""
        return [self.system.resolve(self.parameters | setting) for setting in self.settings]

    @property
    def varied(self) -> list[str]:
        return [name for name, values in self.axes.items() if len(values) > 1]

    @property
    def has_units(self) -> bool:
        return self.system.has_units

    def __len__(self) -> int:
        return len(self.designs) * len(self.settings) * self.grids

    def run(self, number: int) -> Run:
        rest, grid = divmod(number, self.grids)
        design, setting = divmod(rest, len(self.settings))
        return Run(self.designs[design], self.settings[setting], grid)

    def model(self, run: Run, record: bool = False) -> MarketModel:
        options: dict[str, Any] = self.extensions | self.parameters | run.setting
        return MarketModel(
            run.design, seed=self.seed, grid_number=run.grid, system=self.system, record=record, **options
        )

    def in_force(self, name: str) -> Any:
        """A parameter's value, or "varies" where the settings differ in it."""
        values = {getattr(parameters, name) for parameters in self.resolved}
        return values.pop() if len(values) == 1 else "varies"


def plan_study(options: dict[str, Any]) -> Study:
    """`options` is flat: settings, inputs, extension classes and parameters, with `sweep` a dict of lists."""
    options = dict(options)
    sweep = dict(options.pop("sweep", {}))
    if both := sweep.keys() & options.keys():
        raise InputError(f"{listing(sorted(both))} is both set and swept; drop one of the two.")
    codes = {get_design(each).code for each in _values("design", sweep.pop("design", options.pop("design", DESIGNS)))}
    levels = sweep.pop("centralization", options.pop("centralization", None))
    settings = {name: spec.check(name, options.pop(name, spec.default)) for name, spec in SETTINGS.items()}
    if settings["burn_in"] >= settings["rounds"]:
        raise InputError(
            f"a burn_in of {settings['burn_in']} leaves none of the {settings['rounds']} rounds; lower it."
        )
    record = _records(options.pop("record", ()))
    extensions = {name: options.pop(name) for name in EXTENSION_POINTS if name in options}
    for extension in extensions.items():
        check_extension(*extension)
    sources = {name: options.pop(name) for name in INPUTS if name in options}
    parameters = check(options)
    axes = {name: _axis(name, values) for name, values in sweep.items()}
    levels = None if levels is None else _axis("centralization", levels)

    system = read_system(**sources)
    for name in (name for name in axes if not system.uses(name)):
        raise InputError(f"sweeping {name} would change nothing: it applies only with {SPECS[name].scope}.")
    idle = [name for name, value in parameters.items() if value != SPECS[name].default and not system.uses(name)]
    parameters = {name: value for name, value in parameters.items() if system.uses(name)}
    if not system.uses("centralization"):
        idle += ["centralization"] * (levels not in (None, [0.0]))
        levels = [0.0]
    if idle:
        system = replace(
            system, notes=(*system.notes, f"Ignored, as it has no effect on this system: {listing(idle)}.")
        )
    axes = {"centralization": levels or list(CENTRALIZATION_LEVELS), **axes}
    _check_size(len(codes), math.prod(map(len, axes.values())), settings["grids"])

    inputs, hashes = _describe(sources, system)
    designs = tuple(code for code in DESIGNS if code in codes)
    study = Study(
        designs, axes, parameters, record=record, system=system, inputs=inputs, hashes=hashes,
        extensions=extensions, **settings,
    )  # fmt: skip
    _check_records(study)
    return study


def _values(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} needs at least one value.")
    return values


def _axis(name: str, given: Any) -> list[Any]:
    if name in SETTINGS:
        raise InputError(f"{name} cannot be swept; run a study for each value, or raise grids for more replications.")
    values = list(dict.fromkeys(check({name: value})[name] for value in _values(name, given)))
    if None in values:
        raise InputError(f"a sweep of {name} needs values, not 'auto'.")
    return values


def _records(given: Any) -> tuple[str, ...]:
    wanted = RECORDS if given is True else [str(kind).lower() for kind in _values("record", given)] if given else []
    for kind in set(wanted) - set(RECORDS):
        raise unknown("record", kind, RECORDS)
    return tuple(kind for kind in RECORDS if kind in wanted)


def _check_size(designs: int, settings: int, grids: int) -> None:
    if settings > MOST_SETTINGS:
        raise InputError(f"the sweep has {settings:,} settings; the limit is {MOST_SETTINGS:,}. Split the study.")
    if (runs := designs * settings * grids) > MOST_RUNS:
        raise InputError(f"the study has {runs:,} runs; the limit is {MOST_RUNS:,}. Split it, or use fewer grids.")


def _check_records(study: Study) -> None:
    grid, fleet = study.system.grid, study.system.fleet
    for parameters in study.resolved:  # resolving also refuses parameters that contradict each other
        items = max(len(fleet) if fleet else parameters.n_producers, len(grid.starts) if grid else parameters.n_nodes)
        if study.record and items * study.rounds > MOST_RECORDS:
            raise InputError(
                f"records would take {items * study.rounds:,} rows for one run; the limit is {MOST_RECORDS:,}. "
                "Use fewer rounds."
            )


def _describe(sources: dict[str, Any], system: PowerSystem) -> tuple[dict[str, str], dict[str, str]]:
    inputs, hashes = {}, {}
    for name, source in sources.items():
        if name == "snapshot" or (name == "fleet" and str(source).lower() == SYNTHETIC):
            if system.grid is not None and source != "mean":
                inputs[name] = str(source) if name == "snapshot" else SYNTHETIC
            continue
        hashes[name] = hash_input(source, system)
        if isinstance(source, str | Path):
            inputs[name] = str(Path(source).resolve())
    return inputs, hashes
