"""The Riemannian metric that a submanifold inherits from its embedding."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Seed,
    as_floats,
    as_points,
    as_table,
    dot,
    flatten,
    unit,
)
from nbbgeo._geomstats import RiemannianMetric
from nbbgeo._memory import require_memory
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.curvature import embedded_form
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.metric.solver import GeodesicSolver
from nbbgeo.geometry.sample.projected import ProjectedSample


class _Space(Protocol):
    """What the metric needs of its manifold."""

    ambient_dim: int
    sample_points: Array | None
    checked: CheckedManifold
    projected_sample: ProjectedSample

    def random_tangent_vec(
        self, base_point: ArrayLike, n_samples: int, *, random_state: Seed
    ) -> Array: ...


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

    _space: _Space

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
        return self._solver.exp(tangent_vec, base_point)

    def log(self, point: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the velocities of the shortest geodesics from ``base_point`` to ``point``."""
        return self._solver.log(point, base_point)

    def dist(self, point_a: ArrayLike, point_b: ArrayLike) -> Array:
        """Return the lengths of the shortest paths; infinite between different components."""
        (a, b), shape = self._flatten(point_a=point_a, point_b=point_b)
        paths = self._solver.paths(
            self._space.checked.require(a, "point_a"), self._space.checked.require(b, "point_b")
        )
        return paths.length.reshape(shape)[()]

    def squared_dist(self, point_a: ArrayLike, point_b: ArrayLike) -> Array:
        """Return the squares of :meth:`dist`."""
        return self.dist(point_a, point_b) ** 2

    def dist_pairwise(self, points: ArrayLike, n_jobs: int = 1, **joblib_kwargs: Any) -> Array:
        """Return the distances ``[N, N]`` among points. All cores work, whatever ``n_jobs``."""
        rows = as_points(as_table(points, "points"), self._space.ambient_dim, "points")
        count, rows = len(rows), self._space.checked.require(rows, "points")
        require_memory(40 * count**2, f"The distances among {count:,} points", "Pass fewer points.")
        return self._solver.pairwise(rows)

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
        _, carried = self._solver.follow(
            self._space.checked.require(points, "base_point"), np.stack(stack, axis=1)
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
        basis, form = (
            self._space.checked.tangents(points),
            embedded_form(self._space.checked, points),
        )
        a, b, c = (np.einsum("rin,rn->ri", basis, vector) for vector in vectors)
        wedge = a[:, :, None] * b[:, None] - b[:, :, None] * a[:, None]
        result = np.einsum("rij,rk,rjkm,rilm,rln->rn", wedge, c, form, form, basis, optimize=True)
        return result.reshape(*shape, self._space.ambient_dim)

    def scalar_curvature(self, base_point: ArrayLike) -> Array:
        """Return the scalar curvature, which on a surface is twice the Gaussian curvature."""
        form = embedded_form(self._space.checked, as_points(base_point, self._space.ambient_dim))
        trace = np.einsum("...iin->...n", form)
        return dot(trace, trace) - (form**2).sum(axis=(-3, -2, -1))

    @property
    def _solver(self) -> GeodesicSolver:
        space = self._space
        has_sample = space.sample_points is not None
        return GeodesicSolver(
            space.checked, (lambda: space.projected_sample) if has_sample else None
        )

    def _flatten(self, **points: ArrayLike) -> tuple[list[Array], tuple[int, ...]]:
        return flatten(self._space.ambient_dim, **points)
