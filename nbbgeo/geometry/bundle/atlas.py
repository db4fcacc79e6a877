"""Charts of a frame bundle, and how they are chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Indices,
    Mask,
    align,
    as_indices,
    as_points,
    combine,
    component,
    frozen,
    groups,
)
from nbbgeo._memory import require_memory
from nbbgeo.errors import InputError
from nbbgeo.geometry.bundle.connection import Connection
from nbbgeo.geometry.graph.trees import Forest, Tree

if TYPE_CHECKING:
    import networkx as nx

_CURVE_SEAM = np.radians(2)
_SURFACE_SEAM = np.radians(20)
"""A surface's normal bundle may be curved, so that no frame is parallel on every edge."""


class FrameChart:
    """A connected set of base points, with a smooth frame of the fibers over it.

    The frame is one basis at the chart's root, carried along a tree of shortest paths. It is
    computed on request and never stored. Get charts from :attr:`FrameBundle.charts`.
    """

    def __init__(self, connection: Connection, tree: Tree) -> None:
        self._connection = connection
        self._tree = tree
        self._root = int(connection.skeleton.labels[tree.nodes[0]])

    def __repr__(self) -> str:
        return f"Chart({len(self.indices)} base points)"

    @cached_property
    def indices(self) -> Indices:
        """The numbers of the base points in this chart, in increasing order."""
        skeleton = self._connection.skeleton
        return frozen(np.flatnonzero(np.isin(skeleton.node_of, self._tree.nodes)))

    @cached_property
    def spanning_tree(self) -> "nx.Graph":
        """The tree that carries the frame, on nodes of :attr:`FrameBundle.graph`."""
        import networkx as nx

        names = self._connection.skeleton.labels[self._tree.nodes]
        tree = nx.Graph()
        tree.add_nodes_from(names.tolist())
        tree.add_edges_from(np.column_stack([names, names[self._tree.parent]])[1:].tolist())
        return nx.freeze(tree)

    def frames(self, indices: ArrayLike | None = None) -> Array:
        """Return the frames ``[..., c, n]`` at base points, by default all in the chart."""
        rows, basis = self._held(indices), self._connection.fiber_basis(self._root)
        require_memory(
            16 * rows.size * basis.size,
            f"The frames at {rows.size:,} base points",
            "Ask for fewer at a time, or use coordinates(), which needs no frames.",
        )
        stacks = np.broadcast_to(basis, (rows.size, *basis.shape))
        return self._from_root(stacks, rows.ravel()).reshape(*rows.shape, *basis.shape)

    def coordinates(self, vectors: ArrayLike, indices: ArrayLike | None = None) -> Array:
        """Return the coordinates ``[..., c]`` of fiber vectors that stand at these base points."""
        basis = self._connection.fiber_basis(self._root)
        values = as_points(vectors, basis.shape[1], "vectors")
        values, (rows,), shape = align(values, self._held(indices))
        values = values - component(values, self._connection.planes[rows])
        return (self._to_root(values[:, None], rows)[:, 0] @ basis.T).reshape(*shape, len(basis))

    def vectors(self, coordinates: ArrayLike, indices: ArrayLike | None = None) -> Array:
        """Return the fiber vectors ``[..., n]`` that have these coordinates at these points."""
        basis = self._connection.fiber_basis(self._root)
        at_root = combine(as_points(coordinates, len(basis), "coordinates"), basis)
        values, (rows,), shape = align(at_root, self._held(indices))
        return self._from_root(values[:, None], rows).reshape(*shape, basis.shape[1])

    def _held(self, indices: ArrayLike | None) -> Indices:
        if indices is None:
            return self.indices
        rows = as_indices(indices, len(self._connection.node_of), "indices")
        outside = rows[self._tree.position(self._connection.node_of[rows]) < 0]
        if outside.size:
            raise InputError(
                f"Base point {outside[0]} is not in this chart. Choose from chart.indices."
            )
        return rows

    def _to_root(self, stacks: Array, rows: Indices) -> Array:
        return self._connection.carry(self._tree, stacks, rows, np.full_like(rows, self._root))

    def _from_root(self, stacks: Array, rows: Indices) -> Array:
        return self._connection.carry(self._tree, stacks, np.full_like(rows, self._root), rows)


@dataclass(frozen=True, eq=False)
class Transition:
    """The change of frame between two charts, where they overlap.

    Attributes
    ----------
    indices : array, shape [count]
        The base points that lie in both.
    matrices : array, shape [count, c, c]
        Orthogonal matrices that take coordinates in the first chart to those in the second.
    """

    indices: Indices
    matrices: Array


class Atlas:
    """Charts such that each node has one, its home, that holds all within the node's reach.

    ``reach`` is called only if some component has a seam; the others are one chart each.
    """

    def __init__(self, connection: Connection, reach: Callable[[], Array]) -> None:
        skeleton = connection.skeleton
        self._connection = connection
        self._angle = _CURVE_SEAM if skeleton.manifold.dim == 1 else _SURFACE_SEAM
        self.charts: list[FrameChart] = []
        self.home = np.full(len(skeleton.nodes), -1)
        self._has_seam = np.zeros(len(skeleton.nodes), bool)
        self._reach: Array | None = None
        near = [np.array([-1])]
        roots = np.unique(skeleton.component, return_index=True)[1]
        n_edges = np.bincount(skeleton.component[skeleton.edges[:, 0]], minlength=len(roots))
        trees = skeleton.paths.trees(roots, np.full(len(roots), np.inf))
        for tree, count in zip(trees, n_edges, strict=True):
            if count < len(tree.nodes) or connection.first_seam(tree, self._angle) == np.inf:
                self._add(tree, tree.nodes)
                continue
            self._reach = reach() if self._reach is None else self._reach
            self._has_seam[tree.nodes] = True
            self._cover(tree.nodes, self._reach)
        if self._reach is not None:
            nodes = np.flatnonzero(self._has_seam)
            balls = skeleton.paths.trees(nodes, self._reach[nodes])
            near += [ball.nodes[0] * len(self.home) + ball.nodes for ball in balls]
        self._near = np.sort(np.concatenate(near))
        self._forest = Forest([chart._tree for chart in self.charts])
        self._place = self._forest.position(self.home, np.arange(len(self.home)))

    def carry(
        self, stacks: Array, source: Indices, target: Indices, first: Array | None = None
    ) -> Array:
        """Carry stacks of vectors through the target's home chart, or else by the shortest path.

        ``first`` holds the sources' planes, if they are at hand.
        """
        connection = self._connection
        start, stop = connection.connected_nodes(source, target)
        first = connection.planes[source] if first is None else first
        last, far = connection.planes[target], np.flatnonzero(~self._serves(start, stop))
        near = start.copy()
        near[far] = stop[far]
        places = self._place[np.column_stack([near, stop])]
        away = np.flatnonzero(self.home[near] != self.home[stop])
        places[away, 0] = self._forest.position(self.home[stop[away]], near[away])
        carried = connection.walk(self._forest, stacks, places, first, last)
        for node, positions in groups(stop[far]):
            tree, rows = connection.tree(node), far[positions]
            places = tree.position(np.column_stack([start[rows], stop[rows]]))
            carried[rows] = connection.walk(tree, stacks[rows], places, first[rows], last[rows])
        return carried

    def _serves(self, source_node: Indices, target_node: Indices) -> Mask:
        """Tell where the target's home chart joins two nodes with no seam between them."""
        served = ~self._has_seam[target_node]
        keys = target_node[~served] * len(self.home) + source_node[~served]
        served[~served] = self._near[np.searchsorted(self._near, keys, "right") - 1] == keys
        return served

    def _add(self, tree: Tree, served: Indices) -> None:
        self.home[served] = len(self.charts)
        self.charts.append(FrameChart(self._connection, tree))

    def _cover(self, nodes: Indices, reach: Array) -> None:
        """Cover a component by balls that grow until they would take in a seam."""
        root, limit = nodes[0], np.inf
        while True:
            limit = max(limit, 2 * reach[root])
            tree = self._connection.tree(root, limit)
            radius = min(self._connection.first_seam(tree, self._angle), limit)
            # A reach can end exactly at the seam, and rounding must not count that as inside.
            served = tree.distance + reach[tree.nodes] < radius * (1 - 1e-9)
            # The root's own tree gives it shortest paths, even where a seam is within reach.
            served[0], radius = True, max(radius, reach[root] * (1 + 1e-9))
            self._add(tree.within(radius), tree.nodes[served & (self.home[tree.nodes] < 0)])
            waiting = tree.nodes[self.home[tree.nodes] < 0]
            waiting = waiting if len(waiting) else nodes[self.home[nodes] < 0]
            if not len(waiting):
                return
            root, limit = waiting[-1], 2 * radius
