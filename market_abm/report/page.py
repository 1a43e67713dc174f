"""report.html: one file that opens offline."""

import base64
from collections import Counter
from collections.abc import Callable
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ..analysis.findings import assumptions, findings, scope
from ..analysis.ranking import GOALS
from ..analysis.replication import FAILS, HOLDS, PARTLY, UNDECIDED, UNTESTED, judge_claims, paper_runs
from ..market.designs import DESIGNS
from ..market.indicators import ALL_INDICATORS, label_of
from ..parameters import SPECS
from ..results import Results
from ..study.folder import REPORT, Folder
from ..study.plan import Study
from ..study.workers import in_parallel
from ..support.files import write_text
from ..support.wording import listing
from . import comparison_figures, market_figures, tables
from .charts.style import STYLES
from .drawing import save, styled

_COUNTED = {
    HOLDS: ("holds", "hold"),
    FAILS: ("does not hold", "do not hold"),
    PARTLY: ("holds in part", "hold in part"),
    UNDECIDED: ("is undecided", "are undecided"),
    UNTESTED: ("is not tested", "are not tested"),
}


def write_report(study: Study, results: Results, folder: Folder, jobs: int) -> None:
    runs = results.runs
    # The slowest come first, so that the workers finish together. The page's own text is one more job.
    figures: dict[str, Callable[[], Figure]] = {
        "trajectories": partial(comparison_figures.trajectories, study, folder.table("rounds")),
        **{f"against_{name}": partial(comparison_figures.against, study, runs, name) for name in study.varied},
        "designs": partial(comparison_figures.designs, study, runs),
        "merit_order": partial(market_figures.merit_orders, study),
        "grid": partial(market_figures.grid, study),
        "costs": partial(comparison_figures.costs, study, runs),
    }

    def make(name: str) -> str:
        if name == REPORT:
            return _html(study, results, folder)
        with styled():
            save(figures[name](), folder.figure(name, "png"))
        return ""

    html = dict(in_parallel(make, [REPORT, *figures], min(jobs, len(figures))))[REPORT]
    for name in figures:
        image = base64.b64encode(folder.figure(name, "png").read_bytes()).decode()
        html = html.replace(f'<img src="figures/{name}.png"', f'<img src="data:image/png;base64,{image}"')
    write_text(folder.path / REPORT, html)


def _html(study: Study, results: Results, folder: Folder) -> str:
    runs = results.runs
    like_paper = paper_runs(study, runs)
    claims = [] if like_paper is None else judge_claims(like_paper)
    tally = [
        f"{count} {_COUNTED[verdict][count > 1]}" for verdict, count in Counter(c.verdict for c in claims).most_common()
    ]
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html.jinja").render(
        study=study,
        document=results.study,
        designs=DESIGNS,
        styles=STYLES,
        specs=SPECS,
        scope=scope(study),
        findings=findings(study, runs),
        goals=[label_of(goal.indicator, study.has_units) for goal in GOALS.values()],
        overview=tables.overview(runs),
        winners=tables.winners_by_setting(study, runs),
        most_settings=tables.MOST_SETTINGS_SHOWN,
        most_rounds=comparison_figures.MOST_ROUNDS_SHOWN,
        example=market_figures.example(study),
        lines=tables.busiest_lines(study, folder.table("line_loading")) if "max_line_loading" in runs else None,
        blocks=tables.paper_layout(study, runs if like_paper is None else like_paper, like_paper is not None),
        claims=claims,
        tally=listing(tally) if claims else "",
        assumptions=assumptions(study),
        indicators=[indicator for name, indicator in ALL_INDICATORS.items() if name in runs],
    )
