"""The chart of any Riemannian space: its logarithm at the rows' Fréchet mean."""

from typing import Any, final

import numpy as np

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, dot, norm
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo._weights import spaced
from nbbgeo.columns.charts import Chart, refuse_rows
from nbbgeo.columns.matrices import as_definite
from nbbgeo.columns.shapes import as_pre_shapes
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.geometry.base.geodesy import Geodesy
from nbbgeo.geometry.base.normal_coordinates import Frame, NormalCoordinates
from nbbgeo.geometry.manifolds.geodesies import geodesy_of
from nbbgeo.geometry.manifolds.metrics import geodesic_kind, measuring, name_of, quotient_of
from nbbgeo.geometry.manifolds.spread import spread_doubt

_TEST_ROWS = 7
"""The rows on which a space's methods are tried. Saved gauges begin with exactly this many."""
_MOST_CHECKED = 200
_SLACK = 1e-2
"""As a share of the rows' spread: by how much a row may miss itself, once encoded and decoded."""


@final
class NormalChart(Chart):
    """Takes rows to their normal coordinates, once a ``gauge`` has settled the frame.

    This chart does not keep distances, so its ``ambient`` is flat only for searching: the space
    itself is ``ambient.in_metric``. The gauge is rows end to end: a few on which the space's
    methods are tried, and then those of the :class:`Frame`.
    """

    def __init__(self, space: Any, shape: tuple[int, ...], gauge: Array | None = None) -> None:
        own = tuple(map(int, getattr(space, "shape", shape)))
        self._space, n, words = space, int(np.prod(own)), _describe(space)
        if len(shape) > 1 and shape != own:
            raise InputError(
                f"X has rows of shape {shape}, but the space holds {words}. Pass an array of shape "
                f"[N, {', '.join(map(str, own))}]."
            )
        if gauge is None:
            super().__init__(own, FlatSpace(getattr(space, "dim", None) or n), words)
            return
        probes, (origin,), axes = np.split(gauge.reshape(-1, n), [_TEST_ROWS, _TEST_ROWS + 1])
        with holding_warnings():  # They were given when the gauge was found.
            geodesy = geodesy_of(space, own, probes)
        radius = float(np.nanmax(geodesy.distance(probes, origin))) or 1.0
        self.coordinates = NormalCoordinates(geodesy, Frame(origin, *np.split(axes, 2)), radius)
        super().__init__(own, self.coordinates.in_coordinates, words)

    def check(self, rows: Array) -> None:
        if len(rows):
            self._as_points(rows, self._geodesy_on(rows, is_quiet=True))

    def gauge_of(self, rows: Array, weights: Array | None) -> Array:
        if (rows == rows[0]).all():
            raise InputError(
                "All rows are identical, so they have no ridge. Pass rows that differ."
            )
        geodesy = self._geodesy_on(rows)
        frame = Frame.of(geodesy, rows := self._as_points(rows, geodesy), weights)
        some = rows[spaced(len(rows), _MOST_CHECKED)]
        self._require_round_trip(geodesy, some, frame.origin)
        return np.vstack([_probes(rows), *frame]).ravel()

    def doubt(self, rows: Array, weights: Array | None) -> str | None:
        return spread_doubt(self._space, self.shape, self.coordinates, self.encode(rows))

    def _forward(self, values: Array) -> Array:
        geodesy, (origin, _, dual) = self.coordinates.geodesy, self.coordinates.frame
        vectors = geodesy.log(self._as_points(values, geodesy), origin)
        refuse_rows(
            ~np.isfinite(vectors).all(axis=1),
            "have no finite logarithm at the mean of the fitted rows",
            "They lie outside the space, or too far away, past its injectivity radius. Drop them.",
        )
        points, squares = vectors @ dual.T, geodesy.inner(vectors, vectors, origin)
        refuse_rows(
            np.abs(dot(points, points) - squares) > _SLACK * np.maximum(squares, squares.mean()),
            "lie outside the space, or in a direction that is not known to be in it",
            "Drop them or, if they are right, give it a to_tangent(vector, base_point).",
        )
        return points

    def _backward(self, points: Array) -> Array:
        return self.coordinates.rows(points)

    def _geodesy_on(self, rows: Array, is_quiet: bool = False) -> Geodesy:
        with holding_warnings() as doubts:
            geodesy = geodesy_of(self._space, self.shape, _probes(self._as_points(rows, None)))
        for doubt in () if is_quiet else doubts:
            warn(*doubt)
        return geodesy

    def _as_points(self, rows: Array, geodesy: Geodesy | None) -> Array:
        """Return rows in the form that the space takes, and refuse those that lie outside it."""
        space, values = self._space, rows.reshape(-1, *self.shape)
        is_correlation = isinstance(space, geomstats.FullRankCorrelationMatrices)
        if is_correlation or isinstance(space, geomstats.SPDMatrices):
            values = as_definite(values, is_correlation)
        elif geodesic_kind(space) == "shapes":
            values = as_pre_shapes(values)
        elif geodesy is not None:
            refuse_rows(
                ~geodesy.holds(rows.reshape(len(values), -1)),
                f"do not belong to the {name_of(space)}",
                "Check their coordinates against its belongs, and project or drop them.",
            )
        return values.reshape(len(values), -1)

    def _require_round_trip(self, geodesy: Geodesy, rows: Array, origin: Array) -> None:
        vectors = geodesy.log(rows, origin)
        back, spread = geodesy.exp(vectors, origin), geodesy.length(vectors, origin).max()
        if (norm(back - rows) <= _SLACK * norm(rows - origin).max()).all():
            return  # In a quotient they may differ, and yet be the same points.
        if not (miss := geodesy.distance(back, rows).max()) <= _SLACK * spread:
            raise InputError(
                f"The space's exp does not undo its log: a row comes back {miss:.3g} away. Check "
                "that the rows lie in the space, and that its methods are exp(tangent_vec, "
                "base_point) and log(point, base_point)."
            )


def _probes(rows: Array) -> Array:
    """Return rows from all over the table, which differ if they can."""
    rows = rows[spaced(len(rows), _MOST_CHECKED)]
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    return np.resize(rows[spaced(len(rows), _TEST_ROWS)], (_TEST_ROWS, rows.shape[1]))


def _describe(space: Any) -> str:
    kind, metric = geodesic_kind(space), measuring(quotient_of(space))
    if kind == "shapes":
        return "shapes of {} landmarks in {} dimensions, Kendall's metric".format(*space.shape)
    size = f" of dimension {space.dim}" if getattr(space, "dim", None) else ""
    return f"points of {name_of(space)}{size}" + f", {name_of(metric)}" * (metric is not space)
