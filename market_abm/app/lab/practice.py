"""The classroom game for one person, with no teacher."""

import solara

from ...support.errors import InputError
from ..classroom import views as game_views
from ..classroom.game import Game
from ..components import Html
from . import views


def new_game(seed: int) -> Game:
    game = Game(seed, seats=1)
    game.join("You")
    return game


@solara.component
def Practice(game: Game, design: str) -> None:
    price, quantity = solara.use_reactive(""), solara.use_reactive("100")
    error, set_error = solara.use_state("")
    _, set_round = solara.use_state(game.round)
    player = game.players[0]
    if game.design != design:
        game.change_design(design)

    def play() -> None:
        try:
            game.play_alone(price.value, quantity.value)
            set_error("")
            set_round(game.round)
        except InputError as refusal:
            set_error(str(refusal))

    with solara.Div(classes=["abm-columns"]):
        with solara.Column(gap="8px"):
            Html(game_views.plant_card(game, player))
            Html(game_views.rules_card(game))
            with solara.Row(gap="16px", classes=["abm-tools"]):
                solara.InputText("Price (€/MWh)", price, continuous_update=True, style="width: 110px; flex: none")
                solara.InputText("Quantity (MW)", quantity, continuous_update=True, style="width: 110px; flex: none")
                solara.Button(f"Bid in round {game.round}", on_click=play, color="primary")
            if error:
                solara.Text(error, classes=["abm-error"])
            solara.Text(
                "This is a market of its own. The three switches set its rules, and Reset starts it again.",
                classes=["abm-quiet"],
            )
        with solara.Column(gap="8px"):
            if chart := game_views.merit_order(game, (500, 190)):
                Html(game_views.result_card(game, player))
                Html(views.chart(chart._replace(keys=())))
            else:
                solara.Text("Run a plant yourself: ask a price, promise a quantity, and try to beat the model.")
