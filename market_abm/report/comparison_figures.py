"""Figures that compare the designs, from the result tables."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.statistics import summarize
from ..market.designs import DESIGNS
from ..market.indicators import label_of, with_unit
from ..parameters import SPECS
from ..results import read_csv
from ..study.plan import Study
from ..support.wording import value_text
from .charts.style import STYLES
from .drawing import band, design_legend, look, panels

MOST_ROUNDS_SHOWN = 500
_MAIN = ("consumer_cost", "economic_cost", "profit", "price", "workload", "upward_balancing")
_OVER_TIME = ("price", "economic_cost", "profit")


def designs(study: Study, runs: pd.DataFrame) -> Figure:
    summary = summarize(runs)
    figure, axes = panels(2, 3, 1.1 + 0.36 * max(len(summary), 3), sharey=True)
    for panel, indicator in zip(axes.flat, _MAIN, strict=True):
        for place, row in summary.iterrows():
            style = look(row["design"])
            panel.plot(row[[f"{indicator}_low", f"{indicator}_high"]], [place] * 2, color=style["color"])
            panel.plot(row[indicator], place, **style)
        _title(panel, study, indicator)
        panel.locator_params(axis="x", nbins=3, steps=[1, 2, 5, 10])
    axes[0, 0].set_yticks(summary.index, [f"{DESIGNS[code].name}  {code}" for code in summary["design"]])
    axes[0, 0].set_ylim(len(summary) - 0.4, -0.6)
    return figure


def costs(study: Study, runs: pd.DataFrame) -> Figure:
    summary = summarize(runs)
    figure, axes = panels(1, 1, 3.7)
    panel = axes[0, 0]
    for row in summary.itertuples():
        style, x, y = look(row.design), row.economic_cost, row.consumer_cost
        panel.plot([row.economic_cost_low, row.economic_cost_high], [y, y], color=style["color"], linewidth=0.7)
        panel.plot([x, x], [row.consumer_cost_low, row.consumer_cost_high], color=style["color"], linewidth=0.7)
        panel.plot(x, y, markersize=7, **style)
    panel.margins(0.12)
    panel.set(xlabel=label_of("economic_cost", study.has_units), ylabel=label_of("consumer_cost", study.has_units))
    panel.set_title("Lower left is better")
    _name_points(panel, summary)
    design_legend(figure, study.designs)
    return figure


def _name_points(panel: Axes, summary: pd.DataFrame) -> None:
    """Each label takes the first corner of its point at which it covers no other label or point."""
    to_axes = (panel.transData + panel.transAxes.inverted()).transform
    panel.autoscale_view()
    points = summary[["economic_cost", "consumer_cost"]].to_numpy()
    taken = list(to_axes(points))
    for code, point, place in zip(summary["design"], points, list(taken), strict=True):
        corners = [place + np.array([0.028 * x, 0.045 * y]) for y in (1, -1, 2, -2) for x in (1, -1)]
        free = (c for c in corners if not any((np.abs(c - other) < (0.04, 0.04)).all() for other in taken))
        taken.append(next(free, corners[0]))
        panel.annotate(code, point, taken[-1], textcoords="axes fraction", ha="center", va="center", weight="bold",
                       color=STYLES[code].colour)  # fmt: skip


def trajectories(study: Study, rounds: Path) -> Figure:
    available = study.axes["centralization"]
    levels = [level for level in (1.0, 0.0, -1.0) if level in available]
    levels = levels if len(levels) == 3 else available[:3]
    means = _mean_rounds(study, rounds, levels)
    single = len(levels) == 1
    figure, axes = panels(1, 3, 2.9) if single else panels(3, len(levels), 5.4, sharex=True, sharey="row")
    axes = axes.T if single else axes
    for row, indicator in zip(axes, _OVER_TIME, strict=True):
        for panel, level in zip(row, levels, strict=True):
            for place, code in enumerate(study.designs):
                series = means.loc[(level, code), indicator]
                gap = max(1, len(series) // 4)  # staggered markers keep overlapping lines apart
                panel.plot(series, markevery=(place * gap // len(study.designs), gap), markersize=3, **look(code))
            panel.locator_params(axis="x", integer=True)
            panel.update_datalim([(1, 0)])
        if single:
            _title(row[0], study, indicator)
        else:
            row[0].set_ylabel(label_of(indicator, study.has_units))
    for panel in axes[:, 0] if single else axes[-1]:
        panel.set_xlabel("Round")
    for panel, level in zip(axes[0], [] if single else levels, strict=False):
        panel.set_title(
            f"Z = {level:g}".replace("-", "−") + {1.0: ", centralized", -1.0: ", decentralized"}.get(level, "")
        )
    design_legend(figure, study.designs)
    return figure


def _mean_rounds(study: Study, rounds: Path, levels: list[float]) -> pd.DataFrame:
    """Read in pieces, as the file may be far larger than memory."""
    keys = ["centralization", "design", "round"]
    total = None
    with read_csv(rounds, usecols=[*keys, *_OVER_TIME], chunksize=20_000) as chunks:
        for chunk in chunks:
            shown = chunk[chunk["centralization"].isin(levels) & (chunk["round"] <= MOST_ROUNDS_SHOWN)]
            sums = shown.assign(count=1).groupby(keys).sum()
            total = sums if total is None else total.add(sums, fill_value=0)
    assert total is not None
    return total.div(total["count"], axis=0).sort_index()


def against(study: Study, runs: pd.DataFrame, parameter: str) -> Figure:
    spec, values = SPECS[parameter], sorted(study.axes[parameter])
    summary = summarize(runs, [parameter]).sort_values(parameter)
    named = spec.kind in (str, bool)
    figure, axes = panels(2, 3, 4.5, sharex=True)
    for panel, indicator in zip(axes.flat, _MAIN, strict=True):
        for code in study.designs:
            band(panel, code, range(len(values)) if named else values, summary[summary["design"] == code], indicator)
        _title(panel, study, indicator)
    for panel in axes[-1]:
        panel.set_xlabel(with_unit(spec.label, spec.unit, study.has_units))
        if named:
            panel.set_xticks(range(len(values)), [value_text(value).replace("_", " ") for value in values])
            panel.margins(x=0.25)
        elif values[0] > 0 and values[-1] / values[0] >= 50:
            panel.set_xscale("log")
    design_legend(figure, study.designs)
    return figure


def _title(panel: Axes, study: Study, indicator: str) -> None:
    panel.set_title(label_of(indicator, study.has_units).replace(" (", "\n("))
