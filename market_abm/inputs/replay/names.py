"""The spellings of fuels, technologies and columns in a replay folder."""

import re

from ...system.timeline import CO2

_FUEL_SPELLINGS = {
    "uranium": "nuclear uran kernenergie nuclear_fuel",
    "lignite": "brown_coal braunkohle",
    "hard_coal": "coal hardcoal black_coal steinkohle kohle",
    "gas": "natural_gas naturalgas fossil_gas erdgas",
    "oil": "fuel_oil heating_oil öl heizöl mineralöl",
    CO2: "co₂ carbon eua",
}
_FUELS = {spelling: fuel for fuel, spellings in _FUEL_SPELLINGS.items() for spelling in spellings.split()}


def key(name: object) -> str:
    """One spelling for "Wind onshore", "wind-onshore" and "wind_onshore"."""
    return re.sub(r"[\s_-]+", "_", str(name).casefold().strip().rstrip("."))


def fuel_key(name: str) -> str:
    """The key in FUELS, if this is a usual name for one of them."""
    plain = key(name).removesuffix("_price")
    return _FUELS.get(plain, plain)
