"""The fuels that the model knows, and what their plants can do. None of these figures is fitted."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .timeline import Timeline


class Fuel(NamedTuple):
    emissions: float  # tonnes of CO₂ for each MWh of heat
    minimum_output: float  # while on, as a share of what is available; a round engineering figure
    availability: str = ""  # the parameter that says how much of the capacity is in the market; else all is
    price_factor: float = 1.0  # gas is traded by its gross calorific value, while efficiencies are net
    has_boiler: bool = False  # which a start wears
    never_stops: bool = False


FUELS = {
    "uranium": Fuel(0.0, 0.6, never_stops=True),
    "lignite": Fuel(0.41, 0.45, "lignite_availability", has_boiler=True),
    "hard_coal": Fuel(0.34, 0.35, "hard_coal_availability", has_boiler=True),
    "gas": Fuel(0.20, 0.4, "gas_availability", price_factor=1.11),
    "oil": Fuel(0.28, 0.3, "gas_availability"),
}


def places_by_efficiency(timeline: Timeline, capacity: Floats) -> Floats:
    """Each plant's place among those of its fuel, by capacity: near 0 for the most efficient, near 1 for the least."""
    places, fuels = np.full(len(capacity), 0.5), np.array(timeline.fuel)
    for fuel in FUELS:
        if capacity[own := fuels == fuel].any():
            level = np.unique(-timeline.efficiency[own], return_inverse=True)[1]
            sizes = np.bincount(level, capacity[own])
            places[own] = ((sizes.cumsum() - sizes / 2) / sizes.sum())[level]
    return places
