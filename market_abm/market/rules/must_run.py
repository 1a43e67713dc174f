"""Output that goes on below its cost: for heat, for a reactor's sake, or because it does not heed the price.

Each thermal plant is split into its minimum output and the rest. Heat-led plants take turns, the most efficient
first: as the season's need for heat reaches a plant, the price of its minimum output slides from its cost down to
−heat_value.
"""

import numpy as np

from ...system.fuels import FUELS, places_by_efficiency
from ...system.replay import Replay
from ..ledger import Round
from .rule import Market, Rule


class MustRun(Rule):
    @staticmethod
    def in_force(market: Market) -> bool:
        return isinstance(market.world, Replay) and any(market.world.timeline.fuel)

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        replay, timeline = market.replay, market.replay.timeline
        self.plants = np.flatnonzero([fuel in FUELS for fuel in timeline.fuel])
        self.fuels = [FUELS[timeline.fuel[plant]] for plant in self.plants.tolist()]
        self.minimum = np.array([fuel.minimum_output for fuel in self.fuels])
        self.minimum_blocks = market.blocks.split(self.plants, self.minimum)
        self.never_stop = np.array([fuel.never_stops for fuel in self.fuels], dtype=bool)

        places = places_by_efficiency(timeline, replay.installed * timeline.chp)
        self._turn = np.where(timeline.chp, places, np.inf)[self.plants]
        # A series with no cost, other than wind or sun, is what such plants really did, whatever the price.
        unpriced = replay.has_series & ~replay.is_thermal & (replay.fleet.cost == 0)
        self.heedless = np.flatnonzero(unpriced & ~replay.fleet.weather_driven())
        self._firm = np.r_[self.heedless, np.r_[self.minimum_blocks][self.never_stop]]
        self._reactors, self._winter = self.plants[self.never_stop], np.nan

    def outlook(self, ledger: Round) -> None:
        parameters, value = self.market.parameters, ledger.offers.value
        if (winter := (1 + self.market.replay.winter.item(ledger.number)) / 2) != self._winter:  # once a day
            low, high = parameters.summer_heat_share, parameters.winter_heat_share
            pressure = 0.5 + (low + winter * (high - low) - self._turn) / parameters.heat_flexibility
            self._winter, self.pressure = winter, pressure.clip(0, 1)
        value[self.minimum_blocks] -= self.pressure * (value[self.minimum_blocks] + parameters.heat_value)
        value[self._reactors] -= parameters.nuclear_cycling_cost
        value[self._firm] = -parameters.must_run_value
