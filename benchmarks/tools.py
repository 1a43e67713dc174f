"""Timing, reporting, and the real commands in processes of their own."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

ROOT = Path(__file__).parent.parent


def seconds(work: Callable[[], object], times: int = 1) -> float:
    """For one call, as the mean of several."""
    start = time.perf_counter()
    for _ in range(times):
        work()
    return (time.perf_counter() - start) / times


def show(label: str, value: float, unit: str, at_most: float | None = None, at_least: float | None = None) -> None:
    verdict = ""
    if at_most is not None:
        verdict = f"target ≤ {at_most:.3g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target ≥ {at_least:.3g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"  {label:<54}{value:>9,.{2 if value < 100 else 0}f} {unit:<5}{verdict}", flush=True)


def idle_model(agents: int) -> Any:
    import mesa

    model = mesa.Model(rng=0)
    mesa.Agent.create_agents(model, agents)
    return model


def show_against_assume(python: str | None, plants: int, our_seconds: Callable[[], float], at_least: float) -> None:
    """Ours are timed before and after each of its turns, since a shared machine's speed drifts."""
    if python is None:
        print("  ASSUME: not measured; give --assume")
        return
    words, turns = [python, str(ROOT / "benchmarks" / "assume_market.py"), str(plants)], []
    with tempfile.TemporaryDirectory() as folder:  # it leaves a log file where it runs
        for _ in range(5):
            before = our_seconds()
            theirs = float(subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout.split()[-1])
            turns.append((1 / min(before, our_seconds()) / theirs, theirs))
    ratios, speeds = zip(*turns, strict=True)
    show("ASSUME's auctions (it does different work)", median(speeds), "/s")
    show(
        f"ours over ASSUME's ({min(ratios):.0f} to {max(ratios):.0f} in five turns)",
        median(ratios),
        "×",
        None,
        at_least,
    )


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def usage_of(*arguments: object) -> Usage:
    """Of Python with these arguments, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([sys.executable, *map(str, arguments)], cwd=folder, **quiet)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - start
    if process.returncode:
        raise RuntimeError(f"python {' '.join(map(str, arguments))} failed")
    return Usage(elapsed, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


@contextmanager
def server(*arguments: str) -> Iterator[list[str]]:
    """The links that server.py prints. It listens on loopback."""
    words = [sys.executable, str(ROOT / "server.py"), "--no-open", "--port", "0", *arguments]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True) as process,
    ):
        try:
            links = []
            for line in process.stdout or ():
                links += re.findall(r"http://\S+", line)
                if "Ctrl-C" in line:
                    break
            yield links
        finally:
            process.kill()
