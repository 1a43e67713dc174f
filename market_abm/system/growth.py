"""Synthetic grids, grown after Schultz, Heitzig and Kurths (2014) with no redundant lines."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from .arrays import Floats
from .grid import Grid

# Nodes are compared one by one until this many have gathered; then they go into a k-d tree.
_BLOCK = 2048


def grow_grid(size: int, initial_nodes: int, split_probability: float, rng: np.random.Generator) -> Grid:
    """A minimum spanning tree, then each node joins its nearest earlier node or splits a random line."""
    positions = rng.random((size, 2))
    points = positions.view(complex)[:, 0]
    splits, picks = rng.random((2, size))
    lines = _spanning_tree(positions[:initial_nodes])
    index, indexed = None, 0
    for node in range(initial_nodes, size):
        if lines and splits[node] < split_probability:
            line = int(picks[node] * len(lines))
            start, end = lines[line]
            points[node] = (points[start] + points[end]) / 2
            lines[line] = (start, node)
            lines.append((node, end))
            continue
        if node - indexed > _BLOCK:
            index, indexed = KDTree(positions[: node - 1]), node - 1
        distances = np.abs(points[indexed:node] - points[node])
        nearest = indexed + int(distances.argmin())
        if index is not None:
            distance, older = index.query(positions[node])
            nearest = int(older) if distance < distances[nearest - indexed] else nearest
        lines.append((nearest, node))
    starts, ends = np.array(lines).T
    ones = np.ones(size - 1)
    return Grid(range(size), starts, ends, ones, 0 * ones, np.inf * ones, range(size - 1), positions)


def _spanning_tree(positions: Floats) -> list[tuple[int, int]]:
    size = len(positions)
    if size < 3:
        return [(0, 1)][: size - 1]
    # The Euclidean minimum spanning tree is part of the Delaunay triangulation.
    offsets, neighbours = Delaunay(positions).vertex_neighbor_vertices
    lengths = np.hypot(*(np.repeat(positions, np.diff(offsets), axis=0) - positions[neighbours]).T)
    tree = minimum_spanning_tree(sparse.csr_array((lengths, neighbours, offsets), (size, size))).tocoo()
    return list(zip(tree.row.tolist(), tree.col.tolist(), strict=True))
