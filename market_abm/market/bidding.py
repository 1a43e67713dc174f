"""The bid that maximizes a producer's expected profit.

All is per unit of mean output. The quantity is 1 − ρ + 2ρF, where F is the chance that output falls
below it. Then the expected shortfall is ρF² and the expected excess ρ(1 − F)², and a producer that is
accepted and paid the unit price y expects y·V − C:

    V = a·quantity + b − w·excess          paid volume; a, b and w follow from the design
    C = c + c<·shortfall + k·excess        k is the unit cost of excess: curtailment or penalty

The best F at y is (y(a + w) + k)/(y·w + k + c<), at most 1. The best price p is the only root of

    p = C/V             with y = E[P | P ≥ p]    under a uniform price
    p = C/V + markup    with y = p               under pay as bid
"""

from math import inf
from typing import Any

from .beliefs import PriceBelief
from .designs import Design
from .settlement import Penalties

# A Newton step this small, relative to the belief's width, leaves an error of about its square.
_TOLERANCE = 1e-5
_MOST_STEPS = 300


class Bidder:
    """The bidding problem of one kind of plant. It remembers its last answer as a warm start."""

    def __init__(
        self, design: Design, penalties: Penalties, cost: float, curtailment_cost: float, spread: float
    ) -> None:
        self._design = design
        curtailed = design.curtailed(1.0)
        excess_cost = curtailed * curtailment_cost + (1.0 - curtailed) * penalties.excess
        if spread == 1:  # keeps the quantity above 0, which would mean no offer
            excess_cost = max(excess_cost, 1e-12 * penalties.shortfall)
        a, b, w = (design.paid_volume(*unit) for unit in ((1.0, 0.0), (0.0, 1.0), (0.0, curtailed)))
        self._terms = (a, b, w, spread, cost, penalties.shortfall, excess_cost)
        self._belief: PriceBelief | None = None
        self._bid = (0.0, 1.0)

    def best_bid(self, belief: PriceBelief) -> tuple[float, float]:
        """The price, and the quantity per unit of mean output."""
        if belief is not self._belief:
            self._bid = self._solve(belief)
            self._belief = belief
        return self._bid

    def expected_profit(self, belief: PriceBelief, price: float, quantity: Any) -> Any:
        """Per unit of mean output, for one quantity within the output range or an array of them."""
        spread = self._terms[3]
        volume, cost = self._volume_and_cost((quantity - 1 + spread) / (2 * spread) if spread else 0 * quantity)
        paid = self._design.unit_price(price, belief.mean_above(price)[0])
        return belief.chance(price) * (paid * volume - cost)

    def _volume_and_cost(self, level: Any) -> tuple[Any, Any]:
        a, b, w, spread, cost, shortfall_penalty, excess_cost = self._terms
        excess = spread * (1.0 - level) * (1.0 - level)
        return (
            a * (1.0 - spread + 2.0 * spread * level) + b - w * excess,
            cost + shortfall_penalty * spread * level * level + excess_cost * excess,
        )

    def _best_level(self, paid: float) -> tuple[float, float]:
        """The best F at the unit price `paid`, and its derivative."""
        a, _, w, _, _, shortfall_penalty, excess_cost = self._terms
        gain, total = paid * (a + w) + excess_cost, paid * w + excess_cost + shortfall_penalty
        if gain < total:
            level = gain / total
            return level, (a + w - w * level) / total
        return (1.0 if gain else 0.5), 0.0  # with nothing at stake, promise the mean

    def _solve(self, belief: PriceBelief) -> tuple[float, float]:
        """Newton's method, falling back on bisection where it leaves the bracket or crawls."""
        a, _, w, spread, *_ = self._terms
        pay_as_bid, width = self._design.pay_as_bid, belief.std
        if not pay_as_bid and not spread * (a + w):  # C/V does not depend on the price
            level = self._best_level(width)[0]
            volume, cost = self._volume_and_cost(level)
            return cost / volume, 1.0 - spread + 2.0 * spread * level

        price = self._bid[0] or abs(belief.mean) + width
        low, high, last_step = 0.0, inf, inf
        paid_slope, markup, markup_slope = 1.0, 0.0, 0.0
        for _ in range(_MOST_STEPS):
            if pay_as_bid:
                paid = price
                markup, markup_slope = belief.markup(price)
            else:
                paid, paid_slope = belief.mean_above(price)
            level, level_slope = self._best_level(paid)
            volume, cost = self._volume_and_cost(level)
            break_even = cost / volume
            volume_slope = 2.0 * spread * (a + w * (1.0 - level)) * level_slope * paid_slope
            error = price - break_even - markup
            step = error / (1.0 - markup_slope - volume_slope * (paid - break_even) / volume)
            size = abs(step)
            if size <= _TOLERANCE * (width if width < price else price) or not break_even + markup:
                price -= step
                level = self._best_level(paid - step * paid_slope)[0]
                break
            if error > 0.0:
                high = price
            else:
                low = price
            if low < price - step < high and size < 0.5 * last_step:
                price, last_step = price - step, size
            elif high == inf:
                price = 2.0 * price + width
            elif high - low > 1e-15 * high:
                price = 0.5 * (low + high)
            else:
                break
        return price, 1.0 - spread + 2.0 * spread * level
