"""The time that an open round has left.

Only its length is saved. After a restart it runs again in full, from when the first page comes back: nobody could bid
in between.
"""

import time
from collections.abc import Callable

from .game import Game


class Countdown:
    def __init__(self, game: Game, clock: Callable[[], float] = time.monotonic) -> None:
        self._game, self._clock = game, clock
        self._round = 0
        self._end: float | None = None

    @property
    def seconds_left(self) -> float | None:
        return None if self._end is None or self._round != self._game.round else max(self._end - self._clock(), 0.0)

    def keep_time(self) -> None:
        """Called before each bid and each look at the game, so no bid slips in late, and no timer is needed."""
        game = self._game
        if game.phase == "open" and game.seconds and self._round != game.round:
            self._round, self._end = game.round, self._clock() + game.seconds
        elif self.seconds_left == 0:
            self._end = None  # if the close cannot be saved, the round goes on and pages still load
            game.close_round(game.round)
