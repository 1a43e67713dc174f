"""What is on offer in a round, in blocks.

In the paper's market each plant is one block. Rules may split a plant, as into its minimum output and the rest,
and a store has two blocks: what it sells, and what it would do without buying. The first blocks are those of the
plants and stores in their own order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..parameters import Parameters
from ..system.arrays import Floats, Ints
from ..system.fleet import Fleet
from ..system.technologies import KINDS
from ..system.timeline import Stores
from .ownership import Ownership, ownership_of


@dataclass(eq=False, repr=False)
class Offers:
    """The rules of the outlook stage change these arrays in place."""

    units: Fleet  # each block's output range and true costs
    value: Floats  # its opportunity cost, which is its truthful price
    curtailment_value: Floats  # likewise
    bids_value: np.ndarray  # whether it bids just that, as the market's price is not what it earns
    side_gain: Floats | None = None  # what a later market adds to the value, in the bidder's eyes
    learned: tuple[Floats, Floats, Floats] | None = None  # F, further costs and the paid volume, in place of a solution
    asked: Floats | None = None  # the price that its firm has set; NaN where none has


class Blocks:
    def __init__(self, fleet: Fleet, stores: Stores | None, kinds: Sequence[str], parameters: Parameters) -> None:
        self._fleet, self._parameters = fleet, parameters
        self.plants, count = len(fleet), len(stores or ())
        self.owners = self.plants + count
        self.sales, self.purchases = slice(self.plants, self.owners), slice(self.owners, self.owners + count)
        self.stored = slice(self.plants, self.owners + count)
        self.owner: Ints = np.r_[np.arange(self.owners), np.arange(self.plants, self.owners)]
        self.share: Floats = (self.owner < self.plants).astype(float)  # of its plant
        self._nodes = np.r_[fleet.node, stores.node] if stores else fleet.node
        self._names = [*fleet.names, *(stores.names if stores else ())]
        self._technologies = [*fleet.technologies, *["storage"] * count]
        self._kinds = np.array([*map(KINDS.index, kinds), *[len(KINDS)] * count], dtype=np.intp)
        self._labels = self._label()

    def __len__(self) -> int:
        return len(self.owner)

    @property
    def nodes(self) -> Ints:
        return self._labels[2]

    @cached_property
    def ownership(self) -> Ownership:
        return ownership_of(self._fleet, self._parameters)

    @cached_property
    def weather_driven(self) -> np.ndarray:
        return self.of_plants(self._fleet.weather_driven()) & (self.owner < self.plants)

    def split(self, plants: Ints, share: Floats | float) -> slice:
        """New blocks, each taking this share of its plant from the plant's first block."""
        start, shares = len(self), share * np.ones(len(plants))
        np.subtract.at(self.share, plants, shares)
        self.owner, self.share = np.r_[self.owner, plants], np.r_[self.share, shares]
        self._labels = self._label()
        return slice(start, len(self))

    def of_plants(self, values: np.ndarray) -> np.ndarray:
        """Each block's entry in an array over plants. A store's is meaningless."""
        return values.take(self.owner, axis=-1, mode="clip")

    def by_owner(self, values: Floats) -> Floats:
        return np.bincount(self.owner, values, self.owners).astype(float, copy=False)

    def by_kind(self, values: Floats) -> list[float]:
        """In the order of KINDS, and then the stores'."""
        return np.bincount(self._kinds[self.owner], values, len(KINDS)).tolist()

    def offers(self, fleet: Fleet) -> Offers:
        cost, spread, curtailment_cost = map(self.of_plants, (fleet.cost, fleet.spread, fleet.curtailment_cost))
        cost[self.stored] = spread[self.stored] = 0
        units = Fleet(*self._labels, self.of_plants(fleet.mean_output) * self.share, cost, spread, curtailment_cost)
        return Offers(units, cost.copy(), curtailment_cost.copy(), np.zeros(len(self), dtype=bool))

    def _label(self) -> tuple[list[str], list[str], Ints]:
        owners = self.owner.tolist()
        return [self._names[i] for i in owners], [self._technologies[i] for i in owners], self._nodes[self.owner]
