"""The set on which a smooth function vanishes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Mask,
    as_integer,
    as_points,
    combine,
    complement,
    component,
    coordinates,
    norm,
    orthonormalize,
)
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError, InputTypeError, OffRidgeWarning
from nbbgeo.geometry.base import differences
from nbbgeo.geometry.base.differences import best_step, precision_of
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.manifolds.submanifold import DEFINING, Submanifold

_MOST_STEPS = 100
_TOL = 1e-12
_FEATURES = 4
"""Differences take the constraint to vary over this share of the length scale, or more."""


@final
class ConstraintManifold(Submanifold):
    """The submanifold ``F(x) = 0``, where the Jacobian of ``F`` has constant rank.

    Parameters
    ----------
    constraint : callable
        Takes points ``[..., n]`` to ``[..., c]``, or to ``[...]`` for one constraint.
    jacobian : callable or None
        Takes points ``[..., n]`` to ``[..., c, n]``, or to ``[..., n]`` for one constraint. With
        ``None`` it comes from finite differences, which follow the resolution.
    ambient_dim : int
    sample_points, resolution : optional
        As for :class:`Submanifold`.
    dim : int, optional
        The dimension, if some constraints follow from the others. The default is ``n - c``.

    Examples
    --------
    >>> sphere = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, None, 3)
    >>> sphere.dim, sphere.projection([0.0, 3.0, 4.0]).round(12)
    (2, array([0. , 0.6, 0.8]))
    """

    defined_by = (*DEFINING, "constraint", "jacobian")

    def __init__(
        self,
        constraint: Callable[[Array], Any],
        jacobian: Callable[[Array], Any] | None,
        ambient_dim: int,
        *,
        sample_points: ArrayLike | None = None,
        resolution: float | None = None,
        dim: int | None = None,
    ) -> None:
        if not callable(constraint) or not (jacobian is None or callable(jacobian)):
            raise InputTypeError(
                "constraint must be a function of points [..., n], and jacobian one too or None."
            )
        self.constraint, self.jacobian = constraint, jacobian
        n = as_integer(ambient_dim, "ambient_dim", low=1)
        probes = np.random.default_rng(0).uniform(0.5, 1.5, (n + 1, n))
        with np.errstate(all="ignore"):
            values = np.asarray(constraint(probes))
        shape, count = values.shape, int(np.prod(values.shape[1:]))
        if shape[:1] != (n + 1,) or len(shape) > 2 or not count or (dim is None and count > n):
            raise InputError(
                f"constraint gave shape {shape} for points of shape {probes.shape}. It must take "
                f"a batch of points, and return 1 to {n} values for each, along the last axis. "
                "If some follow from the others, give dim=."
            )
        dim = n - count if dim is None else as_integer(dim, "dim", max(n - count, 0), n - 1)
        self._count, self._precision = count, precision_of(values)
        super().__init__(dim, n, sample_points=sample_points, resolution=resolution)
        self.checked.linearize(probes)

    def projection(self, point: ArrayLike) -> Array:
        """Return the nearest points, by Newton's method; NaN, with a warning, where it fails."""
        base_points, reached = self.try_projection(point)
        if not reached.all():
            warn(
                f"Newton's method took {np.sum(~reached)} of {reached.size} point(s) to no zero of "
                "the constraint, so they are NaN. Start nearer, away from where the Jacobian is "
                "singular, and test the Jacobian with nbbgeo.testing.check_submanifold.",
                OffRidgeWarning,
            )
        return np.where(reached[..., None], base_points, np.nan)

    def normal_basis(self, point: ArrayLike) -> Array:
        """Return the Gram-Schmidt basis of the Jacobian's rows: one smooth frame for all points.

        If some constraints follow from the others, the basis can jump within the normal space.
        """
        points = as_points(point, self.ambient_dim)
        rows = self.checked.independent(points.reshape(-1, self.ambient_dim))[1]
        return orthonormalize(rows).reshape(*points.shape[:-1], self.codim, self.ambient_dim)

    def tangent_basis(self, point: ArrayLike) -> Array:
        """Return an orthonormal basis ``[..., dim, n]`` of the Jacobian's null space."""
        return complement(self.normal_basis(point))

    @cached_property
    def checked(self) -> "ZeroSet":
        """The manifold as the other layers see it.

        :meta private:
        """
        return ZeroSet(self, self._count, self._precision)


@final
class ZeroSet(CheckedManifold):
    """Newton's method on a constraint."""

    source: ConstraintManifold

    def __init__(self, source: ConstraintManifold, count: int, rounding: float) -> None:
        super().__init__(source)
        self._count, self._rounding = count, rounding
        self.precision = 10 * rounding ** (0.8 if source.jacobian is None else 1)

    def tangents_near(self, points: Array) -> Array:
        return self.source.tangent_basis(points)

    def linearize(self, rows: Array) -> tuple[Array, Array]:
        """Return the constraint ``[rows, c]`` and its Jacobian ``[rows, c, n]``."""
        count, c, n = len(rows), self._count, self.ambient_dim
        if not count:
            return np.empty((0, c)), np.empty((0, c, n))
        with np.errstate(all="ignore"):
            values, slopes = self._values(rows), self._slopes(rows)
        slopes = slopes[:, None] if c == 1 and slopes.shape == (count, n) else slopes
        return values, self.shaped("jacobian", slopes, (count, c, n))

    def independent(self, rows: Array) -> tuple[Array, Array]:
        """Return :meth:`linearize` for ``codim`` combinations that say all the constraints do."""
        values, slopes = self.linearize(rows)
        if self._count == self.codim:
            return values, slopes
        left = np.linalg.svd(np.nan_to_num(slopes, posinf=0, neginf=0), full_matrices=False)[0]
        leading = left[:, :, : self.codim].swapaxes(1, 2)
        return coordinates(values, leading), leading @ slopes

    def _values(self, rows: Array) -> Array:
        values = np.asarray(self.source.constraint(rows.copy()), dtype=np.float64)
        return values.reshape(len(rows), self._count)

    def _slopes(self, rows: Array) -> Array:
        if self.source.jacobian is not None:
            return np.asarray(self.source.jacobian(rows.copy()), dtype=np.float64)
        # Far from the origin, the rounding of the coordinates is what limits the step.
        scale = self.length_scale / _FEATURES
        steps = scale * best_step(self._rounding) * np.maximum(norm(rows) / scale, 1) ** 0.2
        return differences.jacobian(self._values, rows, steps).swapaxes(1, 2)

    def project(self, rows: Array) -> tuple[Array, Mask]:
        """Step to a zero, and then slide along the zeros until the offset is normal."""
        base_points, reached = self._newton(rows)
        active, stride = np.flatnonzero(reached), np.ones(len(rows))
        for _ in range(_MOST_STEPS):
            offset = rows[active] - base_points[active]
            slide = offset - component(offset, self.source.normal_basis(base_points[active]))
            slack = self._slack(rows[active]) + self.precision * norm(offset)
            going = (norm(slide) > slack) & (stride[active] > 1e-6)
            active, offset, slide = active[going], offset[going], slide[going]
            if not len(active):
                break
            trial, held = self._newton(base_points[active] + stride[active, None] * slide)
            after = rows[active] - trial
            left = after - component(after, self.source.normal_basis(trial))
            held &= norm(after) <= norm(offset) + self._slack(trial)
            base_points[active[held]] = trial[held]
            # The secant of the slide that is left gives the stride that would have ended it.
            spent = 1 - (left * slide).sum(axis=1) / (slide**2).sum(axis=1)
            stride[active] /= np.where(held, np.maximum(spent, 0.25), 4.0)
        return base_points, reached

    def _newton(self, rows: Array) -> tuple[Array, Mask]:
        """Take the least steps that zero the linearised constraint, until they vanish."""
        points, reached = rows.copy(), np.zeros(len(rows), bool)
        active = np.arange(len(rows))
        for _ in range(_MOST_STEPS):
            values, slopes = self.independent(points[active])
            sound = np.isfinite(norm(values)) & np.isfinite(norm(norm(slopes)))
            sizes = np.where(sound[:, None] & (norm(slopes) > 0), norm(slopes), np.inf)
            slopes = np.where(sound[:, None, None], slopes, 0.0) / sizes[..., None]
            gram = slopes @ slopes.swapaxes(1, 2)
            sound &= np.linalg.det(gram) > 1e-14
            active, values = active[sound], values[sound] / sizes[sound]
            shares = np.linalg.solve(gram[sound], values[..., None]).astype(np.float64)
            step = combine(shares[..., 0], slopes[sound])
            points[active] -= step
            reached[active] = norm(step) <= 1e2 * self._slack(points[active])
            active = active[~reached[active] & (norm(points[active]) < 1e100)]
            if not len(active):
                break
        if self._count > self.codim and reached.any():
            # The leading combinations can vanish where the other constraints do not.
            values, slopes = self.linearize(points[reached])
            reached[reached] = norm(values) <= 1e4 * self._slack(points[reached]) * norm(
                norm(slopes)
            )
        return np.where(reached[:, None], points, rows), reached

    def _slack(self, points: Array) -> Array:
        return max(_TOL, self._rounding) * self.length_scale + 4 * self._rounding * norm(points)
