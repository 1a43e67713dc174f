"""A rule beyond the paper's market. It joins the stages that it needs, and keeps its own memory."""

from typing import Any, NamedTuple

import numpy as np

from ..parameters import Parameters
from ..system.replay import Replay
from ..system.world import World
from .designs import Design
from .ledger import Round
from .offers import Blocks


class Market(NamedTuple):
    """What a rule is told before the first round."""

    design: Design
    parameters: Parameters
    world: World
    blocks: Blocks
    rules: dict[type["Rule"], Any]  # those in force that come before it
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

    def delivery(self, ledger: Round) -> None: ...

    def settlement(self, ledger: Round) -> None:
        """Call `ledger.pay` or `ledger.incur`."""

    def learning(self, ledger: Round) -> None: ...
