"""Prints ASSUME's auctions a second, for the number of plants in its argument.

It runs in ASSUME's own environment and uses only its public API.
Its fastest set-up: one market, one product, all plants under one operator, cost bids, and no database.
"""

import sys
import time
from datetime import datetime, timedelta

from assume import World
from assume.common.fast_pandas import FastIndex
from assume.common.forecaster import DemandForecaster, PowerplantForecaster
from assume.common.market_objects import MarketConfig, MarketProduct
from dateutil.rrule import HOURLY, rrule

PLANTS, HOUR = int(sys.argv[1]), timedelta(hours=1)
AUCTIONS = 40_000 // PLANTS


def auctions_per_second() -> float:
    start = datetime(2030, 1, 1)
    end = start + (AUCTIONS + 1) * HOUR
    hours = FastIndex(start, end + 24 * HOUR, freq="h")
    world = World(log_level="ERROR")
    world.setup(start=start, end=end, simulation_id="benchmark", save_frequency_hours=None)
    world.add_market_operator("exchange")
    market = MarketConfig(
        market_id="EOM",
        opening_hours=rrule(HOURLY, dtstart=start, until=end, cache=True),
        opening_duration=HOUR,
        market_mechanism="pay_as_clear",
        market_products=[MarketProduct(HOUR, 1, HOUR)],
    )
    world.add_market("exchange", market)
    world.add_unit_operator("all")
    load = {"min_power": 0, "max_power": -25 * PLANTS, "technology": "demand"}
    bids = {"bidding_strategies": {"EOM": "demand_energy_naive"}}
    world.add_unit("load", "demand", "all", load | bids, DemandForecaster(hours, demand=-25 * PLANTS))
    for number in range(PLANTS):
        plant = {"min_power": 0, "max_power": 50, "technology": "plant", "additional_cost": number / 2}
        bids = {"bidding_strategies": {"EOM": "powerplant_energy_naive"}}
        world.add_unit(f"plant {number}", "power_plant", "all", plant | bids, PowerplantForecaster(hours))
    began = time.perf_counter()
    world.run()
    elapsed = time.perf_counter() - began
    held = sum(power > 0 for power in world.unit_operators["all"].units["plant 0"].outputs["energy"])
    assert held >= AUCTIONS - 1, "the market did not clear"
    return held / elapsed


if __name__ == "__main__":
    print(max(auctions_per_second() for _ in range(2)))  # the first run warms it up
