"""The Riemannian metric that a submanifold inherits from its embedding."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Seed,
    as_floats,
    as_points,
    as_table,
    component,
    dot,
    flatten,
    norm,
    unit,
)
from nbbgeo._geomstats import RiemannianMetric
from nbbgeo._memory import require_memory
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import GeometryError, InputError, _warn
from nbbgeo.geometry.arclength import Places
from nbbgeo.geometry.curvature import embedded_form
from nbbgeo.geometry.geodesics import follow, shoot
from nbbgeo.geometry.paths import Paths, shortest_paths

if TYPE_CHECKING:
    from nbbgeo.geometry.submanifold import Submanifold


class InducedMetric(RiemannianMetric):
    """Lengths, geodesics and transport on a :class:`Submanifold`, as its ``metric``.

    Geodesics solve their equation to about 1e-7 resolutions a step. Shortest paths start from
    the graph of the sample points, so where two ways round are nearly as long, either may be
    taken. On curves, all comes from one table of arc length, and is much faster.

    Examples
    --------
    >>> from nbbgeo import DensityRidge, GaussianKDE
    >>> from nbbgeo.datasets import make_circle
    >>> ridge = DensityRidge(GaussianKDE(make_circle(500, random_state=0), 0.3), 1)
    >>> p, q = ridge.projection([[1.0, 0.0], [0.0, 1.0]])
    >>> velocity = ridge.metric.log(q, p)
    >>> bool(abs(ridge.metric.exp(velocity, p) - q).max() < 1e-5)
    True
    """

    _space: Submanifold

    def metric_matrix(self, base_point: ArrayLike | None = None) -> Array:
        """Return the identity, since tangent vectors are given in the embedding."""
        batch = () if base_point is None else np.shape(base_point)[:-1]
        return np.tile(np.eye(self._space.ambient_dim), (*batch, 1, 1))

    def inner_product(
        self, tangent_vec_a: ArrayLike, tangent_vec_b: ArrayLike, base_point: Any = None
    ) -> Array:
        """Return the dot products of tangent vectors."""
        points = tangent_vec_a if base_point is None else base_point
        (a, b, _), shape = self._flatten(a=tangent_vec_a, b=tangent_vec_b, base_point=points)
        return dot(a, b).reshape(shape)[()]

    def random_unit_tangent_vec(
        self, base_point: ArrayLike, n_vectors: int = 1, *, random_state: Seed = None
    ) -> Array:
        """Return tangent vectors of length 1, in uniform directions."""
        return unit(
            self._space.random_tangent_vec(base_point, n_vectors, random_state=random_state)
        )

    def exp(self, tangent_vec: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the ends of the geodesics that leave ``base_point`` with these velocities."""
        (vectors, points), shape = self._flatten(tangent_vec=tangent_vec, base_point=base_point)
        points = self._space._require(points, "base_point")
        ends, found = points.copy(), np.zeros(len(points), bool)
        if self._has_table:
            curve, arc, forward = self._space._arc_length.locate(points)
            ends, found = self._space._arc_length.point(curve, arc + dot(vectors, forward))
        ends[~found] = self._follow(points[~found], vectors[~found, None])[0]
        return ends.reshape(*shape, self._space.ambient_dim)

    def log(self, point: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the velocities of the shortest geodesics from ``base_point`` to ``point``."""
        (end, start), shape = self._flatten(point=point, base_point=base_point)
        start, end = self._space._require(start, "base_point"), self._space._require(end, "point")
        length, direction = self._paths(start, end)
        if np.isinf(length).any():
            raise GeometryError(
                f"{np.isinf(length).sum()} of {len(length)} pair(s) of points lie on different "
                "components, so no geodesic joins them. Keep the pairs whose dist is finite."
            )
        velocity = length[:, None] * direction
        if self._space.dim > 1:
            velocity, miss = shoot(self._space, start, end, velocity)
            if (wide := miss > 1e-4 * self._space._unit).any():
                _warn(
                    f"For {wide.sum()} of {len(miss)} pair(s) no geodesic was found that hits the "
                    "point, so log is only the start of the shortest path. That path may run along "
                    "an edge or over a crease: use nearer points, or a larger bandwidth."
                )
        return velocity.reshape(*shape, self._space.ambient_dim)

    def dist(self, point_a: ArrayLike, point_b: ArrayLike) -> Array:
        """Return the lengths of the shortest paths; infinite between different components."""
        (a, b), shape = self._flatten(point_a=point_a, point_b=point_b)
        paths = self._paths(self._space._require(a, "point_a"), self._space._require(b, "point_b"))
        return paths.length.reshape(shape)[()]

    def squared_dist(self, point_a: ArrayLike, point_b: ArrayLike) -> Array:
        """Return the squares of :meth:`dist`."""
        return self.dist(point_a, point_b) ** 2

    def dist_pairwise(self, points: ArrayLike, n_jobs: int = 1, **joblib_kwargs: Any) -> Array:
        """Return the distances ``[N, N]`` among points. All cores work, whatever ``n_jobs``."""
        rows = as_points(as_table(points, "points"), self._space.ambient_dim, "points")
        count, rows = len(rows), self._space._require(rows, "points")
        require_memory(40 * count**2, f"The distances among {count:,} points", "Pass fewer points.")
        distances, known = np.zeros((count, count)), np.zeros(count, bool)
        if self._has_table:
            places = self._space._arc_length.locate(rows)
            column = Places(places.curve[:, None], places.arc[:, None], places.forward)
            distances = np.abs(self._space._arc_length.between(column, places))
            known = places.curve >= 0
            np.fill_diagonal(distances, 0.0)
        a, b = np.nonzero(np.triu(~(known[:, None] & known), 1))
        distances[a, b] = distances[b, a] = self._paths(rows[a], rows[b]).length
        return distances

    def parallel_transport(
        self,
        tangent_vec: ArrayLike,
        base_point: ArrayLike,
        direction: ArrayLike | None = None,
        end_point: ArrayLike | None = None,
    ) -> Array:
        """Carry tangent vectors along the geodesic with velocity ``direction``, or to a point."""
        if direction is None and end_point is not None:
            direction = self.log(end_point, base_point)
        elif direction is None or end_point is not None:
            raise InputError("Pass either direction or end_point, to say where the vectors go.")
        (points, *stack), shape = self._flatten(
            base_point=base_point, direction=direction, tangent_vec=tangent_vec
        )
        _, carried = self._follow(
            self._space._require(points, "base_point"), np.stack(stack, axis=1)
        )
        return carried[:, 1].reshape(*shape, self._space.ambient_dim)

    def _geodesic_ivp(self, point: ArrayLike, velocity: ArrayLike) -> Callable[[ArrayLike], Array]:
        n = self._space.ambient_dim
        start, initial = as_points(point, n, "initial_point"), as_points(velocity, n, "velocity")

        def path(t: ArrayLike) -> Array:
            times = np.atleast_1d(as_floats(t, "t"))[:, None]
            return self.exp(times * initial[..., None, :], start[..., None, :])

        return path

    def curvature(
        self,
        tangent_vec_a: ArrayLike,
        tangent_vec_b: ArrayLike,
        tangent_vec_c: ArrayLike,
        base_point: ArrayLike,
    ) -> Array:
        """Return the Riemann tensor ``R(a, b) c``, by Gauss's equation."""
        (points, *vectors), shape = self._flatten(
            base_point=base_point, a=tangent_vec_a, b=tangent_vec_b, c=tangent_vec_c
        )
        basis, form = self._space._tangents(points), embedded_form(self._space, points)
        a, b, c = (np.einsum("rin,rn->ri", basis, vector) for vector in vectors)
        wedge = a[:, :, None] * b[:, None] - b[:, :, None] * a[:, None]
        result = np.einsum("rij,rk,rjkm,rilm,rln->rn", wedge, c, form, form, basis, optimize=True)
        return result.reshape(*shape, self._space.ambient_dim)

    def scalar_curvature(self, base_point: ArrayLike) -> Array:
        """Return the scalar curvature, which on a surface is twice the Gaussian curvature."""
        form = embedded_form(self._space, as_points(base_point, self._space.ambient_dim))
        trace = np.einsum("...iin->...n", form)
        return dot(trace, trace) - (form**2).sum(axis=(-3, -2, -1))

    @property
    def _has_table(self) -> bool:
        return self._space.dim == 1 and self._space.sample_points is not None

    def _flatten(self, **points: ArrayLike) -> tuple[list[Array], tuple[int, ...]]:
        return flatten(self._space.ambient_dim, **points)

    def _follow(self, points: Array, vectors: Array) -> tuple[Array, Array]:
        if self._space.dim == 0 or not len(points):
            return points, np.zeros_like(vectors)
        ends, carried, arrived = follow(self._space, points, vectors)
        if not arrived.all():
            raise GeometryError(
                f"{(~arrived).sum()} of {len(points)} geodesic(s) run off an edge of the "
                f"{type(self._space).__name__}, the first near {ends[~arrived][0].tolist()}. "
                "Use shorter vectors."
            )
        return ends, carried

    def _paths(self, start: Array, end: Array) -> Paths:
        space, chord = self._space, norm(end - start)
        paths = Paths(np.full(len(start), np.inf), np.zeros_like(start))
        known = chord < 1e-4 * space._unit
        planes = space._tangents(start[known])
        paths.length[known] = chord[known] if space.dim else 0.0
        paths.direction[known] = unit(component((end - start)[known], planes))
        if self._has_table:
            a, b = space._arc_length.locate(start), space._arc_length.locate(end)
            way, listed = space._arc_length.between(a, b), ~known & (a.curve >= 0) & (b.curve >= 0)
            paths.length[listed] = np.abs(way[listed])
            paths.direction[listed] = np.sign(way[listed, None]) * a.forward[listed]
            known |= listed
        if space.dim and len(rest := np.flatnonzero(~known)):
            size = max(1, 2**13 // (space.dim * space.ambient_dim))
            parts = map_blocks(
                lambda block: shortest_paths(space, start[rest[block]], end[rest[block]]),
                len(rest),
                size,
                "Measuring distances",
            )
            paths.length[rest], paths.direction[rest] = map(
                np.concatenate, zip(*parts, strict=True)
            )
            # No path is longer than a half circle unless the chord says little about the way.
            if space.sample_points is None and (paths.length > 1.5709 * chord)[rest].any():
                raise GeometryError(
                    "These points are too far apart to find the shortest path without sample "
                    f"points. Pass sample_points= to the {type(space).__name__}, or use its "
                    "with_sample_points(X)."
                )
        return paths
