"""What each participant sees, as pieces of HTML. Open bids appear only to the player who made them."""

import math
from typing import Any

from markupsafe import Markup

from ...market.designs import DESIGNS
from ..drawing.bills import bill_lines, fate, output_bar
from ..drawing.charts import Chart, merit_order_chart
from ..drawing.rendering import macro
from .auction import CURTAILMENT_COST, PARAMETERS, PLANT_SIZE
from .game import Game, Player
from .scores import debrief, leaderboard


def euros(value: float, signed: bool = False) -> str:
    if math.isnan(value):
        return "–"
    sign = "−" if round(value) < 0 else "+" * (signed and round(value) > 0)
    return f"{sign}€{abs(value):,.0f}"


def price(value: float) -> str:
    return "–" if math.isnan(value) else f"€{round(value, 1):g}"


def power(value: float) -> str:
    return "–" if math.isnan(value) else f"{round(value, 1):g}\u00a0MW"


def _piece(name: str, *values: Any) -> Markup:
    return macro("classroom/pieces.html", name, {"euros": euros, "price": price, "power": power}, *values)


def plant_card(game: Game, player: Player) -> Markup:
    return _piece("plant", player, PLANT_SIZE, game.past_prices()[-5:])


def rules_card(game: Game) -> Markup:
    return _piece("rules", DESIGNS[game.design], PARAMETERS, CURTAILMENT_COST)


def status_card(game: Game, player: Player) -> Markup:
    return _piece("status", game.phase, game.round, game.bids.get(player.seat))


def result_card(game: Game, player: Player) -> Markup:
    if not game.rounds or player not in game.rounds[-1].results:
        return Markup()
    played, standings = game.rounds[-1], leaderboard(game)
    result = played.results[player]
    own = next(standing for standing in standings if standing.player == player)
    view = {
        "fate": fate(result.bill.accepted),
        "bar": output_bar(player.plant.low, player.plant.high, result.bid[1], result.available, power),
        "bill": bill_lines(DESIGNS[played.design], result.bill, power, price, euros),
        "silent": player in played.silent,
        "standing": own,
        "place": 1 + sum(standing.score > own.score for standing in standings),
        "of": len(standings),
    }
    return _piece("result", played, result, view)


def merit_order(game: Game, size: tuple[int, int]) -> Chart | None:
    if game.last_auction is None:
        return None
    played = game.rounds[-1]
    names = {index: player.name if player.seat in game.players else "" for index, player in enumerate(played.results)}
    chart = merit_order_chart(game.last_auction.model, size, names)
    return chart._replace(title=f"Round {played.number}: {DESIGNS[played.design].name}")


def student_view(game: Game, player: Player) -> dict[str, Any]:
    pieces = {
        "status": status_card(game, player),
        "plant": plant_card(game, player),
        "rules": rules_card(game),
        "result": result_card(game, player),
    }
    return {"pieces": pieces, "round": game.round, "may_bid": game.phase == "open" and player.seat not in game.bids}


def teacher_view(game: Game) -> dict[str, Any]:
    players = [(player, player.seat in game.bids) for player in game.players.values()]
    pieces = {
        "controls": _piece("controls", game.phase, game.round, game.design, DESIGNS),
        "players": _piece("players", players, game.seats, game.phase == "open", PLANT_SIZE),
        "stage": _piece("debrief", debrief(game), DESIGNS)
        if game.phase == "over"
        else _piece("stage", merit_order(game, (820, 450))),
        "rules": rules_card(game),
        "leaderboard": _piece("leaderboard", leaderboard(game)),
    }
    return {"pieces": pieces, "round": game.round, "started": bool(game.rounds) or game.phase == "over"}
