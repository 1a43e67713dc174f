"""The columns of a round, each declared once: its label, unit and meaning, how it is measured, and where it shows."""

from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

import numpy as np

from ..parameters import Parameters
from ..system.arrays import Floats
from ..system.power_system import PowerSystem
from ..system.technologies import KINDS
from .ledger import Round

Condition = Callable[[PowerSystem, Parameters], bool]

COVERAGE = 0.9  # of the interval by which a belief's calibration is judged


class Indicator(NamedTuple):
    label: str
    unit: str  # a key of _REAL_UNITS, or none
    meaning: str
    measure: Callable[[Round], float]  # works under all rules on that system, so that rivals share their columns
    shown: Condition = lambda system, parameters: True
    compared: bool = False  # whether it joins the paper's main indicators in differences, figures and the page


def _rated(system: PowerSystem, parameters: Parameters) -> bool:
    return system.grid is not None and bool(system.grid.rated.any())


def _replay(system: PowerSystem, parameters: Parameters) -> bool:
    return system.is_replay


def _learned(system: PowerSystem, parameters: Parameters) -> bool:
    return parameters.beliefs == "learned"


def _stored(system: PowerSystem, parameters: Parameters) -> bool:
    return bool(system.timeline and system.timeline.stores)


def _mean_ratio(numerator: Floats, denominator: Floats, ledger: Round, otherwise: float) -> float:
    counted = denominator > 0 if ledger.in_market is None else (denominator > 0) & ledger.in_market
    count = np.count_nonzero(counted)
    if count < len(counted):
        numerator, denominator = numerator.compress(counted), denominator.compress(counted)
    return float((numerator / denominator).sum() / count) if count else otherwise


def _quantity_deviation(ledger: Round) -> float:
    fleet = ledger.period.fleet
    return _mean_ratio(ledger.own_bids.quantity - fleet.mean_output, fleet.spread * fleet.mean_output, ledger, 0.0)


def _output_of(kind: str) -> Indicator:
    name, place = kind.replace("_", " "), KINDS.index(kind)
    return Indicator(
        f"Output, {name}", "power", f"What {name} plants feed in.",
        lambda r: r.supplied_by_kind[place],
        lambda system, _: system.is_replay and kind in system.kinds,
    )  # fmt: skip


# fmt: off
ALL_INDICATORS = {
    "price": Indicator(
        "Cutoff price", "price", "The highest accepted price; 0 if nobody is accepted.",
        lambda r: r.cutoff.price),
    "economic_cost": Indicator(
        "Total cost", "money", "The true costs of production, starts, curtailment and balancing.",
        lambda r: r.total.production_cost + r.total.curtailment_cost + r.balancing_cost),
    "profit": Indicator(
        "Producers' profit", "money", "Payments less penalties and true costs, stores included.",
        lambda r: r.total.profit),
    "consumer_cost": Indicator(
        "Consumer cost", "money", "Payments less penalties, plus balancing; always total cost plus profit.",
        lambda r: r.total.payment - r.total.penalty + r.balancing_cost),
    "workload": Indicator(
        "Grid workload", "power", "The absolute flows of all lines, summed.",
        lambda r: float(np.abs(r.flows).sum())),
    "curtailment": Indicator(
        "Curtailment", "power", "Output that is produced but not fed in.",
        lambda r: r.total.curtailed),
    "upward_balancing": Indicator(
        "Upward balancing", "power", "Demand that supply leaves uncovered.",
        lambda r: max(0.0, r.gap)),
    "downward_balancing": Indicator(
        "Downward balancing", "power", "Supply beyond demand.",
        lambda r: max(0.0, -r.gap)),
    "demand": Indicator(
        "Demand", "power", "Demand of all nodes; in a replay, net exports included.",
        lambda r: r.total_demand),
    "requested": Indicator(
        "Requested", "power", "The accepted bid quantities, less what stores buy.",
        lambda r: r.total.requested),
    "supplied": Indicator(
        "Supplied", "power", "What is fed in, less what stores take.",
        lambda r: r.total.supplied),
    "quantity_deviation": Indicator(
        "Quantity deviation", "", "Mean bid within its output range, −1 to 1; 0 if no output is uncertain.",
        _quantity_deviation),
    "price_cost_ratio": Indicator(
        "Bid price over cost", "", "Mean over plants with a cost; 1 if none has one.",
        lambda r: _mean_ratio(r.own_bids.price, r.period.fleet.cost, r, 1.0)),

    "max_line_loading": Indicator(
        "Highest line loading", "", "The largest flow as a share of its rating.",
        lambda r: float(r.grid.loading(r.flows).max()), _rated),
    "overloaded_lines": Indicator(
        "Overloaded lines", "", "How many lines carry more than their rating.",
        lambda r: float(r.grid.overloaded(r.flows).sum()), _rated),

    "expected_price": Indicator(
        "Expected price", "price", "The mean of the producers' belief.",
        lambda r: r.belief.mean, _learned),
    "belief_width": Indicator(
        "Doubt about the price", "price", "The standard deviation of their belief.",
        lambda r: r.belief.std, _learned),
    "belief_coverage": Indicator(
        "Price as expected", "share", f"Whether the price lay in the belief's central {COVERAGE:.0%}.",
        lambda r: float(abs(r.belief.chance(r.cutoff.price) - 0.5) <= COVERAGE / 2), _learned),

    "support_cost": Indicator(
        "Cost of support", "money", "What consumers pay for the support scheme.",
        lambda r: r.payments.get("support", 0.0), lambda _, parameters: parameters.support != "none",
        compared=True),
    "negative_price": Indicator(
        "Negative prices", "share", "Whether the price was below 0.",
        lambda r: float(r.cutoff.price < 0), lambda _, parameters: parameters.price_floor < 0, compared=True),

    "hours": Indicator(
        "Length", "hours", "The period's length.",
        lambda r: r.period.hours, _replay),
    "energy": Indicator(
        "Energy", "energy", "Demand times the period's length.",
        lambda r: r.total_demand * r.period.hours, _replay),
    "start_cost": Indicator(
        "Start costs", "money", "What it costs to start thermal plants.",
        lambda r: r.costs["starts"], lambda system, _: system.has_fuels),
    **{f"output_{kind}": _output_of(kind) for kind in KINDS},
    "storage_output": Indicator(
        "Output, storage", "power", "What stores feed in.",
        lambda r: float(r.bills.supplied[r.blocks.sales].sum()), _stored),
    "storage_intake": Indicator(
        "Intake of storage", "power", "What stores take from the grid.",
        lambda r: 0.0 - float(r.bills.supplied[r.blocks.purchases].sum()), _stored),
    "storage_profit": Indicator(
        "Stores' profit", "money", "The stores' part of the producers' profit.",
        lambda r: float((r.bills.payment[r.blocks.stored] - r.bills.production_cost[r.blocks.stored]).sum()), _stored),
}
# fmt: on

# Users' files are in MW and their own currency; the paper's system has no units.
_REAL_UNITS = {"price": "per MWh", "power": "MW", "money": "per hour", "energy": "MWh", "hours": "h"}


def shown_indicators(system: PowerSystem, rules: Iterable[Parameters]) -> list[str]:
    """Those that any of these sets of parameters calls for."""
    rules = list(rules)
    return [name for name, each in ALL_INDICATORS.items() if any(each.shown(system, values) for values in rules)]


def also_compared(present: Container[str]) -> list[str]:
    return [name for name, each in ALL_INDICATORS.items() if each.compared and name in present]


def with_unit(label: str, unit: str, real: bool) -> str:
    return f"{label} ({_REAL_UNITS[unit]})" if real and unit in _REAL_UNITS else label


def unit_of(indicator: str, real: bool) -> str:
    return _REAL_UNITS.get(ALL_INDICATORS[indicator].unit, "") if real else ""


def label_of(indicator: str, real: bool) -> str:
    return with_unit(*ALL_INDICATORS[indicator][:2], real)
