"""The report's tables, as rows of text."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.findings import estimate
from ..analysis.ranking import GOALS, paired_differences, winners
from ..analysis.replication import published
from ..analysis.statistics import summarize
from ..market.indicators import label_of
from ..results import read_csv
from ..study.plan import Study
from ..support.wording import number, plus_minus, value_text

MOST_SETTINGS_SHOWN = 40
_MOST_LINES_SHOWN = 15

_PAPER_ROWS = (
    "price", "economic_cost", "economic_cost_std", "profit", "profit_std", "workload", "workload_std", "curtailment",
    "upward_balancing", "downward_balancing", "quantity_deviation", "price_cost_ratio",
)  # fmt: skip


def overview(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """Each design's means; for a goal also the paired difference from the best design."""
    summary, best = summarize(runs).set_index("design"), winners(runs).set_index("design")
    pairs = paired_differences(runs)
    turned = pairs.assign(design=pairs["other"], other=pairs["design"], difference=-pairs["difference"])
    gaps = pd.concat([pairs, turned]).set_index(["indicator", "design", "other"])
    rows = []
    for code, row in summary.iterrows():
        cells = []
        for name, (indicator, sign) in GOALS.items():
            leader = (sign * summary[indicator]).idxmax()
            note = "best" if len(summary) > 1 else ""
            if code != leader:
                gap = gaps.loc[indicator, code, leader]
                size = plus_minus(gap["difference"], gap["low"], gap["high"])
                note = "tie" if best.at[code, name] else "+" * int(gap["difference"] > 0) + size
            cells.append(
                {"estimate": estimate(row, indicator), "note": note, "wins": best.at[code, name] and len(summary) > 1}
            )
        share, first = row["settled_share"], row["settled_round"]
        settled = ("–" if pd.isna(share) else f"{share:.0%}", "" if pd.isna(first) else f"round {first:.0f}")
        rows.append({"code": code, "cells": cells, "dominated": best.at[code, "dominated"], "settled": settled})
    return rows


def winners_by_setting(study: Study, runs: pd.DataFrame) -> list[list[str]]:
    if not study.varied or len(study.designs) == 1:
        return []
    table, rows = winners(runs, study.varied), []
    for values, group in table.head(MOST_SETTINGS_SHOWN * len(study.designs)).groupby(study.varied, sort=False):
        chosen = [group.loc[group[goal], "design"] for goal in GOALS] + [group.loc[~group["dominated"], "design"]]
        names = ["all" if len(codes) == len(group) else ", ".join(codes) for codes in chosen]
        rows.append([*map(value_text, values), *names])
    return rows


def paper_layout(study: Study, runs: pd.DataFrame, beside_published: bool) -> list[dict[str, Any]]:
    """One block for each centralization level, and one for all."""
    blocks = [(value_text(level), group) for level, group in runs.groupby("centralization", sort=False)]
    blocks = blocks[:MOST_SETTINGS_SHOWN] + [("all", runs)] * (len(blocks) > 1)
    theirs = published()
    # The paper's "all" pools its five levels, so it compares only with the same five.
    same_levels = {name for name, _ in blocks} == set(theirs.index.unique("centralization"))
    result = []
    for level, group in blocks:
        compared = beside_published and level in theirs.index and (level != "all" or same_levels)
        rows = []
        for name in _PAPER_ROWS:
            ours = _paper_value(group, name)
            cells = [
                (number(ours[code]), number(theirs.at[(level, name), code]) if compared else "")
                for code in study.designs
            ]
            rows.append(("its standard deviation" if name.endswith("_std") else label_of(name, study.has_units), cells))
        result.append({"level": level.replace("-", "−"), "rows": rows})
    return result


def _paper_value(runs: pd.DataFrame, name: str) -> pd.Series:
    by_design = runs["design"]
    if not name.endswith("_std"):
        return runs[name].groupby(by_design).mean()
    # Over all rounds of all runs, as in the paper: the variance within runs plus that between them.
    between = runs[name.removesuffix("_std")].groupby(by_design).var(ddof=0)
    return ((runs[name] ** 2).groupby(by_design).mean() + between) ** 0.5


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def busiest_lines(study: Study, path: Path) -> dict[str, Any]:
    """The lines that are overloaded most often, or else loaded most, over all settings."""
    keys = ["line", "from_node", "to_node", "rating"]
    sums = peaks = None
    with read_csv(path, chunksize=50_000) as chunks:
        for chunk in chunks:
            shares = chunk.groupby([*keys, "design"])[["overloaded_share", "mean_loading"]].sum()
            sums = pd.concat([sums, shares]).groupby([*keys, "design"]).sum()
            peaks = pd.concat([peaks, chunk.groupby(keys)["max_loading"].max()]).groupby(keys).max()
    assert sums is not None and peaks is not None
    means = sums / len(study.settings)
    lines = means.groupby(keys).mean().sort_values(["overloaded_share", "mean_loading"], ascending=False)
    rows = [
        {
            "name": key[0],
            "ends": f"{key[1]} – {key[2]}",
            "numbers": [number(key[3]), f"{line['mean_loading']:.0%}", f"{peaks[key]:.0%}"],
            "shares": [_percent(means.at[(*key, code), "overloaded_share"]) for code in study.designs],
        }
        for key, line in lines.head(_MOST_LINES_SHOWN).iterrows()
    ]
    return {"rows": rows, "rated": len(lines), "overloaded": int((lines["overloaded_share"] > 0).sum())}
