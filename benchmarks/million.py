"""A study of a million auctions, to its report."""

from .tools import ROOT, show, usage_of


def measure() -> None:
    usage = usage_of(ROOT / "run.py", "--grids", 500)
    show("python run.py --grids 500", usage.seconds, "s")
    show("its peak memory", usage.megabytes, "MB")
