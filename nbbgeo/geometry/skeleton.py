"""A small graph that follows a submanifold through any number of its points."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, Mask, coordinates, dot, norm, unit
from nbbgeo.geometry.curves import Curves
from nbbgeo.geometry.edges import EdgeFinder, turn_gently
from nbbgeo.geometry.nearest import PointIndex
from nbbgeo.geometry.net import estimate_resolution, thin

if TYPE_CHECKING:
    from nbbgeo.geometry.submanifold import Submanifold

_MOST_CURVE_NODES = 20_000
_MOST_SURFACE_NODES = 3_000
_MOST_LANDMARKS = 20_000
_MOST_HULL_STEPS = 100


class Skeleton:
    """Evenly spaced nodes among ``points``, joined where the submanifold runs between them.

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
        Numbered from the component with the most points.
    """

    def __init__(self, manifold: Submanifold, points: Array) -> None:
        dim = manifold.dim
        self.manifold = manifold
        self.points = points
        self.resolution = manifold.resolution or estimate_resolution(points, dim)
        spacing, most = (
            (self.resolution / 2, _MOST_SURFACE_NODES)
            if dim > 1
            else (self.resolution / 4, _MOST_CURVE_NODES if dim else len(points))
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
        chance_gap = 4 * np.log(count) * length / count
        longest = np.clip(chance_gap, 16 * self.spacing, 40 * self.spacing)
        parts, added, stand_in = [edges], [self.nodes], [self.stand_in]
        for start, end, between in finder.bridges(edges, longest):
            first = sum(map(len, added))
            chain = np.concatenate([[start], first + np.arange(len(between)), [end]])
            parts.append(np.column_stack([chain[:-1], chain[1:]]))
            added.append(between)
            is_gentle = turn_gently(finder.planes[start], finder.planes[end])
            stand_in.append(np.full(len(between), start) if is_gentle else chain[1:-1])
        self.stand_in = np.concatenate(stand_in)
        self.edges, self.nodes = np.concatenate(parts), np.concatenate(added)
        extra = count + np.arange(len(self.nodes) - len(self.labels))
        self.labels = np.concatenate([self.labels, extra])

    def _rank_components(self) -> Indices:
        count, component = csgraph.connected_components(self.adjacency)
        rows = np.bincount(self.node_of, minlength=len(self.nodes))
        by_size = np.argsort(-np.bincount(component, rows, count), kind="stable")
        return np.argsort(by_size)[component]

    @cached_property
    def index(self) -> PointIndex:
        """The nodes, for searching."""
        return PointIndex(self.nodes)

    @cached_property
    def tangents(self) -> Array:
        """The tangent basis at each node."""
        return self.manifold._tangents(self.nodes)

    @cached_property
    def curves(self) -> Curves:
        """The components in order, for a submanifold of dimension 1."""
        return Curves(self)

    @cached_property
    def reach(self) -> Array:
        """How far from each node its share of the submanifold can extend."""
        return np.maximum(self.adjacency.max(axis=1).toarray().ravel(), 2 * self.spacing)

    @cached_property
    def _landmarks(self) -> PointIndex:
        """Enough of the points to show where they end."""
        if self.manifold.dim == 1:
            return PointIndex(np.concatenate([curve.points for curve in self.curves]))
        some = self.points[:: -(-len(self.points) // _MOST_LANDMARKS)]
        return PointIndex(np.unique(np.concatenate([some, self.nodes]), axis=0))

    def covers(self, points: Array) -> Mask:
        """Tell which points of the submanifold lie among the skeleton's, and not past them."""
        distance, node = self.index.nearest(points)
        dim = self.manifold.dim
        gaps, near = self._landmarks.query(points, 3 if dim == 1 else max(32, 6 * dim))
        planes = self.manifold.horizontal_basis(points)[:, None]
        offsets = coordinates(self._landmarks.points[near] - points[:, None], planes)
        surrounded = (gaps[:, 0] <= 1e-4 * self.spacing) | ~_to_one_side(unit(offsets))
        return surrounded & (distance <= self.reach[node])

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


def _to_one_side(directions: Array) -> Mask:
    """Tell which sets of unit vectors, ``[rows, count, dim]``, lie within an open half-space.

    Gilbert's method walks within each set's convex hull, towards the origin.
    """
    found, rows = np.zeros(len(directions), bool), np.arange(len(directions))
    nearest = directions.mean(axis=1)
    for _ in range(_MOST_HULL_STEPS):
        heights = dot(directions[rows], nearest[:, None])
        found[rows] = heights.min(axis=1) > 0
        step = directions[rows, heights.argmin(axis=1)] - nearest
        nearest -= step * (dot(nearest, step) / np.maximum(dot(step, step), 1e-300))[:, None]
        going = ~found[rows] & (norm(nearest) > 0.01)
        rows, nearest = rows[going], nearest[going]
    return found
