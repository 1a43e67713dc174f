"""The report's matplotlib style, and the pieces that its figures share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..market.designs import DESIGNS
from ..support.files import replacing
from ..support.wording import tick
from .charts.style import FAINT, INK, MUTED, STYLES

WIDTH = 7.2  # inches: a journal's full text width
DPI = 300

_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares a costly search for one
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


def styled() -> Any:
    return matplotlib.rc_context(_STYLE)


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure and its rows × columns array of axes. No pyplot, so a notebook's own state is untouched."""
    figure = Figure((WIDTH, height), layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for each in axes.flat:
        each.locator_params(nbins=4)
        for axis in (each.xaxis, each.yaxis):
            axis.set_major_formatter(lambda value, _: tick(value))
    return figure, axes


def look(code: str) -> dict[str, Any]:
    colour, square, solid = STYLES[code]
    return {
        "color": colour,
        "marker": "s" if square else "o",
        "markerfacecolor": colour if solid else "white",
        "linestyle": "-" if solid else (0, (3, 1.5)),
    }


def design_legend(figure: Figure, codes: Iterable[str]) -> None:
    handles = [Line2D([], [], label=f"{code}  {DESIGNS[code].name}", **look(code)) for code in codes]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, handlelength=3)


def band(axes: Axes, code: str, x: Any, rows: Any, indicator: str) -> None:
    """A design's means as a line, with the 95% interval shaded."""
    axes.plot(x, rows[indicator], markevery=1 + len(rows) // 13, **look(code))
    low, high = rows[f"{indicator}_low"], rows[f"{indicator}_high"]
    if low.notna().all():
        axes.fill_between(x, low, high, color=STYLES[code].colour, alpha=0.08, linewidth=0)


def save(figure: Figure, stem: Path) -> None:
    """As PNG and PDF, the same bytes every time."""
    stem.parent.mkdir(exist_ok=True)
    figure.set_dpi(DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)  # or each format would lay it out and draw it once more
    with replacing(stem.with_suffix(".png")) as file:
        figure.savefig(file, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    with replacing(stem.with_suffix(".pdf")) as file:
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
