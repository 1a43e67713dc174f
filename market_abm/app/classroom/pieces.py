"""The templates' macros, and the way in which they write amounts."""

import math
from collections.abc import Callable
from typing import Any

from markupsafe import Markup

from ..drawing.rendering import macro
from .game import Game


def euros(value: float, signed: bool = False) -> str:
    if math.isnan(value):
        return "–"
    sign = "−" if round(value) < 0 else "+" if signed and round(value) > 0 else ""
    return f"{sign}€{abs(value):,.0f}"


def price(value: float) -> str:
    return "–" if math.isnan(value) else f"{'−' if round(value, 1) < 0 else ''}€{abs(round(value, 1)):g}"


def power(value: float) -> str:
    return "–" if math.isnan(value) else f"{round(value, 1 if value < 1000 else 0):,g}\u00a0MW"


def _on_one_line(write: Callable[..., str]) -> Callable[..., Markup]:
    """A loss that is parted from its sign reads as a gain. The style is inline, as other pages show these cards."""
    return lambda *values: Markup('<span style="white-space: nowrap">{}</span>').format(write(*values))


def piece(template: str, name: str, game: Game, *values: Any) -> Markup:
    show = {
        "euros": _on_one_line(euros),
        "price": _on_one_line(price),
        "power": power,
        "rules": lambda rules: rules.name(game.scenario.has_weather),
    }
    return macro(f"classroom/{template}.html", name, show, game, *values)
