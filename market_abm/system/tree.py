"""Flows and distances on a tree, in linear time.

In depth-first order every subtree is one contiguous stretch, so the power that leaves it is the
difference of two running sums.
"""

import numpy as np

from .arrays import Floats, Ints


class Tree:
    def __init__(self, size: int, starts: Ints, ends: Ints, root: int) -> None:
        neighbours: list[list[int]] = [[] for _ in range(size)]
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            neighbours[start].append(end)
            neighbours[end].append(start)
        parent, order, stack = [-1] * size, [], [root]
        while stack:
            node = stack.pop()
            order.append(node)
            for child in neighbours[node]:
                if child != parent[node]:
                    parent[child] = node
                    stack.append(child)
        below = [1] * size
        for node in order[:0:-1]:
            below[parent[node]] += below[node]
        self._parent, self._below, self._order = parent, below, np.array(order)

        start_is_child = np.array(parent)[starts] == ends
        child_end = np.where(start_is_child, starts, ends)
        self._sign = np.where(start_is_child, 1.0, -1.0)
        self._before = np.argsort(self._order)[child_end] - 1
        self._last = self._before + np.array(below)[child_end]

    def flows(self, injection: Floats) -> Floats:
        """The flow on each line from its start to its end. The root takes any mismatch."""
        running = injection[self._order].cumsum()
        return self._sign * (running[self._last] - running[self._before])

    def total_distances(self) -> Floats:
        """For each node, the number of lines to every other node, summed."""
        size = len(self._order)
        total = [sum(self._below) - size] * size
        # A step down brings a node's subtree one line nearer and all the rest one line further.
        for node in self._order[1:].tolist():
            total[node] = total[self._parent[node]] + size - 2 * self._below[node]
        return np.array(total, dtype=float)
