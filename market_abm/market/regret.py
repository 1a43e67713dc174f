"""Regret matching: a player draws each strategy in proportion to how much more it would have earned so far.

That alone goes round in circles where players keep undercutting each other, and the circles pay more than the
equilibrium does. An optimist adds what its regrets will be if their recent trend goes on, which damps them.
Where the equilibria are pure, it is quicker to let negative regrets fade, so that a strategy which was once bad
gets its chance again.
"""

import numpy as np

from ..system.arrays import Floats

_TREND_WEIGHT = 0.1  # of the last round
_LOOK_AHEAD = 30  # rounds
_FADING = 0.3  # a negative regret keeps the share 1 − 1/(1 + rounds to this power)


class RegretMatching:
    def __init__(self, strategies: int, optimistic: bool) -> None:
        self.rounds, self._optimistic = 0, optimistic
        self._regrets, self._trend, self._weights = np.zeros((3, strategies))

    def draw(self, rng: np.random.Generator) -> int:
        """The first strategy, while none is regretted."""
        running = self._weights.cumsum()
        return int(running.searchsorted(rng.random() * running[-1])) if running[-1] else 0

    def learn(self, gains: Floats) -> None:
        """From what each strategy would have earned beyond the one that was drawn."""
        self.rounds += 1
        if self._optimistic:
            if total := self._weights.sum():  # measured against the whole mix, the luck of the draw makes no trend
                gains = gains - self._weights @ gains / total
            self._regrets += gains
            self._trend += _TREND_WEIGHT * (gains - self._trend)
            self._weights = np.maximum(self._regrets + _LOOK_AHEAD * self._trend, 0)
        else:
            self._regrets += gains
            self._regrets[self._regrets < 0] *= 1 - 1 / (self.rounds**_FADING + 1)
            self._weights = np.maximum(self._regrets, 0)
