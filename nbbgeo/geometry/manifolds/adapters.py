"""The embedded spaces of geomstats, as submanifolds."""

from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, as_floats
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.manifolds.constraint import ConstraintManifold
from nbbgeo.geometry.manifolds.levels import RowFunction, Submersion, require_flat, require_induced
from nbbgeo.geometry.manifolds.metrics import metric_of, name_of, refusal
from nbbgeo.geometry.manifolds.parametric import ParametricManifold
from nbbgeo.geometry.manifolds.spaces import GeomstatsShape, is_plain_level_set
from nbbgeo.geometry.manifolds.submanifold import DEFINING, Submanifold


def as_submanifold(
    space: Any,
    *,
    sample_points: ArrayLike | None = None,
    bounds: ArrayLike | None = None,
    periodic: ArrayLike | None = None,
) -> Submanifold:
    """Return a geomstats space as a :class:`Submanifold`, whose points are flat rows.

    Hyperspheres, rotation matrices, Stiefel manifolds, Grassmannians, pre-shape spaces and their
    products are served. The metric is that of the embedding: for a Stiefel manifold it is not
    the canonical one, and for a Grassmannian it is that of the projection matrices.

    Any other ``LevelSet`` becomes a :class:`ConstraintManifold`, and an ``ImmersedSet`` becomes a
    :class:`ParametricManifold`, whose points are those of its embedding space. Either is refused
    if it is equipped with a metric other than the one that it inherits.

    Parameters
    ----------
    space : geomstats space
    sample_points : array, shape [N, n], optional
        As for :class:`Submanifold`.
    bounds, periodic : optional
        As for :class:`ParametricManifold`. An ``ImmersedSet`` needs bounds, and no other space
        takes them.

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
    manifold: Submanifold
    if isinstance(space, geomstats.ImmersedSet):
        manifold = _immersed(space, bounds, periodic)
    elif bounds is not None or periodic is not None:
        raise InputError(
            f"bounds and periodic describe an ImmersedSet's parameters, and {name_of(space)} has "
            "none. Leave them out."
        )
    elif is_plain_level_set(space):
        return _level_set(space, sample_points)
    else:
        manifold = space if isinstance(space, Submanifold) else GeomstatsSubmanifold(space)
    return manifold if sample_points is None else manifold.with_sample_points(sample_points)


def _immersed(space: Any, bounds: ArrayLike | None, periodic: ArrayLike | None) -> Submanifold:
    require_flat(space, space.embedding_space)
    metric = metric_of(space)
    if metric is not None and type(metric) is not geomstats.PullbackMetric:
        raise refusal(space, f"its metric, a {name_of(metric)}, is not its immersion's pullback")
    box = np.empty((0, 2)) if bounds is None else np.atleast_2d(as_floats(bounds, "bounds"))
    if box.shape != (space.dim, 2):
        raise InputError(
            f"{name_of(space)} does not say how far its {space.dim} parameter(s) run. Pass bounds= "
            "with a pair (low, high) for each, and periodic= if it closes up."
        )
    low, high = np.sort(box).T
    probes = np.random.default_rng(0).uniform(low, high, (space.dim + 5, space.dim))
    return ParametricManifold(RowFunction(space.immersion, space.shape, probes), box, periodic)


def _level_set(space: Any, sample_points: ArrayLike | None) -> Submanifold:
    n = int(np.prod(space.shape))
    manifold = ConstraintManifold(
        Submersion(space), None, n, sample_points=sample_points, dim=int(space.dim)
    )
    if metric_of(space) is not None:
        near = manifold.sample_points
        starts = manifold.random_point(3, random_state=0) if near is None else near[:3]
        points = manifold.checked.land(starts)[0]
        require_induced(space, points, manifold.tangent_basis(points))
    return manifold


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
