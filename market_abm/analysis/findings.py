"""What a study found, in a few plain sentences."""

import pandas as pd

from ..market.designs import DESIGNS
from ..study.plan import Study
from ..support.wording import counted, listing, plus_minus, value_text
from .ranking import GOALS, paired_differences, winners
from .statistics import summarize

_WORDS = {
    "consumers": ("Consumers pay", "least", "consumers"),
    "producers": ("Producers earn", "most", "producers"),
    "total_cost": ("The total cost is", "lowest", "total cost"),
    "grid": ("The grid's workload is", "lowest", "the grid"),
}


def scope(study: Study) -> str:
    varied = [f"{len(study.axes[name])} values of {name}" for name in study.varied]
    same_system = study.system.grid is not None
    grids = counted(study.grids, "replication" if same_system else "grid")
    burn_in = f", the first {study.burn_in} left out" if study.burn_in else ""
    return " × ".join([counted(len(study.designs), "design"), *varied, grids, counted(study.rounds, "round")]) + burn_in


def findings(study: Study, runs: pd.DataFrame) -> list[str]:
    """Over all settings together."""
    summary, best = summarize(runs).set_index("design"), winners(runs).set_index("design")
    if len(summary) == 1:
        parts = [
            f"{_WORDS[name][0].lower()} {estimate(summary.iloc[0], goal.indicator)}" for name, goal in GOALS.items()
        ]
        sentences = [f"Under {_named(study.designs[0])}, {listing(parts)}."]
    else:
        differences = paired_differences(runs)
        sentences = [_winner(goal, summary, best, differences) for goal in GOALS]
        sentences += [_undominated(best), _premium(study, summary), _stability(study, runs)]
    sentences += [_withholding(study, summary), _settled(runs)]
    if study.grids == 1:
        sentences.append("With one grid there is no interval, so any difference may be chance. Use --grids 10 or more.")
    return [sentence for sentence in sentences if sentence]


def _named(code: str) -> str:
    return f"{code} ({DESIGNS[code].name})"


def estimate(row: pd.Series, indicator: str) -> str:
    """A mean and its margin, from a row of a summary."""
    return plus_minus(*row[[indicator, f"{indicator}_low", f"{indicator}_high"]])


def _winner(name: str, summary: pd.DataFrame, best: pd.DataFrame, differences: pd.DataFrame) -> str:
    (indicator, sign), (subject, extreme, _) = GOALS[name], _WORDS[name]
    ranked = list(summary[indicator].sort_values(ascending=sign < 0, kind="stable").index)
    first, tied = ranked[0], [code for code in ranked[1:] if best.at[code, name]]
    leading = estimate(summary.loc[first], indicator)
    behind = [code for code in ranked[1:] if code not in tied]
    if not behind:
        return f"{subject} about {leading} under every design: they all tie."
    tie = f", in a tie with {listing(tied)}" if tied else ""
    pair = differences[["design", "other"]].isin([first, behind[0]]).all(axis=1)
    gap = differences[pair & (differences["indicator"] == indicator)].iloc[0]
    lead = plus_minus(abs(gap["difference"]), gap["low"], gap["high"])
    return f"{subject} {extreme} under {_named(first)}: {leading}{tie}. {behind[0]} trails by {lead}."


def _undominated(best: pd.DataFrame) -> str:
    if not best["dominated"].any():
        return "No design is dominated: none has a rival that is better for one goal and worse for none."
    front = listing(best.index[~best["dominated"]])
    return f"Not dominated: {front}. Every other design has a rival that is better for one goal and worse for none."


def _premium(study: Study, summary: pd.DataFrame) -> str:
    twins = [code for code in summary.index if code[0] == "B" and f"U{code[1:]}" in summary.index]
    as_bid, uniform = (summary.loc[[letter + code[1:] for code in twins], "consumer_cost"].mean() for letter in "BU")
    if not twins or uniform <= 0:
        return ""
    change = as_bid / uniform - 1
    sentence = f"Pay as bid costs consumers {abs(change):.0%} {'more' if change >= 0 else 'less'} than a uniform price."
    if "producer_class" in study.extensions:  # nothing is known here of why they bid as they do
        return sentence
    if study.in_force("strategy") == "truthful" and study.in_force("strategy_share") == 1:
        return f"{sentence} That is because producers here bid their true costs."
    uncertainty = study.in_force("price_uncertainty")
    value = "" if uncertainty == "varies" else f" = {value_text(float(f'{uncertainty:.4g}'))}"
    return f"{sentence} This rests on the calibrated price_uncertainty{value}, which decides the premium."


def _stability(study: Study, runs: pd.DataFrame) -> str:
    if not study.varied:
        return ""
    always = winners(runs, study.varied).groupby("design")[list(GOALS)].all().any()
    across = f"across {listing(study.varied)}"
    if always.all():
        return f"For each goal, one design wins or ties in every setting {across}."
    return f"The winner for {listing(_WORDS[goal][2] for goal in GOALS if not always[goal])} changes {across}."


def _withholding(study: Study, summary: pd.DataFrame) -> str:
    share = summary["upward_balancing"] / summary["demand"]
    heavy = share[share > 0.1].index
    if heavy.empty:
        return ""
    sentence = f"Under {listing(heavy)}, balancing covers up to {share.max():.0%} of demand, so its cost matters."
    if study.in_force("clearing") == "least_cost" and all(code[0] == "U" for code in heavy):
        return f"{sentence} Under a uniform price this operator may buy short; compare clearing=merit_order."
    return sentence


def _settled(runs: pd.DataFrame) -> str:
    if runs["settled"].isna().all():
        return "The runs are too short to tell whether prices settle."
    count = int(runs["settled"].sum())
    latest = f", by round {runs['settled_round'].max():.0f} at the latest" if count else ""
    return f"The price settled in {count:,} of {counted(len(runs), 'run')}{latest}."


def assumptions(study: Study) -> dict[str, str]:
    """The value of every parameter that has an effect."""
    values = {name: study.in_force(name) for name in vars(study.resolved[0]) if study.system.uses(name)}
    rounded = {name: float(f"{value:.6g}") if isinstance(value, float) else value for name, value in values.items()}
    return {name: ", ".join(map(value_text, study.axes.get(name, [value]))) for name, value in rounded.items()}
