"""A small graph that follows a submanifold through any number of its points."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo._weights import rescaled
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.edges import EdgeFinder, turn_gently
from nbbgeo.geometry.graph.filling import bridges
from nbbgeo.geometry.graph.net import estimate_resolution, evenly_spaced
from nbbgeo.geometry.graph.trees import ShortestPaths

if TYPE_CHECKING:
    import networkx as nx

_FINENESS = {False: (4, None), True: (2, 3_000)}
"""The spacings in one resolution, and the most nodes: up to dimension 1, and above it."""

_WIDEST_GAP = 16, 40
"""In spacings: the range of the widest gap that a curve is followed across."""


class Skeleton:
    """Evenly spaced nodes among ``points``, joined where the submanifold runs between them.

    ``resolution`` is by default the manifold's, which may vary. ``most`` caps the nodes.

    Attributes
    ----------
    nodes : array, shape [M, n]
        Some of the points, and then those that were added to cross the gaps in a curve.
    labels : array, shape [M]
        Each node's number among the points. Added nodes are numbered on from the last point.
    resolution, spacing : array, shape [M]
        Their values at each node.
    node_of : array, shape [N]
        The node that each point is attached to, within ``spacing`` of it.
    stand_in : array, shape [M]
        The node whose fiber each node lends to transport. Frames are aligned from one of the
        points to the next, as in the paper, so an added node counts only on a sharp bend.
    edges : array, shape [E, 2]
    component : array, shape [M]
        Numbered from the component with the most points, each counted as often as its weight.
    """

    def __init__(
        self,
        manifold: CheckedManifold,
        points: Array,
        weights: Array | None = None,
        *,
        resolution: float | None = None,
        most: int | None = None,
    ) -> None:
        dim = manifold.dim
        self.manifold = manifold
        self.points, self.weights = points, weights
        scales = resolution or manifold.resolution_at(points)
        scales = estimate_resolution(points, dim) if scales is None else scales
        scales, (parts, cap) = np.broadcast_to(scales, len(points)), _FINENESS[dim > 1]
        self.labels, self.node_of, self.spacing = evenly_spaced(
            points, scales / parts, most or cap, dim
        )
        self.nodes, self.resolution = points[self.labels], scales[self.labels]
        self.edges, self.stand_in = np.empty((0, 2), np.intp), np.arange(len(self.nodes))
        if dim == 1:
            self._join_curves(EdgeFinder(manifold, self.nodes, self.spacing))
        elif dim > 1:
            finder = EdgeFinder(manifold, self.nodes, self.spacing)
            self.edges, self.planes = finder.surface_edges(), finder.planes
        self.lengths = norm(self.nodes[self.edges[:, 0]] - self.nodes[self.edges[:, 1]])
        one_way = sparse.csr_matrix((self.lengths, self.edges.T), (len(self.nodes),) * 2)
        self.adjacency = one_way + one_way.T
        self.component = self._rank_components()

    def _join_curves(self, finder: EdgeFinder) -> None:
        count, size, edges = len(self.points), len(self.nodes), finder.curve_edges()
        # Among N random points the widest gap is about log N times the mean one.
        draws = count if self.weights is None else max(count, self.weights.clip(0, 2**53).sum())
        widest = np.clip(4 * np.log(draws) * 1.5 * size / draws, *_WIDEST_GAP)
        links, nodes, stand_in, origin = [edges], [self.nodes], [self.stand_in], [*range(size)]
        for start, end, between in bridges(finder, edges, int(widest)):
            chain = np.r_[start, len(origin) + np.arange(len(between)), end]
            links.append(np.column_stack([chain[:-1], chain[1:]]))
            nodes.append(between)
            origin += [start] * len(between)
            is_gentle = turn_gently(finder.planes[start], finder.planes[end])
            stand_in.append(np.full(len(between), start) if is_gentle else chain[1:-1])
        self.edges, self.nodes = np.concatenate(links), np.concatenate(nodes)
        self.stand_in = np.concatenate(stand_in)
        self.resolution, self.spacing = self.resolution[origin], self.spacing[origin]
        self.labels = np.concatenate([self.labels, count + np.arange(len(origin) - size)])

    def _rank_components(self) -> Indices:
        count, component = csgraph.connected_components(self.adjacency)
        shares = None if self.weights is None else rescaled(self.weights)
        rows = np.bincount(self.node_of, shares, minlength=len(self.nodes))
        by_size = np.argsort(-np.bincount(component, rows, count), kind="stable")
        return np.argsort(by_size)[component]

    @cached_property
    def index(self) -> PointIndex:
        """The nodes, for searching."""
        return PointIndex(self.nodes)

    @cached_property
    def paths(self) -> ShortestPaths:
        """The edges, for growing trees of shortest paths."""
        return ShortestPaths(self.adjacency)

    @cached_property
    def planes(self) -> Array:
        """The directions square to the fiber at each node, in the coordinates' own metric."""
        return self.manifold.in_coordinates.horizontal_basis(self.nodes)

    @cached_property
    def tangents(self) -> Array:
        """The tangent basis at each node."""
        return self.manifold.tangents(self.nodes)

    @cached_property
    def reach(self) -> Array:
        """How far from each node its share of the submanifold can extend."""
        return np.maximum(self.adjacency.max(axis=1).toarray().ravel(), 2 * self.spacing)

    def resolution_at(self, points: Array) -> Array:
        """Return the resolution at the node that is nearest to each point."""
        if not np.ptp(self.resolution):
            return np.full(len(points), self.resolution[0])
        return self.resolution[self.index.nearest(points)[1]]

    def distances_from(self, nodes: Indices | int, limit: float = np.inf) -> tuple[Array, Indices]:
        """Return the lengths of the shortest paths to every node, and its predecessor on them."""
        return csgraph.dijkstra(
            self.adjacency, indices=nodes, limit=limit, return_predecessors=True
        )

    def to_networkx(self) -> "nx.Graph":
        """Return the graph, with nodes named by their labels."""
        import networkx as nx

        graph = nx.Graph()
        names = self.labels.tolist()
        graph.add_nodes_from(
            (name, {"point": point}) for name, point in zip(names, self.nodes.copy(), strict=True)
        )
        graph.add_weighted_edges_from(
            (names[a], names[b], length)
            for (a, b), length in zip(self.edges.tolist(), self.lengths.tolist(), strict=True)
        )
        return graph
