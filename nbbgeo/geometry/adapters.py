"""The embedded spaces of geomstats, as submanifolds."""

from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, as_points
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.spaces import closed_form
from nbbgeo.geometry.submanifold import Submanifold

_EMBEDDED = (
    geomstats.Grassmannian,
    geomstats.PreShapeSpace,
    geomstats.SpecialOrthogonalMatrices,
    geomstats.Stiefel,
)


def as_submanifold(space: Any, *, sample_points: ArrayLike | None = None) -> Submanifold:
    """Return a geomstats space as a :class:`Submanifold`, whose points are flat rows.

    Hyperspheres, rotation matrices, Stiefel manifolds, Grassmannians, pre-shape spaces and their
    products are served. The metric is that of the embedding: for a Stiefel manifold it is not
    the canonical one, and for a Grassmannian it is that of the projection matrices.

    Parameters
    ----------
    space : geomstats space
    sample_points : array, shape [N, n], optional
        As for :class:`Submanifold`.

    Examples
    --------
    >>> from geomstats.geometry.stiefel import Stiefel
    >>> frames = as_submanifold(Stiefel(4, 2))
    >>> frames.dim, frames.ambient_dim
    (5, 8)
    """
    if not isinstance(space, geomstats.Manifold):
        raise InputTypeError(
            f"space must be a geomstats space, such as Hypersphere(2), not {space!r}."
        )
    manifold = space if isinstance(space, Submanifold) else _Embedded(space)
    return manifold if sample_points is None else manifold.with_sample_points(sample_points)


@final
class _Embedded(Submanifold):
    def __init__(self, space: Any) -> None:
        self._source = space
        self._closed_form = closed_form(space)
        if reason := _obstacle(space, self._closed_form is not None):
            raise InputError(
                f"{type(space).__name__.strip('_')} cannot be served: {reason}. The kernel and "
                "the metric both come from an embedding in flat space. Use a hypersphere, "
                "rotations, a Stiefel manifold, a Grassmannian, their product, or a Submanifold."
            )
        super().__init__(int(space.dim), int(np.prod(space.shape)))

    def __repr__(self) -> str:
        return f"as_submanifold({type(self._source).__name__.strip('_')}, dim={self.dim})"

    def projection(self, point: ArrayLike) -> Array:
        points = as_points(point, self.ambient_dim)
        if self._closed_form is not None:
            return np.array(self._closed_form.projection(points))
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
        if self._closed_form is not None:
            return np.array(self._closed_form.tangent_basis(points))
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
