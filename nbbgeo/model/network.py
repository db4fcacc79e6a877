"""The network of a fit, in the user's units."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, Seed, as_generator, as_integer, frozen, norm
from nbbgeo._files import PathLike, atomic_write
from nbbgeo._objects import Frozen
from nbbgeo._parallel import using_threads
from nbbgeo._warnings import warn
from nbbgeo.columns.axes import in_map_order
from nbbgeo.columns.maps import with_shapes
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry.network import routes
from nbbgeo.geometry.network.polylines import Nearest
from nbbgeo.geometry.network.trace import STEPS, Beliefs
from nbbgeo.model.branches import FACTS, Branch, points_table, properties
from nbbgeo.model.geojson import geometries
from nbbgeo.model.record import Fit
from nbbgeo.model.roots import could_be_rows, place_of
from nbbgeo.model.support import Support, support
from nbbgeo.model.swc import swc_text

if TYPE_CHECKING:
    import networkx as nx

_LEFT_OUT = 0.2
"""Warn if more than this share of the rows is background, unless that is spread evenly."""

Adder: TypeAlias = Callable[[Callable[[Array, Array | None], Array]], Array]
"""Sums a function of points and weights over a table of which a record holds only a draw."""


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
    topology : str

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

    defined_by = ("branches", "junctions", "background", "unit", "threshold", "topology")

    def __init__(
        self,
        record: Fit,
        read: Callable[[Any], Array],
        unit: str | None,
        threshold: float,
        n_jobs: int | None = None,
        topology: str = "auto",
        background: bool | str = "auto",
        add_up: Adder | None = None,
    ) -> None:
        transform, self._record, self._read, self._n_jobs = record.transform, record, read, n_jobs
        self._stretch, self.unit = _measure(record, unit)
        self._beliefs = Beliefs.of(threshold, topology, background)
        self.threshold, self.topology = self._beliefs[:2]
        with using_threads(n_jobs):
            self._traced = traced = record.part.ridge.curves().network(self._beliefs)
        self._lines, self.background = traced.lines, traced.background
        self._measured = traced.lines.measured(self._stretch, transform.ambient)
        lines = self._lines
        forks = np.flatnonzero(lines.degree > 2)
        self._nodes = np.r_[forks, np.setdiff1d(lines.ends, forks)]
        self.junctions = frozen(transform.decode(lines.points[forks]))
        self._sums = np.empty((3, 0))
        if len(lines):
            self._sums = self._tally() if add_up is None else add_up(self._tally)
        self.branches, self._number, self._arcs = self._describe()
        if not self.branches:
            warn(
                f"No curve stands out from the background by {self.threshold:g} standard "
                "deviations, so the network is empty. If you know that the rows follow curves, "
                "pass background=False, or state their topology."
            )
        elif self.background > _LEFT_OUT and traced.evenness < 0.5:
            warn(
                f"{self.background:.0%} of the rows belong to no branch, and they are no even "
                "field, so the network may miss a part of the shape. If every row belongs to it, "
                "pass background=False."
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
    def graph(self) -> "nx.MultiGraph":
        """A new graph of the ends and junctions, each with its ``point``, joined by the branches.

        An edge's key is the number of its branch, and its attributes are the branch's. Its
        ``weight`` is its length. A ring is a loop on a node of degree 2.
        """
        import networkx as nx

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
        against the background. In an empty network they are -1, NaN, infinity and 0. The rows keep
        the index of their DataFrame.
        """
        points, lines = self._points(X), self._lines
        columns: dict[str, Any] = {
            "branch": np.full(len(points), -1),
            "arc_length": np.nan,
            "distance": np.inf,
            "membership": 0.0,
        }
        if self.branches:
            places = self._fitted if X is None else self._place(points)
            start, end = self._arcs[places.segment].T
            columns = {
                "branch": self._number[lines.branch[places.segment]],
                "arc_length": start + places.fraction * (end - start),
                "distance": self._distances(points, places),
                "membership": self._traced.judge(points, places)[0],
            }
        index = X.index if isinstance(X, pd.DataFrame) else None
        frame = pd.DataFrame(columns, self._record.index if X is None else index)
        frame.attrs["unit"] = self.unit
        return frame

    def pseudotime(self, root: Any = None, X: Any = None, *, roots: Any = None) -> Array:
        """Return the shortest distance along the network from a root to rows, or the fitted ones.

        ``root`` is a fitted row's position, from 0, its label if that is no number, or a point.
        Pass several as ``roots``, to measure from the nearest. Roots and rows count as the nearest
        points of the network. Rows on parts that reach no root get infinity.
        """
        if roots is None:
            roots = [] if root is None else [root]
        elif root is not None or isinstance(roots, str) or not isinstance(roots, Iterable):
            raise InputError("Pass one place as root, or a list of places as roots, and not both.")
        elif isinstance(roots, pd.DataFrame):
            roots = [roots.iloc[[row]] for row in range(len(roots))]
        origins, places = self._named([("root", each) for each in roots]), self._fitted
        if X is not None:
            places = self._place(points := self._points(X))
            if n_off := self._traced.judge(points, places)[1].sum():
                warn(
                    f"{n_off:,} of {len(points):,} rows lie off the network, and get the "
                    "pseudotime of its nearest point. The membership from locate() tells which."
                )
        times = routes.distances(self._measured, origins, places)
        if apart := np.isinf(times).sum():
            warn(
                f"{apart:,} of {len(times):,} rows lie nearest to branches that do not reach the "
                "root, so their pseudotime is infinite. Give each piece a root or, if no gap is "
                "real, pass topology='connected'."
            )
        return times

    def path(self, start: Any, end: Any) -> Branch:
        """Return the shortest way along the network between two places, each given like a root.

        Its ``significance`` is that of its weakest branch, and its ``nodes`` are ``(-1, -1)``.
        """
        lines, ends = self._lines, self._named([("start", start), ("end", end)])
        if (between := routes.route(self._measured, ends)) is None:
            raise GeometryError(
                "start and end lie on pieces of the network that do not meet. If no gap is real, "
                "pass topology='connected'."
            )
        first, last = self._record.transform.ambient.projection(lines.at(ends))
        points = np.vstack([first, lines.points[between], last])
        steps = norm(np.diff(points * self._stretch, axis=0))
        # A place at a point of the lines would come twice.
        is_new = np.r_[True, steps > 1e-9 * steps.max()] if steps.any() else np.arange(2)
        points = points[is_new]
        in_metric = self._record.transform.ambient.in_metric.stretch(points[:-1], points[1:])
        along = np.r_[0, np.cumsum(in_metric * norm(np.diff(points * self._stretch, axis=0)))]
        segments = self._place((points[1:] + points[:-1]) / 2).segment
        return Branch(
            frozen(self._record.transform.decode(points)),
            frozen(along),
            float(along[-1]),
            False,
            int(self._counts[np.unique(segments)].sum()),
            float(self._traced.significance[lines.branch[segments]].min()),
            (-1, -1),
            frozen(self._radii[lines.segments[self._place(points).segment]].mean(axis=1)),
            frozen(self._traced.is_bridge[segments]),
        )

    def support(self, n_resamples: int = 20, random_state: Seed = 0) -> Support:
        """Return the share of refits of resampled rows that have each branch and each junction.

        The result has the arrays ``branches`` and ``junctions``. Each refit finds the ridge and the
        network anew, with this fit's scale and bandwidths.
        """
        count, rng = as_integer(n_resamples, "n_resamples", low=1), as_generator(random_state)
        with using_threads(self._n_jobs):
            found = support(self._record, self._traced, self._beliefs, count, rng)
        return Support(found.branches[np.argsort(self._number)], found.junctions)

    def to_frame(self) -> pd.DataFrame:
        """Return a table of the branches' points, in order.

        After the user's columns come the ``branch``, the ``arc_length`` along it, and the branch's
        ``length``, ``n_rows`` and ``significance``. Under a stated topology, ``is_bridge`` marks
        the points whose next step spans a gap. A name that is taken gets an underscore.
        """
        n = len(self._record.transform.scale)
        names = self._record.labels or [f"x{j}" for j in range(n)]
        frame = points_table(self.branches, names, has_bridges=self.topology != "auto")
        frame.attrs["unit"] = self.unit
        return frame

    def to_geojson(self) -> dict[str, Any]:
        """Return a GeoJSON feature for each branch, in a collection that ``json.dump`` can write.

        A branch that crosses the date line is cut there. A depth or a height is the third
        coordinate, in metres upwards. A GeoDataFrame's system is converted to WGS 84.
        """
        shapes = geometries(self._record, [b.points for b in self.branches], is_geojson=True)
        features = [
            {"type": "Feature", "geometry": shape, "properties": own}
            for shape, own in zip(shapes, self._properties(), strict=True)
        ]
        return {"type": "FeatureCollection", "features": features}

    def to_geodataframe(self) -> Any:
        """Return a GeoDataFrame with a line for each branch, and the properties of its GeoJSON.

        The reference system is the fitted GeoDataFrame's, or WGS 84 with ``lonlat``, or none.
        """
        record = self._record
        shapes = geometries(record, [b.points for b in self.branches], is_geojson=False)
        crs = record.map.crs if record.map else 4326 if record.transform.lonlat else None
        rows = self._properties()
        table = pd.DataFrame(rows, columns=None if rows else ["branch", "length", *FACTS])
        return with_shapes(table, shapes, crs)

    def to_swc(self, path: PathLike | None = None, *, root: Any = None) -> str:
        """Return a network without loops as the text of an SWC file, and write it to any ``path``.

        The tree grows from the point nearest to ``root``, which is given as for
        :meth:`pseudotime`, or else from its thickest end. The radii are those of the branches.
        """
        record, lines, transform = self._record, self._lines, self._record.transform
        if (n_columns := len(transform.scale)) not in (2, 3) or not transform.is_flat.all():
            raise GeometryError(
                "SWC holds two or three plain coordinates, and these rows are not such. Fit only "
                "the columns of the positions, or write the branches as a table."
            )
        if not self.branches:
            raise GeometryError("The network is empty. State its shape, with topology='tree'.")
        if not np.allclose(self._stretch, transform.stretch):
            raise InputError("SWC's radii share the unit of its points. Use network(unit=None).")
        ends = np.flatnonzero(lines.degree == 1)
        starts = ends[np.argsort(-self._radii[ends], kind="stable")].tolist()
        if root is not None:
            place = self._named([("root", root)])
            starts.insert(0, lines.segments[place.segment[0], round(place.fraction[0])])
        points = transform.decode(lines.points)[:, in_map_order(record.labels or [], n_columns)]
        text = swc_text(points, self._radii, lines.segments, starts)
        if path is not None:
            with atomic_write(path) as file:
                file.write(text.encode())
        return text

    def _properties(self) -> list[dict[str, Any]]:
        return properties(self.branches, self.unit, has_bridges=self.topology != "auto")

    @cached_property
    def _fitted(self) -> Nearest:
        return self._place(self._record.points)

    def _place(self, points: Array) -> Nearest:
        with using_threads(self._n_jobs):
            return self._lines.feet(points, self._record.transform.ambient)

    def _points(self, X: Any) -> Array:
        return self._record.points if X is None else self._record.transform.encode(self._read(X))

    def _named(self, named: list[tuple[str, Any]]) -> Nearest:
        """Return the places that named arguments give, and warn of one that is off the network."""
        if not self.branches:
            raise GeometryError(
                "The network is empty, so nothing can be measured along it. If you know that the "
                "rows follow curves, pass background=False, or state their topology."
            )
        if not named:
            raise InputError("Pass a root to measure from, or several as roots.")
        points = np.array([place_of(self._record, given, name) for name, given in named])
        places = self._place(points)
        distances, is_off = self._distances(points, places), self._traced.judge(points, places)[1]
        for number in np.flatnonzero(is_off)[:1]:
            name, given = named[number]
            remedy = "Choose a row whose membership is high."
            if name == "root" and could_be_rows(self._record, given):
                remedy = f"It was read as a point: for rows, pass roots={np.ravel(given).tolist()}."
            warn(
                f"The {name} lies off the network, {distances[number]:.3g} {self.unit} from its "
                f"nearest point, which is used in its place. {remedy}"
            )
        return places

    def _distances(self, points: Array, places: Nearest) -> Array:
        """Return the distances to the network. If columns are scaled, its feet are sought anew."""
        if np.ptp(self._stretch):
            with using_threads(self._n_jobs):
                places = self._measured.nearest(points * self._stretch)
        ambient = self._record.transform.ambient.in_metric
        return norm(ambient.log(points, ambient.projection(self._lines.at(places))) * self._stretch)

    def _tally(self, points: Array | None = None, weights: Array | None = None) -> Array:
        """Return each segment's rows, their mass and their squared distances, as ``[3, E]``.

        The default is the fitted rows. The results for several chunks add up.
        """
        record = self._record
        places = self._fitted if points is None else self._place(points)
        points, weights = (record.points, record.weights) if points is None else (points, weights)
        chances = self._traced.judge(points, places)[0]
        belongs = (chances >= 0.5) & (weights is None or weights > 0)
        heaviest = 1.0 if record.weights is None else record.weights.max()
        masses = chances if weights is None else chances * weights / heaviest
        squares = masses * self._distances(points, places) ** 2
        return np.array([self._lines.tally(places, x) for x in (belongs, masses, squares)])

    @property
    def _counts(self) -> Array:
        """The rows that belong to each segment."""
        return self._sums[0]

    @cached_property
    def _radii(self) -> Array:
        """The radius at each point of the lines. Where rows are few, it tends to the usual one."""
        lines = self._lines
        masses, sums = (lines.window(each, 2 * STEPS) for each in self._sums[1:])
        usual = np.median(sums / (masses + 1e-3))
        return lines.at_points(np.sqrt((sums.clip(0) + 1e-3 * usual) / (masses + 1e-3)))

    def _describe(self) -> tuple[list[Branch], Indices, Array]:
        """Return the branches, the number of each line among them, and each segment's two arcs."""
        lines = self._measured
        branches, arcs = [], np.empty((len(lines.segments), 2))
        if not len(lines):
            return [], np.empty(0, np.intp), arcs
        counts = lines.totals(self._counts)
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
            facts = length, nodes[0] == nodes[1], int(count), float(score), nodes
            marks = frozen(self._traced.is_bridge[span][::step])
            branches.append(Branch(points, along, *facts, frozen(self._radii[path]), marks))
        order = np.argsort(-counts, kind="stable")
        return [branches[number] for number in order], np.argsort(order), arcs


def _measure(record: Fit, unit: str | None) -> tuple[Array, str]:
    """Return what each coordinate is multiplied by for lengths in a unit, and the unit's name."""
    places, stretch = record.map, record.transform.stretch
    if places is None or record.labels != places.axes or (own := places.unit()) is None:
        return record.transform.measure(unit)
    if unit is None:
        return stretch, own[0]
    return (stretch * own[1] / 1000, "km") if unit == "km" else record.transform.measure(unit)
