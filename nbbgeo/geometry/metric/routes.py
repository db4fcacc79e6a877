"""Nearly shortest paths between any points, through a graph of long chords on an even net."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, component, norm, unit
from nbbgeo._parallel import checkpoint, map_blocks
from nbbgeo.geometry.curves.arclength import arc_lengths
from nbbgeo.geometry.graph.trees import nearest_nodes
from nbbgeo.geometry.meshes.net import EvenNet
from nbbgeo.geometry.metric.paths import Paths

_STEEPEST = 0.6
"""The length of a chord that is steeper than this says too little about that of its arc."""


class Routes:
    """Joins each node, and each point that is asked about, to all the nodes some spacings away.

    A path on short edges zigzags, and stays some percent too long however fine the net. With
    edges in many directions it runs nearly straight.
    """

    def __init__(self, net: EvenNet) -> None:
        self.net, size = net, len(net.nodes)
        self._near, along = nearest_nodes(net.adjacency, 36 if net.manifold.dim == 2 else 120)
        lengths = self._lengths(net.nodes, net.planes, np.arange(size))
        # The way along the net's own edges is never lost, so neither is any part of a component.
        a, rank = np.nonzero(np.isfinite(along) & (along > 0))
        lengths = lengths[a, rank]
        steep = np.flatnonzero(np.isinf(lengths))
        ends = net.nodes[a[steep]], net.nodes[self._near[a, rank][steep]]
        lengths[steep] = 1.1 * along[a, rank][steep] * net.manifold.ambient.stretch(*ends)
        chords = sparse.csr_array((lengths, (a, self._near[a, rank])), (size, size))
        # Points as near as the ends of a chord may well have no node on the way between them.
        longest = np.where(np.isfinite(along), along, 0).max(axis=1) / net.spacing
        self._reach = max(1.25 * float(np.median(longest)), 4) * net.spacing
        edges = net.adjacency.tocoo(copy=True)
        edges.data *= net.manifold.ambient.stretch(net.nodes[edges.row], net.nodes[edges.col])
        self._graph = chords.maximum(chords.T).maximum(edges.tocsr())

    def distances(self, start: Array, end: Array) -> Array:
        """Return the length of each pair's route. Each distinct start costs one search."""
        (start, a), (end, b) = (np.unique(x, axis=0, return_inverse=True) for x in (start, end))
        if len(end) < len(start):
            start, a, end, b = end, b, start, a
        lengths, (node, exits) = np.empty(len(a)), self._entries(end)
        for sources, from_sources, _ in self._searches(*self._entries(start)):
            pairs = np.flatnonzero((a >= sources.start) & (a < sources.stop))
            for some in np.array_split(pairs, 1 + len(pairs) // 2**15):
                rows, near = a[some, None] - sources.start, self._near[node[b[some]]]
                lengths[some] = (from_sources[rows, near] + exits[b[some]]).min(axis=1)
        return self._with_shortcuts(start, end, a, b, lengths, node[b])

    def matrix(self, start: Array, end: Array) -> Array:
        """Return the lengths ``[A, B]`` of the routes from each start to each end."""
        lengths, (node, exits) = np.empty((len(start), len(end))), self._entries(end)
        for sources, from_sources, _ in self._searches(*self._entries(start)):
            to_nodes = np.ascontiguousarray(from_sources.T)
            least = np.full((len(end), len(from_sources)), np.inf)
            for near, last in zip(self._near[node].T, exits.T, strict=True):
                np.minimum(least, to_nodes[near] + last[:, None], out=least)
            a, b = np.nonzero(self._reach[node] > least.T)
            lengths[sources] = least.T
            lengths[sources][a, b] = self._with_shortcuts(
                start[sources], end, a, b, least[b, a], node[b]
            )
        return lengths

    def corners(self, start: Array, end: Array) -> tuple[Array, Indices]:
        """Return the length of each pair's route, and its nodes in order, after a padding of -1."""
        sources, source = np.unique(start, axis=0, return_inverse=True)
        (node, exits), size = self._rough_entries(end), len(self.net.nodes)
        lengths, trails = np.empty(len(start)), []
        for block, from_sources, before in self._searches(*self._rough_entries(sources)):
            pairs = np.flatnonzero((source >= block.start) & (source < block.stop))
            rows, near = source[pairs] - block.start, self._near[node[pairs]]
            ways = from_sources[rows[:, None], near] + exits[pairs]
            lengths[pairs], step = ways.min(axis=1), 0
            here = near[np.arange(len(pairs)), ways.argmin(axis=1)]
            while (going := (here >= 0) & (here < size)).any():
                pairs, rows, here, step = pairs[going], rows[going], here[going], step + 1
                trails.append((pairs, step, here))
                here = before[rows, here]
        nodes = np.full((len(start), max((step for _, step, _ in trails), default=1)), -1)
        for pairs, step, here in trails:
            nodes[pairs, -step] = here
        return lengths, nodes

    def paths(self, start: Array, end: Array) -> Paths:
        """Return each pair's route, with the direction of its first chord that has some length."""
        lengths, corners = self.corners(start, end)
        stops = np.concatenate([self.net.nodes[corners], end[:, None]], axis=1) - start[:, None]
        is_away = (corners >= 0) & (norm(stops[:, :-1]) > self.net.spacing[corners])
        first = stops[np.arange(len(stops)), np.c_[is_away, np.ones(len(stops))].argmax(axis=1)]
        direction = unit(component(first, self.net.manifold.tangents(start)))
        return Paths(lengths, direction, np.zeros(len(start), bool))

    def _entries(self, points: Array) -> tuple[Indices, Array]:
        """Return each point's nearest node, and its distances from the nodes near that one."""
        node = self.net.index.nearest(points)[1]
        return node, self._lengths(points, self.net.manifold.tangents(points), node)

    def _rough_entries(self, points: Array) -> tuple[Indices, Array]:
        """Let the node's tangents stand for the point's, which is enough to choose a route."""
        node = self.net.index.nearest(points)[1]
        return node, self._lengths(points, self.net.planes[node], node)

    def _lengths(self, points: Array, planes: Array, node: Indices) -> Array:
        def measure(block: slice) -> Array:
            near = self._near[node[block]]
            chords = self.net.nodes[near] - points[block, None]
            lengths, slopes = arc_lengths(chords, planes[block, None], self.net.planes[near])
            lengths *= self.net.manifold.ambient.stretch(points[block, None], self.net.nodes[near])
            slopes[:, 0] = 0.0
            return np.where(slopes < _STEEPEST, lengths, np.inf)

        size = max(1, 2**20 // (self._near.shape[1] * self.net.planes[0].size))
        return np.concatenate(map_blocks(measure, len(points), size))

    def _searches(self, node: Indices, entries: Array) -> Iterator[tuple[slice, Array, Indices]]:
        """Yield blocks of starts, with their distances to each node and its predecessors."""
        graph, size = self._graph, len(self.net.nodes)
        for first in range(0, len(node), 128):
            checkpoint()
            block = slice(first, min(first + 128, len(node)))
            # The starts join the graph as nodes that no edge leads into.
            count, is_edge = block.stop - first, np.isfinite(entries[block])
            data = np.r_[graph.data, entries[block][is_edge]]
            indices = np.r_[graph.indices, self._near[node[block]][is_edge]]
            indptr = np.r_[graph.indptr, graph.nnz + np.cumsum(is_edge.sum(axis=1))]
            joined = sparse.csr_array(
                (data, indices.astype(np.int32), indptr.astype(np.int32)), (size + count,) * 2
            )
            lengths, before = csgraph.dijkstra(
                joined, indices=size + np.arange(count), return_predecessors=True
            )
            yield block, lengths[:, :size], before

    def _with_shortcuts(
        self, start: Array, end: Array, a: Indices, b: Indices, lengths: Array, node: Indices
    ) -> Array:
        """Let one chord stand for each route that is short, beside the spacing at ``node``."""
        short = np.flatnonzero(lengths < self._reach[node])
        planes = []
        for points, rows in ((start, a[short]), (end, b[short])):
            distinct, row = np.unique(rows, return_inverse=True)
            planes.append(self.net.manifold.tangents(points[distinct])[row])
        chords = end[b[short]] - start[a[short]]
        direct, slopes = arc_lengths(chords, *planes)
        direct *= self.net.manifold.ambient.stretch(start[a[short]], end[b[short]])
        is_plain = (slopes < _STEEPEST) | (norm(chords) < 1e-2 * self.net.spacing[node[short]])
        lengths[short[is_plain]] = direct[is_plain]
        return lengths
