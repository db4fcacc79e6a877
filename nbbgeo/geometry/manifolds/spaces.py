"""Turn what a user passes as ``space`` into an ambient space."""

from typing import Any, Protocol, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, as_points
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace, ProductSpace, Rotations, Sphere
from nbbgeo.geometry.base.curvature import embedded_form
from nbbgeo.geometry.base.manifold import BaseManifold, CheckedManifold
from nbbgeo.geometry.metric.solver import GeodesicSolver

_EMBEDDED = (
    geomstats.Grassmannian,
    geomstats.PreShapeSpace,
    geomstats.SpecialOrthogonalMatrices,
    geomstats.Stiefel,
)


def as_ambient(space: Any, n_columns: int) -> AmbientSpace:
    """Return the ambient space for rows of ``n_columns`` coordinates; ``None`` is flat."""
    ambient = FlatSpace(n_columns) if space is None else _convert(space)
    if ambient.embedding_dim != n_columns:
        raise InputError(
            f"Points of this space have {ambient.embedding_dim} coordinates, but the rows have "
            f"{n_columns}. Pass rows of shape [N, {ambient.embedding_dim}], and flatten matrices."
        )
    return ambient


def _closed_form(space: Any) -> AmbientSpace | None:
    """Return the geomstats space as one whose geodesics are known, if it is one."""
    kind = type(space)
    if kind is geomstats.Euclidean:
        return FlatSpace(space.dim)
    if isinstance(space, geomstats.Hypersphere) and not space.intrinsic:
        return Sphere(space.dim)
    if kind is geomstats.SpecialOrthogonalMatrices and space.n == 3:
        return Rotations()
    if isinstance(space, geomstats.ProductManifold):
        return ProductSpace([_convert(factor) for factor in space.factors])
    if isinstance(space, geomstats.NFoldManifold):
        return ProductSpace([_convert(space.base_manifold)] * space.n_copies)
    return None


def _convert(space: Any) -> AmbientSpace:
    if isinstance(space, AmbientSpace):
        return space
    if not isinstance(space, geomstats.Manifold):
        raise InputTypeError(
            f"space must be a geomstats space, such as Hypersphere(2), or a Submanifold, not "
            f"{space!r}. For angles and places in a table, use periodic= or lonlat=."
        )
    return (space if isinstance(space, BaseManifold) else GeomstatsShape(space)).as_ambient()


class _Geodesics(Protocol):
    def exp(self, tangent_vec: Array, base_point: Array) -> Array: ...

    def log(self, point: Array, base_point: Array) -> Array: ...


@final
class SubmanifoldSpace(AmbientSpace):
    """A submanifold as the space that holds the data. Its geodesics are found numerically."""

    def __init__(self, manifold: CheckedManifold, geodesics: _Geodesics) -> None:
        super().__init__(manifold.dim, manifold.ambient_dim)
        self.manifold, self._geodesics = manifold, geodesics

    def projection(self, point: Array) -> Array:
        return self.manifold.land(point)[0]

    def tangent_basis(self, point: Array) -> Array:
        return self.manifold.tangents(point)

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        return self._geodesics.exp(tangent_vec, base_point)

    def log(self, point: Array, base_point: Array) -> Array:
        return self._geodesics.log(point, base_point)

    def shape_operator(self, vector: Array, point: Array) -> Array:
        return np.einsum("...ijn,...n->...ij", embedded_form(self.manifold, point), vector)


@final
class GeomstatsShape(BaseManifold):
    """The projection and the tangents of a geomstats space that can be served."""

    def __init__(self, space: Any) -> None:
        self._source = space
        self.closed_form = _closed_form(space)
        if reason := _obstacle(space, self.closed_form is not None):
            raise InputError(
                f"{type(space).__name__.strip('_')} cannot be served: {reason}. The kernel and "
                "the metric both come from an embedding in flat space. Use a hypersphere, "
                "rotations, a Stiefel manifold, a Grassmannian, their product, or a Submanifold."
            )
        self.dim, self.ambient_dim = int(space.dim), int(np.prod(space.shape))
        self.ambient, self.resolution, self.sample_points = FlatSpace(self.ambient_dim), None, None

    def as_ambient(self) -> AmbientSpace:
        return self.closed_form or SubmanifoldSpace(self.checked, GeodesicSolver(self.checked))

    def projection(self, point: ArrayLike) -> Array:
        points = as_points(point, self.ambient_dim)
        if self.closed_form is not None:
            return np.array(self.closed_form.projection(points))
        if not points.size:
            return points.copy()
        return self._nearest(points.reshape(-1, *self._source.shape)).reshape(points.shape)

    def _nearest(self, matrices: Array) -> Array:
        # geomstats' projections onto these three are not the nearest point for every matrix.
        if isinstance(self._source, geomstats.Grassmannian):
            axes = np.linalg.eigh(matrices + matrices.swapaxes(1, 2))[1][:, :, -self._source.p :]
            return axes @ axes.swapaxes(1, 2)
        if isinstance(self._source, geomstats.PreShapeSpace):
            return self._source.projection(matrices)
        left, _, right = np.linalg.svd(matrices, full_matrices=False)
        if isinstance(self._source, geomstats.SpecialOrthogonalMatrices):
            left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        return left @ right

    def tangent_basis(self, point: ArrayLike) -> Array:
        points, n = as_points(point, self.ambient_dim), self.ambient_dim
        if self.closed_form is not None:
            return np.array(self.closed_form.tangent_basis(points))
        bases = np.repeat(points.reshape(-1, *self._source.shape), n, axis=0)
        axes = np.tile(np.eye(n), (len(bases) // n, 1)).reshape(bases.shape)
        images = self._source.to_tangent(axes, bases).reshape(*points.shape, n)
        return np.linalg.svd(images)[2][..., : self.dim, :]


def _obstacle(space: Any, is_known: bool) -> str | None:
    """Return why a space is not an embedded one with its usual metric, if it is not."""
    if not is_known and not isinstance(space, _EMBEDDED):
        if space.intrinsic:
            return "its points are intrinsic coordinates, in which distances are not the space's"
        return "its metric is not the one that it inherits from its coordinates"
    metric, usual = vars(space).get("metric"), space.default_metric()
    is_scaled = metric is not None and vars(metric).get("scales") is not None
    if is_scaled or (metric is not None and type(metric) is not usual):
        return "it has been given a metric other than its default one"
    return None
