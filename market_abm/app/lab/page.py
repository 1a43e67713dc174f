"""The teaching page. Every tab has its own Session."""

from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from solara import v

from ...market.designs import DESIGNS
from ..components import STYLE, Html
from ..drawing.rendering import macro
from ..updates import force_update, update_counter
from . import views
from .controls import Sidebar
from .lessons import LESSONS
from .practice import Practice, new_game
from .session import MOST_ROUNDS, Session, Start

VIEWS = ("Market", "Over time", "Grid", "One producer", "Compare", "Scoreboard", "Play yourself")
SPEEDS = {"Slow": 1000, "Normal": 150, "Fast": 30}  # milliseconds a round
_BOXED: dict[str, Any] = {
    "outlined": True,
    "dense": True,
    "hide_details": True,
    "background_color": "white",
    "class_": "mt-1",
}

start = Start()  # the server replaces it before the first tab opens


@solara.component_vue("ticker.vue")
def Ticker(playing: bool, interval: int, frame: int, event_tick: Callable[[Any], None]) -> None: ...


def _redrawing(action: Callable[..., None]) -> Callable[..., None]:
    def act(*values: Any) -> None:
        action(*values)
        force_update()

    return act


def _setter(session: Session, name: str) -> Callable[..., None]:
    return _redrawing(partial(setattr, session, name))


@solara.component
def Page() -> None:
    session = solara.use_memo(lambda: Session(start), [])
    update_counter.get()
    solara.Title("Electricity market laboratory")
    solara.Style(STYLE)
    with solara.Column(classes=["abm", "abm-page"]):
        _Bar(session)
        with solara.Row(gap="0", classes=["abm-body"]):
            Sidebar(session)
            with solara.Column(gap="6px", classes=["abm-main"]):
                _Navigation(session, session.view, session.lesson)
                _View(session)


@solara.component
def Layout(children: list[solara.Element]) -> None:
    solara.Div(children)


@solara.component
def _Bar(session: Session) -> None:
    frame = update_counter.get()
    speed = solara.use_reactive("Normal")
    finished = session.model.round >= MOST_ROUNDS

    def tick(_: Any) -> None:
        if session.playing:  # a request may still be on its way when Pause is pressed
            session.step()

    def reset() -> None:
        session.playing = False
        session.reset()

    with solara.Row(gap="8px", classes=["abm-bar"]):
        v.Html(tag="h1", children=[" · ".join(filter(None, ["Electricity market laboratory", start.system.name]))])
        solara.Text(f"Round {session.model.round}" + " (the last)" * finished, classes=["abm-round"])
        solara.Button("Step", on_click=_redrawing(session.step), disabled=finished)
        # Neither is disabled by the other, so a quick second click is not lost on its way to the server.
        for label, playing in (("Play", True), ("Pause", False)):
            inviting = ["abm-inviting"] * (playing != session.playing)
            solara.Button(
                label, on_click=partial(_setter(session, "playing"), playing), disabled=finished, classes=inviting
            )
        solara.Button("Reset", on_click=_redrawing(reset))
        solara.ToggleButtonsSingle(speed, list(SPEEDS), dense=True, style="margin-left: 12px")
        Ticker(playing=session.playing, interval=SPEEDS[speed.value], frame=frame, event_tick=_redrawing(tick))


@solara.component
def _Navigation(session: Session, view: str, lesson: Any) -> None:
    with solara.Column(gap="4px"):
        with v.Tabs(
            v_model=VIEWS.index(view), on_v_model=lambda tab: _setter(session, "view")(VIEWS[tab or 0]), height=38
        ):
            for name in VIEWS:
                v.Tab(children=[name])
        if start.system.grid is None and view != VIEWS[-1]:  # the lessons are about the paper's system
            with solara.Row(gap="6px", classes=["abm-tools"]):
                solara.Text("Lessons:", classes=["abm-quiet"])
                for each in LESSONS:
                    begin = _redrawing(partial(session.begin, each))
                    solara.Button(
                        each.title,
                        on_click=begin,
                        small=True,
                        depressed=True,
                        color="#f0b429" if each is lesson else "#e1e6ec",
                    )
                if lesson:
                    solara.Button(
                        "Close the lesson", on_click=partial(_setter(session, "lesson"), None), small=True, text=True
                    )


@solara.component
def _View(session: Session) -> None:
    update_counter.get()
    game = solara.use_memo(lambda: new_game(session.values["seed"]), [session.values["seed"]])
    model, lesson = session.model, session.lesson
    in_lesson = lesson is not None and lesson.view == session.view
    with solara.Column(gap="6px"):
        if in_lesson:
            Html(macro("lab/views.html", "lesson", lesson, session.on_preset))
        match session.view:
            case "Market":
                Html(views.market(model))
            case "Over time":
                Html(views.over_time(model))
            case "Grid":
                Html(views.grid(model))
            case "One producer":
                _ProducerChoice(session, model, session.producer)
                Html(views.one_producer(model.producers[session.producer], 330 if in_lesson else 430))
            case "Compare":
                rival = session.rival_model()
                if not in_lesson:
                    _RivalChoice(session, rival.design.code, session.compared)
                Html(views.side_by_side((model, rival), session.compared, 270 if in_lesson else 320))
            case "Scoreboard":
                Html(views.scoreboard(session.all_designs(), model))
            case _:
                Practice(game, model.design.code)


@solara.component
def _ProducerChoice(session: Session, model: Any, index: int) -> None:
    by_cost = sorted(model.producers, key=lambda producer: producer.cost)
    items = [{"text": views.producer_label(producer), "value": producer.index} for producer in by_cost]

    def pick(chosen: int | None) -> None:
        if chosen is not None:
            _setter(session, "producer")(chosen)

    v.Autocomplete(label="Producer, cheapest first", items=items, v_model=index, on_v_model=pick, **_BOXED)


@solara.component
def _RivalChoice(session: Session, code: str, compared: str) -> None:
    items = [{"text": design.name.capitalize(), "value": design.code} for design in DESIGNS.values()]
    with solara.Row(classes=["abm-tools"]):
        solara.ToggleButtonsSingle(compared, ["Bids", "Grid"], on_value=_setter(session, "compared"), dense=True)
        pick = _setter(session, "rival")
        v.Select(
            label="Rules on the right",
            items=items,
            v_model=code,
            on_v_model=lambda new: pick({"design": new}),
            **_BOXED,
        )
