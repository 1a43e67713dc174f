"""The bills for a schedule, once the weather is known."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .bids import Bids
from .designs import Design
from .ledger import Round
from .rules.rule import Rule
from .settlement import Bill


def deliver(ledger: Round, design: Design, settle: Callable[[Any, Any, Any], Bill], rules: Iterable[Rule]) -> None:
    """`settle` pays all at the auction's prices. What was traded later then gets the difference to its own price."""
    bids = Bids(ledger.bids.price, ledger.promised) if ledger.trades else ledger.bids
    ledger.bills = settle(bids, ledger.award, ledger.available).over(ledger.period.hours)
    for rule in rules:
        rule.delivery(ledger)
    for trade in ledger.trades.values():
        if trade.price is not None:
            paid = design.unit_price(bids.price, ledger.price) + np.zeros(len(bids.price))
            paid[ledger.blocks.purchases] = ledger.node_prices[ledger.units.node[ledger.blocks.purchases]]
            ledger.pay((trade.price - paid) * trade.volume * ledger.period.hours)
