"""Each view of the page, as HTML."""

from collections.abc import Sequence
from functools import partial
from statistics import fmean
from typing import Any

from markupsafe import Markup

from ...agents import Producer
from ...analysis.findings import short_supply
from ...analysis.ranking import GOALS
from ...market.indicators import ALL_INDICATORS, also_compared, unit_of, with_unit
from ...model import MarketModel
from ...report.charts.style import STYLES
from ...support.wording import number
from ..drawing import charts
from ..drawing.bills import bill_lines, fate, output_bar
from ..drawing.rendering import macro

_HEADLINE = {
    "price": "the highest bid that won",
    "consumer_cost": "for all their power",
    "economic_cost": "making and balancing it",
    "profit": "the difference of the two",
    "workload": "all lines' flows, summed",
}
_SIDE_BY_SIDE = ("price", "consumer_cost", "economic_cost", "profit", "curtailment", "workload")
_SCOREBOARD = (*_SIDE_BY_SIDE, "upward_balancing")


def _view(name: str, *values: Any) -> Markup:
    return macro("lab/views.html", name, *values)


def _label(model: MarketModel, indicator: str) -> str:
    return with_unit(
        charts.PLAIN_LABELS.get(indicator, ALL_INDICATORS[indicator].label),
        ALL_INDICATORS[indicator].unit,
        model.system.has_units,
    )


def mean_so_far(model: MarketModel, indicator: str) -> float:
    return fmean(model.datacollector.model_vars[indicator])


def warning(models: Sequence[MarketModel]) -> str:
    """As in a study's findings: no costs and no winner without it."""
    if models[0].system.grid is None and models[0].round < 10:  # a few rounds of the paper's market are short by chance
        return ""
    shares = {each.design.code: mean_so_far(each, "upward_balancing") / mean_so_far(each, "demand") for each in models}
    parameters, real = models[0].parameters, models[0].system.has_units
    price = number(parameters.upward_balancing_cost) + " per MWh" * real
    return short_supply(shares, price, parameters.clearing == "least_cost")


def chart(drawn: charts.Chart) -> Markup:
    return macro("drawing/parts.html", "chart", drawn)


def market(model: MarketModel) -> Markup:
    cards = [
        (name, charts.PLAIN_LABELS[name], model.indicators[name], unit_of(name, model.system.has_units), note)
        for name, note in _HEADLINE.items()
    ]
    price = charts.trajectory_charts(model, (380, 140), count=1)[0]._replace(keys=())
    return _view(
        "market",
        warning([model]),
        cards,
        charts.merit_order_chart(model, (630, 404)),
        price,
        charts.grid_chart(model, (380, 195)),
    )


def over_time(model: MarketModel) -> Markup:
    return _view("over_time", charts.trajectory_charts(model, (500, 215)))


def grid(model: MarketModel) -> Markup:
    shown = ["workload", "upward_balancing", "downward_balancing"]
    numbers = [(_label(model, name), number(model.indicators[name])) for name in shown]
    if model.has_ratings:
        numbers.append(("Highest line loading", f"{model.indicators['max_line_loading']:.0%}"))
        numbers.append(("Overloaded lines", f"{model.indicators['overloaded_lines']:.0f}"))
    return _view("grid", charts.grid_chart(model, (630, 490)), numbers, model.system.notes)


def producer_label(producer: Producer) -> str:
    fleet = producer.model.fleet
    name = fleet.names[producer.index] if producer.model.system.fleet else f"Producer {producer.index}"
    return f"{name}: cost {number(producer.cost)}, expected output {number(producer.mean_output)}"


def one_producer(producer: Producer, height: int = 400) -> Markup:
    model = producer.model
    bill, available = (
        model.outcome.own_bills.of(producer.index),
        model.blocks.by_owner(model.outcome.available).item(producer.index),
    )

    def power(value: float) -> str:
        return number(value) + "\u00a0MW" * model.system.has_units

    low, high = (producer.mean_output * (1 + sign * producer.spread) for sign in (-1, 1))
    return _view(
        "producer",
        charts.profit_chart(producer, (630, height)),
        output_bar(low, high, producer.bid_quantity, available, power),
        f"Round {model.round}: {fate(bill.accepted).lower()}",
        f"It asked {number(producer.bid_price)}; the cutoff was {number(model.outcome.cutoff.price)}.",
        bill_lines(model.design, bill, power, number, number),
    )


def side_by_side(models: tuple[MarketModel, MarketModel], compared: str, height: int) -> Markup:
    draw: Any = partial(charts.grid_chart, beside=models) if compared == "Grid" else charts.merit_order_chart
    same_design = models[0].design == models[1].design
    sides = [
        (
            f"Centralization {model.parameters.centralization:g}".replace("-", "−")
            if same_design and models[0] is not models[1]
            else model.design.name.capitalize(),
            draw(model, (500, height)),
            [
                (name, _label(model, name), mean_so_far(model, name))
                for name in (*_SIDE_BY_SIDE, *also_compared(model.indicators))
            ],
        )
        for model in models
    ]
    return _view("side_by_side", warning(models), sides)


def scoreboard(models: list[MarketModel], current: MarketModel) -> Markup:
    shown = (*_SCOREBOARD, *also_compared(current.indicators))
    means = {name: [mean_so_far(model, name) for model in models] for name in shown}
    best = {goal.indicator: number((max if goal.sign > 0 else min)(means[goal.indicator])) for goal in GOALS.values()}
    rows = [
        {
            "design": model.design,
            "colour": STYLES[model.design.code].colour,
            "current": model is current,
            "cells": [
                (number(values[row]), number(values[row]) == best.get(name), max(values[row], 0) / (max(values) or 1))
                for name, values in means.items()
            ],
        }
        for row, model in enumerate(models)
    ]
    return _view("scoreboard", warning(models), [_label(current, name) for name in shown], rows, current.round)
