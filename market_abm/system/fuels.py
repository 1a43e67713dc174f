"""The fuels that the model knows."""

from typing import NamedTuple


class Fuel(NamedTuple):
    emissions: float  # tonnes of CO₂ for each MWh of heat
    price_factor: float = 1.0  # gas is traded by its gross calorific value, while efficiencies are net


FUELS = {
    "uranium": Fuel(0.0),
    "lignite": Fuel(0.41),
    "hard_coal": Fuel(0.34),
    "gas": Fuel(0.20, 1.11),
    "oil": Fuel(0.28),
}
