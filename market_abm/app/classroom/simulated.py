"""Simulated students, and games played by them."""

from collections.abc import Callable, Sequence

import numpy as np

from .game import Game
from .results import Player
from .rules import Rules
from .scenarios.base import Plant, Scenario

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


def asking(*prices: float) -> Student:
    """The same prices every round, in the order of its plants."""
    return lambda game, player, plant, rng: prices[game.plants(player).index(plant)]


def by_trial_and_error(step: float) -> Student:
    """Knows no theory. It tries a price near the one at which a plant has done best against the model."""

    def student(game: Game, player: Player, plant: Plant, rng: np.random.Generator) -> float:
        sales = (played.results[player].sales[game.plants(player).index(plant)] for played in game.rounds)
        tried = [(round(sale.bill.profit - sale.model_profit), sale.offer[0]) for sale in sales]
        return max([(0, plant.cost), *tried], key=lambda each: each[0])[1] + rng.normal(0, step)

    return student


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
