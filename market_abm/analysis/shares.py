"""Who gains and who pays: the tables by plant and by node, with a column for each rival."""

import pandas as pd

from .standings import Standings


def by_rival(standings: Standings, name: str, group: str, columns: list[str]) -> pd.DataFrame:
    """Sums over each group's rows, as means over settings and grids. The columns are (column, rival)."""
    outline, table = standings.outline, standings.table(name)
    assert table is not None
    rivals = [(rival.design, *rival.rules.values()) for rival in outline.rivals]
    labels = dict(zip(rivals, standings.labels, strict=True))
    rival = [labels[key] for key in table[["design", *outline.compare]].itertuples(index=False, name=None)]
    sums = table.assign(rival=rival).groupby([group, "rival"], sort=False)[columns].sum()
    means = sums.unstack("rival", fill_value=0.0) / (len(outline.settings) * outline.grids)
    return means.reindex(columns=pd.MultiIndex.from_product([columns, standings.labels]))


def profits(standings: Standings, group: str) -> pd.DataFrame:
    """By technology or by firm, the largest first."""
    table = by_rival(standings, "plants", group, ["profit"])["profit"]
    return table.loc[table.abs().mean(axis=1).sort_values(ascending=False, kind="stable").index]


def consumer_prices(standings: Standings) -> pd.DataFrame:
    """By zone: the local prices over its demand, and an even share of all else that consumers pay or get back."""
    sums, summary = by_rival(standings, "nodes", "zone", ["paid", "demand"]), standings.summary
    energy = sums["demand"] * summary.get("hours", 1.0)
    prices = sums["paid"] / energy + (summary["consumer_cost"] - sums["paid"].sum()) / energy.sum()
    return prices[(energy > 0).all(axis=1)].sort_index()


def imbalance_costs(standings: Standings) -> pd.DataFrame:
    """Per unit supplied, by technology; those that never deviate are left out."""
    sums = by_rival(standings, "plants", "technology", ["imbalance_cost", "energy"])
    costs = sums["imbalance_cost"] / sums["energy"].where(sums["energy"] > 0)
    return costs[costs.abs().max(axis=1) > 1e-9]
