"""What each mechanism adds to a replay's accuracy: python examples/mechanisms.py FOLDER"""

import sys
from dataclasses import replace
from typing import Any

from market_abm import MarketModel, read_replay
from market_abm.analysis.validation import observed_in, score
from market_abm.system.timeline import NET_EXPORT

WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "must-run output": {"winter_heat_share": 0, "summer_heat_share": 0, "heat_flexibility": 0.01}
    | {"must_run_value": 0, "nuclear_cycling_cost": 0},
    "start costs": {"coal_start_wear": 0, "start_fuel_hours": 0, "price_swing": 0},
    "plants out of the market": {f"{fuel}_availability": 1 for fuel in ("lignite", "hard_coal", "gas")}
    | {"winter_availability": 0, "export_availability": 0},
    "more plants with exports": {"export_availability": 0},
    "costs beyond fuel and CO2": {"cost_spread": 0, "gas_running_cost": 0},
    "support": {"support": "none"},
    "the corrected demand forecast": {"correct_demand_forecast": False},
}

if __name__ == "__main__":
    system = read_replay(sys.argv[1])
    timeline, observed = system.timeline, observed_in(sys.argv[1], system)
    assert timeline is not None and observed is not None, "this needs observed prices"
    at_home = [name != NET_EXPORT for name in timeline.demand.names]
    demand = timeline.demand._replace(
        expected=timeline.demand.expected * at_home, actual=timeline.demand.actual * at_home
    )
    cases = {name: (timeline, values) for name, values in WITHOUT.items()}
    cases |= {"storage": (replace(timeline, stores=None), {}), "net exports": (replace(timeline, demand=demand), {})}
    for name, (changed, values) in cases.items():
        model = MarketModel("USN", system=replace(system, timeline=changed), strategy="truthful", **values)
        model.run_model()
        prices = model.datacollector.get_model_vars_dataframe()["price"].to_numpy()
        scores = score(prices, observed["price"].to_numpy(), timeline.hours)
        print(f"without {name:<32}error {scores.mae:6.2f}   negative hours {scores.negative_hours:4.0f}", flush=True)
