"""Every parameter, declared once: checks, `--set`, study files, the page and the docs all read this."""

from dataclasses import dataclass
from typing import Any

from .support.errors import InputError, unknown
from .support.spec import Spec, declare, specs_of

GROWN_GRID = "the synthetic grid"
DRAWN_FLEET = "the synthetic fleet"
OWN_FLEET = "your own fleet"
PAPER_DEMAND = "the synthetic demand"

_HUGE = 1e12

# The paper's prices, as multiples of its dearest plant's cost.
_PRICE_MULTIPLES = {
    "max_cost": 1.0,
    "upward_balancing_cost": 2.0,
    "downward_balancing_cost": 0.25,
    "initial_price": 1.0,
    "price_uncertainty": 0.5,
}
_PENALTY_FOLLOWS = {"shortfall_penalty": "upward_balancing_cost", "excess_penalty": "downward_balancing_cost"}


def _price(name: str, label: str, meaning: str, scope: str = "") -> Any:
    rule = _PENALTY_FOLLOWS.get(name) or f"{_PRICE_MULTIPLES[name]:g} × price_scale"
    return declare(None, label, meaning, 0, _HUGE, unit="price", auto=rule, scope=scope)


# fmt: off
@dataclass(frozen=True)
class Parameters:
    """The values in force in one model. Build it with `resolve`."""

    n_nodes: int = declare(
        100, "Grid nodes", "Nodes in the grid.", 2, 100_000, scope=GROWN_GRID)
    initial_nodes: int = declare(
        1, "Nodes planned at once", "Nodes joined by a minimum spanning tree before the grid grows.",
        1, 100_000, scope=GROWN_GRID)
    split_probability: float = declare(
        0.0, "Chance of splitting a line", "Chance that a new node splits a line instead of adding one.",
        scope=GROWN_GRID)

    n_producers: int = declare(
        200, "Producers", "Producers in the fleet.", 1, 1_000_000, scope=DRAWN_FLEET)
    centralization: float = declare(
        0.0, "Centralization",
        "Z: 1 favours large, dear, steady plants at the centre; −1 small, cheap, uncertain ones at the edge.",
        -1, 1, scope=DRAWN_FLEET)
    capacity_ratio: float = declare(
        2.0, "Supply over demand", "The fleet's mean output as a multiple of mean demand.",
        0.001, 1000, scope=DRAWN_FLEET)
    output_spread: float = declare(
        0.5, "Output uncertainty", "ρ₀: the least central plants' output lies within ± this share of its mean.",
        scope=DRAWN_FLEET)
    max_cost: float = _price(
        "max_cost", "Dearest plant's cost", "Unit cost at the most central node.", DRAWN_FLEET)
    wind_spread: float = declare(
        0.3, "Wind uncertainty", "Output spread of wind plants for which the fleet gives none.", scope=OWN_FLEET)
    solar_spread: float = declare(
        0.25, "Solar uncertainty", "Output spread of solar plants for which the fleet gives none.",
        scope=OWN_FLEET)
    other_spread: float = declare(
        0.05, "Other plants' uncertainty", "Output spread of all other plants for which the fleet gives none.",
        scope=OWN_FLEET)
    curtailment_cost_share: float = declare(
        0.01, "Curtailment cost share", "Unit cost of curtailing, as a share of the fleet's mean unit cost.",
        0, 100)
    output_correlation: float = declare(
        0.0, "Output correlation", "Correlation between any two plants' outputs.")

    total_demand: float = declare(
        0.5, "Mean demand", "Mean demand of all nodes together.", 1e-9, _HUGE, unit="power", scope=PAPER_DEMAND)
    demand_spread: float = declare(
        0.25, "Demand uncertainty", "Standard deviation of each node's demand, as a share of its mean.")
    demand_correlation: float = declare(
        0.0, "Demand correlation", "Correlation between any two nodes' demands.")

    price_scale: float = declare(
        None, "Price scale", "The price level from which all automatic prices follow.", 1e-9, _HUGE,
        unit="price", auto="1, or for your own plants the unit cost at which they cover demand and a reserve")
    upward_balancing_cost: float = _price(
        "upward_balancing_cost", "Cost of missing power", "c⁺: what the operator pays to make up a missing unit.")
    downward_balancing_cost: float = _price(
        "downward_balancing_cost", "Cost of surplus power", "c⁻: what the operator pays to remove a surplus unit.")
    shortfall_penalty: float = _price(
        "shortfall_penalty", "Shortfall penalty", "What a producer pays for each unit promised but not supplied.")
    excess_penalty: float = _price(
        "excess_penalty", "Excess penalty", "What a producer pays for each unit supplied beyond its promise.")
    initial_price: float = _price(
        "initial_price", "First expected price", "The price that producers expect before the first round.")
    price_uncertainty: float = _price(
        "price_uncertainty", "Price uncertainty",
        "Producers' doubt about the next price, as a standard deviation. It decides the pay-as-bid premium.")

    strategy: str = declare(
        "optimal", "Bidding", "optimal maximizes expected profit; truthful bids own cost and mean output.",
        choices=("optimal", "truthful"))
    strategy_share: float = declare(
        1.0, "Share bidding so", "Share of producers that follow strategy or producer_class; the rest bid optimally.")
    clearing: str = declare(
        "least_cost", "Clearing rule",
        "least_cost minimizes the operator's expected cost; merit_order accepts bids until they meet expected demand.",
        choices=("least_cost", "merit_order"))
    partial_acceptance: bool = declare(
        None, "Accept the last bid in part", "Whether bids at the cutoff can be accepted in part, equal bids pro rata.",
        kind=bool, auto="true for your own fleet, else false")
# fmt: on


SPECS = specs_of(Parameters)
SEED = Spec(0, "Seed", "Fixes every random draw.", 0, 2**63 - 1, kind=int)


def check(values: dict[str, Any]) -> dict[str, Any]:
    """The values in their declared types, with None for "auto"."""
    for name in values:
        if name not in SPECS:
            raise unknown("parameter", name, SPECS)
    return {name: SPECS[name].check(name, value) for name, value in values.items()}


def resolve(values: dict[str, Any], price_scale: float = 1.0, own_fleet: bool = False) -> Parameters:
    """Check `values` and derive what is left at "auto" from the system's price scale."""
    given = {name: value for name, value in check(values).items() if value is not None}
    price_scale = given.setdefault("price_scale", price_scale)
    for name, multiple in _PRICE_MULTIPLES.items():
        given.setdefault(name, multiple * price_scale)
    for penalty, cost in _PENALTY_FOLLOWS.items():
        given.setdefault(penalty, given[cost])
    given.setdefault("partial_acceptance", own_fleet)
    parameters = Parameters(**given)
    if parameters.initial_nodes > parameters.n_nodes:
        raise InputError(
            f"initial_nodes = {parameters.initial_nodes} exceeds n_nodes = {parameters.n_nodes}; lower it."
        )
    return parameters
