"""A rule beyond the paper's market. It joins the stages that it needs, and keeps its own memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...parameters import Parameters
from ...system.replay import Replay
from ...system.world import World
from ..designs import Design
from ..ledger import Round
from ..offers import Blocks


class Market(NamedTuple):
    """What a rule is told before the first round."""

    design: Design
    parameters: Parameters
    world: World
    blocks: Blocks
    rules: dict[type["Rule"], Any]  # those in force that come before it
    deliver: Callable[[Round], None]  # makes the bills for a schedule
    rng: np.random.Generator

    @property
    def replay(self) -> Replay:
        assert isinstance(self.world, Replay)
        return self.world


class Rule:
    """Each method is called in the stage of its name, after the model's own part of that stage."""

    def __init__(self, market: Market) -> None:
        self.market = market

    @staticmethod
    def in_force(market: Market) -> bool:
        raise NotImplementedError

    def outlook(self, ledger: Round) -> None:
        """Shape `ledger.offers` or `ledger.belief`, from forecasts and the past."""

    def auction(self, ledger: Round) -> None: ...

    def intraday(self, ledger: Round) -> None:
        """Call `ledger.trade`, here and in `redispatch`."""

    def redispatch(self, ledger: Round) -> None: ...

    def delivery(self, ledger: Round) -> None: ...

    def balancing(self, ledger: Round) -> None:
        """Close gaps before the backstop does."""

    def settlement(self, ledger: Round) -> None:
        """Call `ledger.pay` or `ledger.incur`. The schedule may be one that was not run, so learn nothing here."""

    def learning(self, ledger: Round) -> None: ...
