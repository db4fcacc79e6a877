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
from nbbgeo.geometry.metric import tensors
from nbbgeo.geometry.metric.cache import MetricCache
from nbbgeo.geometry.metric.solver import GeodesicSolver


class _Space(Protocol):
    """What the metric needs of its manifold."""

    ambient_dim: int
    sample_points: Array | None
    checked: CheckedManifold
    metric_cache: MetricCache

    def random_tangent_vec(
        self, base_point: ArrayLike, n_samples: int, *, random_state: Seed
    ) -> Array: ...


class InducedMetric(RiemannianMetric):
    """Lengths, geodesics and transport on a :class:`Submanifold`, as its ``metric``.

    With sample points, a curve is tabulated by arc length, and a manifold of dimension 2 or 3 as
    local polynomials, where they are first needed. All else solves the geodesic equation on the
    manifold itself, which is much slower. Shortest paths start from a graph through the sample
    points, so where two ways round are nearly as long, either may be taken.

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

    def dist(self, point_a: ArrayLike, point_b: ArrayLike, *, exact: bool = True) -> Array:
        """Return the lengths of the shortest paths; infinite only between different components.

        ``exact=False`` measures along a graph on the supported part, to about 1% on a surface. It
        searches once from each distinct point, so it is quickest from one point to many.
        """
        a, b = self._solver.landed(point_a, "point_a"), self._solver.landed(point_b, "point_b")
        (a, b), shape = self._flatten(point_a=a, point_b=b)
        if exact or self._space.checked.dim < 2 or not len(a):
            return self._solver.paths(a, b).length.reshape(shape)[()]
        return self._space.metric_cache.routes.distances(a, b).reshape(shape)[()]

    def squared_dist(self, point_a: ArrayLike, point_b: ArrayLike) -> Array:
        """Return the squares of :meth:`dist`."""
        return self.dist(point_a, point_b) ** 2

    def dist_pairwise(
        self, points: ArrayLike, n_jobs: int = 1, *, exact: bool = True, **joblib_kwargs: Any
    ) -> Array:
        """Return the distances ``[N, N]`` among points. ``n_jobs`` is geomstats', and is ignored.

        ``exact=False`` is as for :meth:`dist`, and serves thousands of points.
        """
        rows = as_points(as_table(points, "points"), self._space.ambient_dim, "points")
        count, rows = len(rows), self._space.checked.require(rows, "points")
        require_memory(40 * count**2, f"The distances among {count:,} points", "Pass fewer points.")
        if exact or self._space.checked.dim < 2:
            return self._solver.pairwise(rows)
        distances = self._space.metric_cache.routes.matrix(rows, rows)
        return np.minimum(distances, distances.T)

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
        self._space.checked.require_embedded("The Riemann tensor")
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
        form = embedded_form(self._space.checked, self._points(base_point))
        trace = np.einsum("...iin->...n", form)
        return dot(trace, trace) - (form**2).sum(axis=(-3, -2, -1))

    def christoffels(self, base_point: ArrayLike) -> Array:
        """Return the symbols ``[..., k, i, j]`` of the embedding's ``n`` coordinates.

        A geodesic obeys ``x''[k] = -Γ[k, i, j] x'[i] x'[j]``. They vanish on normal vectors.
        """
        return tensors.christoffels(self._space.checked, self._points(base_point))

    def riemann_tensor(self, base_point: ArrayLike) -> Array:
        """Return :meth:`curvature` as a tensor ``[..., n, n, n, n]``, in geomstats' order."""
        return tensors.riemann_tensor(self._space.checked, self._points(base_point))

    def ricci_tensor(self, base_point: ArrayLike) -> Array:
        """Return the Ricci tensor ``[..., n, n]``, which vanishes on normal vectors."""
        return tensors.ricci_tensor(self._space.checked, self._points(base_point))

    def covariant_riemann_tensor(self, base_point: ArrayLike) -> Array:
        """Return :meth:`riemann_tensor` with its last index first, as geomstats has it."""
        return np.moveaxis(self.riemann_tensor(base_point), -1, -4)

    def inner_product_derivative_matrix(self, base_point: ArrayLike) -> Array:
        """Return zeros ``[..., n, n, n]``, since :meth:`metric_matrix` is constant."""
        return np.zeros(self._points(base_point).shape + (self._space.ambient_dim,) * 2)

    def injectivity_radius(self, base_point: ArrayLike) -> Array:
        """Return half the length of a closed curve, or the distance to an open one's nearer end.

        It is not computed in any other dimension, where it raises ``NotImplementedError``.
        """
        if self._space.checked.dim != 1:
            raise NotImplementedError(
                "nbbgeo finds the injectivity radius of curves only, since in other dimensions it "
                "takes a search of every geodesic from the point. To test one vector, compare its "
                "norm with dist(base_point, exp(vector, base_point))."
            )
        (points,), shape = self._flatten(base_point=base_point)
        sample = self._space.metric_cache.sample
        curve, arc = sample.layout.locate(self._space.checked.require(points, "base_point"))
        length, is_closed = np.array([(c.length, c.is_closed) for c in sample.curves])[curve].T
        to_end = np.maximum(np.minimum(arc, length - arc), 0.0)
        return np.where((is_closed > 0) & (curve >= 0), length / 2, to_end).reshape(shape)[()]

    def _points(self, base_point: ArrayLike) -> Array:
        self._space.checked.require_embedded("The tensors")
        return as_points(base_point, self._space.ambient_dim, "base_point")

    @property
    def _solver(self) -> GeodesicSolver:
        space = self._space
        has_sample = space.sample_points is not None
        return GeodesicSolver(space.checked, (lambda: space.metric_cache) if has_sample else None)

    def _flatten(self, **points: ArrayLike) -> tuple[list[Array], tuple[int, ...]]:
        return flatten(self._space.ambient_dim, **points)
