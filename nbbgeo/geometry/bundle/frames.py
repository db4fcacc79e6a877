"""The bundle of frames of a normal bundle, over a set of base points."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Indices,
    align,
    as_choice,
    as_indices,
    as_integer,
    as_points,
    as_table,
    component,
    frozen,
)
from nbbgeo._memory import require_memory
from nbbgeo._objects import Frozen
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import InputError
from nbbgeo.geometry.bundle.atlas import Atlas, FrameChart, Transition
from nbbgeo.geometry.bundle.connection import Connection
from nbbgeo.geometry.bundle.neighbors import ChordSearch, NeighborSearch, neighbor_search
from nbbgeo.geometry.bundle.normal import NormalBundle, require_bundle
from nbbgeo.geometry.sample.projected import ProjectedSample

if TYPE_CHECKING:
    import networkx as nx

DISTANCES = ("geodesic", "euclidean")


class FrameBundle(Frozen):
    """Smooth frames of the fibers over some base points, and transport between those fibers.

    Parameters
    ----------
    bundle : NormalBundle
    base_points : array, shape [N, n]
        Points of the bundle's base. Methods name them by their row numbers.
    n_neighbors : int or array of shape [N], optional
        Each base point gets a chart that holds this many of its nearest neighbours. The default
        is the square root of N.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_mobius_band
    >>> X = make_mobius_band(random_state=0)
    >>> frames = NormalBundleBootstrap(2, bandwidth=0.12).fit(X).frames_
    >>> frames.is_orientable, len(frames.charts) > 1
    (False, True)
    """

    defined_by = ("bundle", "base_points", "sample")

    def __init__(
        self,
        bundle: NormalBundle,
        base_points: ArrayLike | ProjectedSample,
        n_neighbors: ArrayLike | None = None,
    ) -> None:
        require_bundle(bundle)
        self.bundle = bundle
        if not isinstance(base_points, ProjectedSample):
            base_points = _on_the_base(bundle, base_points)
        self.sample = base_points
        self.base_points: Array = self.sample.usable_points
        count = len(self.base_points)
        self._n_neighbors = as_counts(
            int(count**0.5) if n_neighbors is None else n_neighbors, count, count
        )

    @cached_property
    def connection(self) -> Connection:
        """What carries vectors between the fibers.

        :meta private:
        """
        return Connection(self.sample.graph)

    @cached_property
    def search(self) -> NeighborSearch:
        """What finds neighbours along the submanifold.

        :meta private:
        """
        return neighbor_search(self.sample)

    @cached_property
    def atlas(self) -> Atlas:
        """The charts, and the choice among them.

        :meta private:
        """
        return Atlas(self.connection, self._node_reach)

    @cached_property
    def _chord_search(self) -> NeighborSearch:
        return ChordSearch(self.sample.graph)

    @cached_property
    def graph(self) -> "nx.Graph":
        """Evenly spaced base points, joined where the submanifold runs between them.

        A node is named by its row in ``base_points``, and has the attribute ``point``. Nodes
        that were added to cross a gap are numbered on from the last row. Edges have a ``weight``,
        their length.
        """
        import networkx as nx

        return nx.freeze(self.sample.graph.to_networkx())

    @cached_property
    def spanning_tree(self) -> "nx.Graph":
        """The minimum spanning forest of :attr:`graph`."""
        import networkx as nx

        return nx.freeze(nx.minimum_spanning_tree(self.graph))

    @cached_property
    def components(self) -> Indices:
        """The connected component of each base point, numbered from the largest."""
        return frozen(self.sample.graph.component[self.sample.graph.node_of])

    @property
    def charts(self) -> tuple[FrameChart, ...]:
        """Overlapping charts that cover the base points. A component with no seam is one."""
        return tuple(self.atlas.charts)

    @cached_property
    def home_charts(self) -> Indices:
        """For each base point, the number of a chart that holds all its neighbours."""
        return frozen(self.atlas.home[self.sample.graph.node_of])

    @cached_property
    def is_orientable(self) -> bool:
        """Whether no loop brings a frame back mirrored."""
        import networkx as nx

        (a, b), planes = self.sample.graph.edges.T, self.connection.planes.at_nodes
        if self.bundle.rank == 0:
            return True
        # A fiber is mirrored exactly when its orthogonal complement is. The bundle can be
        # oriented if no node meets its own mirror image in the double cover.
        flips = np.linalg.det(planes[a] @ planes[b].swapaxes(1, 2)) < 0
        cover = nx.Graph()
        for side in (False, True):
            cover.add_edges_from(np.column_stack([2 * a + side, 2 * b + (flips ^ side)]).tolist())
        return not any(min(sheet) ^ 1 in sheet for sheet in nx.connected_components(cover))

    def neighbors(
        self, n_neighbors: int, indices: ArrayLike | None = None, *, distance: str = "geodesic"
    ) -> Indices:
        """Return the nearest other base points along the submanifold, nearest first.

        The result is ``[len(indices), n_neighbors]``, padded with -1 where a component has
        too few. By default it has a row for each base point. With ``distance="euclidean"`` they are
        the nearest in a straight line, within the component.
        """
        is_geodesic = as_choice(distance, "distance", DISTANCES) == "geodesic"
        count, total = as_integer(n_neighbors, "n_neighbors", low=1), len(self.base_points)
        rows = np.arange(total) if indices is None else as_indices(indices, total, "indices")
        require_memory(
            16 * rows.size * count,
            f"{count:,} neighbours of {rows.size:,} base points",
            "Ask for some of them at a time, with indices=.",
        )
        search, flat = self.search if is_geodesic else self._chord_search, rows.ravel()
        found = map_blocks(
            lambda block: search.query(flat[block], count)[0], rows.size, _block_size(count)
        )
        return np.concatenate(found).reshape(*rows.shape, count)

    def transport(self, vectors: ArrayLike, source: ArrayLike, target: ArrayLike) -> Array:
        """Carry vectors ``[..., n]`` from the fibers over ``source`` to those over ``target``.

        Neighbours are joined through the target's home chart, and others along the shortest path
        in the graph. Any part of a vector that is not in the source's fiber is dropped first.
        """
        connection, n = self.connection, self.bundle.base.ambient_dim
        values = as_points(vectors, n, "vectors")
        start = as_indices(source, len(connection.node_of), "source")
        stop = as_indices(target, len(connection.node_of), "target")
        values, (start, stop), shape = align(values, start, stop)
        planes = connection.planes[start]
        values = values - component(values, planes)
        return self.atlas.carry(values[:, None], start, stop, planes).reshape(*shape, n)

    def transition(self, a: FrameChart | int, b: FrameChart | int) -> Transition:
        """Return the change of coordinates from chart ``a`` to chart ``b``, on their overlap."""
        first, second = (
            chart
            if isinstance(chart, FrameChart)
            else self.charts[as_integer(chart, "A chart's number", 0, len(self.charts) - 1)]
            for chart in (a, b)
        )
        overlap = np.intersect1d(first.indices, second.indices)
        return Transition(overlap, second.frames(overlap) @ first.frames(overlap).swapaxes(1, 2))

    def holonomy(self, loop: ArrayLike) -> Array:
        """Return the orthogonal matrix ``[c, c]`` by which a trip round a loop turns the fiber.

        ``loop`` lists base points, or nodes of :attr:`graph` as ``networkx.cycle_basis`` does.
        Each is joined to the next, and the last to the first, by the shortest path. The matrix
        acts on coordinates in the fiber basis at the first.
        """
        connection = self.connection
        stops = as_indices(loop, len(connection.node_of), "loop")
        if stops.ndim != 1 or not len(stops):
            raise InputError("loop must be a list of base point numbers, with one at least.")
        basis = connection.fiber_basis(stops[0])[None]
        carried = basis
        for start, stop in zip(stops[:, None], np.roll(stops, -1)[:, None], strict=True):
            tree = connection.tree(connection.connected_nodes(start, stop)[1][0])
            carried = connection.carry(tree, carried, start, stop)
        return basis[0] @ carried[0].T

    def _node_reach(self) -> Array:
        """Return, for each node, how far along the graph the neighbours of its rows can be."""
        search, counts = self.search, self._n_neighbors
        most = max(1, int(counts.max()))

        def farthest(block: slice) -> Array:
            distances = search.query(np.arange(block.start, block.stop), most)[1]
            wanted = (np.arange(most) < counts[block, None]) & np.isfinite(distances)
            return distances.max(axis=1, where=wanted, initial=0.0)

        reach = np.zeros(len(self.sample.graph.nodes))
        distances = np.concatenate(map_blocks(farthest, len(counts), _block_size(most)))
        np.maximum.at(reach, self.sample.graph.node_of, distances)
        return search.node_distance(reach)


def _on_the_base(bundle: NormalBundle, base_points: ArrayLike) -> ProjectedSample:
    """Return points of the base as a sample in which each is its own projection."""
    table = frozen(as_points(as_table(base_points, "base_points"), bundle.base.ambient_dim))
    if not np.all(bundle.base.belongs(table[:: -(-len(table) // 64)], _slack(table))):
        raise InputError(
            "Some base_points are not on the submanifold. Project them first, with "
            "bundle.trivialize(X), and keep those that reach it."
        )
    return ProjectedSample(bundle.base.checked, table, None, table, np.zeros(len(table), np.int8))


def _block_size(n_neighbors: int) -> int:
    return max(1, 2**18 // n_neighbors)


def _slack(points: Array) -> float:
    """Return a tolerance that passes loosely projected points, and catches raw data."""
    return 1e-3 * float(np.ptp(points, axis=0).max() or np.abs(points).max() or 1.0)


def as_counts(n_neighbors: ArrayLike, n_rows: int, most: int) -> Indices:
    """Return a count of neighbours for each row, from one number or from one for each."""
    if np.ndim(n_neighbors) == 0:
        counts = np.array(as_integer(n_neighbors, "n_neighbors", low=1))
    else:
        counts = np.array(n_neighbors)
        if counts.shape != (n_rows,) or counts.dtype.kind not in "iu" or counts.min() < 0:
            raise InputError(
                f"n_neighbors must be one whole number, or one of at least 0 for each of the "
                f"{n_rows} rows."
            )
    if counts.max() > most:
        raise InputError(
            f"n_neighbors={counts.max()} is too many for {n_rows} rows. Use at most {most}."
        )
    return np.broadcast_to(counts.astype(np.intp), (n_rows,))
