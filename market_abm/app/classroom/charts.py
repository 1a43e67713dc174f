"""The game's two charts: a round's bid curve, and bids against costs."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from statistics import fmean

import numpy as np

from ...report.charts import style
from ..drawing.charts import Chart, Key, Size
from ..drawing.svg import Plot, element, round_up
from .pieces import price
from .results import PlayedRound, Sale

_OWN = style.ORANGE
_COMPUTER = "#c3cad3"
_NAME_WIDTH, _LABEL_WIDTH = 15, 34  # pixels


def bid_curve(
    played: PlayedRound, size: Size, title: str, names: Mapping[int | None, str] | None = None, you: int | None = None
) -> Chart:
    """Names are written on the bids that are wide enough. `you` is a seat to point out."""
    edges = [0.0, *accumulate(step.quantity for step in played.curve)]
    # One wild bid must not flatten the rest, so the axis cuts it off.
    highest = max(max(step.price, step.cost) for step in played.curve)
    top = round_up(max(min(highest, 2 * played.price), 1.2 * played.price, 80))
    right = max(edges[-1], 1.05 * played.demand)
    plot = Plot(size, (0, right), (0, top), "MW on offer, cheapest bid first", "€/MWh")
    x = plot.x(edges).tolist()
    heights, costs = plot.y([(step.price, step.cost) for step in played.curve]).T.tolist()
    heights = [min(height, plot.bottom - 3) for height in heights]  # a bid of 0 still shows
    bars = dict.fromkeys((_COMPUTER, style.ACCEPTED, _OWN), "")
    dashes = ""
    for step, start, end, y, cost in zip(played.curve, x, x[1:], heights, costs, strict=False):
        colour = _COMPUTER if step.seat is None else _OWN if step.seat == you else style.ACCEPTED
        width = max(end - start, 3) if colour == _OWN else end - start
        bars[colour] += f"M{start:.1f} {plot.bottom}V{y:.1f}h{width:.1f}V{plot.bottom}z"
        dashes += f"M{start:.1f} {cost:.1f}H{end:.1f}" * (step.cost <= top)
    for colour, path in bars.items():
        edge = "white" if colour != _OWN and size[0] > 7 * len(played.curve) else "none"
        plot.add("path", d=path, fill=colour, stroke=edge, stroke_width=0.7)
    plot.add("path", d=dashes, stroke=style.COST, stroke_width=2)
    for step, start, end in zip(played.curve, x, x[1:], strict=False):
        if names and step.seat in names and end - start >= _NAME_WIDTH:
            place = f"translate({(start + end) / 2 + 4:.1f} {plot.bottom - 6}) rotate(-90)"
            plot.label(0, 0, names[step.seat], transform=place, font_size=12)
    _mark_the_cutoff(plot, played)
    own = [((x[i] + x[i + 1]) / 2, heights[i]) for i, step in enumerate(played.curve) if step.seat == you]
    _point_out(plot, own if you is not None else [])
    keys = [Key("You", _OWN)] * (you is not None) + [Key("Class", style.ACCEPTED)] * (
        len(played.results) > 1 or you is None
    )
    keys += [Key("Computer", _COMPUTER), Key("True cost", style.COST, "line")]
    return Chart(title, plot.done(f"The bids from cheap to dear. The cutoff is {price(played.price)}."), keys)


def _mark_the_cutoff(plot: Plot, played: PlayedRound) -> None:
    plot.rule(x=played.demand, stroke=style.INK, stroke_width=1.5, stroke_dasharray="3 4")
    plot.label(plot.x(played.demand) - 5, plot.top + 10, "Demand", text_anchor="end")
    plot.rule(y=played.price, stroke=style.CUTOFF, stroke_width=2)
    label = f"{'Southern cutoff' if played.rules.congestion == 'nodal' else 'Cutoff'} {price(played.price)}"
    plot.label(plot.left + 4, plot.y(played.price) - 7, label, fill=style.CUTOFF, font_weight="bold")


def _point_out(plot: Plot, tops: Sequence[tuple[float, float]]) -> None:
    """The word stands at the foot of the bar, where no other label is."""
    last = -np.inf
    for x, y in tops:
        plot.add("circle", cx=x, cy=y, r=4.5, fill=_OWN, stroke=style.INK)
        if x - last > _LABEL_WIDTH:
            last = x
            plot.label(x, min(y + 20, plot.bottom - 8), "you", text_anchor="middle", font_weight="bold")


def bids_against_costs(sales: Sequence[Sale], cutoff: float, top: float, size: Size, title: str) -> Chart:
    """Bids for plants of one cost are fanned out sideways, so that they do not hide each other."""
    costs = sorted({sale.plant.cost for sale in sales})
    right = 1.25 * costs[-1]
    plot = Plot(size, (0, right), (0, top), "True cost, €/MWh", "Bid, €/MWh")
    plot.line([0, min(right, top)], [0, min(right, top)], style.COST, 1.5)
    plot.rule(y=cutoff, stroke=style.CUTOFF, stroke_width=2)
    fan = np.random.default_rng(0).uniform(-0.025, 0.025, len(sales)) * right
    for sale, shift in zip(sales, fan.tolist(), strict=True):
        tip, x, y = element("title", sale.plant.kind), plot.x(sale.plant.cost + shift), plot.y(sale.offer[0])
        plot.add("circle", tip, cx=x, cy=y, r=3.5, fill=style.BLUE, opacity="0.4")
    for cost in costs if len(costs) < 6 else ():
        mean = fmean(sale.offer[0] for sale in sales if sale.plant.cost == cost)
        plot.add("circle", cx=plot.x(cost), cy=plot.y(mean), r=6, fill=_OWN, stroke=style.INK)
    return Chart(title, plot.done(f"Each bid against its plant's cost, under {title}."))


SCATTER_KEYS = (
    Key("A bid", style.BLUE, "dot"),
    Key("Mean bid", _OWN, "dot"),
    Key("Bid equals cost", style.COST, "line"),
    Key("Mean cutoff", style.CUTOFF, "line"),
)
