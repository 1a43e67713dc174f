"""Wind in the north, demand in the south, and a line between them that is too weak.

Each player has a plant on either side, so all can find both halves of inc-dec: the northern plant is too dear to
run, but gains by winning the auction and buying its power back; the southern one gains by losing the auction.
"""

from typing import ClassVar

from ..rules import LINE_RULES
from .base import ABOUT_THE_SAME, NORTH, PLANT_SIZE, SOUTH, Plant, Scenario, Situation, Surroundings, ladder

_PLANTS = (Plant("northern plant", 65, node=NORTH), Plant("southern plant", 40, node=SOUTH))
_SMALLEST_CLASS = 3  # the computer fills the seats that a smaller one lacks
_WIND, _PEAKERS, _DEMAND = 0.8, 0.55, 1.68  # for each MW that the class has on one side


class NorthAndSouth(Scenario):
    key, name = "north-south", "North and south"
    story = "The wind blows in the north, demand is in the south, and the line between them is too weak."
    ballot: ClassVar[dict[str, str]] = {
        "redispatch market": "A second market relieves the line.",
        "redispatch at cost": "Plants are ordered to relieve it, and paid their costs.",
        "local prices": "North and south each have their own price.",
    } | ABOUT_THE_SAME
    line_rules = tuple(LINE_RULES)
    line_share = 0.45

    def plants(self, seat: int, situation: Situation) -> tuple[Plant, ...]:
        return _PLANTS

    def camp(self, seat: int, plant: Plant) -> str:
        return "North" if plant.node == NORTH else "South"

    def surroundings(self, situation: Situation) -> Surroundings:
        players = max(len(situation.seats), _SMALLEST_CLASS)
        side, hour = PLANT_SIZE * players, situation.hour
        plants = ladder(_WIND * side * hour.wind, 0, 25, NORTH) + ladder(_PEAKERS * side, 50, 105, SOUTH)
        plants += (players - len(situation.seats)) * list(_PLANTS)
        return Surroundings(plants, _DEMAND * side * hour.load, self.line_share * side)
