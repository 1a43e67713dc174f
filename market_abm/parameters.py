"""Every parameter, declared once: checks, `--set`, study files, the page and the docs all read this."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .support.errors import InputError, unknown
from .support.spec import Spec, declare, specs_of

# Where a parameter has an effect. PowerSystem.uses decides each of them.
GROWN_GRID = "the synthetic grid"
DRAWN_FLEET = "the synthetic fleet"
OWN_FLEET = "your own fleet, outside a replay"
PAPER_DEMAND = "the synthetic demand"
DRAWN_ERRORS = "drawn forecast errors, so not in a replay"
REPLAY = "a replay"
FUELLED = "a replay whose plants name their fuels"
LEARNED = "learned beliefs, local prices or anticipation"
SUPPORT = "a support scheme"
CONGESTION = "a congestion rule other than ignore"
ZONAL = "congestion=zonal"
RATED_TREE = "ratings on the synthetic grid"
FLEXIBLE = "intraday trading or a balancing market"
BALANCING_MARKET = "balancing=market"
FIRMS = "firms"
RULE_SCOPES: dict[str, Callable[["Parameters"], bool]] = {
    LEARNED: lambda p: p.beliefs == "learned" or p.congestion in ("zonal", "nodal") or p.anticipation,
    SUPPORT: lambda p: p.support != "none",
    CONGESTION: lambda p: p.congestion != "ignore",
    ZONAL: lambda p: p.congestion == "zonal",
    RATED_TREE: lambda p: p.rated_tree,
    FLEXIBLE: lambda p: p.balancing == "market" or p.intraday_information > 0,
    BALANCING_MARKET: lambda p: p.balancing == "market",
    FIRMS: lambda p: p.strategy == "strategic" or p.firms > 0,
}

_HUGE = 1e12

# The paper's prices, as multiples of its dearest plant's cost.
_PRICE_MULTIPLES = {
    "max_cost": 1.0,
    "upward_balancing_cost": 2.0,
    "downward_balancing_cost": 0.25,
    "initial_price": 1.0,
    "price_uncertainty": 0.5,
    "support_price": 1.0,
}
_PENALTY_FOLLOWS = {"shortfall_penalty": "upward_balancing_cost", "excess_penalty": "downward_balancing_cost"}
_FOLLOW_FUEL_PRICES = (*_PENALTY_FOLLOWS, *_PENALTY_FOLLOWS.values())


def _price(name: str, label: str, meaning: str, scope: str = "", **details: Any) -> Any:
    rule = _PENALTY_FOLLOWS.get(name) or f"{_PRICE_MULTIPLES[name]:g} × price_scale"
    return declare(None, label, meaning, 0, _HUGE, unit="price", auto=rule, scope=scope, **details)


def _fitted(default: float, label: str, meaning: str, low: float, high: float, unit: str = "") -> Any:
    return declare(default, label, meaning, low, high, unit=unit, scope=FUELLED, fitted=True)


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
        0.0, "Output correlation", "Correlation between any two plants' outputs.", scope=DRAWN_ERRORS)

    total_demand: float = declare(
        0.5, "Mean demand", "Mean demand of all nodes together.", 1e-9, _HUGE, unit="power", scope=PAPER_DEMAND)
    demand_spread: float = declare(
        0.25, "Demand uncertainty", "Standard deviation of each node's demand, as a share of its mean.",
        scope=DRAWN_ERRORS)
    demand_correlation: float = declare(
        0.0, "Demand correlation", "Correlation between any two nodes' demands.", scope=DRAWN_ERRORS)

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
        "Producers' doubt about the next price, as a standard deviation. It decides the pay-as-bid premium, "
        "unless beliefs are learned.")
    price_cap: float = declare(
        math.inf, "Price cap", "The highest bid allowed.", 0, math.inf, unit="price", in_replay=4000.0, later=True)
    price_floor: float = declare(
        0.0, "Price floor", "The lowest bid allowed.", -_HUGE, 0, unit="price", in_replay=-500.0, later=True)

    beliefs: str = declare(
        "assumed", "Beliefs",
        "assumed adds price_uncertainty to what producers have seen; learned follows their own forecast errors.",
        choices=("assumed", "learned"), in_replay="learned", later=True)
    learning_rate: float = declare(
        0.1, "Learning rate", "The weight of the latest error in a learned belief.", 0.001, 1, scope=LEARNED)
    outlook_noise: float = declare(
        0.03, "Noise in the outlook",
        "How far producers misjudge residual demand when they forecast the price, as a share of demand.", scope=REPLAY)

    strategy: str = declare(
        "optimal", "Bidding",
        "optimal maximizes a price taker's expected profit; truthful bids own cost and mean output; strategic lets "
        "firms move the price.", choices=("optimal", "truthful", "strategic"))
    strategy_share: float = declare(
        1.0, "Share bidding so", "Share of producers that follow strategy or producer_class; the rest bid optimally.")
    clearing: str = declare(
        "least_cost", "Clearing rule",
        "least_cost minimizes the operator's expected cost; merit_order accepts bids until they meet expected demand.",
        choices=("least_cost", "merit_order"), in_replay="merit_order")
    partial_acceptance: bool = declare(
        None, "Accept the last bid in part", "Whether bids at the cutoff can be accepted in part, equal bids pro rata.",
        kind=bool, auto="true for your own fleet, with firms or with line limits, else false")

    support: str = declare(
        None, "Support for wind and sun",
        "tariff pays a fixed price; premium tops the market value up to it; cfd also takes back what exceeds it.",
        choices=("none", "tariff", "premium", "cfd"), kind=str,
        auto="premium in a replay whose plants name their fuels, else none", later=True)
    support_price: float = _price(
        "support_price", "Support price", "The tariff or strike price, as a mean over plants of all ages.", SUPPORT,
        in_replay=144.0, fitted=True)
    support_spread: float = declare(
        0.0, "Range of support prices", "Plants of different ages get support_price ± up to this share of it.",
        scope=SUPPORT, in_replay=0.39, fitted=True)
    support_suspended: bool = declare(
        False, "No support at negative prices", "Whether support stops while the price is negative.", scope=SUPPORT)

    congestion: str = declare(
        "ignore", "Line limits",
        "ignore reports overloads; redispatch relieves them at cost, redispatch_market in a second auction; zonal and "
        "nodal give each zone or node its own price.",
        choices=("ignore", "redispatch", "redispatch_market", "zonal", "nodal"), later=True)
    anticipation: bool = declare(
        False, "Anticipate redispatch", "Whether producers learn a redispatch market's prices, and bid toward them.",
        later=True)
    line_margin: float = declare(
        0.0, "Safety margin", "The share of every rating that schedules leave unused.", scope=CONGESTION)
    zones: int = declare(
        0, "Zones", "How many zones the grid is split into; 0 takes the file's zones, or two if it has none.",
        0, 100_000, scope=ZONAL)
    zone_trade_share: float = declare(
        1.0, "Trade between zones",
        "The share of the transfer capacity between two zones that the auction may use.", scope=ZONAL)
    rated_tree: bool = declare(
        None, "Rate the lines", "Whether the lines get ratings, as if built for a centralized fleet.",
        kind=bool, auto="true with a congestion rule, else false", scope=GROWN_GRID, later=True)
    rating_margin: float = declare(
        0.25, "Margin of the ratings", "How much more a line can carry than a centralized fleet needs.", 0, 100,
        scope=RATED_TREE)

    intraday_information: float = declare(
        0.0, "Known intraday",
        "The share of each forecast error's variance that is known, and traded, before delivery.", later=True)
    balancing: str = declare(
        "fixed", "Balancing", "fixed closes the gap at fixed costs; market first activates flexible plants and stores.",
        choices=("fixed", "market"), later=True)
    imbalance_price: str = declare(
        "fixed", "Imbalance price",
        "fixed fines deviations by the penalties; single settles them at the cost of balancing; dual does so only for "
        "those that worsen the imbalance.", choices=("fixed", "dual", "single"), later=True)
    flexibility: float = declare(
        0.25, "Flexibility", "The share of a plant's output that can change at short notice.", scope=FLEXIBLE)
    flexibility_premium: float = declare(
        0.25, "Premium for balancing", "What moving within minutes costs a plant, as a share of the price scale.",
        0, 10, scope=BALANCING_MARKET, in_replay=0.45, fitted=True)

    firms: int = declare(
        0, "Firms", "How many firms the plants are dealt to; 0 takes the fleet's owners, or five if it names none.",
        0, 1000, later=True)
    fringe_share: float = declare(
        0.0, "Share of price takers", "The share of capacity that is dealt to no firm.", scope=FIRMS)
    largest_owners: int = declare(
        10, "Owners that are firms", "How many of the fleet's largest owners count as firms; the rest take prices.",
        1, 1000, scope=FIRMS)

    lignite_availability: float = _fitted(
        0.728, "Lignite in the market", "The share of lignite capacity that bids, on a yearly mean.", 0.1, 1)
    hard_coal_availability: float = _fitted(
        0.553, "Hard coal in the market", "The same for hard coal.", 0.1, 1)
    gas_availability: float = _fitted(
        0.811, "Gas in the market", "The same for gas and oil, much of which is reserve or serves industry.", 0.1, 1)
    winter_availability: float = _fitted(
        0.09, "More plants in winter", "The share by which these rise in midwinter, and fall in summer's repairs.",
        0, 0.5)
    export_availability: float = _fitted(
        0.707, "More plants with exports", "The MW that come into the market with each MW of the day's net exports.",
        0, 1)
    cost_spread: float = _fitted(
        0.128, "Spread of costs",
        "How much dearer than its efficiency says a fuel's worst plant is, and cheaper its best.",
        0, 0.5)
    gas_running_cost: float = _fitted(
        8.06, "Running cost of gas", "Transport and upkeep of gas and oil plants, beside fuel and CO₂.", 0, 20, "price")
    coal_start_wear: float = _fitted(
        30.5, "Wear of a coal start", "What a start costs a lignite or hard-coal plant in wear, per MW.", 0, 200)
    start_fuel_hours: float = _fitted(
        1.94, "Fuel for a start", "What a start burns, in hours at full output.", 0, 5)
    price_swing: float = _fitted(
        1.68, "Expected swing", "How many times wider than a plain merit order plants expect a day's prices to swing.",
        0, 4)
    winter_heat_share: float = _fitted(
        0.97, "Heat-led in winter", "The share of heat-supplying plants that the need for heat reaches in midwinter.",
        0, 1.5)
    summer_heat_share: float = _fitted(
        0.421, "Heat-led in summer", "The same in midsummer.", 0, 1.5)
    heat_flexibility: float = _fitted(
        1.4, "Leeway in heat", "The range of that share over which a plant goes from free to bound.", 0.01, 2)
    heat_value: float = _fitted(
        7.2, "Value of heat", "What a plant that is bound by heat pays to keep its minimum output.", 0, 100, "price")
    nuclear_cycling_cost: float = _fitted(
        34.5, "Throttling a reactor", "What it costs a reactor to hold output back.", 0, 60, "price")
    must_run_value: float = _fitted(
        57.2, "Value of running", "What reactors at their minimum, biomass and rivers pay to go on.", 0, 200, "price")
    correct_demand_forecast: bool = declare(
        True, "Correct the demand forecast", "Whether the operator takes the forecast's recent bias out of it.",
        scope=FUELLED)

    automatic: frozenset[str] = field(default=frozenset(), compare=False, repr=False)  # the names left at "auto"
# fmt: on

    def at_price_level(self, level: float) -> list[float]:
        """Both penalties and both balancing costs. Those left at "auto" follow a replay's fuel prices."""
        return [getattr(self, name) * (level if name in self.automatic else 1) for name in _FOLLOW_FUEL_PRICES]


SPECS = specs_of(Parameters)
SEED = Spec(0, "Seed", "Fixes every random draw.", 0, 2**63 - 1, kind=int)


def check(values: dict[str, Any], specs: Mapping[str, Spec] = SPECS) -> dict[str, Any]:
    """The values in their declared types, with None for "auto"."""
    for name in values:
        if name not in specs:
            raise unknown("parameter", name, specs)
    return {name: specs[name].check(name, value) for name, value in values.items()}


def resolve(
    values: dict[str, Any], price_scale: float = 1.0, own_fleet: bool = False, replay: bool = False, fuels: bool = False
) -> Parameters:
    """Check `values`, and derive what is left at "auto" from the system."""
    given = {name: spec.in_replay for name, spec in SPECS.items() if replay and spec.in_replay is not None}
    given |= {name: value for name, value in check(values).items() if value is not None}
    automatic = {name for name, spec in SPECS.items() if spec.auto and name not in given}
    automatic -= {penalty for penalty, cost in _PENALTY_FOLLOWS.items() if cost in given}
    if "price_scale" in given:
        automatic -= set(_FOLLOW_FUEL_PRICES)
    price_scale = given.setdefault("price_scale", price_scale)
    for name, multiple in _PRICE_MULTIPLES.items():
        given.setdefault(name, multiple * price_scale)
    for penalty, cost in _PENALTY_FOLLOWS.items():
        given.setdefault(penalty, given[cost])
    limited, strategic = given.get("congestion", "ignore") != "ignore", given.get("strategy") == "strategic"
    given.setdefault("partial_acceptance", own_fleet or limited or strategic)
    given.setdefault("clearing", "merit_order" if limited or strategic else "least_cost")
    given.setdefault("beliefs", "learned" if strategic else "assumed")
    given.setdefault("rated_tree", limited)
    given.setdefault("support", "premium" if fuels else "none")
    parameters = Parameters(**given, automatic=frozenset(automatic))
    _refuse_contradictions(parameters)
    return parameters


def _refuse_contradictions(parameters: Parameters) -> None:
    if parameters.initial_nodes > parameters.n_nodes:
        raise InputError(
            f"initial_nodes = {parameters.initial_nodes} exceeds n_nodes = {parameters.n_nodes}; lower it."
        )
    for name, value, neutral in (
        ("congestion", parameters.congestion, ("ignore",)),
        ("strategy", parameters.strategy, ("optimal", "truthful")),
    ):
        if value not in neutral and parameters.clearing != "merit_order":
            raise InputError(
                f"{name}={value} needs an exchange that meets demand, while under clearing=least_cost the operator may "
                "buy short; set clearing=merit_order."
            )
        if value not in neutral and not parameters.partial_acceptance:
            raise InputError(f"{name}={value} accepts the last bids in part; drop partial_acceptance=false.")
    if parameters.anticipation and parameters.congestion == "ignore":
        raise InputError("anticipation=true has nothing to anticipate under congestion=ignore; set redispatch_market.")
