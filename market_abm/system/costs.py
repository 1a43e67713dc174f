"""Each plant's unit cost in a replay: its own cost + (fuel price + emissions × CO₂ price) / efficiency.

Real costs differ more than efficiencies do, so `cost_spread` tilts those of each fuel.
"""

import numpy as np

from .arrays import Floats
from .fleet import Fleet
from .fuels import FUELS, places_by_efficiency
from .timeline import CO2, NO_COLUMN, Timeline


class Costs:
    def __init__(self, fleet: Fleet, timeline: Timeline, tilt: float = 0.0, gas_extra: float = 0.0) -> None:
        prices, columns = timeline.prices, timeline.price_column
        self._own = fleet.cost + gas_extra * np.isin(timeline.fuel, ["gas", "oil"])
        self._prices, self._capacity = prices.expected, fleet.mean_output
        heat = (1 + tilt * (2 * places_by_efficiency(timeline, fleet.mean_output) - 1)) / timeline.efficiency
        self._columns, self._priced = columns, np.flatnonzero(columns != NO_COLUMN)
        known = [FUELS.get(fuel) for fuel in timeline.fuel]
        self._heat = np.array([fuel.price_factor if fuel else 1.0 for fuel in known]) * heat
        self._emissions = np.array([fuel.emissions if fuel else 0.0 for fuel in known]) * heat
        self._co2 = list(prices.names).index(CO2) if CO2 in prices.names and any(timeline.fuel) else None
        self._quoted = np.array([plant for plant in self._priced.tolist() if not timeline.fuel[plant]], dtype=np.intp)
        self._row, self._cost = self._prices[0], self._at(self._prices[0])
        self.scale, self._level = self._scale(self._cost), 1.0

    def in_period(self, number: int) -> tuple[Floats, float]:
        """Each plant's cost, and their level relative to the first period."""
        if (self._prices[number] != self._row).any():
            self._row, self._cost = self._prices[number], self._at(self._prices[number])
            self._level = self._scale(self._cost) / self.scale
        return self._cost, self._level

    def changes(self, periods: slice) -> Floats:
        """Costs that a file gives as a series are known ahead. Fuel prices are expected to stay as they are."""
        quoted = self._prices[periods][:, self._columns[self._quoted]]
        changes = np.zeros((len(quoted) if quoted.size else 1, len(self._own)))
        changes[:, self._quoted] = (quoted - quoted[0])[: len(changes)]
        return changes

    def _at(self, prices: Floats) -> Floats:
        cost = self._own + (0.0 if self._co2 is None else self._emissions * prices[self._co2])
        cost[self._priced] += self._heat[self._priced] * prices[self._columns[self._priced]]
        return cost

    def _scale(self, cost: Floats) -> float:
        """The upper quartile, by capacity, of the costs above 0. It rests on nothing that lies in the future."""
        order = np.flatnonzero(cost > 0)
        order = order[cost[order].argsort()]
        capacity = self._capacity[order].cumsum()
        return float(cost[order[capacity.searchsorted(0.75 * capacity[-1])]]) if len(order) else 1.0
