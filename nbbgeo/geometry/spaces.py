"""Turn what a user passes as ``space`` into an ambient space."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, final

import numpy as np

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, norm
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.ambient import AmbientSpace, FlatSpace, ProductSpace, Rotations, Sphere
from nbbgeo.geometry.curvature import embedded_form

if TYPE_CHECKING:
    from nbbgeo.geometry.submanifold import Submanifold

_FARTHEST_OFF = 1e-3
"""Rows may miss their space by this share of their length, as rounded ones do."""


def as_ambient(space: Any, n_columns: int) -> AmbientSpace:
    """Return the ambient space for rows of ``n_columns`` coordinates; ``None`` is flat."""
    ambient = FlatSpace(n_columns) if space is None else _convert(space)
    if ambient.embedding_dim != n_columns:
        raise InputError(
            f"Points of this space have {ambient.embedding_dim} coordinates, but the rows have "
            f"{n_columns}. Pass rows of shape [N, {ambient.embedding_dim}], and flatten matrices."
        )
    return ambient


def onto_space(space: AmbientSpace, points: Array, name: str) -> Array:
    """Return points that lie in the space to rounding, and refuse those that are far off."""
    if space.is_flat:
        return points
    nearest = space.projection(points)
    miss = norm(nearest - points)
    if (off := ~(miss <= _FARTHEST_OFF * norm(nearest))).any():
        raise InputError(
            f"{off.sum()} row(s) of {name} do not lie in the space: row {off.argmax()} is "
            f"{miss.flat[off.argmax()]:.3g} away from it. Project them onto the space first, or "
            "leave space=None."
        )
    return np.where((miss <= 1e-14 * norm(nearest))[..., None], points, nearest)


def closed_form(space: Any) -> AmbientSpace | None:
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
    # A submanifold lies in an ambient space and can also be one, so these imports must wait.
    from nbbgeo.geometry.adapters import as_submanifold

    if isinstance(space, AmbientSpace):
        return space
    if not isinstance(space, geomstats.Manifold):
        raise InputTypeError(
            f"space must be a geomstats space, such as Hypersphere(2), or a Submanifold, not "
            f"{space!r}. For angles and places in a table, use periodic= or lonlat=."
        )
    manifold = as_submanifold(space)
    return manifold._closed_form or SubmanifoldSpace(manifold)


@final
class SubmanifoldSpace(AmbientSpace):
    """A submanifold as the space that holds the data. Its geodesics are found numerically."""

    def __init__(self, manifold: Submanifold) -> None:
        super().__init__(manifold.dim, manifold.ambient_dim)
        self.manifold = manifold

    def projection(self, point: Array) -> Array:
        return self.manifold._land(point)[0]

    def tangent_basis(self, point: Array) -> Array:
        return self.manifold._tangents(point)

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        return self.manifold.metric.exp(tangent_vec, base_point)

    def log(self, point: Array, base_point: Array) -> Array:
        return self.manifold.metric.log(point, base_point)

    def shape_operator(self, vector: Array, point: Array) -> Array:
        return np.einsum("...ijn,...n->...ij", embedded_form(self.manifold, point), vector)
