"""A small graph that follows a submanifold through any number of its points."""

from functools import cached_property

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo._weights import rescaled
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.edges import EdgeFinder, turn_gently
from nbbgeo.geometry.graph.net import estimate_resolution, thin
from nbbgeo.geometry.graph.trees import ShortestPaths

_MOST_SURFACE_NODES = 3_000


class Skeleton:
    """Evenly spaced nodes among ``points``, joined where the submanifold runs between them.

    ``resolution`` is by default the manifold's, and ``most`` caps the nodes of a surface.

    Attributes
    ----------
    nodes : array, shape [M, n]
        Some of the points, and then those that were added to cross the gaps in a curve.
    labels : array, shape [M]
        Each node's number among the points. Added nodes are numbered on from the last point.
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
        most: int = _MOST_SURFACE_NODES,
    ) -> None:
        dim = manifold.dim
        self.manifold = manifold
        self.points, self.weights = points, weights
        self.resolution = resolution or manifold.resolution or estimate_resolution(points, dim)
        spacing, most = (
            (self.resolution / 2, most) if dim > 1 else (self.resolution / 4, len(points))
        )
        self.labels, self.node_of, self.spacing = thin(points, spacing, most, dim)
        self.nodes = points[self.labels]
        self.edges, self.stand_in = np.empty((0, 2), np.intp), np.arange(len(self.nodes))
        if dim == 1:
            self._join_curves()
        elif dim > 1:
            finder = EdgeFinder(manifold, self.nodes, self.spacing)
            self.edges = finder.surface_edges(8 * self.spacing)
        self.lengths = norm(self.nodes[self.edges[:, 0]] - self.nodes[self.edges[:, 1]])
        one_way = sparse.csr_matrix((self.lengths, self.edges.T), (len(self.nodes),) * 2)
        self.adjacency = one_way + one_way.T
        self.component = self._rank_components()

    def _join_curves(self) -> None:
        finder = EdgeFinder(self.manifold, self.nodes, self.spacing)
        edges = finder.curve_edges()
        # Among N random points the widest gap is about log N times the mean one.
        count, length = len(self.points), 1.5 * self.spacing * len(self.nodes)
        draws = count if self.weights is None else max(count, self.weights.clip(0, 2**53).sum())
        chance_gap = 4 * np.log(draws) * length / draws
        longest = np.clip(chance_gap, 16 * self.spacing, 40 * self.spacing)
        parts, added, stand_in = [edges], [self.nodes], [self.stand_in]
        first = len(self.nodes)
        for start, end, between in finder.bridges(edges, longest):
            chain = np.concatenate([[start], first + np.arange(len(between)), [end]])
            parts.append(np.column_stack([chain[:-1], chain[1:]]))
            added.append(between)
            first += len(between)
            is_gentle = turn_gently(finder.planes[start], finder.planes[end])
            stand_in.append(np.full(len(between), start) if is_gentle else chain[1:-1])
        self.stand_in = np.concatenate(stand_in)
        self.edges, self.nodes = np.concatenate(parts), np.concatenate(added)
        extra = count + np.arange(len(self.nodes) - len(self.labels))
        self.labels = np.concatenate([self.labels, extra])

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
    def tangents(self) -> Array:
        """The tangent basis at each node."""
        return self.manifold.tangents(self.nodes)

    @cached_property
    def reach(self) -> Array:
        """How far from each node its share of the submanifold can extend."""
        return np.maximum(self.adjacency.max(axis=1).toarray().ravel(), 2 * self.spacing)

    def distances_from(self, nodes: Indices | int, limit: float = np.inf) -> tuple[Array, Indices]:
        """Return the lengths of the shortest paths to every node, and its predecessor on them."""
        return csgraph.dijkstra(
            self.adjacency, indices=nodes, limit=limit, return_predecessors=True
        )

    def to_networkx(self) -> nx.Graph:
        """Return the graph, with nodes named by their labels."""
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
