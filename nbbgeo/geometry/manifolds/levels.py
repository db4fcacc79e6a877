"""geomstats' level sets and immersed sets, as functions of flat rows."""

from collections.abc import Callable
from typing import Any, final

import numpy as np

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array
from nbbgeo.geometry.manifolds.metrics import has_default_metric, metric_of, name_of, refusal

_FLAT = (geomstats.Euclidean, geomstats.Matrices)
_LINEAR = (geomstats.SymmetricMatrices, geomstats.SkewSymmetricMatrices)


@final
class RowFunction:
    """A method of points of some shape, on batches of flat rows. It may take one point only."""

    def __init__(self, method: Callable[[Array], Any], shape: tuple[int, ...], probes: Array):
        self._method, self._shape = method, shape
        with np.errstate(all="ignore"):
            singly = self._singly(probes)
            try:
                together = self._together(probes)
            except (IndexError, TypeError, ValueError):
                together = np.empty(0)
        self._takes_batches = together.shape == singly.shape and np.allclose(
            together, singly, equal_nan=True
        )

    def __call__(self, points: Array) -> Array:
        rows = np.reshape(points, (-1, np.shape(points)[-1]))
        values = self._together(rows) if self._takes_batches else self._singly(rows)
        return values.reshape(*np.shape(points)[:-1], values.shape[-1])

    def _together(self, rows: Array) -> Array:
        return np.reshape(self._method(rows.reshape(-1, *self._shape)), (len(rows), -1))

    def _singly(self, rows: Array) -> Array:
        return np.array([np.ravel(self._method(row.reshape(self._shape))) for row in rows])


@final
class Submersion:
    """All that vanishes on a level set: its own submersion, and those of the spaces around it."""

    def __init__(self, space: Any) -> None:
        probes = np.random.default_rng(0).uniform(0.5, 1.5, (7, int(np.prod(space.shape))))
        self._parts, outer = [], space
        while isinstance(outer, geomstats.LevelSet):
            self._parts.append(RowFunction(outer.submersion, space.shape, probes))
            outer = outer.embedding_space
        self._linear = None
        if type(outer) in _LINEAR:
            self._linear = RowFunction(outer.projection, space.shape, probes)
        require_flat(space, outer, _FLAT + _LINEAR)

    def __call__(self, points: Array) -> Array:
        values = [part(points) for part in self._parts]
        if self._linear is not None:
            values.append(points - self._linear(points))
        return np.concatenate(values, axis=-1)


def require_flat(space: Any, outer: Any, kinds: tuple[type, ...] = _FLAT) -> None:
    """Refuse a space whose surroundings are not flat space with the usual metric."""
    if type(outer) not in kinds or not has_default_metric(outer):
        reason = f"its embedding space, a {name_of(outer)}, is not flat space with the usual metric"
        raise refusal(space, reason)


def require_induced(space: Any, points: Array, tangents: Array) -> None:
    """Refuse a metric under which the orthonormal tangents at some points are not orthonormal."""
    if (metric := metric_of(space)) is None:
        return
    try:
        errors = [
            metric.inner_product(*(v.reshape(space.shape) for v in (a, b, point))) - a @ b
            for point, basis in zip(points, tangents, strict=True)
            for a in (basis[0], basis[-1], basis.sum(axis=0))
            for b in basis
        ]
    except (NotImplementedError, geomstats.AutodiffNotImplementedError):
        errors = [np.nan]
    if not np.abs(errors).max() < 1e-6:
        verb = "cannot be compared with" if np.isnan(errors).any() else "is not"
        raise refusal(
            space,
            f"its metric, a {name_of(metric)}, {verb} the one that it inherits from its "
            "coordinates, which it would get with equip=False",
        )
