"""Turn what a user passes as ``space`` into an ambient space."""

from typing import Any, Protocol, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, as_points
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace, ProductSpace, Rotations, Sphere
from nbbgeo.geometry.base.curvature import embedded_form
from nbbgeo.geometry.base.manifold import BaseManifold, CheckedManifold
from nbbgeo.geometry.base.subspaces import Subspaces
from nbbgeo.geometry.manifolds.levels import require_induced
from nbbgeo.geometry.manifolds.metrics import (
    has_default_metric,
    is_quotient,
    metric_doubt,
    name_of,
    refusal,
)
from nbbgeo.geometry.metric.solver import GeodesicSolver

_EMBEDDED = (geomstats.PreShapeSpace, geomstats.SpecialOrthogonalMatrices, geomstats.Stiefel)
_CLOSED = (geomstats.Grassmannian, geomstats.ProductManifold, geomstats.NFoldManifold)
_TRUSTED = (*_EMBEDDED, *_CLOSED, geomstats.Euclidean, geomstats.Hypersphere, geomstats.Matrices)
"""The default metrics of these very classes are known. Those of their subclasses are tested."""


def as_ambient(space: Any, n_columns: int) -> AmbientSpace:
    """Return the ambient space for rows of ``n_columns`` coordinates; ``None`` is flat."""
    ambient = FlatSpace(n_columns) if space is None else ambient_of(space)
    if ambient.embedding_dim != n_columns:
        raise InputError(
            f"Points of this space have {ambient.embedding_dim} coordinates, but the rows have "
            f"{n_columns}. Pass rows of shape [N, {ambient.embedding_dim}], and flatten matrices."
        )
    return ambient


def ambient_of(space: Any) -> AmbientSpace:
    """Return a space as one that holds rows, and warn if that changes its metric."""
    ambient = _convert(space)
    if doubt := metric_doubt(space):
        warn(f"{doubt} To accept that without this warning, pass as_submanifold(space).")
    return ambient


def is_embedded(space: Any) -> bool:
    """Tell whether :func:`ambient_of` serves a space."""
    try:
        _convert(space)
    except (InputError, InputTypeError):
        return False
    return True


def is_plain_level_set(space: Any) -> bool:
    """Tell whether nothing is known here of a space but the equations that define it."""
    others = (geomstats.Hypersphere, geomstats.Hyperbolic, geomstats.SpecialEuclideanMatrices)
    is_known = isinstance(space, (*_EMBEDDED, *_CLOSED, *others))
    return isinstance(space, geomstats.LevelSet) and not is_known and not is_quotient(space)


def _closed_form(space: Any) -> AmbientSpace | None:
    """Return the geomstats space as one whose geodesics are known, if it is one."""
    kind = type(space)
    if kind in (geomstats.Euclidean, geomstats.Matrices):
        return FlatSpace(space.dim)
    if isinstance(space, geomstats.Hypersphere) and not space.intrinsic:
        return Sphere(space.dim)
    if kind is geomstats.SpecialOrthogonalMatrices and space.n == 3:
        return Rotations()
    if isinstance(space, geomstats.Grassmannian):
        return Subspaces(space.n, space.p)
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
            f"{space!r}. The estimator also takes an object with the methods exp, log and "
            "inner_product. For angles and places in a table, use periodic= or lonlat=. A chart is "
            "for the estimator: elsewhere, work on chart.encode(X) in chart.ambient."
        )
    if is_plain_level_set(space):
        raise InputError(
            f"{name_of(space)} is a level set, whose projection has to be built first. Pass "
            "as_submanifold(space), with the rows flat."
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
        is_known = self.closed_form is not None or isinstance(space, _EMBEDDED)
        if not is_known or is_quotient(space) or not has_default_metric(space):
            raise refusal(space)
        self.dim, self.ambient_dim = int(space.dim), int(np.prod(space.shape))
        self.ambient, self.resolution, self.sample_points = FlatSpace(self.ambient_dim), None, None
        if type(space) not in _TRUSTED:
            points = self.projection(np.random.default_rng(0).normal(size=(2, self.ambient_dim)))
            require_induced(space, points, self.tangent_basis(points))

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
        # geomstats' projections onto frames are not the nearest point for every matrix.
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
