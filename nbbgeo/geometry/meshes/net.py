"""Nodes that cover the supported part of a submanifold evenly, up to its edge."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, Mask, component, norm, unit
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.filling import GrowingNet
from nbbgeo.geometry.graph.skeleton import Skeleton
from nbbgeo.geometry.sample.projected import ProjectedSample

HIGHEST_FILLED = 3
"""Above this dimension an even net would be too large, and the graph's nodes must do."""

_MOST_NODES = 20_000
_COARSENESS = {2: 1.0, 3: 1.5}
"""The net's spacing over the graph's. A solid needs far more nodes than a surface to fill it."""

_WIDEST_TURN = 0.25
"""In radians: how far the submanifold may turn from one node to the next."""

_LONGEST_EDGE = 2.4
"""In spacings."""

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
    spacing : array, shape [M]
        Hardly any supported point is farther than this from its node.
    adjacency : sparse array, shape [M, M]
        The lengths of the graph's edges, and of the short chords along the submanifold.
    component : array, shape [M]
        Numbered from the one with the most nodes.
    """

    def __init__(self, sample: ProjectedSample) -> None:
        self.manifold, graph = sample.manifold, sample.graph
        net = GrowingNet(self.manifold, graph.nodes, graph.spacing, sample.covers)
        if self.manifold.dim <= HIGHEST_FILLED:
            net.spacing = _coarseness(graph) * graph.spacing
            _reach_edge(net, *net.fill())
        self.nodes, self.spacing, self.index = net.nodes, net.spacing, PointIndex(net.nodes)
        self.planes = self.manifold.tangents(self.nodes)
        steps = np.c_[net.parent, np.arange(len(self.nodes))][len(graph.nodes) :]
        self.adjacency = self._with_short_chords(np.concatenate([graph.edges, steps]))
        labels = csgraph.connected_components(self.adjacency)[1]
        self.component = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]

    def spacing_at(self, points: Array) -> Array:
        """Return the spacing of the node that is nearest to each point."""
        return self.spacing[self.index.nearest(points)[1]]

    def _with_short_chords(self, edges: Indices) -> sparse.csr_array:
        size = len(self.nodes)
        gaps, near = self.index.query(self.nodes, 1 + min(4**self.manifold.dim, 40))
        a, rank = np.nonzero((gaps <= _LONGEST_EDGE * self.spacing[:, None]) & (gaps > 0))
        short = np.c_[a, near[a, rank]]
        edges = np.concatenate([edges, short[self._runs_along(*short.T)]])
        a, b = np.divmod(np.unique(np.r_[edges @ [size, 1], edges @ [1, size]]), size)
        a, b = a.astype(np.int32), b.astype(np.int32)  # As the csgraph of older SciPy needs.
        return sparse.csr_array((norm(self.nodes[a] - self.nodes[b]), (a, b)), (size, size))

    def _runs_along(self, a: Indices, b: Indices) -> Mask:
        """Tell which short chords between nodes keep to one sheet of the submanifold."""
        along = unit(self.nodes[b] - self.nodes[a])
        slopes = [norm(along - component(along, self.planes[end])) for end in (a, b)]
        return np.maximum(*slopes) < _STEEPEST


def _reach_edge(net: GrowingNet, origin: Indices, offset: Array) -> None:
    """Add the last supported points of these steps, so that the net does not stop short."""
    points, share = net.nodes[origin], np.zeros(len(origin))
    for part in 0.5 ** np.arange(1, _HALVINGS + 1):
        trial, is_inside = net.step(origin, (share + part)[:, None] * offset)
        points[is_inside] = trial[is_inside]
        share += part * is_inside
    order = np.argsort(-share, kind="stable")
    net.add(origin[order], points[order], from_old=0.35, from_new=0.8)


def _coarseness(graph: Skeleton) -> float:
    """Return the net's spacing over the graph's: less than usual if the bends are tight."""
    dim, (a, b) = graph.manifold.dim, graph.edges.T
    if not len(a):
        return _COARSENESS[dim]
    along = unit(graph.nodes[b] - graph.nodes[a])
    turns = 2 * norm(along - component(along, graph.tangents[a])) * graph.spacing[a] / graph.lengths
    finest = min(8 * len(graph.nodes) / _MOST_NODES, 1) ** (1 / dim)
    wanted = _WIDEST_TURN / (np.quantile(turns, 0.95) + 1e-300)
    return float(np.clip(wanted, finest, _COARSENESS[dim]))
