"""Refitting the fitted parameters to real prices.

The loss is the mean of |e| + e²/20, where e is the price error in eighths of that replay's mean absolute price. Daily
errors of lignite and hard-coal output join it, where those were observed, so that the right plants run, and so
does the log ratio of the counts of negative prices, which weigh too little among the price errors. Damped
Gauss–Newton steps on wide finite differences minimize it, since a price is a step function of any parameter.
Every fourth week is left out of the loss, and scored on its own.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from ..model import MarketModel
from ..parameters import SPECS
from ..study.workers import in_parallel
from ..system.arrays import Floats
from ..system.power_system import PowerSystem
from .validation import OUTPUTS

_FUELS = ("lignite", "hard_coal")
_PROBE = 0.06  # of a parameter's range
_DAMPING = 0.03
_STRIDES = (0.5, 1, 2, 4)
_LEAST_GAIN = 0.001
_WIDEST_RANGE = 300.0  # for a price whose declared range is practically open


class History(NamedTuple):
    system: PowerSystem
    observed: pd.DataFrame

    @property
    def fitted(self) -> np.ndarray:
        """Whether each period counts towards the loss."""
        assert self.system.timeline is not None
        times = self.system.timeline.times
        return (times - times[0]) // np.timedelta64(7, "D") % 4 != 3

    def simulate(self, values: dict[str, Any]) -> pd.DataFrame:
        values = {"strategy": "truthful"} | values
        model = MarketModel("USN", system=self.system, **values)
        model.measure(["price", *(OUTPUTS[fuel] for fuel in _FUELS)])
        model.run_model()
        return model.datacollector.get_model_vars_dataframe()

    def errors(self, values: dict[str, Any]) -> Floats:
        ours, real = self.simulate(values)[self.fitted], self.observed[self.fitted]
        parts = [8 * (ours["price"] - real["price"]) / (real["price"].abs().mean() or 1)]
        ratio = ((ours["price"] < 0).sum() + 10) / ((real["price"] < 0).sum() + 10)
        parts.append(pd.Series(3 * np.log(ratio), range(len(ours) // 50)))
        assert self.system.timeline is not None and self.system.demand is not None
        days = self.system.timeline.times[self.fitted].astype("datetime64[D]")
        for fuel in (fuel for fuel in _FUELS if fuel in real):
            parts.append(50 * (ours[OUTPUTS[fuel]] - real[fuel]).groupby(days).mean() / self.system.demand.sum())
        return pd.concat(parts).dropna().to_numpy()


def fit(
    histories: Sequence[History], fixed: dict[str, Any], steps: int, jobs: int, report: Callable[[int, float], None]
) -> dict[str, float]:
    """From the defaults. Parameters in `fixed` keep their values."""
    start = histories[0].system.resolve(fixed)
    names = [name for name, spec in SPECS.items() if spec.fitted and name not in fixed]
    names = [name for name in names if histories[0].system.uses(name, start)]
    low = np.array([SPECS[name].low for name in names])
    width = np.minimum(np.array([SPECS[name].high for name in names]) - low, _WIDEST_RANGE)

    def values(point: Floats) -> dict[str, float]:
        return {name: float(f"{value:.3g}") for name, value in zip(names, low + point * width, strict=True)}

    def errors_at(points: Sequence[Floats]) -> list[Floats]:
        def run(place: int) -> Floats:
            return np.concatenate([history.errors(fixed | values(points[place])) for history in histories])

        done = dict(in_parallel(run, range(len(points)), min(jobs, len(points))))
        return [done[place] for place in range(len(points))]

    point = (np.array([getattr(start, name) for name in names]) - low) / width
    (errors,), stalled = errors_at([point]), 0
    report(0, _loss(errors))
    for step in range(1, steps + 1):
        # Up and down in turn, so that the steps of the price mislead no parameter twice.
        probes = np.where((point < _PROBE) | ((point < 1 - _PROBE) & bool(step % 2)), _PROBE, -_PROBE)
        slopes = (np.array(errors_at(list(point + np.diag(probes)))) - errors).T / probes
        direction = _direction(slopes, errors, point)
        points = [(point + stride * direction).clip(0, 1) for stride in _STRIDES]
        best, its_errors = min(zip(points, errors_at(points), strict=True), key=lambda each: _loss(each[1]))
        gain = _loss(errors) - _loss(its_errors)
        if gain > 0:
            point, errors = best, its_errors
        report(step, _loss(errors))
        if (stalled := (stalled + 1) * (gain < _LEAST_GAIN)) == 2:
            break
    return values(point)


def _loss(errors: Floats) -> float:
    return float((np.abs(errors) + errors**2 / 20).mean())


def _direction(slopes: Floats, errors: Floats, point: Floats) -> Floats:
    """A reweighted least-squares step that stays within the parameters' ranges."""
    weights = np.sqrt((1 / np.maximum(np.abs(errors), 0.3) + 0.1) / len(errors))
    matrix = np.vstack([slopes * weights[:, None], np.sqrt(_DAMPING) * np.eye(len(point))])
    return lsq_linear(matrix, np.r_[-errors * weights, 0 * point], (-point - 1e-9, 1 - point + 1e-9)).x
