"""A round's bids, cheapest first."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...model import MarketModel
from ...report.charts import style
from ...report.charts.merit_order import MeritOrder, merit_order
from .svg import Chart, Key, Plot, Size, element, round_range
from .technologies import LOOKS, kinds_of_blocks
from .units import units_of


def merit_order_chart(
    model: MarketModel, size: Size, marked: Mapping[int, str] | None = None, beside: Sequence[MarketModel] = ()
) -> Chart:
    """`marked` blocks stand out, with their name or else a pointer. Charts `beside` one another share their axes."""
    order, units = merit_order(model.outcome, marked or ()), units_of(model)
    rights, bottoms, tops = zip(*(_extent(each) for each in (model, *beside)), strict=True)
    bottom, top = min(bottoms), max(tops)
    labels = units.title("Power on offer, cheapest first", "power"), units.title("Price", "price")
    plot = Plot(size, (0, max(rights)), (bottom, top), *labels)
    by_kind = not marked and any(model.fleet.technologies)
    keys = _bars_by_kind(plot, order, model) if by_kind else _plain_bars(plot, order)

    x, costs = np.repeat(order.edges, 2)[1:-1], np.repeat(order.cost, 2)
    if marked or by_kind or model.rules:  # such bids do not follow their costs, and joining the steps would tangle
        shown = np.repeat((order.cost <= top) & (order.edges[:-1] < max(rights)), 2)
        corners = plot.points(x[shown], costs[shown]).split()
        dashes = "".join(f"M{start}L{end}" for start, end in zip(corners[::2], corners[1::2], strict=True))
        plot.add("path", d=dashes, stroke=style.COST, stroke_width=2.5)
    else:
        plot.line(x[costs <= top], costs[costs <= top], style.COST)
    _mark_producers(plot, order, marked or {})
    keys.append(Key("True cost", style.COST, "line"))
    keys += [Key("Players, accepted", style.BLUE), Key("Players, rejected", style.LINE)] if marked else []

    _mark_demand(plot, order, model)
    name = "Cutoff price" if model.outcome.local_prices is None else "Mean price"
    verdict = f"{name} {units.price(order.cutoff)}" if order.accepted.any() else "No bid accepted"
    plot.rule(y=order.cutoff, stroke=style.CUTOFF, stroke_width=2)
    above_left = plot.left + 6, plot.y(order.cutoff) - 7, "start"
    below_right = plot.right - 4, min(plot.y(order.cutoff) + 16, plot.bottom - 3), "end"
    left, height, anchor = above_left if order.cutoff >= 0 else below_right  # where no bars are
    plot.label(left, height, verdict, fill=style.CUTOFF, font_weight="bold", text_anchor=anchor)
    return Chart("Who gets to sell", plot.done(f"The bids in merit order. {verdict}."), keys)


def _extent(model: MarketModel) -> tuple[float, float, float]:
    """The axes' right, bottom and top. They follow the set-up rather than the bids, so they hold still in play."""
    ledger, system = model.outcome, model.system
    price, usual = ledger.cutoff.price, 1.75 * model.parameters.price_scale
    top = usual if 1.15 * price < usual else round_range(0, 1.15 * price)[1]
    offered = float((model.fleet.mean_output * (1 + model.fleet.spread)).sum())
    if system.is_replay and system.demand is not None:
        offered = 2 * float(system.demand.sum())
    lowest = min(price, max(float(ledger.bids.price.min()), -top))
    return max(offered, 1.05 * ledger.balancing.demand), round_range(lowest, top)[0], top


def _plain_bars(plot: Plot, order: MeritOrder) -> list[Key]:
    _bars(plot, order, order.accepted, style.ACCEPTED)
    _bars(plot, order, ~order.accepted, style.REJECTED)
    return [Key("Accepted bids", style.ACCEPTED), Key("Rejected bids", style.REJECTED)]


def _bars_by_kind(plot: Plot, order: MeritOrder, model: MarketModel) -> list[Key]:
    kinds = kinds_of_blocks(model)
    looks = {kind: look for kind, look in LOOKS.items() if kind in kinds}
    for kind, look in looks.items():
        own = kinds[order.producer] == kind
        _bars(plot, order, own & order.accepted, look.colour)
        _bars(plot, order, own & ~order.accepted, look.colour, opacity="0.3")
    return [*looks.values(), Key("Pale: not running", style.REJECTED)]


def _bars(plot: Plot, order: MeritOrder, chosen: np.ndarray, colour: str, **look: str) -> None:
    x, zero, y = plot.x(order.edges), plot.y(0), plot.y(order.price)
    y = np.where(np.abs(y - zero) < 4, zero - 4, y)  # a bid of nothing must still show
    y = np.where(chosen, y, zero)
    corners = "".join(f"V{height:.1f}H{right:.1f}" for height, right in zip(y.tolist(), x[1:].tolist(), strict=True))
    if chosen.any():
        plot.add("path", d=f"M{x[0]:.1f} {zero:.1f}{corners}V{zero:.1f}z", fill=colour, **look)


def _mark_demand(plot: Plot, order: MeritOrder, model: MarketModel) -> None:
    x, total = plot.x(order.demand), model.outcome.total
    plot.rule(x=order.demand, stroke=style.INK, stroke_width=1.5, stroke_dasharray="3 4")
    has_gap = total.requested < 0.9 * min(order.demand, total.supplied)
    x, anchor = (x + 6, "start") if x < plot.size[0] - (190 if has_gap else 130) else (x - 6, "end")
    plot.label(x, plot.top + 14, "Expected demand", text_anchor=anchor)
    if has_gap:
        plot.label(x, plot.top + 30, "(extra output fills the gap)", fill=style.MUTED, text_anchor=anchor)


def _mark_producers(plot: Plot, order: MeritOrder, names: Mapping[int, str]) -> None:
    zero = plot.y(0)
    for step, producer in enumerate(order.producer.tolist()):
        if producer in names:
            (left, right), y = plot.x(order.edges[step : step + 2]), plot.y(order.price[step])
            colour, tip = style.BLUE if order.accepted[step] else style.LINE, element("title", names[producer])
            y = zero - 4 if abs(y - zero) < 4 else y
            box = {"x": left, "y": min(y, zero), "width": max(right - left, 2.0), "height": abs(zero - y)}
            plot.add("rect", tip, **box, fill=colour, stroke="white" if right - left > 4 else "none", opacity="0.7")
            if not names[producer]:
                plot.add("path", d=f"M{(left + right) / 2:.1f} {min(y, zero) - 2:.1f}l6 -11h-12z", fill=style.BLUE)
            elif right - left > 16:
                place = f"translate({(left + right) / 2 + 5:.1f} {zero - 6:.1f}) rotate(-90)"
                plot.label(0, 0, names[producer], transform=place)
