"""Trees of shortest paths in a sparse graph."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.paths import dijkstra


@dataclass(frozen=True, eq=False)
class Tree:
    """Shortest paths from a root. Nodes are in order of distance, so the root is first."""

    nodes: Indices
    parent: Indices
    depth: Indices
    distance: Array

    def within(self, radius: float) -> "Tree":
        """Return the part that is nearer to the root than ``radius``."""
        size = max(1, int(np.searchsorted(self.distance, radius)))
        return Tree(self.nodes[:size], self.parent[:size], self.depth[:size], self.distance[:size])

    @cached_property
    def _sorter(self) -> Indices:
        return np.argsort(self.nodes)

    def position(self, nodes: Indices) -> Indices:
        """Return the place of each of the graph's nodes in this tree, or -1."""
        found = np.searchsorted(self.nodes, nodes, sorter=self._sorter)
        place = self._sorter[np.minimum(found, len(self.nodes) - 1)]
        return np.where(self.nodes[place] == nodes, place, -1)


class ShortestPaths:
    """Grows trees in a symmetric CSR matrix of lengths. Each costs only what it reaches."""

    def __init__(self, adjacency: Any) -> None:
        self._indptr = adjacency.indptr.astype(np.intp)
        self._neighbors, self._lengths = adjacency.indices.astype(np.intp), adjacency.data

    def tree(self, root: int, limit: float = np.inf) -> Tree:
        """Return the shortest paths from a node, as far as ``limit``."""
        return next(self.trees(np.array([root]), np.array([limit])))

    def trees(self, roots: Indices, limits: Array) -> Iterator[Tree]:
        """Yield the tree of each root, as far as its limit."""
        for found, distances, stops in self.searches(roots, limits):
            for start, stop in itertools.pairwise([0, *stops.tolist()]):
                nodes, parent, depth = found[:, start:stop].copy()
                yield Tree(nodes, parent, depth, distances[start:stop].copy())

    def searches(
        self, roots: Indices, limits: Array, most: int | None = None
    ) -> Iterator[tuple[Indices, Array, Indices]]:
        """Yield :func:`dijkstra`'s lists for some roots at a time, each overwriting the last."""
        graph, size = (self._indptr, self._neighbors, self._lengths), len(self._indptr) - 1
        roots, limits = roots.astype(np.intp), limits.astype(np.float64)
        room = max(size, min(2**16, size * len(roots)))
        found, distances = np.empty((3, room), np.intp), np.empty(room)
        while len(roots):
            marks, stops = np.zeros(size, np.intp), np.empty(len(roots), np.intp)
            done = dijkstra(*graph, roots, limits, most or size, marks, found, distances, stops)
            yield found, distances, stops[:done]
            roots, limits = roots[done:], limits[done:]

    def closing_edges(self, tree: Tree) -> tuple[Indices, Indices]:
        """Return the places in a tree of the ends of each edge that closes a loop in it."""
        starts = self._indptr[tree.nodes]
        degrees = self._indptr[tree.nodes + 1] - starts
        a = np.repeat(np.arange(len(starts)), degrees)
        others = self._neighbors[np.arange(len(a)) + (starts - np.cumsum(degrees) + degrees)[a]]
        b = tree.position(others)
        closes = (b >= 0) & (tree.nodes[a] < others) & (tree.parent[a] != b) & (tree.parent[b] != a)
        return a[closes], b[closes]


class Forest:
    """Trees end to end, so that one pass serves paths in any of them.

    ``nodes``, ``parent`` and ``depth`` are those of the trees, with places counted through all.
    """

    def __init__(self, trees: list[Tree]) -> None:
        sizes = np.array([len(tree.nodes) for tree in trees])
        self.nodes = np.concatenate([tree.nodes for tree in trees])
        self.depth = np.concatenate([tree.depth for tree in trees])
        self.parent = np.concatenate([tree.parent for tree in trees])
        self.parent += np.repeat(np.cumsum(sizes) - sizes, sizes)
        keys = self.nodes * len(trees) + np.repeat(np.arange(len(trees)), sizes)
        self._n_trees, self._sorter = len(trees), np.argsort(keys)
        self._keys = keys[self._sorter]

    def position(self, numbers: Indices, nodes: Indices) -> Indices:
        """Return the places of nodes in the trees with these numbers, which must hold them."""
        return self._sorter[np.searchsorted(self._keys, nodes * self._n_trees + numbers)]


def nearest_nodes(adjacency: Any, count: int, limit: Any = np.inf) -> tuple[Indices, Array]:
    """Return the ``count`` nodes nearest to each along the edges, itself first, and how far.

    A node with too few others within its ``limit`` pads its row with itself, infinitely far away.
    """
    size = adjacency.shape[0]
    near = np.repeat(np.arange(size)[:, None], min(count, size), axis=1)
    distances, first = np.full(near.shape, np.inf), 0
    roots, limits = np.arange(size), np.broadcast_to(limit, size)
    for found, lengths, stops in ShortestPaths(adjacency).searches(roots, limits, count):
        rows, first = slice(first, first + len(stops)), first + len(stops)
        is_found = np.arange(near.shape[1]) < np.diff(stops, prepend=0)[:, None]
        near[rows][is_found], distances[rows][is_found] = (
            found[0, : stops[-1]],
            lengths[: stops[-1]],
        )
    return near, distances
