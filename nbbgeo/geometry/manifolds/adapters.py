"""The embedded spaces of geomstats, as submanifolds."""

from typing import Any, final

from numpy.typing import ArrayLike

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array
from nbbgeo.errors import InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.manifolds.spaces import GeomstatsShape
from nbbgeo.geometry.manifolds.submanifold import DEFINING, Submanifold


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
    manifold = space if isinstance(space, Submanifold) else GeomstatsSubmanifold(space)
    return manifold if sample_points is None else manifold.with_sample_points(sample_points)


@final
class GeomstatsSubmanifold(Submanifold):
    """An embedded space of geomstats, ``source``, with all that a submanifold offers."""

    defined_by = (*DEFINING, "source")

    def __init__(self, space: Any) -> None:
        self.source, self._shape = space, GeomstatsShape(space)
        super().__init__(self._shape.dim, self._shape.ambient_dim)

    def __repr__(self) -> str:
        return f"as_submanifold({type(self.source).__name__.strip('_')}, dim={self.dim})"

    def projection(self, point: ArrayLike) -> Array:
        return self._shape.projection(point)

    def tangent_basis(self, point: ArrayLike) -> Array:
        return self._shape.tangent_basis(point)

    def as_ambient(self) -> AmbientSpace:
        return self._shape.closed_form or super().as_ambient()
