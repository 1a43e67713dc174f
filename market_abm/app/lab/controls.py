"""The sidebar: the market's rules and parameters."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import solara
from solara import v

from ...market.indicators import with_unit
from ...parameters import SEED, SPECS
from ...support.errors import InputError
from ...support.spec import Spec
from ...support.wording import value_text
from ..drawing.svg import round_step
from ..updates import force_update, update_counter
from .session import Session

_SWITCHES = {"pay_as_bid": "Pay as bid", "pay_requested": "Pay requested", "curtail": "Curtail extra output"}
_IN_FRONT = ("centralization", "price_uncertainty")

Change = Callable[[str, Any], None]


def note(text: str) -> None:
    solara.Text(text, classes=["abm-quiet"])


@solara.component
def Sidebar(session: Session) -> None:
    """Its parts take plain values, so that they are not redrawn while the market plays."""
    update_counter.get()
    error, set_error = solara.use_state("")

    def apply(name: str, value: Any) -> None:
        try:
            if name in _SWITCHES:
                name, value = "design", replace(session.model.design, **{name: value})
            session.change(**{name: value})
            set_error("")
        except InputError as refusal:
            set_error(str(refusal))
        force_update()

    change = solara.use_memo(lambda: apply, [session])
    with solara.Column(gap="2px", classes=["abm", "abm-sidebar"]):
        # Always there, as a new element in front would rebuild the controls and fold them up.
        solara.Text(
            error, classes=["abm-error"], style="position: sticky; top: 0; z-index: 2" if error else "display: none"
        )
        _Settings(session, session.values, change)
        with solara.Details("Take it with you"), solara.Column(gap="6px"):
            solara.FileDownload(
                solara.use_memo(lambda: session.csv, [session]), "rounds.csv", "Download the rounds (CSV)"
            )
            note("The same market from the command line:")
            v.Html(tag="code", children=[session.command()])


@solara.component
def _Settings(session: Session, values: dict[str, Any], change: Change) -> None:
    design, parameters, system = session.model.design, session.model.parameters, session.start.system
    with solara.Column(gap="2px"):
        v.Html(tag="h3", children=["The rules"])
        for (name, label), meaning in zip(_SWITCHES.items(), design.rules, strict=True):
            v.Switch(
                label=label,
                v_model=getattr(design, name),
                on_v_model=partial(change, name),
                hide_details=True,
                inset=True,
                dense=True,
            )
            note(meaning)
        v.Html(tag="h3", children=["The market"], style_="margin-top: 14px")
        if system.uses("centralization"):
            _slider("centralization", parameters.centralization, -1, 1, 0.1, change)
            note("Left: small, cheap, unsteady plants far out. Right: large, dear ones at the hub.")
        step = round_step(parameters.price_scale, 20)
        highest = max(parameters.price_scale, parameters.price_uncertainty)
        _slider("price_uncertainty", parameters.price_uncertainty, 0, highest, step, change)
        note("How unsure producers are of the price. It decides how dear pay as bid is.")
        _Field("seed", SEED, values["seed"], "", change)
        note("Another seed gives other weather" + (" and another grid." if system.grid is None else "."))
        with solara.Details("More settings"):
            for name, spec in SPECS.items():
                if system.uses(name, parameters) and name not in _IN_FRONT:
                    spec = replace(spec, label=with_unit(spec.label, spec.unit, system.has_units))
                    _Field(name, spec, getattr(parameters, name), spec.meaning, change)


def _slider(name: str, value: float, low: float, high: float, step: float, change: Change) -> None:
    label = SPECS[name].label

    def moved(new: float) -> None:
        if abs(new - value) > step / 2:  # the slider also reports snapping to its own steps
            change(name, new)

    solara.Text(f"{label}: {value:.4g}", style="margin-top: 8px")
    v.Slider(
        v_model=value,
        on_v_model=moved,
        min=low,
        max=high,
        step=step,
        hide_details=True,
        dense=True,
        attributes={"aria-label": label},
    )


@solara.component
def _Field(name: str, spec: Spec, value: Any, hint: str, change: Change) -> None:
    if spec.choices or spec.kind is bool:
        items = [{"text": each.replace("_", " "), "value": each} for each in spec.choices or ("true", "false")]
        v.Select(label=spec.label, items=items, v_model=value_text(value), on_v_model=partial(change, name), hint=hint)
        return

    def typed(text: str) -> None:
        if text != value_text(value):
            change(
                name, text.replace(",", ".") if spec.kind is float and text.strip() else text.strip() or spec.default
            )

    solara.InputText(
        spec.label, value_text(value), typed, message=hint or None, hide_details="auto", style="margin-top: 10px"
    )
