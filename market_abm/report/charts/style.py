"""One look everywhere. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import NamedTuple

from ...market.designs import DESIGNS
from ...study.outline import Outline
from ...system.technologies import kind_of

INK, MUTED, FAINT = "#1d2733", "#5b6775", "#e3e7ec"
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"

ACCEPTED, REJECTED, COST, CUTOFF = "#9fd0ee", "#d5dae0", "#2b4a66", RED
FEEDS_IN, DRAWS, LINE, OVERLOADED = BLUE, ORANGE, "#7d8895", RED


class Style(NamedTuple):
    colour: str  # cool for a uniform price, warm for pay as bid
    square: bool  # pay requested
    solid: bool  # curtail


_COLOURS = (SKY, GREEN, "#333333", BLUE, ORANGE, PINK, "#8c6d1f", RED)
STYLES = {
    code: Style(colour, design.pay_requested, design.curtail)
    for (code, design), colour in zip(DESIGNS.items(), _COLOURS, strict=True)
}


_OTHER_COLOURS = (BLUE, ORANGE, GREEN, PINK, RED, SKY, "#333333", "#8c6d1f")
_KIND_COLOURS = {
    "wind": SKY,
    "solar": "#f0d442",
    "nuclear": PINK,
    "lignite": "#8c6d1f",
    "hard_coal": "#333333",
    "gas": ORANGE,
    "oil": RED,
}
_SPARE_COLOURS = (GREEN, BLUE, "#9aa5b1", "#7b5ea7", "#a6d8a8", "#f2b8a0", "#1f6f78", "#c9c9a3", "#6b2d5c")


def styles_of(outline: Outline) -> dict[str, Style]:
    """By label. With compared rules, colour tells the designs apart if there are several, and else the rules."""
    if not outline.compare:
        return {code: STYLES[code] for code in outline.designs}
    styles, count = {}, len(outline.rivals) // len(outline.designs)
    for place, rival in enumerate(outline.rivals):
        colour = STYLES[rival.design].colour if len(outline.designs) > 1 else _OTHER_COLOURS[place % 8]
        shape = place % count if len(outline.designs) > 1 else place + place // 8
        styles[rival.label] = Style(colour, square=shape % 4 in (1, 2), solid=shape % 2 == 0)
    return styles


def technology_colours(names: list[str]) -> list[str]:
    """The first technology of a kind gets that kind's colour."""
    own, spare = dict(_KIND_COLOURS), iter(_SPARE_COLOURS * len(names))
    return [own.pop(kind_of(name), "") or next(spare) for name in names]
