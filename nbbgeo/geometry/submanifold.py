"""A manifold that lies in a space of rows, known by its projection and its tangent spaces."""

from __future__ import annotations

import copy
from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Mask,
    Seed,
    as_floats,
    as_generator,
    as_integer,
    as_points,
    as_positive,
    as_table,
    complement,
    component,
    flatten,
    frozen,
    norm,
    orthonormalize,
)
from nbbgeo._geomstats import Euclidean, Manifold
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry import curvature, volume
from nbbgeo.geometry.ambient import AmbientSpace
from nbbgeo.geometry.arclength import ArcLength
from nbbgeo.geometry.curves import Curves
from nbbgeo.geometry.measures import LogDensity
from nbbgeo.geometry.metric import InducedMetric
from nbbgeo.geometry.skeleton import Skeleton
from nbbgeo.geometry.spaces import as_ambient, onto_space


class Submanifold(Manifold):
    """A geomstats manifold whose points are rows, with the metric that it inherits from them.

    A subclass calls ``super().__init__(dim, ambient_dim)``, and supplies :meth:`projection` and
    :meth:`tangent_basis` for batches of points. Everything else has a default.
    :func:`nbbgeo.testing.check_submanifold` tests the result.

    Parameters
    ----------
    dim : int
    ambient_dim : int
        The number of coordinates of a point.
    space : geomstats space or submanifold, optional
        The space that holds the submanifold. The default is flat.
    sample_points : array, shape [N, ambient_dim], optional
        Rows on or near the submanifold that show where it runs. Volumes, curves, uniform random
        points and the logarithm between far points need them.
    resolution : float, optional
        A length over which the submanifold bends little. By default the graph takes it from the
        spacing of the sample points, and finite differences from their extent, or else as 1.

    Examples
    --------
    >>> import numpy as np
    >>> class Circle(Submanifold):
    ...     def __init__(self):
    ...         super().__init__(dim=1, ambient_dim=2)
    ...     def projection(self, point):
    ...         return point / np.linalg.norm(point, axis=-1, keepdims=True)
    ...     def tangent_basis(self, point):
    ...         return point[..., None, ::-1] * [-1, 1]
    >>> round(float(Circle().metric.dist([1.0, 0.0], [0.0, 1.0])), 5)
    1.5708
    """

    dim: int
    metric: InducedMetric
    _closed_form: AmbientSpace | None = None
    _density: LogDensity | None = None

    def __init__(
        self,
        dim: int,
        ambient_dim: int,
        *,
        space: Any = None,
        sample_points: ArrayLike | None = None,
        resolution: float | None = None,
    ) -> None:
        self.ambient_dim = as_integer(ambient_dim, "ambient_dim", low=1)
        self.ambient: AmbientSpace = as_ambient(space, self.ambient_dim)
        super().__init__(1, (self.ambient_dim,), intrinsic=False, equip=False)
        self.dim = as_integer(dim, "dim", high=self.ambient.dim)  # geomstats would refuse 0.
        self.codim = self.ambient.dim - self.dim
        self.resolution = None if resolution is None else as_positive(resolution, "resolution")
        self.sample_points = None if sample_points is None else self._as_sample(sample_points)
        self.equip_with_metric()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim}, ambient_dim={self.ambient_dim})"

    @abstractmethod
    def projection(self, point: Any) -> Array:
        """Return the points ``[..., n]`` moved onto the submanifold; NaN where there is none."""

    @abstractmethod
    def tangent_basis(self, point: Any) -> Array:
        """Return an orthonormal basis ``[..., dim, n]`` of the tangent space at its points."""

    @staticmethod
    def default_metric() -> type[InducedMetric]:
        """Return the class of the metric."""
        return InducedMetric

    @cached_property
    def embedding_space(self) -> Euclidean:
        """The flat space of all rows."""
        return Euclidean(self.ambient_dim)

    def with_sample_points(self, sample_points: ArrayLike) -> Self:
        """Return a copy that knows, from these rows ``[N, n]``, where the submanifold runs."""
        twin = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(twin, name)
        twin.sample_points = self._as_sample(sample_points)
        twin.equip_with_metric()
        return twin

    def try_projection(self, point: ArrayLike) -> tuple[Array, Mask]:
        """Project without a warning: return the points, and which reached the submanifold."""
        (rows,), shape = flatten(self.ambient_dim, point=point)
        feet, reached = self._project(rows)
        return feet.reshape(*shape, self.ambient_dim), reached.reshape(shape)[()]

    def belongs(self, point: ArrayLike, atol: float | None = None) -> Mask:
        """Tell which points lie within ``atol`` of their projection.

        The default is 1e-5 times the resolution.
        """
        points = as_floats(point, "point")
        if points.shape[-1:] != self.shape:
            return np.zeros(points.shape[:-1], bool)[()]
        rows = points.reshape(-1, self.ambient_dim)
        feet, reached = self._land(rows)
        slack = (1e-5 * self._unit if atol is None else atol) + 1e-15 * norm(rows)
        return (reached & (norm(feet - rows) <= slack)).reshape(points.shape[:-1])[()]

    def to_tangent(self, vector: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the part of each vector that is tangent at its base point."""
        (vectors, points), shape = flatten(self.ambient_dim, vector=vector, base_point=base_point)
        return component(vectors, self._tangents(points)).reshape(*shape, self.ambient_dim)

    def is_tangent(self, vector: ArrayLike, base_point: ArrayLike, atol: float = 1e-6) -> Mask:
        """Tell which vectors leave the tangent space by ``atol`` at most."""
        vectors = as_points(vector, self.ambient_dim, "vector")
        return norm(vectors - self.to_tangent(vectors, base_point)) <= atol

    def normal_basis(self, point: ArrayLike) -> Array:
        """Return an orthonormal basis ``[..., codim, n]`` square to the tangent space."""
        points = as_points(point, self.ambient_dim)
        known = self._tangents(points), self.ambient.normal_basis(points)
        return complement(np.concatenate(known, axis=-2))

    def fiber_basis(self, point: ArrayLike) -> Array:
        """Return the directions ``[..., codim, n]`` from which projection arrives: the normals."""
        return self.normal_basis(point)

    def horizontal_basis(self, point: ArrayLike) -> Array:
        """Return the directions ``[..., dim, n]`` square to the fiber: the tangents."""
        return self._tangents(as_points(point, self.ambient_dim))

    def second_fundamental_form(self, point: ArrayLike) -> Array:
        """Return the normal vectors ``II(t_i, t_j)`` of the tangent basis, ``[..., d, d, n]``.

        They come from central differences. In a curved space, its own bending is left out.
        """
        points = as_points(point, self.ambient_dim)
        form = curvature.embedded_form(self, points)
        return form - component(form, self.ambient.normal_basis(points)[..., None, None, :, :])

    def mean_curvature(self, point: ArrayLike) -> Array:
        """Return the mean curvature vector ``[..., n]``, which points into the bend."""
        return np.einsum("...iin->...n", self.second_fundamental_form(point)) / max(self.dim, 1)

    def curvature(self, point: ArrayLike) -> Array:
        """Return the root mean square ``[...]`` of the principal curvatures: 1/r on a sphere."""
        squares = (self.second_fundamental_form(point) ** 2).sum(axis=(-3, -2, -1))
        return np.sqrt(squares / max(self.dim, 1))

    def is_supported(self, point: ArrayLike) -> Mask:
        """Tell which points of the submanifold lie among its projected sample points.

        Volumes and random points keep to this part. A curve's part stops at its ``ends``.
        """
        (rows,), shape = flatten(self.ambient_dim, point=point)
        return (self.belongs(rows) & self._skeleton.covers(rows)).reshape(shape)[()]

    def volume(self) -> float:
        """Return the length, area or volume of the supported part; for ``dim=0``, the count.

        Above dimension 1 it comes from a fixed quasi-random rule, good to about 0.5%.
        """
        return volume.total(self)

    def curves(self) -> Curves:
        """Return the components as ordered curves with arc length, for ``dim=1``."""
        if self.dim != 1:
            raise GeometryError(f"Only dimension 1 has curves, and this is {self.dim}. Use dim=1.")
        return self._skeleton.curves

    def random_point(
        self, n_samples: int = 1, bound: float = 1.0, *, random_state: Seed = None
    ) -> Array:
        """Return points ``[n_samples, n]``, or one point ``[n]``.

        With sample points they are uniform on the supported part. Without, they are projections
        of normal draws about the origin with deviation ``bound``, and are not uniform.
        """
        count, rng = as_integer(n_samples, "n_samples", low=1), as_generator(random_state)
        if self.sample_points is None:
            points = volume.projected_draws(self, count, as_positive(bound, "bound"), rng)
        else:
            points = volume.uniform_draws(self, count, rng)
        return points[0] if count == 1 else points

    def random_tangent_vec(
        self, base_point: ArrayLike, n_samples: int = 1, *, random_state: Seed = None
    ) -> Array:
        """Return standard normal tangent vectors: one at each point, or several at one."""
        points, count = as_points(base_point, self.ambient_dim), as_integer(n_samples, "n_samples")
        shape = points.shape if count == 1 else (count, self.ambient_dim)
        return self.to_tangent(as_generator(random_state).standard_normal(shape), points)

    def _as_sample(self, sample_points: ArrayLike) -> Array:
        rows = as_points(
            as_table(sample_points, "sample_points"), self.ambient_dim, "sample_points"
        )
        return frozen(onto_space(self.ambient, rows, "sample_points"))

    def _project(self, rows: Array) -> tuple[Array, Mask]:
        """Return the projections of a table of rows. Those that fail stay finite."""
        if not len(rows):
            return rows.copy(), np.empty(0, bool)
        with np.errstate(invalid="ignore", divide="ignore"):
            feet = self._checked("projection", self.projection(rows.copy()), rows.shape)
        reached = np.isfinite(norm(feet))
        return np.where(reached[:, None], feet, rows), reached

    def _project_nearby(self, rows: Array) -> tuple[Array, Mask]:
        """Project rows that should lie close by; a search may give up early on the others."""
        return self._project(rows)

    def _land(self, points: Array) -> tuple[Array, Mask]:
        """Project points that may also have left the ambient space."""
        feet, reached = self._project(self.ambient.projection(points.reshape(-1, self.ambient_dim)))
        return feet.reshape(points.shape), reached.reshape(points.shape[:-1])

    def _require(self, rows: Array, name: str) -> Array:
        """Return rows that are on the submanifold to rounding, and refuse those that are not."""
        feet, reached = self._land(rows)
        if (off := ~reached | (norm(feet - rows) > 1e-2 * self._unit)).any():
            raise GeometryError(
                f"{off.sum()} of {len(off)} in {name} do not lie on the {type(self).__name__}. "
                "Move them onto it first, with its projection."
            )
        return feet

    def _tangents(self, points: Array) -> Array:
        """Return tangent bases that are sure to be orthonormal."""
        rows = points.reshape(-1, self.ambient_dim)
        basis = np.empty((len(rows), self.dim, self.ambient_dim))
        if basis.size:
            basis = self._checked("tangent_basis", self.tangent_basis(rows.copy()), basis.shape)
            basis = orthonormalize(basis)
        return basis.reshape(*points.shape[:-1], self.dim, self.ambient_dim)

    def _tangents_near(self, points: Array) -> Array:
        """Return bases of a field of planes that extends the tangent spaces smoothly."""
        return self._tangents(self._land(points)[0])

    def _leading_fiber(self, points: Array, count: int) -> Array:
        """Return the first ``count`` vectors of the fiber basis at each row."""
        return self.fiber_basis(points)[:, :count]

    def _checked(self, method: str, result: Any, shape: tuple[int, ...]) -> Array:
        values = np.asarray(result, dtype=np.float64)
        if values.shape != shape:
            raise InputError(
                f"{type(self).__name__}.{method} gave shape {values.shape} for {shape[0]} points. "
                f"It must take a batch of points, and return shape {shape}."
            )
        return values

    @cached_property
    def _unit(self) -> float:
        """The length to which tolerances and finite differences are scaled."""
        if self.resolution is not None or self.sample_points is None:
            return self.resolution or 1.0
        return float(np.ptp(self.sample_points, axis=0).max()) / 4 or 1.0

    @cached_property
    def _sample_feet(self) -> tuple[Array, Mask]:
        """The projections of the sample points, and which of them reached the submanifold."""
        if self.sample_points is None:
            raise GeometryError(
                f"This needs sample points, to know where the {type(self).__name__} runs. Pass "
                "sample_points= to it, or use its with_sample_points(X)."
            )
        return self._project(self.sample_points)

    @cached_property
    def _anchors(self) -> Array:
        """The projected sample points that reached the submanifold."""
        feet, reached = self._sample_feet
        if not reached.any():
            raise GeometryError(
                f"No sample point reaches the {type(self).__name__}. Pass rows that lie nearer "
                "to it or, for a ridge, raise the bandwidth."
            )
        anchors = feet.view() if reached.all() else feet[reached]
        anchors.flags.writeable = False
        return anchors

    @cached_property
    def _skeleton(self) -> Skeleton:
        return Skeleton(self, self._anchors)

    @cached_property
    def _arc_length(self) -> ArcLength:
        return ArcLength(self)
