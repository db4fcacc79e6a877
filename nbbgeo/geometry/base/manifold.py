"""The base protocol: all that the graph, the curves and the metric know of a manifold."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nbbgeo._arrays import Array, Mask, as_points, complement, flatten, norm, orthonormalize
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry.base.ambient import AmbientSpace


class LogDensity(Protocol):
    """What geometry needs of a density."""

    length_scale: float

    def log_density(self, x: Any) -> Array: ...

    def hessian(self, x: Any) -> Array: ...


class BaseManifold(ABC):
    """A projection and tangent spaces, and the fibers that follow from them."""

    dim: int
    ambient_dim: int
    ambient: AmbientSpace
    resolution: float | None
    sample_points: Array | None

    @abstractmethod
    def projection(self, point: Any) -> Array:
        """Return the points ``[..., n]`` moved onto the submanifold; NaN where there is none."""

    @abstractmethod
    def tangent_basis(self, point: Any) -> Array:
        """Return an orthonormal basis ``[..., dim, n]`` of the tangent space at its points."""

    @abstractmethod
    def as_ambient(self) -> AmbientSpace:
        """Return the manifold as a space that holds rows.

        :meta private:
        """

    def resolution_at(self, point: ArrayLike) -> Array | None:
        """Return the resolution ``[...]`` at points of the submanifold, or ``None`` if unknown.

        The default is ``resolution`` everywhere. A subclass whose bends differ in size may give
        any smooth, positive function: the graph, the mesh and the metric's tables follow it.
        """
        shape = np.shape(point)[:-1]
        return None if self.resolution is None else np.broadcast_to(self.resolution, shape)

    def try_projection(self, point: ArrayLike) -> tuple[Array, Mask]:
        """Project without a warning: return the points, and which reached the submanifold."""
        (rows,), shape = flatten(self.ambient_dim, point=point)
        points, reached = self.checked.project(rows)
        return points.reshape(*shape, self.ambient_dim), reached.reshape(shape)[()]

    def normal_basis(self, point: ArrayLike) -> Array:
        """Return an orthonormal basis ``[..., codim, n]`` square to the tangent space."""
        points = as_points(point, self.ambient_dim)
        tangents = self.ambient.velocity(self.checked.tangents(points), points[..., None, :])
        known = tangents, self.ambient.normal_basis(points)
        return complement(np.concatenate(known, axis=-2))

    def fiber_basis(self, point: ArrayLike) -> Array:
        """Return the directions ``[..., codim, n]`` from which projection arrives: the normals."""
        return self.normal_basis(point)

    def horizontal_basis(self, point: ArrayLike) -> Array:
        """Return the directions ``[..., dim, n]`` square to the fiber: the tangents."""
        return self.checked.tangents(as_points(point, self.ambient_dim))

    @cached_property
    def checked(self) -> "CheckedManifold":
        """The manifold as the other layers see it.

        :meta private:
        """
        return CheckedManifold(self)


class CheckedManifold:
    """A manifold's projection, tangents, fibers and length scale, with their results checked.

    The methods take arrays that are known to be points. A manifold that can answer more cheaply
    returns a subclass from its ``checked``.

    Attributes
    ----------
    name : str
        What messages call the manifold.
    length_scale : float
        The length to which tolerances and finite differences are scaled.
    density : LogDensity or None
        The law of the rows, if the manifold knows it.
    precision : float
        The noise in the tangents, in radians, and in the projection, in length scales. It is 0
        where there is only the rounding of doubles.
    """

    density: LogDensity | None = None
    precision = 0.0

    def __init__(self, source: BaseManifold) -> None:
        self.source, self.name = source, type(source).__name__
        self.dim, self.ambient_dim, self.ambient = source.dim, source.ambient_dim, source.ambient
        self.codim, self.resolution = source.ambient.dim - source.dim, source.resolution
        self.length_scale = source.resolution or 1.0
        if source.resolution is None and source.sample_points is not None:
            self.length_scale = float(np.ptp(source.sample_points, axis=0).max()) / 4 or 1.0

    @property
    def in_coordinates(self) -> "CheckedManifold":
        """The same points, with the projection and the planes of their coordinates alone."""
        return self

    def project(self, rows: Array) -> tuple[Array, Mask]:
        """Return the projections of a table of rows, and which arrived. Others stay finite."""
        if not len(rows):
            return rows.copy(), np.empty(0, bool)
        with np.errstate(invalid="ignore", divide="ignore"):
            points = self.shaped("projection", self.source.projection(rows.copy()), rows.shape)
        reached = np.isfinite(norm(points))
        return np.where(reached[:, None], points, rows), reached

    def project_with_status(self, rows: Array) -> tuple[Array, NDArray[np.int8]]:
        """Return the projections, and for each 0 if it arrived, or else a code for why not."""
        points, reached = self.project(rows)
        return points, (~reached).astype(np.int8)

    def project_nearby(self, rows: Array) -> tuple[Array, Mask]:
        """Project rows that should lie close by; a search may give up early on the others."""
        return self.project(rows)

    def land(self, points: Array) -> tuple[Array, Mask]:
        """Project points ``[..., n]`` that may also have left the ambient space."""
        rows = self.ambient.projection(points.reshape(-1, self.ambient_dim))
        ends, reached = self.in_coordinates.project(rows)
        return ends.reshape(points.shape), reached.reshape(points.shape[:-1])

    def require(self, rows: Array, name: str) -> Array:
        """Return rows that are on the manifold to rounding, and refuse those that are not."""
        points, reached = self.land(rows)
        if (off := ~reached | (norm(points - rows) > 1e-2 * self.length_scale)).any():
            raise GeometryError(
                f"{off.sum()} of {len(off)} in {name} do not lie on the {self.name}. "
                "Move them onto it first, with its projection."
            )
        return points

    def require_embedded(self, subject: str) -> None:
        """Refuse to find in coordinates what a metric of the space's own would change."""
        if not self.ambient.is_embedded:
            raise GeometryError(
                f"{subject} of a {self.name} cannot be found in a space that is known only by "
                "its geodesics. Its dist, volume and curvature can, and a curve's log and exp."
            )

    def tangents(self, points: Array) -> Array:
        """Return tangent bases that are sure to be orthonormal."""
        rows = points.reshape(-1, self.ambient_dim)
        basis = np.empty((len(rows), self.dim, self.ambient_dim))
        if basis.size:
            given = self.source.tangent_basis(rows.copy())
            basis = orthonormalize(self.shaped("tangent_basis", given, basis.shape))
        return basis.reshape(*points.shape[:-1], self.dim, self.ambient_dim)

    def tangents_near(self, points: Array) -> Array:
        """Return bases of a field of planes that extends the tangent spaces smoothly."""
        return self.tangents(self.land(points)[0])

    def resolution_at(self, points: Array) -> Array | None:
        """Return the resolution at each of a table of points, if the manifold knows it."""
        if (given := self.source.resolution_at(points)) is None:
            return None
        scales = self.shaped("resolution_at", given, points.shape[:1])
        if not (np.isfinite(scales) & (scales > 0)).all():
            raise InputError(f"{self.name}.resolution_at must give positive, finite lengths.")
        return scales

    def clearance(self, rows: Array) -> Array:
        """Return about how far points of the manifold lie from an edge that stops projection."""
        return np.full(len(rows), np.inf)

    def horizontal_basis(self, points: Array) -> Array:
        """Return the directions square to the fiber."""
        return self.source.horizontal_basis(points)

    def fiber_basis(self, points: Array) -> Array:
        """Return the directions from which projection arrives."""
        return self.source.fiber_basis(points)

    def leading_fiber(self, points: Array, count: int) -> Array:
        """Return the first ``count`` vectors of the fiber basis at each row."""
        return self.fiber_basis(points)[:, :count]

    def shaped(self, method: str, result: Any, shape: tuple[int, ...]) -> Array:
        """Return what one of the manifold's methods gave, if it has the shape that it must."""
        values = np.asarray(result, dtype=np.float64)
        if values.shape != shape:
            raise InputError(
                f"{self.name}.{method} gave shape {values.shape} for {shape[0]} points. "
                f"It must take a batch of points, and return shape {shape}."
            )
        return values
