"""One tab's market and the choices made in it. Free of Solara."""

import shlex
from typing import Any

from ...market.designs import DESIGNS, get_design
from ...model import MarketModel
from ...parameters import SEED, SPECS, check
from ...support.errors import InputError
from ...support.files import csv_text
from ...support.wording import value_text
from .lessons import Lesson
from .start import Start

# All tabs share one Python process, so none may ask for much.
MOST_ROUNDS = 300
LIMITS = {"n_nodes": 400, "n_producers": 600}
MOST_IN_A_FILE = 5000  # nodes, and plants

_OWN_FLAGS = {"design": "--design", "centralization": "--centralization", "seed": "--seed"}


class Session:
    def __init__(self, start: Start) -> None:
        self.start = start
        grid, fleet = start.system.grid, start.system.fleet
        if max(len(grid.nodes) if grid else 0, len(fleet) if fleet else 0) > MOST_IN_A_FILE:
            raise InputError(f"the page shows at most {MOST_IN_A_FILE:,} nodes and plants; use run.py for this system.")
        self.view, self.compared, self.producer = "Market", "Bids", 0
        self.rival: dict[str, Any] = {}
        self.lesson: Lesson | None = None
        self.playing = False
        self.values: dict[str, Any] = {}
        self.change(**{"design": "URC", "seed": 0} | start.values)
        self._pick_producer()

    def change(self, **changes: Any) -> None:
        """Start the market anew with these values; or, if one is refused, leave it as it is."""
        values = self.values | changes
        design, seed = get_design(values.pop("design")).code, SEED.check("seed", values.pop("seed"))
        values = {name: value for name, value in check(values).items() if value != SPECS[name].default}
        for name, limit in LIMITS.items():
            if values.get(name, 0) > limit:
                raise InputError(f"This page allows {name} up to {limit}; run.py takes more.")
        self.start.system.resolve(values)
        self.values = {"design": design, "seed": seed, **values}
        self.reset()

    def reset(self) -> None:
        self.model = MarketModel(system=self.start.system, **self.values)
        self._others: dict[str, MarketModel] = {}
        self.model.step()  # the page is never empty
        self.producer = min(self.producer, len(self.model.producers) - 1)

    def step(self) -> None:
        if self.model.round < MOST_ROUNDS:
            self.model.step()
        self.playing &= self.model.round < MOST_ROUNDS

    def begin(self, lesson: Lesson) -> None:
        self.values = {"seed": 0, **lesson.values}
        self.lesson, self.view, self.compared, self.rival = lesson, lesson.view, lesson.compared, lesson.rival
        self.playing = False
        self.change()
        self._pick_producer()

    def _pick_producer(self) -> None:
        """The accepted plant with the most at stake in the weather."""
        fleet = self.model.fleet
        accepted = self.model.outcome.own_bills.accepted[: len(fleet)]
        self.producer = int((accepted * fleet.mean_output * fleet.spread).argmax())

    @property
    def on_preset(self) -> bool:
        """Whether the page still shows the market that the lesson's statements are about."""
        lesson = self.lesson
        return lesson is not None and (self.values, self.rival) == ({"seed": 0, **lesson.values}, lesson.rival)

    def other(self, changes: dict[str, Any]) -> MarketModel:
        """The same market but for `changes`, brought up to the same round."""
        values = self.values | changes
        if values == self.values:
            return self.model
        key = repr(sorted(values.items()))
        if key not in self._others:
            self._others[key] = MarketModel(system=self.start.system, **values)
        model = self._others[key]
        while model.round < self.model.round:
            model.step()
        return model

    def rival_model(self) -> MarketModel:
        """Unless the user picked one, the same design with the other pricing rule."""
        code = self.values["design"]
        return self.other(self.rival or {"design": "UB"[code[0] == "U"] + code[1:]})

    def all_designs(self) -> list[MarketModel]:
        return [self.other({"design": code}) for code in DESIGNS]

    def csv(self) -> str:
        """The rounds so far, as `command` would write them."""
        table = self.model.datacollector.get_model_vars_dataframe()
        labels = {
            "design": self.values["design"],
            "centralization": self.model.parameters.centralization,
            "grid": 0,
            "round": table.index + 1,
        }
        return csv_text(table, labels)

    def command(self) -> str:
        words = ["python", "run.py", "--grids", "1", "--rounds", str(self.model.round)]
        for name, value in ({"centralization": 0.0} | self.values).items():
            text = str(value) if name == "design" else repr(value) if isinstance(value, float) else value_text(value)
            if name in _OWN_FLAGS:
                words += [f"{_OWN_FLAGS[name]}={text}"] if "e-" in text else [_OWN_FLAGS[name], text]
            else:
                words += ["--set", f"{name}={text}"]
        words += [f"--{name}={source}" for name, source in self.start.inputs.items() if name != "columns"]
        return shlex.join(
            words + [f"--column={name}={each}" for name, each in self.start.inputs.get("columns", {}).items()]
        )
