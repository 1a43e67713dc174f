"""Simulated students, and games played by them: the evidence for what docs/classroom.md says of the game."""

from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

import numpy as np
import pandas as pd

from .game import Game
from .results import Player
from .rules import Rules
from .scenarios.base import Plant, Scenario
from .scores import leaderboard

Student = Callable[[Game, Player, Plant, np.random.Generator], float]  # the price that it asks for a plant


def at_cost(game: Game, player: Player, plant: Plant, rng: np.random.Generator) -> float:
    return plant.cost


def between(low: float, high: float) -> Student:
    return lambda game, player, plant, rng: rng.uniform(low, high)


def marking_up(game: Game, player: Player, plant: Plant, rng: np.random.Generator) -> float:
    return plant.cost + rng.uniform(0, 30)


def chasing_the_cutoff(game: Game, player: Player, plant: Plant, rng: np.random.Generator) -> float:
    last = game.rounds[-1].price if game.rounds else plant.cost
    return max(plant.cost, last + rng.normal(-5, 10))


def by_trial_and_error(game: Game, player: Player, plant: Plant, rng: np.random.Generator) -> float:
    """Knows no theory: it tries a price near the one at which this plant has gained most, as its phone shows."""
    sales = (sale for played in game.rounds for sale in played.results[player].sales if sale.plant.kind == plant.kind)
    tried = [(0.0, plant.cost), *((sale.bill.profit - sale.model_profit, sale.offer[0]) for sale in sales)]
    return max(tried, key=lambda each: round(each[0]))[1] + rng.normal(0, 20)


def lesson(scenario: Scenario, rounds: int) -> list[Rules]:
    """Half of the rounds under each pricing rule."""
    return [Rules(design, scenario.line_rules[0]) for design in ("URC", "BRC") for _ in range(rounds // 2)]


def play(
    scenario: Scenario,
    students: Sequence[Student],
    plan: Sequence[Rules],
    seed: int,
    arrivals: Sequence[int] = (),
    misjudging: float = 0.0,
) -> Game:
    """`arrivals` are the rounds in which the students join, in order. Promises are off by up to `misjudging`."""
    game, rng = Game(seed, len(students), scenario=scenario), np.random.default_rng(seed)
    for rules in plan:
        for _ in range(list(arrivals or [1] * len(students)).count(game.round)):
            game.join(f"student {len(game.players)}")
        game.change_design(rules.design)
        game.change_congestion(rules.congestion)
        game.open_round(game.round)
        for player, student in zip(game.players.values(), students, strict=False):
            plants = game.plants(player)
            bid = [min(max(student(game, player, plant, rng), 0), scenario.highest_price) for plant in plants]
            if scenario.has_weather:
                bid.append(plants[0].size * (1 + misjudging * rng.uniform(-1, 1)))
            game.bid(player, game.round, *(round(number, 1) for number in bid))
        game.close_round(game.round)
    return game


def mean_cutoff(scenario: Scenario, size: int, student: Student, design: str, seeds: range) -> float:
    plan = [Rules(design, scenario.line_rules[0])] * 4
    return fmean(played.price for seed in seeds for played in play(scenario, [student] * size, plan, seed).rounds)


def rankings(scenario: Scenario, size: int, student: Student, seeds: range, rounds: int = 8) -> pd.DataFrame:
    """A row for each game and student, with its `rank` from 0 (best) to 1, and its `euro_rank` by mean gain.

    All bid alike, so only luck should tell them apart. The last fifth join in the second half of the game.
    """

    def tables() -> Iterator[pd.DataFrame]:
        for seed in seeds:
            late = np.random.default_rng([seed, 1]).integers(rounds // 2, rounds, size // 5) + 1
            arrivals = [1] * (size - len(late)) + sorted(late.tolist())
            game = play(scenario, [student] * size, lesson(scenario, rounds), seed, arrivals, misjudging=0.25)
            table = pd.DataFrame(
                {
                    "holding": scenario.team(each.player.seat) or game.plants(each.player)[0].kind,
                    "late": each.rounds < rounds,
                    "rank": each.place,
                    "euro_rank": -each.score,
                }
                for each in leaderboard(game)
            )
            yield table.assign(**{name: (table[name].rank() - 0.5) / size for name in ("rank", "euro_rank")})

    return pd.concat(tables(), ignore_index=True)


def explained(table: pd.DataFrame, by: str, rank: str = "rank") -> float:
    """The share of the ranks' variance that lies between the groups."""
    return float(table.groupby(by)[rank].transform("mean").var() / table[rank].var())
