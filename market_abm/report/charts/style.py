"""One look everywhere. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import NamedTuple

from ...market.designs import DESIGNS

INK, MUTED, FAINT = "#1d2733", "#5b6775", "#e3e7ec"
BLUE, SKY, GREEN, ORANGE, RED, PINK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"

ACCEPTED, REJECTED, COST, CUTOFF = "#9fd0ee", "#d5dae0", "#2b4a66", RED
FEEDS_IN, DRAWS, LINE, OVERLOADED = BLUE, ORANGE, "#7d8895", RED


class DesignStyle(NamedTuple):
    colour: str  # cool for a uniform price, warm for pay as bid
    square: bool  # pay requested
    solid: bool  # curtail


_COLOURS = (SKY, GREEN, "#333333", BLUE, ORANGE, PINK, "#8c6d1f", RED)
STYLES = {
    code: DesignStyle(colour, design.pay_requested, design.curtail)
    for (code, design), colour in zip(DESIGNS.items(), _COLOURS, strict=True)
}
