"""The paper's round beside that of the first release, which is taken from git. Each runs in a process of its own."""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from statistics import median
from typing import Any

from .tools import ROOT, show

_RELEASE = "e517f2d"
_TIMER = """
import sys, time
from market_abm import MarketModel
for line in sys.stdin:
    models = [MarketModel(code, grid_number=int(line) % 5) for code in "USN USC URN URC BSN BSC BRN BRC".split()]
    start = time.perf_counter()
    for model in models * 50:
        model.step()
    print(time.perf_counter() - start, flush=True)
"""


def _turn(timer: Any, number: int) -> float:
    print(number, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def measure() -> None:
    with tempfile.TemporaryDirectory() as old, ExitStack() as stack:
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        then, now = (
            stack.enter_context(subprocess.Popen([sys.executable, "-c", _TIMER], cwd=folder, **pipes))
            for folder in (old, str(ROOT))
        )
        ratio = median(_turn(now, number) / _turn(then, number) for number in range(60))
    show("a round over one of the first release", ratio, "×", at_most=1.1)
