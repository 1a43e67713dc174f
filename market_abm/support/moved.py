"""Modules that a release had elsewhere still import under their old names."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A package takes its modules along.
_MOVED = {
    "cli": "commands.run",
    "server_cli": "commands.server",
    "rounds": "market.ledger",
    "study.results": "results",
    "classroom": "app.classroom",
    "web": "app.drawing",
    "charts": "report.charts",
    "charts.profit_surface": "app.drawing.profit_surface",
} | {
    f"{old}{name}": f"{new}.{name}"
    for old, new, names in (
        ("", "support", "errors files spec wording"),
        ("", "market", "indicators records"),
        ("", "commands", "diagnostics reference"),
        ("app.", "app.lab", "controls lessons page practice session views"),
        ("inputs.", "inputs.tables", "numbers sheets text"),
        ("study.", "analysis", "findings ranking replication statistics"),
    )
    for name in names.split()
}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        root, _, old = name.partition(".")
        package, _, module = old.rpartition(".")
        if root != "market_abm" or not (old in _MOVED or package in _MOVED):
            return None
        return ModuleSpec(name, self, loader_state=f"{root}.{_MOVED.get(old) or f'{_MOVED[package]}.{module}'}")

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
