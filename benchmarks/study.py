"""The default `python run.py`, report included."""

from statistics import median

from market_abm.study.plan import plan_study

from .tools import ROOT, seconds, show, usage_of


def _simulate() -> None:
    study = plan_study({})
    for number in range(len(study)):
        seconds(study.model(study.run(number)).step, study.rounds)


def measure() -> None:
    turns = [
        (seconds(_simulate), *(usage_of(ROOT / "run.py", "--jobs", jobs).seconds for jobs in (1, 2))) for _ in range(5)
    ]
    pure, one, two = map(median, zip(*turns, strict=True))
    show("pure simulation, one core", pure, "s")
    show("python run.py --jobs 1", one, "s", at_most=1.5 * pure + 5)
    show("python run.py --jobs 2", two, "s", at_most=1.5 * pure / 2 + 5)
    show("two cores over one", one / two, "×", at_least=1.7)
