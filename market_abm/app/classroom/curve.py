"""A round's bids from cheap to dear, as the phone and the projector draw them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...report.charts import style
from ..drawing.charts import Chart, Key, Size
from ..drawing.svg import Plot, round_up
from .pieces import price
from .results import PlayedRound, Step
from .scenarios.base import NORTH, SOUTH

_OWN, _COMPUTER = style.ORANGE, "#a9b2bd"
_CAMP_COLOURS = (style.SKY, style.PINK, "#5fc7a6", "#e0c52f")
_NAME_WIDTH, _LABEL_WIDTH = 13, 34  # pixels
_NAME_LETTERS = 12


def bid_curve(
    played: PlayedRound, size: Size, title: str, names: Mapping[int, str] | None = None, you: int | None = None
) -> Chart:
    """Names are written on the bids that are wide enough. `you` is a seat to point out."""
    edges = [0.0, *accumulate(step.quantity for step in played.curve)]
    # One wild bid must not flatten the rest, so the axis cuts it off.
    highest = max(max(step.price, step.cost) for step in played.curve)
    top = round_up(max(min(highest, 2 * played.price), 1.2 * played.price, 80))
    plot = Plot(size, (0, max(edges[-1], 1.05 * played.demand)), (0, top), "MW offered, cheapest first", "€/MWh")
    x = plot.x(edges).tolist()
    heights, costs = plot.y([(step.price, step.cost) for step in played.curve]).T.tolist()
    heights = [min(height, plot.bottom - 4) for height in heights]  # a bid of 0 still shows
    bars = list(map(_Bar, played.curve, x, x[1:], heights, costs))

    own = [bar for bar in bars if you is not None and bar.step.seat == you]
    # A player's own chart is small, so it leaves out the others' camps and costs.
    camps = {step.camp: "Class" if own else step.camp for step in played.curve if step.seat not in (None, you)}
    colours = dict(zip(sorted(set(camps.values())), _CAMP_COLOURS, strict=False))
    _fill(plot, bars, {camp: colours[label] for camp, label in camps.items()})
    plot.add("path", d="".join(_outline(plot, bar, least=3) for bar in own), fill=_OWN)
    dashes = (f"M{bar.start:.1f} {bar.cost:.1f}H{bar.end:.1f}" for bar in own or bars if bar.step.cost <= top)
    plot.add("path", d="".join(dashes), stroke=style.COST, stroke_width=2)
    _mark_the_cutoff(plot, played)
    _write_names(plot, bars, names or {})
    _point_out(plot, own, plot.y(played.price))
    keys = [Key("You", _OWN)] * bool(own) + [Key(*each) for each in colours.items()]
    keys += [Key("Computer", _COMPUTER), Key("Pale: rejected", style.FAINT)]
    keys.append(Key("Your cost" if own else "True cost", style.COST, "line"))
    return Chart(title, plot.done(f"The bids from cheap to dear. The cutoff is {price(played.price)}."), keys)


class _Bar(NamedTuple):
    """A step of the curve, in pixels."""

    step: Step
    start: float
    end: float
    top: float
    cost: float

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


def _outline(plot: Plot, bar: _Bar, least: float = 0) -> str:
    return f"M{bar.start:.1f} {plot.bottom}V{bar.top:.1f}h{max(bar.end - bar.start, least):.1f}V{plot.bottom}z"


def _fill(plot: Plot, bars: Sequence[_Bar], colours: Mapping[str, str]) -> None:
    """One path for each colour, as a large class's phones each get hundreds of bars."""
    paths: dict[tuple[str, str], str] = defaultdict(str)
    for bar in bars:
        paths[colours.get(bar.step.camp, _COMPUTER), "0.9" if bar.step.accepted else "0.35"] += _outline(plot, bar)
    edge = "white" if plot.size[0] > 7 * len(bars) else "none"
    for (colour, opacity), path in paths.items():
        plot.add("path", d=path, fill=colour, fill_opacity=opacity, stroke=edge, stroke_width=0.7)


def _write_names(plot: Plot, bars: Sequence[_Bar], names: Mapping[int, str]) -> None:
    """Upright, above a low bar and within a high one."""
    for bar in bars:
        if bar.step.seat is not None and bar.end - bar.start >= _NAME_WIDTH and (name := names.get(bar.step.seat)):
            y, anchor = (bar.top + 6, "end") if bar.top < (plot.top + plot.bottom) / 2 else (bar.top - 5, "start")
            place = f"translate({bar.middle + 4:.1f} {y:.1f}) rotate(-90)"
            short = name if len(name) <= _NAME_LETTERS else f"{name[: _NAME_LETTERS - 1]}…"
            plot.label(0, 0, short, transform=place, font_size=11, text_anchor=anchor, stroke_width=2.5)


def _mark_the_cutoff(plot: Plot, played: PlayedRound) -> None:
    def cutoff(name: str, value: float, x: float, anchor: str) -> None:
        plot.rule(y=value, stroke=style.CUTOFF, stroke_width=2)
        look = {"fill": style.CUTOFF, "font_weight": "bold", "text_anchor": anchor}
        plot.label(x, plot.y(value) - 7, f"{name} {price(value)}", **look)

    if played.rules.congestion == "nodal" and played.line and played.line.prices:
        # Cheap northern bids lose too, so demand does not cut this curve in one place.
        cutoff("North", played.line.prices[NORTH], plot.right - 4, "end")
        cutoff("South", played.line.prices[SOUTH], plot.left + 4, "start")
        return
    plot.rule(x=played.demand, stroke=style.INK, stroke_width=1.5, stroke_dasharray="3 4")
    plot.label(plot.x(played.demand), plot.bottom - 8, "Demand", text_anchor="middle")
    cutoff("Cutoff", played.price, plot.left + 4, "start")


def _point_out(plot: Plot, bars: Sequence[_Bar], cutoff: float) -> None:
    """The word stands above the bid, unless the chart's edge or the cutoff's label is there."""
    last = -np.inf
    for bar in bars:
        plot.add("circle", cx=bar.middle, cy=bar.top, r=4.5, fill=_OWN, stroke=style.INK)
        if bar.middle - last > _LABEL_WIDTH:
            is_taken = bar.top < plot.top + 16 or (bar.middle < plot.left + 130 and -12 < bar.top - cutoff < 22)
            last, y = bar.middle, bar.top + (19 if is_taken else -10)
            plot.label(bar.middle, y, "you", text_anchor="middle", font_weight="bold")
