"""The package's views in Mesa's own page. Start it with: solara run examples/own_page.py"""

import solara
from mesa.visualization import SolaraViz

from market_abm import MarketModel
from market_abm.app.components import GridMap, MeritOrder

CONTROLS = {
    "design": {"type": "Select", "label": "Design", "value": "URC", "values": ["URC", "BRC"]},
    "centralization": {"type": "SliderFloat", "label": "Centralization", "value": 0, "min": -1, "max": 1, "step": 0.5},
}


@solara.component
def Page() -> None:
    model = solara.use_memo(MarketModel, [])  # one for each tab
    SolaraViz(model, components=[MeritOrder, GridMap], model_params=CONTROLS, name="My market")
