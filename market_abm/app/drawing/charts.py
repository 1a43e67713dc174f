"""The pages' charts, as inline SVG."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from ...agents import Producer
from ...market.indicators import ALL_INDICATORS, with_unit
from ...model import MarketModel
from ...report.charts import style
from ...report.charts.grid_map import grid_map
from ...report.charts.merit_order import MeritOrder, merit_order
from ...support.wording import number
from .profit_surface import profit_surface
from .svg import Plot, element, picture, round_up

Size = tuple[int, int]


class Key(NamedTuple):
    """One entry of a legend."""

    label: str
    colour: str
    shape: str = "box"  # or line, dot


class Chart(NamedTuple):
    title: str
    svg: Markup
    keys: Sequence[Key] = ()


def merit_order_chart(model: MarketModel, size: Size, marked: Mapping[int, str] | None = None) -> Chart:
    """The axes follow the market's set-up, not its bids, so they hold still while it runs."""
    order = merit_order(model.outcome)
    right = max(float((model.fleet.mean_output * (1 + model.fleet.spread)).sum()), order.right)
    usual_top = 1.75 * model.parameters.price_scale
    top = usual_top if 1.1 * order.cutoff < usual_top else round_up(1.1 * order.cutoff)
    real = model.system.has_units
    x_label = with_unit("Power on offer, cheapest bid first", "power", real)
    plot = Plot(size, (0, right), (0, top), x_label, with_unit("Price", "price", real))
    x = np.repeat(order.edges, 2)
    for shown, colour in ((order.accepted, style.ACCEPTED), (~order.accepted, style.REJECTED)):
        plot.add("polygon", points=plot.points(x, np.r_[0, np.repeat(order.price * shown, 2), 0]), fill=colour)
    _mark_producers(plot, order, marked or {})
    costs = np.repeat(order.cost, 2)
    if marked:  # people's bids do not follow their costs, and joining the steps would make a tangle
        corners = plot.points(x[1:-1], costs).split()
        dashes = "".join(f"M{start}L{end}" for start, end in zip(corners[::2], corners[1::2], strict=True))
        plot.add("path", d=dashes, stroke=style.INK, stroke_width=2.5)
    else:
        plot.line(x[1:-1][costs <= top], costs[costs <= top], style.COST)
    plot.rule(x=order.demand, stroke=style.INK, stroke_width=1.5, stroke_dasharray="3 4")
    plot.label(plot.x(order.demand) + 6, plot.top + 14, "Expected demand")
    total = model.outcome.bills.total()
    if total.requested < 0.9 * min(order.demand, total.supplied):
        plot.label(plot.x(order.demand) + 6, plot.top + 30, "(extra output fills the gap)", fill=style.MUTED)
    plot.rule(y=order.cutoff, stroke=style.CUTOFF, stroke_width=2)
    verdict = f"Cutoff price {number(order.cutoff)}" if order.accepted.any() else "No bid accepted"
    plot.label(plot.left + 6, plot.y(order.cutoff) - 7, verdict, fill=style.CUTOFF, font_weight="bold")
    keys = [
        Key("Accepted bids", style.ACCEPTED),
        Key("Rejected bids", style.REJECTED),
        Key("True cost", style.COST, "line"),
    ]
    keys += [Key("Players, accepted", style.BLUE), Key("Players, rejected", style.LINE)] if marked else []
    return Chart("Who gets to sell", plot.done(f"The bids in merit order. {verdict}."), keys)


def _mark_producers(plot: Plot, order: MeritOrder, names: Mapping[int, str]) -> None:
    for step, producer in enumerate(order.producer.tolist()):
        if producer in names:
            (left, right), y = plot.x(order.edges[step : step + 2]), plot.y(order.price[step])
            colour, tip = style.BLUE if order.accepted[step] else style.LINE, element("title", names[producer])
            plot.add("rect", tip, x=left, y=y, width=right - left, height=plot.bottom - y, fill=colour, stroke="white",
                     opacity="0.7")  # fmt: skip
            if right - left > 16:
                place = f"translate({(left + right) / 2 + 5:.1f} {plot.bottom - 6}) rotate(-90)"
                plot.label(0, 0, names[producer], transform=place)


_TRAJECTORIES = {
    "Price": {"price": style.CUTOFF},
    "Costs and profit": {"consumer_cost": style.BLUE, "economic_cost": style.INK, "profit": style.GREEN},
    "Balancing and curtailment": {
        "upward_balancing": style.RED,
        "downward_balancing": style.SKY,
        "curtailment": style.GREEN,
    },
    "Power carried by the grid": {"workload": style.BLUE},
}
PLAIN_LABELS = {
    "price": "Cutoff price",
    "consumer_cost": "Consumers pay",
    "economic_cost": "Cost of the power",
    "profit": "Producers' profit",
    "upward_balancing": "Power missing",
    "downward_balancing": "Power left over",
    "curtailment": "Thrown away",
    "workload": "Grid workload",
}


def trajectory_charts(model: MarketModel, size: Size, count: int = len(_TRAJECTORIES)) -> list[Chart]:
    """An axis starts from the market's own scale, and only ever grows."""
    history = model.datacollector.model_vars
    rounds = min(map(len, history.values()))  # another thread may be in the middle of a step
    scale, demand = model.parameters.price_scale, model.demand.total_mean
    floors = (2 * scale, 1.5 * scale * demand, 0.2 * demand, 1.3 * history["workload"][0] or demand)
    charts = []
    for (title, colours), floor in list(zip(_TRAJECTORIES.items(), floors, strict=True))[:count]:
        values = np.array([history[name][:rounds] for name in colours])
        top = round_up(max(floor, values.max()))
        bottom = -round_up(max(-values.min(), top / 5)) if values.min() < 0 else 0
        plot = Plot(size, (0, round_up(max(50, rounds))), (bottom, top), "Round")
        for series, colour in zip(values, colours.values(), strict=True):
            plot.line(np.arange(1, rounds + 1), series, colour)
            plot.add("circle", cx=plot.x(rounds), cy=plot.y(series[-1]), r=3.5, fill=colour)
        keys = [Key(PLAIN_LABELS[name], colour, "line") for name, colour in colours.items()]
        heading = with_unit(title, ALL_INDICATORS[next(iter(colours))].unit, model.system.has_units)
        charts.append(Chart(heading, plot.done(f"{title}, round by round"), keys))
    return charts


def grid_chart(model: MarketModel, size: Size, beside: Sequence[MarketModel] = ()) -> Chart:
    chart = grid_map(model.grid, model.outcome, [other.outcome for other in beside])
    spans = np.maximum(np.ptp(chart.positions, axis=0), 1e-9)
    scale = ((np.array(size) - 28) / spans).min() * np.array([1, -1])
    nodes, lines = ((each - 0.5) * scale + np.array(size) / 2 for each in (chart.positions, chart.segments))
    zoom = chart.zoom * min(size[1] / 420, 1.1) ** 0.7
    # One path for all lines of a width, and for all nodes of a size: far quicker for a browser than thousands.
    parts = _paths(
        [f"M{a:.0f} {b:.0f}L{c:.0f} {d:.0f}" for a, b, c, d in lines.reshape(-1, 4).tolist()],
        zoom * (1 + 8 * chart.line_width),
        np.where(chart.overloaded, style.OVERLOADED, style.LINE),
    ) + _paths(
        [f"M{x:.0f} {y:.0f}h0" for x, y in nodes.tolist()],
        zoom * (4 + 19 * chart.node_size),
        np.where(chart.feeds_in, style.FEEDS_IN, style.DRAWS),
    )
    keys = [Key("Feeds in", style.FEEDS_IN, "dot"), Key("Draws", style.DRAWS, "dot")]
    keys += [Key("Flow", style.LINE, "line"), *[Key("Overloaded", style.OVERLOADED, "line")] * model.has_ratings]
    return Chart("Where the power flows", picture(parts, size, "The grid as a map"), keys)


def _paths(strokes: list[str], widths: np.ndarray, colours: np.ndarray) -> list[Markup]:
    groups: dict[tuple[float, str], list[str]] = {}
    for stroke, width, colour in zip(strokes, (np.ceil(3 * widths) / 3).tolist(), colours.tolist(), strict=True):
        groups.setdefault((width, colour), []).append(stroke)
    return [
        element("path", d="".join(group), stroke=colour, stroke_width=width, stroke_linecap="round")
        for (width, colour), group in sorted(groups.items(), reverse=True)
    ]


def profit_chart(producer: Producer, size: Size) -> Chart:
    surface, real = profit_surface(producer, producer.model.outcome.belief), producer.model.system.has_units
    half_width = max(producer.spread, 0.01) * producer.mean_output or 1.0
    x = np.linspace(-half_width, half_width, len(surface.quantities) + 1) + producer.mean_output
    y = np.linspace(0, surface.prices[-1] + surface.prices[0], len(surface.prices) + 1)
    labels = with_unit("Promised power", "power", real), with_unit("Asking price", "price", real)
    plot = Plot(size, (x[0], x[-1]), (0, y[-1]), *labels)
    # Gains and losses each have their own scale, and cubing gives the peak most of the shades.
    gain = np.maximum(surface.profit, 0) / max(surface.profit.max(), 1e-300)
    loss = np.minimum(surface.profit, 0) / min(surface.profit.min(), -1e-300)
    shades = np.ceil(12 * (0.3 * gain + 0.7 * gain**8)) - np.ceil(6 * loss)
    x, y = plot.x(x), plot.y(y)
    for shade in np.unique(shades[shades != 0]):
        cells = "".join(
            f"M{x[j]:.1f} {y[i]:.1f}H{x[j + 1]:.1f}V{y[i + 1]:.1f}H{x[j]:.1f}z" for i, j in np.argwhere(shades == shade)
        )
        plot.add("path", d=cells, fill=style.BLUE if shade > 0 else style.ORANGE, opacity=f"{abs(shade) / 12:.2f}")
    plot.rule(x=producer.mean_output, stroke=style.INK, stroke_dasharray="3 4")
    plot.label(plot.x(producer.mean_output) + 6, plot.top + 14, "Expected output")
    spot = plot.x(producer.bid_quantity), plot.y(producer.bid_price)
    plot.add("circle", cx=spot[0], cy=spot[1], r=7, fill=style.RED, stroke="white", stroke_width=2)
    side = 1 if producer.bid_quantity <= producer.mean_output else -1
    plot.label(
        spot[0] + 12 * side, spot[1] + 5, "Its bid", font_weight="bold", text_anchor="start" if side > 0 else "end"
    )
    keys = [Key(f"Gain, darkest {number(max(surface.profit.max(), 0))}", style.BLUE), Key("Loss", style.ORANGE)]
    return Chart("Expected profit of every possible bid", plot.done("Expected profit by price and quantity"), keys)
