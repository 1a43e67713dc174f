"""What the rounds add up to: what consumers paid under each set of rules, and how the class bid."""

from statistics import fmean
from typing import NamedTuple

from .game import Game
from .results import PlayedRound, Sale
from .rules import Rules
from .scores import everything

_COMPARED = ["cost", "bid_price", "bid_quantity", "profit", "model_bid_price", "model_bid_quantity", "model_profit"]
_SAME = 0.03  # a smaller difference in consumers' price counts as none


class Paid(NamedTuple):
    """By consumers for a MWh, over some hours."""

    rules: Rules
    hours: int
    price: float
    at_cost: float  # had every player bid its cost


class Comparison(NamedTuple):
    first: Paid
    later: Paid

    @property
    def change(self) -> float:
        """As a share of the first price; 0 where it is too small to speak of."""
        change = (self.later.price - self.first.price) / max(abs(self.first.price), 1.0)
        return change if abs(change) >= _SAME else 0.0


def rounds_by_rules(game: Game) -> dict[Rules, list[PlayedRound]]:
    return {rules: game.rounds_under(rules) for rules in dict.fromkeys(played.rules for played in game.rounds)}


def paid_in(rounds: list[PlayedRound]) -> Paid:
    demand = [played.demand for played in rounds]
    price, at_cost = (
        fmean([each.paid for each in rounds], demand),
        fmean([each.paid_at_cost for each in rounds], demand),
    )
    return Paid(rounds[0].rules, len(rounds), price, at_cost)


def comparisons(game: Game) -> list[Comparison]:
    """Each later set of rules against the first, over the hours that were played under both."""
    played = list(rounds_by_rules(game).values())
    return [Comparison(paid_in(played[0][: len(later)]), paid_in(later[: len(played[0])])) for later in played[1:]]


def tally(game: Game) -> dict[str, int]:
    return {choice: list(game.votes.values()).count(choice) for choice in game.scenario.ballot}


def sent_offers(rounds: list[PlayedRound]) -> list[Sale]:
    return [sale for played in rounds for result in played.results.values() if result.sent for sale in result.sales]


def debrief(game: Game) -> list[dict[str, object]]:
    """Means by set of rules, the class's beside the model's. Default bids do not count as the class's bids."""
    table, rows = everything(game), []
    for rules, rounds in rounds_by_rules(game).items():
        own = table[table["round"].isin([played.number for played in rounds])]
        prices = own.drop_duplicates("round")[["cutoff_price", "model_cutoff_price"]].mean()
        sent = own[~own["default_bid"]]
        by_plant = sent.groupby("plant")[_COMPARED].mean().reindex(table["plant"].unique()).to_dict("index")
        rows.append({"rules": rules, "rounds": len(rounds), "by_plant": by_plant, **prices, **sent[_COMPARED].mean()})
    return rows
