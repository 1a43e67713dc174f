"""Nodal prices from the dispatch's multipliers, also where those are not unique.

The prices are rowsᵀy. They support a dispatch if no column that could rise is worth more than it costs, no column
that could fall is worth less, and a line's multiplier y is 0 unless it pushes against a limit. Where that leaves a
choice, as when demand ends on a step or a line is exactly full, y minimizes

    K·Σ (the price at each node that supplies) + ½·Σ (y_line)² + ½·Σ (y_island − the dearest accepted offer)².

The first term lowers each price to its last accepted offer. The second gives an idle node its neighbour's price, and
keeps a small gain in the first from making a wild price elsewhere. K is twice the range of the accepted offers.
"""

import numpy as np
from scipy import linalg

from ..arrays import Floats
from .highs import POWER_TOLERANCE, PRICE_TOLERANCE, Bounds
from .network import Network
from .projection import nearest, row_space

_AT_BOUND = 10 * POWER_TOLERANCE


def nodal_prices(
    network: Network, cost: Floats, values: Floats, columns: Bounds, room: Bounds, multipliers: Floats, offers: int
) -> Floats:
    """`room` is how far each row could fall and rise. The first columns are `offers` real offers."""
    can_fall, can_rise = values > columns.low + _AT_BOUND, values < columns.high - _AT_BOUND
    at_low, at_high = room.low < _AT_BOUND, room.high < _AT_BOUND
    binding = at_low | at_high | (multipliers != 0)
    rows, multipliers = network.rows[binding], multipliers[binding]
    matrix, marginal = network.by_column(rows), can_fall & can_rise
    decided = row_space(matrix[:, marginal].T)
    if len(decided) == len(rows):
        return multipliers @ rows
    choices = linalg.qr(decided.T)[0][:, len(decided) :] if len(decided) else np.eye(len(rows))
    if np.abs(choices.T @ rows).max() < 1e-9:  # parallel lines may share a multiplier in any way
        return multipliers @ rows

    supplying = np.flatnonzero(can_fall[: len(network.node)])
    accepted, idle = cost[:offers][can_fall[:offers]], cost[:offers][can_rise[:offers]]
    last = accepted.max() if len(accepted) else idle.min() if len(idle) else 0.0
    spread = np.ptp(np.r_[cost[supplying], last]) or 1.0
    target = -2 * spread * rows[:, np.unique(network.node[supplying])].sum(axis=1)
    target[: network.islands] += last

    # Each limit is on a change along `choices`: of a column's worth, or of a multiplier.
    bounded = can_fall != can_rise
    gap = np.r_[(cost - multipliers @ matrix)[bounded], -multipliers]
    has_floor, has_ceiling = np.r_[can_fall[bounded], ~at_high[binding]], np.r_[can_rise[bounded], ~at_low[binding]]
    limits = Bounds(np.where(has_floor, gap, -np.inf), np.where(has_ceiling, gap, np.inf))
    effects = np.vstack([matrix[:, bounded].T @ choices, choices])
    effects[np.abs(effects) < 1e-10] = 0
    ones = np.ones(choices.shape[1])
    start, anywhere = (target - multipliers) @ choices, Bounds(-np.inf * ones, np.inf * ones)
    change = nearest(start, ones, anywhere, effects, limits, 0 * ones, PRICE_TOLERANCE * max(spread, 1))
    return (multipliers + choices @ change) @ rows
