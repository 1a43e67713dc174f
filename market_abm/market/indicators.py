"""The columns of a round: their names, labels and units."""

from typing import NamedTuple


class Indicator(NamedTuple):
    label: str
    unit: str  # "price", "power", "money" or none
    meaning: str


INDICATORS = {
    "price": Indicator("Cutoff price", "price", "The highest accepted price; 0 if nobody is accepted."),
    "economic_cost": Indicator("Total cost", "money", "Production, curtailment and balancing costs."),
    "profit": Indicator("Producers' profit", "money", "Payments less penalties and producers' costs."),
    "consumer_cost": Indicator("Consumer cost", "money", "Payments less penalties, plus balancing costs."),
    "workload": Indicator("Grid workload", "power", "The absolute flows of all lines, summed."),
    "curtailment": Indicator("Curtailment", "power", "Output that is produced but not fed in."),
    "upward_balancing": Indicator("Upward balancing", "power", "Demand that supply leaves uncovered."),
    "downward_balancing": Indicator("Downward balancing", "power", "Supply beyond demand."),
    "demand": Indicator("Demand", "power", "Demand of all nodes."),
    "requested": Indicator("Requested", "power", "The accepted bid quantities."),
    "supplied": Indicator("Supplied", "power", "What accepted producers feed in."),
    "quantity_deviation": Indicator(
        "Quantity deviation", "", "Mean bid within its output range, −1 to 1; 0 if no output is uncertain."
    ),
    "price_cost_ratio": Indicator("Bid price over cost", "", "Mean over plants with a cost; 1 if none has one."),
}

# Added where the grid has rated lines.
LINE_INDICATORS = {
    "max_line_loading": Indicator("Highest line loading", "", "The largest flow as a share of its rating."),
    "overloaded_lines": Indicator("Overloaded lines", "", "How many lines carry more than their rating."),
}

ALL_INDICATORS = INDICATORS | LINE_INDICATORS

# Users' files are in MW and their own currency; the paper's system has no units.
_REAL_UNITS = {"price": "per MWh", "power": "MW", "money": "per hour"}


def with_unit(label: str, unit: str, real: bool) -> str:
    return f"{label} ({_REAL_UNITS[unit]})" if real and unit else label


def unit_of(indicator: str, real: bool) -> str:
    return _REAL_UNITS.get(ALL_INDICATORS[indicator].unit, "") if real else ""


def label_of(indicator: str, real: bool) -> str:
    label, unit, _ = ALL_INDICATORS[indicator]
    return with_unit(label, unit, real)
