"""A round's offers, and the operator's answer to them."""

from typing import NamedTuple

import numpy as np

from ..system.arrays import Floats


class Bids(NamedTuple):
    """One entry a producer. A quantity of 0 is no offer."""

    price: Floats
    quantity: Floats


class Cutoff(NamedTuple):
    """Cheaper bids are accepted whole, and `marginal_share` of each bid at exactly this price."""

    price: float
    marginal_share: float = 1.0

    def shares(self, bids: Bids) -> Floats:
        """The accepted share of each bid."""
        shares = np.where(bids.price == self.price, self.marginal_share, bids.price < self.price)
        return shares * (bids.quantity > 0)


NOBODY = Cutoff(0.0, 0.0)
