"""Which of a replay's series each column of a SMARD or ENTSO-E export holds."""

import re
from dataclasses import replace

import pandas as pd

from ...system.timeline import NET_EXPORT
from ..series.readings import Readings
from ..series.units import split_heading
from .columns import DEMAND, FORECAST

PRICE, NUCLEAR = "price", "nuclear"
WEATHER = ("solar", "wind_onshore", "wind_offshore")
OUTPUT = (*WEATHER, "biomass", "hydro", "other_renewables", "other_conventional", NUCLEAR)
OBSERVED = (PRICE, NUCLEAR, "lignite", "hard_coal", "gas", "pumped_generation", "pumped_consumption")

# SMARD's German names, its English ones, and ENTSO-E's, whose finer types are added up to SMARD's.
_HEADINGS = {
    DEMAND: r"(gesamt \()?netzlast\)?|(total \()?grid load\)?|actual total load.*",
    DEMAND + FORECAST: "day-ahead total load forecast.*",
    NET_EXPORT: "nettoexport|net export",
    "solar": "photovoltaik|photovoltaics|solar",
    "wind_onshore": "wind onshore",
    "wind_offshore": "wind offshore",
    "biomass": "biomasse?",
    "hydro": "wasserkraft|hydropower|hydro run-of-river.*|hydro water reservoir",
    "other_renewables": "sonstige erneuerbare|other renewables?|geothermal|marine",
    "other_conventional": "sonstige konventionelle|other conventional|waste|fossil (oil.*|peat|coal-derived gas)",
    NUCLEAR: "kernenergie|nuclear",
    "lignite": "braunkohle|lignite|fossil brown coal/lignite",
    "hard_coal": "steinkohle|(fossil )?hard coal",
    "gas": "erdgas|fossil gas",
    "pumped_generation": "pumpspeicher|hydro pumped storage",
    "pumped_consumption": "hydro pumped storage - (actual )?consumption",
    PRICE: "deutschland/luxemburg|germany/luxembourg|deutschland/österreich/luxemburg|de/at/lu|day-ahead price( - .*)?",
    # These only tell what kind of export it is.
    "other": "sonstige|other",
    "total": "gesamt|total|photovoltaik und wind|photovoltaics and wind",
    "residual": "residuallast|residual load",
}
_TRIMMINGS = re.compile(
    r"^generation - |\s*(originalauflösung|berechnete auflösung|(original|calculated) resolution).*"
    r"| - (actual aggregated|generation)$|( -)? day.ahead(/.*)?$"
)
# ENTSO-E's new forecasts come in one file a technology, which only the file's name tells.
_ONE_FORECAST = re.compile(r"WIND_SOLAR_GENERATION_FORECAST_(SOLAR|ONSHORE|OFFSHORE)", re.IGNORECASE)
_ONLY_ACTUAL = {"biomass", "hydro", NUCLEAR, "lignite", "hard_coal", "gas", "pumped_generation"}


def name_columns(export: Readings, title: str) -> Readings:
    """The columns that a replay knows, under its names. `title` is the file's name and what stands over its header."""
    names = {heading: split_heading(heading)[0].lower() for heading in export.values}
    if only := _ONE_FORECAST.search(title):
        kind = "solar" if only[1].lower() == "solar" else f"wind {only[1].lower()}"
        names = {heading: f"{kind} day-ahead" for heading, name in names.items() if name.startswith("day-ahead")}
    found: dict[str, list[str]] = {}
    for heading, name in names.items():
        plain = _TRIMMINGS.sub("", name)
        if role := next((role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, plain)), None):
            found.setdefault(role, []).append(heading)
    if "other_conventional" in found:
        found["other_conventional"] += found.pop("other", [])
    if _is_forecast(set(found), " ".join(names.values()), title.lower()):
        later = "intraday" in title.lower() and not re.search("day.?ahead", " ".join(names.values()))
        found = {} if later else {role + FORECAST: found[role] for role in (DEMAND, *WEATHER) if role in found}
    elif DEMAND in found and "pumped_generation" in found:
        found["pumped_consumption"] = found.pop("pumped_generation")

    values = {}
    for role, headings in found.items():
        parts = export.values[headings]
        if role != NUCLEAR:  # which is empty since the last plant closed, but still that technology's series
            parts = parts.dropna(axis=1, how="all")
        if role not in ("other", "total", "residual") and len(parts.columns):
            # Germany's price stood in another column until its zone was split from Austria's.
            values[role] = parts.bfill(axis=1).iloc[:, 0] if role == PRICE else parts.sum(axis=1, skipna=False)
    return replace(export, values=pd.DataFrame(values, export.values.index))


def _is_forecast(roles: set[str], headings: str, title: str) -> bool:
    """SMARD heads forecasts like actual values; the other columns tell them apart, or else the file's name."""
    if roles & _ONLY_ACTUAL or not roles & {DEMAND, *WEATHER} or "actual" in headings:
        return False
    if roles & {"total", "other"} or re.search("prognos|forecast|day.ahead", f"{title} {headings}"):
        return True
    return "residual" in roles and not re.search("realisiert|actual", title)
