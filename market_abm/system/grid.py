"""Nodes and lines."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..errors import InputError, unknown
from .arrays import Floats, Ints
from .power_flow import PowerFlow
from .tree import Tree

# Larger meshed grids estimate closeness from this many evenly spaced nodes.
_CLOSENESS_SOURCES = 3000


@dataclass(frozen=True, eq=False)
class Grid:
    """A lossless grid. Arrays refer to nodes by their position in `nodes`."""

    nodes: Sequence[Hashable]
    starts: Ints
    ends: Ints
    susceptance: Floats  # power per radian
    shift: Floats  # radians
    rating: Floats  # inf where unlimited
    line_names: Sequence[Hashable]
    positions: Floats | None = None
    preferred_references: tuple[int, ...] = ()

    def flows(self, injections: Mapping[Any, float]) -> Floats:
        """One flow per line, from start to end, for power fed in by node id. Absent nodes feed in 0.

        Each island's reference node takes that island's mismatch.
        """
        injection = np.zeros(len(self.nodes))
        for node, power in injections.items():
            if not math.isfinite(power):
                raise InputError(f"the injection at node {node!r} must be a finite number, not {power}.")
            injection[self.index(node)] += power
        return self.solver.flows(injection)

    def index(self, node: object) -> int:
        """The position of a node. The id 7 and the text "7" name the same one."""
        if str(node) not in self._index:
            raise unknown("node", node, self.nodes[:5000])
        return self._index[str(node)]

    @cached_property
    def solver(self) -> Tree | PowerFlow:
        size = len(self.nodes)
        if len(self.starts) == size - 1 and len(self.references) == 1:
            return Tree(size, self.starts, self.ends, int(self.references[0]))
        return PowerFlow(size, self.starts, self.ends, self.susceptance, self.shift, self.references)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        pairs = np.r_[self.starts, self.ends].astype(np.int32), np.r_[self.ends, self.starts].astype(np.int32)
        return sparse.csr_array((np.ones(len(pairs[0])), pairs), (len(self.nodes),) * 2)

    @cached_property
    def islands(self) -> Ints:
        """The number of each node's island."""
        return csgraph.connected_components(self.adjacency, directed=False)[1]

    @cached_property
    def references(self) -> Ints:
        """For each island, the node that takes its mismatch."""
        references = np.unique(self.islands, return_index=True)[1]
        for node in reversed(self.preferred_references):
            references[self.islands[node]] = node
        return references

    @cached_property
    def by_centrality(self) -> Ints:
        """The nodes by ascending closeness centrality, ties in node order. Small islands come first."""
        distances = self.solver.total_distances() if isinstance(self.solver, Tree) else self._total_distances()
        return np.lexsort((-distances, np.bincount(self.islands)[self.islands]))

    def to_networkx(self) -> nx.Graph:
        """The grid as a graph; a MultiGraph if it has parallel lines."""
        graph = nx.MultiGraph() if self.adjacency.max() > 1 else nx.Graph()
        graph.add_nodes_from(self.nodes)
        if self.positions is not None:
            nx.set_node_attributes(graph, dict(zip(self.nodes, map(tuple, self.positions), strict=True)), "pos")
        for start, end, susceptance, rating in zip(self.starts, self.ends, self.susceptance, self.rating, strict=True):
            graph.add_edge(self.nodes[start], self.nodes[end], reactance=1 / susceptance, rating=rating)
        return graph

    @cached_property
    def _index(self) -> dict[str, int]:
        return {str(node): position for position, node in enumerate(self.nodes)}

    def _total_distances(self) -> Floats:
        size = len(self.nodes)
        count = min(size, _CLOSENESS_SOURCES if size <= _CLOSENESS_SOURCES else _CLOSENESS_SOURCES // 10)
        total = np.zeros(size)
        for sources in np.array_split(np.arange(count) * size // count, 1 + count // 100):
            hops = csgraph.dijkstra(self.adjacency, indices=sources, unweighted=True)
            total += np.nan_to_num(hops, posinf=0).sum(axis=0)
        return total

    def __getstate__(self) -> dict[str, Any]:
        # A factorization cannot be pickled; the ranking is slow to redo.
        kept = {each.name for each in fields(self)} | {"by_centrality"}
        return {name: value for name, value in vars(self).items() if name in kept}
