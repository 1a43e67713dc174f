"""The hours that the rounds stand for, with their forecasts."""

from typing import NamedTuple

import numpy as np

# The clock, demand and sunshine of the hours that are played, the last two relative to a usual hour.
_DAY = ((8, 1.05, 0.6), (12, 0.94, 1.15), (16, 0.98, 0.9), (19, 1.12, 0.4))
HOURS_A_DAY = len(_DAY)
_CALMEST, _WINDIEST = 0.7, 1.1


class Hour(NamedTuple):
    day: int
    clock: int
    load: float
    sun: float
    wind: float

    @property
    def name(self) -> str:
        return f"{f'day {self.day}, ' if self.day > 1 else ''}{self.clock:02}:00"


def hour_of(seed: int, count: int) -> Hour:
    """The hour that follows `count` others."""
    day, place = divmod(count, HOURS_A_DAY)
    wind = np.random.default_rng([seed, count]).uniform(_CALMEST, _WINDIEST)
    return Hour(day + 1, *_DAY[place], round(wind, 2))
