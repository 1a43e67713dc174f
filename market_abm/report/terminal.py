"""A study in 80 columns."""

import textwrap
from itertools import groupby

import pandas as pd

from ..analysis.findings import assumptions, findings, scope
from ..analysis.ranking import GOALS, winners
from ..analysis.statistics import summarize
from ..market.designs import DESIGNS
from ..study.plan import Study
from ..support.wording import short_number

WIDTH = 79
_NAME_WIDTH = 34
_COLUMNS = {
    "price": ("cutoff", "price"),
    "consumer_cost": ("consumer", "cost"),
    "economic_cost": ("total", "cost"),
    "profit": ("producer", "profit"),
    "balancing": ("power", "gap"),
    "workload": ("grid", "flows"),
}


def wrap(text: str, bullet: str = "") -> str:
    printable = "".join(
        letter if letter.isprintable() or letter == "\u00a0" else " " for letter in text
    )  # names come from files
    wrapped = textwrap.fill(printable, WIDTH, initial_indent=bullet, subsequent_indent=" " * len(bullet))
    return wrapped.replace("\u00a0", " ")


def introduction(study: Study) -> str:
    lines = [wrap(f"{scope(study)}: {len(study) * study.rounds:,} auctions")]
    if study.system.grid is not None:
        grid = study.system.grid
        lines.append(wrap(f"{study.system.name}: {len(grid.nodes):,} nodes, {len(grid.starts):,} lines"))
    lines += [wrap(note, "- ") for note in study.system.notes]
    if study.system.grid is not None:
        values = ", ".join(f"{name}={value}" for name, value in assumptions(study).items())
        lines.append(wrap(f"Assumed, unless you gave it (change with --set): {values}", "- "))
    return "\n".join(lines)


def comparison(study: Study, runs: pd.DataFrame) -> str:
    summary, best = summarize(runs).set_index("design"), winners(runs).set_index("design")
    summary["balancing"] = summary["upward_balancing"] + summary["downward_balancing"]
    goal_of = {goal.indicator: name for name, goal in GOALS.items() if len(summary) > 1}
    widths = [max(7, len(heading[0]) + 1) for heading in _COLUMNS.values()]

    def row(name: str, cells: list[str]) -> str:
        text = "".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        return (name.ljust(_NAME_WIDTH - 1) + text).rstrip()

    def cell(code: str, indicator: str) -> str:
        star = indicator in goal_of and best.at[code, goal_of[indicator]]
        return " " + "*" * bool(star) + short_number(summary.at[code, indicator])

    lines = ["", *(row("", list(words)) for words in zip(*_COLUMNS.values(), strict=True))]
    for pricing, codes in groupby(study.designs, key=lambda code: DESIGNS[code].words[0]):
        lines.append(pricing.capitalize())
        for code in codes:
            name = f"{code} {', '.join(DESIGNS[code].words[1:])}"
            lines.append(row(name, [cell(code, indicator) for indicator in _COLUMNS]))
    units = " MW, and the file's money per MWh or hour." if study.has_units else ""
    lines += [
        wrap(f"Means a round; * best or tied; ± is a 95% interval; the gap is all balancing.{units}"),
        "",
    ]
    return "\n".join([*lines, *(wrap(sentence, "- ") for sentence in findings(study, runs)), ""])
