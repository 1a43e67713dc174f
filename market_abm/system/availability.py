"""What each plant has to offer in a replay: its share of a series, or the part of its capacity that is in the market.

That part rises in winter. It also rises with the day's net exports, which stand in for the outages that the files
do not name: a country imports when its plants are out.
"""

import numpy as np

from ..parameters import Parameters
from .arrays import Floats
from .fleet import Fleet
from .fuels import FUELS
from .timeline import NO_COLUMN, Timeline

_LEAST = 0.5  # of the usual share, however much is imported


class Availability:
    def __init__(
        self, fleet: Fleet, timeline: Timeline, parameters: Parameters, winter: Floats, daily_export: Floats
    ) -> None:
        self._installed, self._columns = fleet.mean_output, timeline.output_column
        self._is_thermal = np.array([bool(fuel) for fuel in timeline.fuel])
        self._with_series = np.flatnonzero(self._columns != NO_COLUMN)
        self._opens = np.where(np.isnat(timeline.opens), 0, timeline.times.searchsorted(timeline.opens))
        self._closes = timeline.times.searchsorted(timeline.closes)  # NaT sorts last
        self._events = np.union1d(self._opens, self._closes)
        names = [FUELS[fuel].availability if fuel in FUELS else "" for fuel in timeline.fuel]
        self._share_in_market = np.array([getattr(parameters, name) if name else 0.0 for name in names])
        self._season = 1 + parameters.winter_availability * winter
        self._export = parameters.export_availability * daily_export
        self._events_past, self._state = -1, (0, 0.0, 0.0)

    def output(self, series: Floats, number: int) -> Floats:
        """Each plant's, in this period's state, for one row of the output series or several."""
        self._update(number)
        output = np.empty((*series.shape[:-1], len(self._in_market)))
        output[:] = self._in_market
        given = np.maximum(series, 0).take(self._columns[self._with_series], axis=-1) * self._share_of_series
        output[..., self._with_series] = np.minimum(given, self._rating)
        return output

    def _update(self, number: int) -> None:
        events_past = int(self._events.searchsorted(number, side="right"))
        state = events_past, self._season.item(number), self._export.item(number)
        if events_past != self._events_past:
            self._events_past = events_past
            self._open = capacity = self._installed * ((self._opens <= number) & (number < self._closes))
            columns, own = self._columns[self._with_series], capacity[self._with_series]
            self._share_of_series = own / np.maximum(np.bincount(columns, own)[columns], 1e-300)
            self._rating = np.where(self._is_thermal[self._with_series], own, np.inf)
        if state != self._state:
            self._state = state
            factor = state[1] * max(1 + state[2] / max(self._open @ self._share_in_market, 1e-9), _LEAST)
            share = np.where(self._share_in_market > 0, np.minimum(self._share_in_market * factor, 1), 1)
            self._in_market = self._open * share
