"""The leaderboard, the debrief and the table of everything."""

from statistics import fmean
from typing import NamedTuple

import pandas as pd

from .game import Game, Player


class Standing(NamedTuple):
    player: Player
    rounds: int
    profit: float  # a round
    score: float  # a round, above the model's bidder on the same plant and weather


def leaderboard(game: Game) -> list[Standing]:
    """By the mean a round, so that latecomers can be compared."""
    standings = []
    for player in game.players.values():
        if results := [each.results[player] for each in game.rounds if player in each.results]:
            profit, score = fmean(each.bill.profit for each in results), fmean(each.score for each in results)
            standings.append(Standing(player, len(results), profit, score))
    return sorted(standings, key=lambda standing: -standing.score)


def everything(game: Game) -> pd.DataFrame:
    """One row for each round and player, removed players included."""
    rows = [
        {
            "round": played.number,
            "design": played.design,
            "seat": player.seat,
            "nickname": player.name,
            "plant": player.plant.kind,
            "cost": player.plant.cost,
            "lowest_output": player.plant.low,
            "highest_output": player.plant.high,
            "default_bid": player in played.silent,
            "bid_price": result.bid[0],
            "bid_quantity": result.bid[1],
            "cutoff_price": played.price,
            "available": result.available,
            **result.bill._asdict(),
            "profit": result.bill.profit,
            "model_bid_price": result.model_bid[0],
            "model_bid_quantity": result.model_bid[1],
            "model_cutoff_price": played.model_price,
            "model_profit": result.model_profit,
            "score": result.score,
        }
        for played in game.rounds
        for player, result in played.results.items()
    ]
    return pd.DataFrame(rows)


def debrief(game: Game) -> list[dict[str, object]]:
    """Means by design, the class's beside the model's. Default bids do not count as the class's bids."""
    table = everything(game)
    if table.empty:
        return []
    compared = ["cost", "bid_price", "bid_quantity", "profit", "model_bid_price", "model_bid_quantity", "model_profit"]
    rounds = table.drop_duplicates("round").groupby("design", sort=False)
    prices = rounds[["cutoff_price", "model_cutoff_price"]].mean().assign(rounds=rounds.size())
    return prices.join(table[~table["default_bid"]].groupby("design")[compared].mean()).reset_index().to_dict("records")
