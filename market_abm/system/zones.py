"""Bidding zones: a grid split into some, and the grid that an auction between them sees.

Zones come from recursive spectral bisection. The nodes are ranked by the Fiedler vector, the eigenvector of the
weighted Laplacian for its least positive eigenvalue, and cut at several ranks. Pieces that a cut strands change
sides, so both sides are connected. If they are to hold k₁ and k₂ zones, the best cut has the least

    Σ (the crossing lines' strength) / (k₁·k₂) × (the ratio of the two sides' nodes per zone)³.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from .arrays import Floats, Ints
from .grid import Grid, Links

_ITERATIONS = 40
_THRESHOLDS = np.arange(2, 15) / 16


def split_into_zones(grid: Grid, count: int) -> Ints:
    """Each node's zone, numbered in the order of their first nodes. There are min(count, nodes) zones."""
    ties = _ties(grid)
    count = min(count, len(grid.nodes))
    parts, part = csgraph.connected_components(ties, directed=False)
    sizes = np.bincount(part)
    if parts >= count:  # unconnected parts must share zones: each joins the smallest so far
        zone_of_part, filled = np.empty(parts, dtype=np.intp), np.zeros(count)
        for each in np.argsort(-sizes, kind="stable"):
            zone_of_part[each] = filled.argmin()
            filled[zone_of_part[each]] += sizes[each]
        return _in_order(zone_of_part[part])
    shares = np.ones(parts, dtype=int)
    for _ in range(count - parts):
        shares[(sizes / shares).argmax()] += 1
    members = np.split(np.argsort(part, kind="stable"), sizes.cumsum()[:-1])
    pending, zone = list(zip(members, shares.tolist(), strict=True)), np.empty(len(part), dtype=np.intp)
    while pending:
        nodes, share = pending.pop()
        if share in (1, len(nodes)):
            zone[nodes] = nodes[0] if share == 1 else nodes
        else:
            inside, its_share = _bisect(ties[nodes][:, nodes], share)
            pending += [(nodes[inside], its_share), (nodes[~inside], share - its_share)]
    return _in_order(zone)


def zonal_grid(grid: Grid, zone: Ints, trade_share: float) -> Grid:
    """A node for each zone, and a link between neighbours: `trade_share` of what their lines carry, and all links."""
    count, links = int(zone.max()) + 1, grid.links
    starts, ends = zone[np.r_[grid.starts, links.starts]], zone[np.r_[grid.ends, links.ends]]
    traded = _usable_ratings(grid, zone) * trade_share if trade_share else np.zeros(len(grid.rating))
    low, high = np.r_[-traded, links.low], np.r_[traded, links.high]
    low, high = np.where(starts < ends, (low, high), (-high, -low))  # a link runs from the lower zone to the higher
    crossing = starts != ends
    pairs, pair = np.unique(
        (np.minimum(starts, ends) * count + np.maximum(starts, ends))[crossing], return_inverse=True
    )
    first, second = np.divmod(pairs, count)
    names = [f"{start}-{end}" for start, end in zip(first, second, strict=True)]
    low, high = (np.bincount(pair, bound[crossing]).astype(float) for bound in (low, high))
    no_nodes, nothing = np.empty(0, dtype=np.intp), np.empty(0)
    trade = Links(names, first, second, low, high)
    return Grid(list(range(count)), no_nodes, no_nodes, nothing, nothing, nothing, [], links=trade)


def _usable_ratings(grid: Grid, zone: Ints) -> Floats:
    """Lines in parallel fill unevenly, so a border is full once its first line is.

    That is found by a transfer from all nodes of one zone to all nodes of the other, as for a net transfer capacity.
    """
    usable, idle = grid.rating.copy(), grid.solver.flows(np.zeros(len(zone)))
    sides = np.sort([zone[grid.starts], zone[grid.ends]], axis=0)
    crossing = np.flatnonzero(sides[0] != sides[1])
    keys = np.column_stack([*sides[:, crossing], grid.islands[grid.starts[crossing]]])
    borders, border, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    for place in np.flatnonzero(counts > 1):
        (first, second, island), lines = borders[place], crossing[border.ravel() == place]
        source, sink = ((zone == each) & (grid.islands == island) for each in (first, second))
        flows = np.abs(grid.solver.flows(source / source.sum() - sink / sink.sum()) - idle)[lines] + 1e-12
        usable[lines] = flows * (grid.rating[lines] / flows).min()
    return usable


def _ties(grid: Grid) -> sparse.csr_array:
    """How strongly nodes are tied: by ratings, or by susceptances where no line has a rating."""
    links = grid.links
    lines = grid.rating if grid.rated.any() else np.abs(grid.susceptance)
    strength = np.r_[lines, np.maximum(links.high, -links.low)]
    strongest = strength[np.isfinite(strength)].max(initial=0) or 1
    strength = np.clip(strength / strongest, 1e-4, 2)
    starts, ends = np.r_[grid.starts, links.starts].astype(np.int32), np.r_[grid.ends, links.ends].astype(np.int32)
    ties = sparse.csr_array((strength * (starts != ends), (starts, ends)), (len(grid.nodes),) * 2)
    return ties + ties.T


def _bisect(ties: sparse.csr_array, share: int) -> tuple[np.ndarray, int]:
    """One side of a connected graph that is to hold `share` zones, and how many of them that side gets."""
    size, lines = ties.shape[0], sparse.triu(ties, format="coo")
    rank = np.argsort(np.argsort(_fiedler(ties), kind="stable"))
    cuts = []
    for threshold in np.unique(np.clip(np.rint(size * _THRESHOLDS), 1, size - 1)):
        inside = ~_largest_piece(lines, ~_largest_piece(lines, rank < threshold))
        taken = int(inside.sum())
        its_share = min(max(round(share * taken / size), 1, share - size + taken), share - 1, taken)
        smaller, larger = sorted([taken / its_share, (size - taken) / (share - its_share)])
        strength = lines.data[inside[lines.row] != inside[lines.col]].sum()
        cuts.append((strength / (its_share * (share - its_share)) * (larger / smaller) ** 3, inside, its_share))
    return min(cuts, key=lambda cut: cut[0])[1:]


def _fiedler(ties: sparse.csr_array) -> Floats:
    """By inverse iteration, with the first node grounded. Rounding to nine digits hides the machine's own."""
    laplacian = sparse.csc_array(sparse.diags_array(ties.sum(axis=1)) - ties)
    factors = splu(laplacian[1:, 1:], "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    vector = np.sqrt(np.arange(ties.shape[0]))
    for _ in range(_ITERATIONS):
        vector[1:], vector[0] = factors.solve((vector - vector.mean())[1:]), 0
        vector /= np.abs(vector).max()
    return vector.round(9)


def _largest_piece(lines: sparse.coo_array, among: np.ndarray) -> np.ndarray:
    kept = among[lines.row] & among[lines.col]
    graph = sparse.csr_array((lines.data[kept], (lines.row[kept], lines.col[kept])), lines.shape)
    piece = csgraph.connected_components(graph, directed=False)[1]
    return piece == np.bincount(piece[among]).argmax()


def _in_order(labels: Ints) -> Ints:
    _, first, label = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[label]
