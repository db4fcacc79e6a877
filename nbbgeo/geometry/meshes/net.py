"""Nodes that cover the supported part of a submanifold evenly, up to its edge."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, Mask, component, norm, unit
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.net import thin
from nbbgeo.geometry.graph.skeleton import Skeleton
from nbbgeo.geometry.sample.projected import ProjectedSample

HIGHEST_FILLED = 3
"""Above this dimension an even net would be too large, and the graph's nodes must do."""

_MOST_NODES = 20_000
_COARSENESS = {2: 1.0, 3: 1.5}
"""The net's spacing over the graph's. A solid needs far more nodes than a surface to fill it."""

_WIDEST_TURN = 0.25
"""In radians: how far the submanifold may turn from one node to the next."""

_PROBE = 1.15
_LONGEST_EDGE = 2.4
"""Both are in spacings."""

_STEEPEST = 0.5
"""A chord that leaves the tangent space more steeply than this leads to another sheet."""

_HALVINGS = 4


class EvenNet:
    """The graph's nodes, with the gaps that chance left between them filled, for ``dim`` above 1.

    Attributes
    ----------
    nodes : array, shape [M, n]
    planes : array, shape [M, d, n]
        Their tangent bases.
    spacing : float
        Hardly any supported point is farther than this from a node.
    adjacency : sparse array, shape [M, M]
        The lengths of the graph's edges, and of the short chords along the submanifold.
    component : array, shape [M]
        Numbered from the one with the most nodes.
    """

    def __init__(self, sample: ProjectedSample) -> None:
        self.sample, self.manifold, graph = sample, sample.manifold, sample.graph
        self.nodes, self.spacing = graph.nodes, graph.spacing
        self._edges = [graph.edges]
        if self.manifold.dim <= HIGHEST_FILLED:
            self.spacing = _spacing(graph)
            self._reach_edge(*self._fill())
        self.planes = self.manifold.tangents(self.nodes)
        self.index = PointIndex(self.nodes)
        self.adjacency = self._join()
        labels = csgraph.connected_components(self.adjacency)[1]
        self.component = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]

    def _fill(self) -> tuple[Indices, Array]:
        """Add nodes until none has room beside it. Return the steps that left the support."""
        steps = _PROBE * self.spacing * directions(self.manifold.dim)
        first, origins, offsets = 0, [], []
        while first < len(self.nodes) <= _MOST_NODES:
            index, fresh = PointIndex(self.nodes), np.arange(first, len(self.nodes))
            offset = np.concatenate(steps @ self.manifold.tangents(self.nodes[fresh]))
            origin, first = np.repeat(fresh, len(steps)), len(self.nodes)
            has_room = index.nearest(self.nodes[origin] + offset)[0] > self.spacing
            origin, offset = origin[has_room], offset[has_room]
            points, is_inside = self._step(origin, offset)
            origins.append(origin[~is_inside])
            offsets.append(offset[~is_inside])
            self._add(origin[is_inside], points[is_inside], self.spacing, self.spacing)
        return np.concatenate(origins), np.concatenate(offsets)

    def _reach_edge(self, origin: Indices, offset: Array) -> None:
        """Add the last supported points of those steps, so that the net does not stop short."""
        points, share = self.nodes[origin], np.zeros(len(origin))
        for part in 0.5 ** np.arange(1, _HALVINGS + 1):
            trial, is_inside = self._step(origin, (share + part)[:, None] * offset)
            points[is_inside] = trial[is_inside]
            share += part * is_inside
        order = np.argsort(-share, kind="stable")
        self._add(origin[order], points[order], 0.35 * self.spacing, 0.8 * self.spacing)

    def _step(self, origin: Indices, offset: Array) -> tuple[Array, Mask]:
        """Return where tangent steps from nodes land, and which of those points are supported."""
        if not len(origin):
            return offset, np.empty(0, bool)
        aim = self.manifold.ambient.projection(self.nodes[origin] + offset)
        points, is_inside = self.manifold.project_nearby(aim)
        is_inside = is_inside & (norm(points - aim) < _STEEPEST * norm(offset))
        if is_inside.any():
            is_inside[is_inside] = self.sample.covers(points[is_inside])
        return points, is_inside

    def _add(self, origin: Indices, points: Array, from_old: float, from_new: float) -> None:
        if not len(points):
            return
        free = np.flatnonzero(PointIndex(self.nodes).nearest(points)[0] > from_old)
        if len(free):
            kept = free[thin(points[free], from_new, len(free), self.manifold.dim)[0]]
            self._edges.append(np.c_[origin[kept], len(self.nodes) + np.arange(len(kept))])
            self.nodes = np.concatenate([self.nodes, points[kept]])

    def _join(self) -> sparse.csr_array:
        size = len(self.nodes)
        gaps, near = self.index.query(self.nodes, 1 + min(4**self.manifold.dim, 40))
        a, rank = np.nonzero((gaps <= _LONGEST_EDGE * self.spacing) & (gaps > 0))
        short = np.c_[a, near[a, rank]]
        edges = np.concatenate([*self._edges, short[self.runs_along(*short.T)]])
        a, b = np.divmod(np.unique(np.r_[edges @ [size, 1], edges @ [1, size]]), size)
        a, b = a.astype(np.int32), b.astype(np.int32)  # As the csgraph of older SciPy needs.
        return sparse.csr_array((norm(self.nodes[a] - self.nodes[b]), (a, b)), (size, size))

    def runs_along(self, a: Indices, b: Indices) -> Mask:
        """Tell which short chords between nodes keep to one sheet of the submanifold."""
        along = unit(self.nodes[b] - self.nodes[a])
        slopes = [norm(along - component(along, self.planes[end])) for end in (a, b)]
        return np.maximum(*slopes) < _STEEPEST


def directions(dim: int) -> Array:
    """Return unit vectors that are spread evenly round a circle, or over a sphere."""
    if dim == 2:
        angles = np.arange(16) * np.pi / 8
        return np.c_[np.cos(angles), np.sin(angles)]
    heights, angles = (np.arange(48) + 0.5) / 24 - 1, np.arange(48) * np.pi * (3 - np.sqrt(5))
    return np.c_[np.sqrt(1 - heights**2)[:, None] * np.c_[np.cos(angles), np.sin(angles)], heights]


def _spacing(graph: Skeleton) -> float:
    """Return about the graph's spacing, or less if the submanifold bends too tightly for that."""
    widest = _COARSENESS[graph.manifold.dim] * graph.spacing
    if not len(graph.edges):
        return widest
    a, b = graph.edges.T
    along = unit(graph.nodes[b] - graph.nodes[a])
    bends = 2 * norm(along - component(along, graph.tangents[a])) / graph.lengths
    finest = graph.spacing * min(8 * len(graph.nodes) / _MOST_NODES, 1) ** (1 / graph.manifold.dim)
    return float(np.clip(_WIDEST_TURN / (np.quantile(bends, 0.95) + 1e-300), finest, widest))
