"""A round's points: how an owner's gain over the model's bid ranks among owners of the same plants.

Euros cannot be compared between plants, as a cheap one has far more to win and to lose. Ranks within a kind of
plant can: they average PAR for every kind, however the class bids. The gain is ranked rather than the profit, as
whoever raises the price enriches its rivals most.
"""

from collections import defaultdict
from collections.abc import Mapping

from .results import Player, Result
from .scenarios.base import Scenario

PAR = 50.0


def points_of(scenario: Scenario, results: Mapping[Player, Result]) -> dict[str, float]:
    """By owner, between 0 and 100."""
    gains: dict[str, float] = defaultdict(float)
    kinds, active = {}, set()
    for player, result in results.items():
        owner = scenario.owner(player.seat)
        gains[owner] += result.gain
        kinds[owner] = result.sales[0].plant.kind
        if result.sent:
            active.add(owner)
    euros = {owner: round(gain) for owner, gain in gains.items()}
    points = {}
    for owner, own in euros.items():
        alike = [gain for other, gain in euros.items() if kinds[other] == kinds[owner]]
        field = alike if len(alike) > 1 else list(euros.values())
        share = (sum(gain < own for gain in field) + field.count(own) / 2) / len(field)
        # The default bid is often a good one, but nobody should win by doing nothing.
        points[owner] = 2 * PAR * (share if owner in active else min(share, 0.5))
    return points
