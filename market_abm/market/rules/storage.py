"""Stores plan against the price outlook, and bid the value of the energy that they hold.

Let v(e) be what one more stored MWh is worth after a period, at the fill e. A period earlier, at the price P,

    v′(e) = clip(clip(v(e), (P − c)·η_out, P/η_in), v(e + charge), v(e − discharge))

where c is the cost of feeding in, and v is −∞ beyond a full store and ∞ below an empty one. This is the
marginal form of the dynamic programme. A store then buys below v·η_in and
sells above v/η_out + c.

The auction knows only sellers. So a store's purchase is added to demand, and it offers to do without it.
"""

import numpy as np

from ...system.arrays import Floats, Ints
from ...system.timeline import Stores
from ..ledger import Round
from .local_prices import LocalPrices
from .rule import Market, Rule

_LEVELS = 48
_FOREVER = 1e9


class StoragePlans(Rule):
    @staticmethod
    def in_force(market: Market) -> bool:
        return bool(market.world.stores)

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        assert market.world.stores is not None
        self.stores: Stores = market.world.stores
        self.energy = self.stores.initial_energy.astype(float)
        self._rows = np.arange(len(self.stores))
        self._levels_per_mwh = _LEVELS / np.maximum(self.stores.energy, 1e-9)

    def outlook(self, ledger: Round) -> None:
        stores, outlook, hours = self.stores, ledger.outlook, ledger.period.hours
        if not outlook.now:
            last = ledger.number + len(outlook.prices) == self.market.world.length
            self._values = self._water_values(outlook.prices[:, None] + self._local_offset(), outlook.hours, last)
        sold = np.minimum(stores.power, self.energy * stores.discharge_efficiency / hours)
        bought = np.minimum(stores.charge_power, (stores.energy - self.energy) / (stores.charge_efficiency * hours))
        values = self._values[outlook.now]
        given_up = values[self._rows, self._level(self.energy - 0.5 * hours * sold / stores.discharge_efficiency)]
        gained = values[self._rows, self._level(self.energy + 0.5 * hours * bought * stores.charge_efficiency)]
        offers, sales, purchases = ledger.offers, ledger.blocks.sales, ledger.blocks.purchases
        offers.units.mean_output[sales], offers.units.mean_output[purchases] = sold, bought
        offers.units.cost[sales] = stores.cost
        offers.value[sales] = selling = given_up / stores.discharge_efficiency + stores.cost
        offers.value[purchases] = np.minimum(gained * stores.charge_efficiency, selling)
        offers.bids_value[purchases] = True

    def delivery(self, ledger: Round) -> None:
        """What a store did not do without, it bought, at the cutoff price under every design."""
        bills, purchases = ledger.bills, ledger.blocks.purchases
        bought = ledger.bids.quantity[purchases] - bills.supplied[purchases]
        for column in (bills.requested, bills.output, bills.supplied):
            column[purchases] = -bought
        bills.payment[purchases] = -bought * ledger.node_prices[self.stores.node] * ledger.period.hours

    def learning(self, ledger: Round) -> None:
        stores, output, blocks = self.stores, ledger.bills.output, ledger.blocks
        drawn = output[blocks.sales] / stores.discharge_efficiency
        drawn += output[blocks.purchases] * stores.charge_efficiency
        self.energy = np.minimum(np.maximum(self.energy - drawn * ledger.period.hours, 0), stores.energy)

    def _local_offset(self) -> Floats:
        local = self.market.rules.get(LocalPrices)
        return local.offset[self.stores.node] if local else np.zeros(1)

    def _level(self, energy: Floats) -> Ints:
        return np.minimum((energy * self._levels_per_mwh).astype(np.intp), _LEVELS - 1) + 1

    def _water_values(self, prices: Floats, hours: Floats, last: bool) -> Floats:
        """v after each period: periods × stores × levels, with one level below empty and one beyond full."""
        stores = self.stores
        selling = ((prices - stores.cost) * stores.discharge_efficiency)[..., None]
        buying = (prices / stores.charge_efficiency)[..., None]
        values = np.empty((len(prices), len(stores), _LEVELS + 2))
        values[:, :, 0], values[:, :, -1] = _FOREVER, -_FOREVER
        # Beyond the outlook, energy is worth what the last day's prices would fetch: the more there is, the less.
        later = np.sort(prices[hours[::-1].cumsum()[::-1] <= hours[-1] + 23], axis=0)[::-1]
        fetched = later[np.arange(_LEVELS) * len(later) // (2 * _LEVELS) + len(later) // 4].T
        values[-1, :, 1:-1] = 0 if last else (fetched - stores.cost[:, None]) * stores.discharge_efficiency[:, None]
        moves = {length: self._moves(length) for length in set(hours.tolist())}
        for period in range(len(prices) - 1, 0, -1):
            after, (fuller, emptier) = values[period], moves[hours[period]]
            trading = np.minimum(np.maximum(after[:, 1:-1], selling[period]), buying[period])
            np.minimum(np.maximum(trading, after.take(fuller)), after.take(emptier), out=values[period - 1, :, 1:-1])
        return values

    def _moves(self, hours: float) -> list[Ints]:
        """Where a period of full charging, and one of full discharging, lead from each level, as flat indices."""
        stores, levels = self.stores, np.arange(1, _LEVELS + 1)
        powers = stores.charge_power * stores.charge_efficiency, -stores.power / stores.discharge_efficiency
        steps = (np.sign(power) * np.maximum(np.rint(abs(power) * hours * self._levels_per_mwh), 1) for power in powers)
        starts = self._rows[:, None] * (_LEVELS + 2)
        return [starts + (levels + step[:, None]).clip(0, _LEVELS + 1).astype(np.intp) for step in steps]
