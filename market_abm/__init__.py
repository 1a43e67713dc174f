"""An agent-based laboratory for electricity market design."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .support.moved import MovedModules

__version__ = "0.2.0"

sys.meta_path.insert(0, MovedModules())

if TYPE_CHECKING:
    from .agents import Firm, GridOperator, Producer, Storage, TruthfulProducer
    from .api import run_study
    from .inputs import read_grid, read_system
    from .inputs.replay import read_replay
    from .inputs.series import read_series
    from .market.beliefs import PriceBelief
    from .model import MarketModel
    from .results import Results, load_results
    from .support.errors import InputError, StudyError

__all__ = [
    "Firm",
    "GridOperator",
    "InputError",
    "MarketModel",
    "PriceBelief",
    "Producer",
    "Results",
    "Storage",
    "StudyError",
    "TruthfulProducer",
    "load_results",
    "read_grid",
    "read_replay",
    "read_series",
    "read_system",
    "run_study",
]

# Loaded on first use, so that `--help` does not wait for Mesa, pandas and SciPy.
_NAMES_BY_MODULE = {
    ".agents": ("Firm", "GridOperator", "Producer", "Storage", "TruthfulProducer"),
    ".api": ("run_study",),
    ".support.errors": ("InputError", "StudyError"),
    ".inputs": ("read_grid", "read_system"),
    ".inputs.replay": ("read_replay",),
    ".inputs.series": ("read_series",),
    ".market.beliefs": ("PriceBelief",),
    ".model": ("MarketModel",),
    ".results": ("Results", "load_results"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
