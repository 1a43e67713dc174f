"""What a tab's market starts from: the command line's system and values, or a built-in one."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ...analysis.validation import observed_in
from ...inputs.replay import moment
from ...parameters import SPECS
from ...study.sources import read_sources
from ...support.errors import InputError
from ...support.wording import listing, value_text
from ...system.arrays import Floats
from ...system.power_system import PowerSystem

PAPER, DAYS, NORTH_SOUTH = "One hour", "Sun and wind", "North and south"

# The paper's market has no units. These make its dearest plant cost €100/MWh, and its demand 10,000 MW.
_IN_EUROS, _IN_MEGAWATTS = {"price_scale": 100.0}, {"total_demand": 10_000.0}
_MOST_IN_A_FILE = 5000  # nodes, and plants: all tabs share one Python process

_FOLDER = Path(__file__).parent / "north_south"  # after Hirth and Schlecht's example of inc-dec gaming
_BUILT_IN: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    PAPER: ({}, {}),
    DAYS: ({"replay": "demo", "start": "2030-07-12"}, {}),
    NORTH_SOUTH: (
        {"grid": _FOLDER / "lines.csv", "fleet": _FOLDER / "fleet.csv", "demand": _FOLDER / "demand.csv"},
        {"congestion": "redispatch", "demand_spread": 0.002},
    ),
}
BUILT_IN = tuple(_BUILT_IN)


@dataclass(frozen=True, eq=False)
class Start:
    system: PowerSystem = field(default_factory=PowerSystem)
    values: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, Any] = field(default_factory=dict)  # the flags that gave the system

    @property
    def unit_values(self) -> dict[str, Any]:
        """What puts the system's synthetic parts into € and MW."""
        return (_IN_EUROS if self.system.fleet is None else {}) | (_IN_MEGAWATTS if self.system.demand is None else {})

    @cached_property
    def real_prices(self) -> Floats | None:
        observed = observed_in(self.inputs.get("replay"), self.system, self.inputs.get("timezone"))
        return None if observed is None else observed["price"].to_numpy()

    def on(self, date: str) -> "Start":
        """The same replay from another date."""
        moment("The start", date)  # or the refusal would speak of --from
        inputs = self.inputs | {"start": date}
        return Start(read_sources(inputs), self.values, inputs)


def start_from(inputs: dict[str, Any], values: dict[str, Any]) -> Start:
    """Read the command line's system and values, and refuse a mistake now rather than in the browser."""
    from .session import Session  # which imports Start

    start = _in_euros(Start(read_sources(inputs), values, inputs))
    grid, fleet = start.system.grid, start.system.fleet
    if max(len(grid.nodes) if grid else 0, len(fleet or ())) > _MOST_IN_A_FILE:
        raise InputError(f"the page shows at most {_MOST_IN_A_FILE:,} nodes and plants; use run.py for this system.")
    Session(start).backdrop()  # which reads the real prices
    return start


@cache
def built_in(name: str) -> Start:
    inputs, values = _BUILT_IN[name]
    return Start(read_sources(inputs), values, inputs)


def _in_euros(start: Start) -> Start:
    """`--set` means the same market as in run.py, so its prices grow with the page's price scale."""
    if "price_scale" in start.values or not (scale := start.unit_values.get("price_scale")):
        return start
    given = {name: SPECS[name].check(name, value) for name, value in start.values.items() if name in SPECS}
    prices = {name: scale * value for name, value in given.items() if SPECS[name].unit == "price" and value}
    if not prices:
        return start
    shown = listing(f"{name}={value_text(value)}" for name, value in prices.items())
    note = f"The page shows the paper's prices times {scale:g}, so {shown}. To give euros, set price_scale too."
    return Start(replace(start.system, notes=(*start.system.notes, note)), start.values | prices, start.inputs)
