"""Four teams with the same three plants. When demand is high, the market cannot do without any one of them."""

from .base import Plant, Scenario, Situation, Surroundings, ladder

_TEAMS = ("Team Ampere", "Team Joule", "Team Ohm", "Team Volta")
_PLANTS = (Plant("lignite plant", 20, 600), Plant("coal plant", 40, 600), Plant("gas plant", 60, 600))
_WIND, _SUN, _SMALL_PLANTS = 500, 300, 1000  # MW of the computer's


class MarketPower(Scenario):
    key, name = "market-power", "Market power"
    story = "Four teams own three plants each. A team is large enough to move the price."
    usual_demand = 7200.0

    def team(self, seat: int) -> str:
        return _TEAMS[seat % len(_TEAMS)]

    def plants(self, seat: int, situation: Situation) -> tuple[Plant, ...]:
        """Members bid equal shares of their team's plants, so all teams weigh the same."""
        members = sum((other - seat) % len(_TEAMS) == 0 for other in situation.seats)
        return tuple(plant._replace(size=plant.size / members) for plant in _PLANTS)

    def surroundings(self, situation: Situation) -> Surroundings:
        hour, empty_teams = situation.hour, len(_TEAMS) - len(set(map(self.team, situation.seats)))
        plants = [Plant("", 0, _WIND * hour.wind + _SUN * hour.sun), *ladder(_SMALL_PLANTS, 30, 150)]
        return Surroundings(plants + empty_teams * list(_PLANTS), self.usual_demand * hour.load)
