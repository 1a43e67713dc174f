"""Peak memory as a study grows."""

from .tools import ROOT, show, usage_of


def measure() -> None:
    default, tenfold = (usage_of(ROOT / "run.py", "--grids", grids).megabytes for grids in (10, 100))
    show("the default study", default, "MB")
    show("ten times the runs", tenfold, "MB", at_most=1.2 * default)
