"""A world that follows a timeline. A period's actual values are not read before it is revealed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..parameters import Parameters
from .arrays import Floats
from .availability import Availability
from .costs import Costs
from .demand import Demand
from .fleet import Fleet, complete_fleet
from .grid import Grid
from .timeline import NET_EXPORT, NO_COLUMN, Timeline
from .world import Period, World

_MIDWINTER = 20  # the day of the year
_SPREAD_MEMORY, _BIAS_MEMORY = 30 * 24, 10 * 24  # hours
_WIDEST_SPREAD = 0.95


class Replay(World):
    def __init__(self, grid: Grid, fleet: Fleet, timeline: Timeline, parameters: Parameters) -> None:
        self.grid, self.fleet, self.timeline = grid, fleet, timeline
        self.stores, self.length, self.installed = timeline.stores, len(timeline), fleet.mean_output
        self.has_series = timeline.output_column != NO_COLUMN
        self.is_thermal = np.array([bool(fuel) for fuel in timeline.fuel])
        day_of_year = (timeline.times - timeline.times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
        self.winter = np.cos(2 * np.pi * (day_of_year.astype(int) + 1 - _MIDWINTER) / 365.25)  # −1 in midsummer

        self._costs = Costs(fleet, timeline, parameters.cost_spread, parameters.gas_running_cost)
        first_costs = replace(fleet, cost=np.maximum(self._costs.in_period(0)[0], 0))
        self._curtailment_cost = complete_fleet(first_costs, parameters).curtailment_cost
        few = timeline.placement.shape[1] < 10  # then a dense product is several times as fast
        self._placement = timeline.placement.toarray() if few else timeline.placement
        self._is_load = np.array([name != NET_EXPORT for name in timeline.demand.names])
        self._daily_export = _daily_means(timeline.demand.expected[:, ~self._is_load].sum(axis=1), timeline.hours)
        self._plants = Availability(fleet, timeline, parameters, self.winter, self._daily_export)
        self._changes: dict[str, dict[int, float]] = {}

        self._output_errors = ErrorRecord(len(timeline.output.names) + 1)  # the last is for plants with NO_COLUMN
        self._demand_errors = ErrorRecord(1)
        self._corrects_bias = parameters.correct_demand_forecast and self.is_thermal.any()
        self._load_seen = self._load_forecast = 1e-300

    def period(self, number: int) -> Period:
        timeline = self.timeline
        # A uniform range with the variance of its own past errors.
        spread = np.minimum(math.sqrt(3) * self._output_errors.relative_deviation, _WIDEST_SPREAD)
        cost, level = self._costs.in_period(number)
        traits: dict[str, Any] = {
            "mean_output": self._plants.output(timeline.output.expected[number], number),
            "cost": cost.copy(),
            "spread": spread[timeline.output_column] * ~self.is_thermal,
            "curtailment_cost": self._curtailment_cost.copy(),
        }
        for trait, changed in self._changes.items():
            traits[trait][list(changed)] = list(changed.values())
        self.fleet = replace(self.fleet, **traits)
        by_node = self._placement @ self._expected_demand(number)
        self._demand = Demand(by_node, self._demand_errors.relative_deviation.item(), correlation=1.0)
        return Period(self.fleet, self._demand, timeline.hours.item(number), timeline.times[number], level)

    def reveal(self, number: int) -> tuple[Floats, Floats]:
        actual = self._actual(number)
        self._remember_errors(number)
        return actual

    def errors(self, number: int, rng: np.random.Generator) -> list[tuple[Floats, Floats, Floats]]:
        (output, demand), deviation = self._actual(number), self._output_errors.relative_deviation
        noise = (deviation * rng.standard_normal(len(deviation)))[self.timeline.output_column] * self.fleet.mean_output
        expected = self._demand.mean
        return [(self.fleet.mean_output, output, noise), (expected, demand, self._demand.draw(rng) - expected)]

    def _actual(self, number: int) -> tuple[Floats, Floats]:
        output = self.timeline.output
        available = self._plants.output(output.actual[number], number)
        if resized := list(self._changes.get("mean_output", ())):  # such a plant meets the same relative error
            expected = self._plants.output(output.expected[number], number)[resized]
            ratio = np.divide(available[resized], expected, out=np.ones(len(resized)), where=expected > 0)
            available[resized] = self.fleet.mean_output[resized] * ratio
        return available, self._placement @ self.timeline.demand.actual[number]

    def change(self, trait: str, plant: int, value: float) -> None:
        super().change(trait, plant, value)
        self._changes.setdefault(trait, {})[plant] = value

    def ahead(self, number: int, count: int) -> tuple[Floats, Floats, Floats]:
        """Forecasts from this period on: each plant's output, the change of its cost, and total demand.

        Trade comes out of the auctions, so only each day's mean is foreseen.
        """
        periods = slice(number, number + count)
        output = self._plants.output(self.timeline.output.expected[periods], number)
        if resized := list(self._changes.get("mean_output", ())):
            output[:, resized] = self.fleet.mean_output[resized]
        demand = self._expected_demand(periods) @ self._is_load + self._daily_export[periods]
        return output, self._costs.changes(periods), demand

    def _expected_demand(self, periods: int | slice) -> Floats:
        correction = np.where(self._is_load, self._load_seen / self._load_forecast, 1)
        return self.timeline.demand.expected[periods] * correction

    def _remember_errors(self, number: int) -> None:
        output, demand, hours = self.timeline.output, self.timeline.demand, self.timeline.hours.item(number)
        keep, actual = math.exp(-hours / _SPREAD_MEMORY), demand.actual[number]
        self._output_errors.add(output.expected[number], output.actual[number], keep)
        self._demand_errors.add(self._expected_demand(number).sum(keepdims=True), actual.sum(keepdims=True), keep)
        if self._corrects_bias and (forecast := demand.expected[number] @ self._is_load) > 0:
            keep = math.exp(-hours / _BIAS_MEMORY)
            self._load_seen = keep * self._load_seen + actual @ self._is_load
            self._load_forecast = keep * self._load_forecast + forecast


def _daily_means(values: Floats, hours: Floats) -> Floats:
    day = ((hours.cumsum() - hours + 1e-6) // 24).astype(int)
    return np.bincount(day, values)[day] / np.bincount(day)[day]


class ErrorRecord:
    """Forecast errors so far, with old ones fading."""

    def __init__(self, size: int) -> None:
        self._squared_errors, self._squared_forecasts = np.zeros((2, size))

    @property
    def relative_deviation(self) -> Floats:
        return np.sqrt(self._squared_errors / np.maximum(self._squared_forecasts, 1e-300))

    def add(self, expected: Floats, actual: Floats, keep: float) -> None:
        for sums, values in ((self._squared_errors, actual - expected), (self._squared_forecasts, expected)):
            sums *= keep
            sums[: len(values)] += values * values
