"""The time that an open round has left. It is not saved: a restart must not close a round that nobody could bid in."""

import time
from collections.abc import Callable

from ...support.errors import InputError
from .game import Game

_LONGEST = 3600  # seconds


class Countdown:
    def __init__(self, game: Game, clock: Callable[[], float] = time.monotonic) -> None:
        self._game, self._clock = game, clock
        self._round, self._end = 0, 0.0

    def open_round(self, round_number: object, seconds: object) -> None:
        """With no seconds, the round stays open until the teacher closes it."""
        seconds = seconds or 0
        if not isinstance(seconds, int | float) or not 0 <= seconds <= _LONGEST:
            raise InputError(f"A countdown is a number of seconds up to {_LONGEST}, or 0 for none.")
        self._game.open_round(round_number)
        if seconds:
            self._round, self._end = self._game.round, self._clock() + seconds

    @property
    def seconds_left(self) -> float | None:
        return max(self._end - self._clock(), 0.0) if self._round == self._game.round else None

    def close_if_due(self) -> None:
        """Called before each bid and each look at the game, so no bid slips in late, and no timer is needed."""
        if self.seconds_left == 0:
            self._round = 0  # if the close cannot be saved, the round goes on and pages still load
            self._game.close_round(self._game.round)
