"""One round's positions and payments. Each stage reads what stands here and adds its own part."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..system.arrays import Floats
from ..system.grid import Grid
from ..system.world import Period
from .beliefs import PriceBelief
from .bids import Bids, Cutoff
from .clearing import Balancing
from .offers import Blocks, Offers
from .settlement import Bill, Penalties

if TYPE_CHECKING:
    from .outlook import Outlook


class Round:
    """Arrays have an entry for each block (see offers.py), which in the paper's market is a producer."""

    # outlook
    offers: Offers  # only where some rule is in force
    outlook: "Outlook"  # only in a replay
    belief: PriceBelief  # as it was when the bids were made
    penalties: Penalties
    balancing: Balancing
    in_market: np.ndarray | None = None  # by plant; None if all are

    # auction
    own_bids: Bids  # by producer
    bids: Bids
    cutoff: Cutoff

    # delivery
    available: Floats  # the output that the weather allowed, accepted or not
    demand: Floats  # by node
    bills: Bill

    # balancing
    total_demand: float
    gap: float  # demand less supply
    balancing_cost: float
    injection: Floats  # by node, balancing energy included
    flows: Floats  # by line

    def __init__(self, number: int, period: Period, grid: Grid, blocks: Blocks) -> None:
        self.number, self.period, self.grid, self.blocks = number, period, grid, blocks  # counted from 0
        self.units = period.fleet
        self.payments: dict[str, float] = {}  # what producers got beside the auction's pay, by purpose
        self.costs: dict[str, float] = {}  # their true costs beside those of output

    def __repr__(self) -> str:
        if not hasattr(self, "flows"):
            return f"Round({self.number + 1}, under way)"
        time = "" if self.period.time is None else f", {self.period.time}"
        return (
            f"Round({self.number + 1}{time}: price {self.cutoff.price:.4g}, {np.count_nonzero(self.bills.accepted):,} "
            f"of {len(self.bids.price):,} bids accepted, supply {self.total.supplied:.6g}, "
            f"demand {self.total_demand:.6g})"
        )

    def pay(self, purpose: str, money: Floats) -> None:
        """From consumers to each block's owner."""
        self.bills = self.bills._replace(payment=self.bills.payment + money)
        self.payments[purpose] = float(money.sum())

    def incur(self, purpose: str, money: Floats) -> None:
        self.bills = self.bills._replace(production_cost=self.bills.production_cost + money)
        self.costs[purpose] = float(money.sum())

    @cached_property
    def total(self) -> Bill:
        """Of the settled round."""
        return self.bills.total()

    @cached_property
    def supplied_by_kind(self) -> list[float]:
        return self.blocks.by_kind(self.bills.supplied)

    @cached_property
    def own_bills(self) -> Bill:
        """Those of the settled round by owner: the producers, then the stores."""
        if len(self.blocks) == self.blocks.plants:
            return self.bills
        bills = Bill(*map(self.blocks.by_owner, self.bills))
        accepted, offered = (self.blocks.by_owner(share * self.bids.quantity) for share in (self.bills.accepted, 1))
        return bills._replace(accepted=accepted / np.maximum(offered, 1e-300))
