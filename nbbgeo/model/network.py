"""The network of a fit, in the user's units."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from nbbgeo._arrays import Array, Indices, as_floats, as_integer, as_positive, frozen, norm
from nbbgeo._objects import Frozen
from nbbgeo._parallel import using_threads
from nbbgeo._warnings import warn
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry.network.polylines import Nearest
from nbbgeo.model.geojson import check_mappable, feature
from nbbgeo.model.record import Fit


@dataclass(frozen=True, eq=False)
class Branch:
    """A part of a :class:`CurveNetwork` that runs between ends and junctions, or round a ring.

    Attributes
    ----------
    points : array, shape [count, n_columns]
        In order, with both ends. A closed branch ends with its first point.
    arc_lengths : array, shape [count]
    length : float
    is_closed : bool
    n_rows : int
        The fitted rows that are nearest to it, and likelier to belong to it than to the background.
    significance : float
        By how many standard deviations its rows exceed the background beside it.
    nodes : pair of int
        Where it starts and ends, in the network's ``graph``.
    """

    points: Array = field(repr=False)
    arc_lengths: Array = field(repr=False)
    length: float
    is_closed: bool
    n_rows: int
    significance: float
    nodes: tuple[int, int]


class CurveNetwork(Frozen):
    """The curves of a fit that stand out from the background, joined at their junctions.

    :meth:`NormalBundleBootstrap.network` makes it. Points are in the user's units.

    Attributes
    ----------
    branches : list of Branch
        From the one with the most rows.
    junctions : array, shape [J, n_columns]
        The places where three or more branches meet. They are the graph's first nodes.
    background : float
        The share of the rows, by weight, that belongs to no branch.
    unit : str
        That of all lengths and distances, in words.
    threshold : float

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_y
    >>> net = NormalBundleBootstrap().fit(make_y(random_state=0)).network()
    >>> len(net.branches), len(net.junctions), round(net.length)
    (3, 1, 3)
    >>> list(net.locate())
    ['branch', 'arc_length', 'distance', 'membership']
    >>> net.pseudotime(root=[0, -1], X=[[0, 0], [0, -1]]).round()
    array([1., 0.])
    """

    defined_by = ("branches", "junctions", "background", "unit", "threshold")

    def __init__(
        self,
        record: Fit,
        read: Callable[[Any], Array],
        unit: str | None,
        threshold: float,
        n_jobs: int | None = None,
    ) -> None:
        transform, self._record, self._read, self._n_jobs = record.transform, record, read, n_jobs
        self._stretch, self.unit = transform.measure(unit)
        self.threshold = as_positive(threshold, "threshold")
        with using_threads(n_jobs):
            self._traced = traced = record.part.ridge.curves().network(self.threshold)
        self._lines, self.background = traced.lines, traced.background
        self._measured = replace(traced.lines, points=traced.lines.points * self._stretch)
        lines = self._lines
        forks = np.flatnonzero(lines.degree > 2)
        self._nodes = np.r_[forks, np.setdiff1d(lines.ends, forks)]
        self.junctions = frozen(transform.decode(lines.points[forks]))
        self.branches, self._number, self._arcs = self._describe()
        if not self.branches:
            warn(
                f"No curve stands out from the background by {self.threshold:g} standard "
                "deviations, so the network is empty. If the rows do show curves, lower the "
                "threshold or try another bandwidth."
            )

    def __repr__(self) -> str:
        return (
            f"CurveNetwork({len(self.branches)} branch(es), {len(self.junctions)} junction(s), "
            f"length {self.length:.4g} {self.unit}, {self.background:.0%} background)"
        )

    @property
    def length(self) -> float:
        """The length of all the branches."""
        return float(self._measured.lengths.sum())

    @property
    def graph(self) -> nx.MultiGraph:
        """A new graph of the ends and junctions, each with its ``point``, joined by the branches.

        An edge's key is the number of its branch, and its attributes are the branch's. Its
        ``weight`` is its length. A ring is a loop on a node of degree 2.
        """
        graph = nx.MultiGraph(unit=self.unit)
        points = self._record.transform.decode(self._lines.points[self._nodes])
        graph.add_nodes_from((number, {"point": point}) for number, point in enumerate(points))
        for number, branch in enumerate(self.branches):
            attributes = vars(branch) | {"branch": number, "weight": branch.length}
            graph.add_edge(*branch.nodes, number, **attributes)
        return graph

    def locate(self, X: Any = None) -> pd.DataFrame:
        """Return where rows lie, by default the fitted ones.

        The columns are the number of the nearest ``branch``, the ``arc_length`` along it, the
        ``distance`` to the network, and the probability of ``membership`` of that branch, as
        against the background. In an empty network they are -1, NaN, infinity and 0.
        """
        points, lines = self._points(X), self._lines
        columns: dict[str, Any] = {
            "branch": np.full(len(points), -1),
            "arc_length": np.nan,
            "distance": np.inf,
            "membership": 0.0,
        }
        if (tube := self._traced.tube) is not None:
            places = self._fitted if X is None else self._place(points)
            start, end = self._arcs[places.segment].T
            flat = self._traced.flat
            seen = places if flat is None else self._place(flat.projection(points))
            columns = {
                "branch": self._number[lines.branch[places.segment]],
                "arc_length": start + places.fraction * (end - start),
                "distance": self._distances(points, places),
                "membership": tube.membership(seen),
            }
        frame = pd.DataFrame(columns, X.index if isinstance(X, pd.DataFrame) else None)
        frame.attrs["unit"] = self.unit
        return frame

    def pseudotime(self, root: Any, X: Any = None) -> Array:
        """Return the shortest distance along the network from a root to rows, or the fitted ones.

        ``root`` is the position of a fitted row, from 0, or a point. It and the rows count as the
        nearest points of the network. Rows on parts that do not reach the root get infinity.
        """
        if not self.branches:
            raise GeometryError(
                "The network is empty, so nothing can be measured along it. Lower the threshold, "
                "or try another bandwidth."
            )
        lines, origin = self._measured, self._place(self._root(root))
        places = self._fitted if X is None else self._place(self._points(X))

        def to_ends(places: Nearest) -> Array:
            shares = np.column_stack([places.fraction, 1 - places.fraction])
            return lines.lengths[places.segment, None] * shares

        ways = dijkstra(lines.adjacency, indices=lines.segments[origin.segment[0]])
        ways = (ways + to_ends(origin).T).min(axis=0)
        times = (ways[lines.segments[places.segment]] + to_ends(places)).min(axis=1)
        direct = np.abs(to_ends(places) - to_ends(origin))[:, 0]
        times = np.where(places.segment == origin.segment, direct, times)
        if apart := np.isinf(times).sum():
            warn(
                f"{apart:,} of {len(times):,} rows lie nearest to branches that do not reach the "
                "root, so their pseudotime is infinite. If no gap is real, raise the bandwidth."
            )
        return times

    def to_frame(self) -> pd.DataFrame:
        """Return a table of the branches' points, in order.

        After the user's columns come the ``branch``, the ``arc_length`` along it, and the branch's
        ``length``, ``n_rows`` and ``significance``. A name that is taken gets an underscore.
        """
        n, counts = len(self._record.transform.scale), [len(b.points) for b in self.branches]
        points = np.concatenate([np.empty((0, n)), *(b.points for b in self.branches)])
        frame = pd.DataFrame(points, columns=self._record.labels or [f"x{j}" for j in range(n)])
        added = {
            "branch": np.repeat(np.arange(len(counts)), counts),
            "arc_length": np.concatenate([[], *(b.arc_lengths for b in self.branches)]),
        }
        for name in ("length", "n_rows", "significance"):
            added[name] = np.repeat([getattr(b, name) for b in self.branches], counts)
        for name, values in added.items():
            while name in frame:
                name += "_"
            frame[name] = values
        frame.attrs["unit"] = self.unit
        return frame

    def to_geojson(self) -> dict[str, Any]:
        """Return a GeoJSON feature for each branch, in a collection that ``json.dump`` can write.

        A branch that crosses the date line is cut there. A depth or a height is the third
        coordinate, in metres upwards.
        """
        transform, features = self._record.transform, []
        check_mappable(transform)
        for number, branch in enumerate(self.branches):
            properties = {"branch": number, "length": branch.length, "unit": self.unit}
            properties |= {n: getattr(branch, n) for n in ("significance", "n_rows", "is_closed")}
            properties |= dict(zip(("start_node", "end_node"), branch.nodes, strict=True))
            features.append(feature(branch.points, transform, properties))
        return {"type": "FeatureCollection", "features": features}

    @cached_property
    def _fitted(self) -> Nearest:
        return self._place(self._record.points)

    def _place(self, points: Array) -> Nearest:
        with using_threads(self._n_jobs):
            return self._lines.nearest(points)

    def _points(self, X: Any) -> Array:
        return self._record.points if X is None else self._record.transform.encode(self._read(X))

    def _root(self, root: Any) -> Array:
        record = self._record
        if np.ndim(root) == 0:
            row = as_integer(root, "root, unless a point,", 0, len(record.points) - 1)
            return record.points[row : row + 1]
        labels = record.labels or []
        if (
            isinstance(root, pd.Series | pd.DataFrame)
            and labels
            and set(labels) <= set(root.keys())
        ):
            root = root[labels]
        point = as_floats(root, "root").reshape(1, -1)
        if point.size != len(record.transform.scale) or not np.isfinite(point).all():
            raise InputError(
                f"root must be a row's position, or one point of {len(record.transform.scale)} "
                f"finite numbers, but has the shape {np.shape(root)} or a missing value."
            )
        return record.transform.encode(point)

    def _distances(self, points: Array, places: Nearest) -> Array:
        """Return the distances to the network, which scaled columns may put at another place."""
        if np.ptp(self._stretch):
            with using_threads(self._n_jobs):
                places = self._measured.nearest(points * self._stretch)
        ambient = self._record.transform.ambient
        return norm(ambient.log(points, ambient.projection(self._lines.at(places))) * self._stretch)

    def _describe(self) -> tuple[list[Branch], Indices, Array]:
        """Return the branches, the number of each line among them, and each segment's two arcs."""
        lines, tube, weights = self._measured, self._traced.tube, self._record.weights
        branches, arcs = [], np.empty((len(lines.segments), 2))
        if tube is None:
            return [], np.empty(0, np.intp), arcs
        belongs = (tube.membership(self._fitted) >= 0.5) & (
            True if weights is None else weights > 0
        )
        counts = np.bincount(lines.branch[self._fitted.segment[belongs]], minlength=len(lines))
        names = {point: number for number, point in enumerate(self._nodes.tolist())}
        for span, count, score in zip(
            lines.spans(), counts, self._traced.significance, strict=True
        ):
            path, along = lines.path(span), np.r_[0, np.cumsum(lines.lengths[span])]
            # Like a curve, a branch runs up the coordinate in which its ends differ most.
            rise = self._lines.points[path[-1]] - self._lines.points[path[0]]
            step = -1 if rise[np.abs(rise).argmax()] < 0 else 1
            length = float(along[-1])
            along = along if step > 0 else length - along
            arcs[span] = np.column_stack([along[:-1], along[1:]])
            path, along = path[::step], frozen(along[::step])
            points = frozen(self._record.transform.decode(self._lines.points[path]))
            nodes = names[path[0]], names[path[-1]]
            is_closed = nodes[0] == nodes[1]
            branches.append(
                Branch(points, along, length, is_closed, int(count), float(score), nodes)
            )
        order = np.argsort(-counts, kind="stable")
        return [branches[number] for number in order], np.argsort(order), arcs
