"""What the flow asks of a density, and the answers that serve any density."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from nbbgeo._arrays import Array, Mask
from nbbgeo.density.progress import ShiftLoop
from nbbgeo.density.spectrum import TIGHT, Accuracy, Spectrum, embedded_hessian, riemannian_spectrum
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex

REACH = 4.0
"""Mass that is more length scales away than this is out of reach."""

LONELY_SPREAD = 1e-3
_NO_GAP = 1e-6

_DIFFERENCE_STEP = 2e-3
_STENCIL = ((-2, 1 / 12), (-1, -8 / 12), (1, 8 / 12), (2, -1 / 12))


class _Differentiable(Protocol):
    ambient: AmbientSpace
    length_scale: float
    sample_points: Array | None

    def gradient(self, x: Any) -> Array: ...

    def hessian(self, x: Any) -> Array: ...


class Evaluator:
    """A density's fast path and its support. Subclass it, and override what you can do better.

    Every method has a default that rests on the density's ``gradient`` and ``hessian``. Points
    are contiguous tables ``[rows, n]`` that lie in the space, and derivatives have the length
    scale as their unit. Methods are called from several threads at once, and no point's result
    may depend on another's. :func:`nbbgeo.testing.check_density` holds them to the density.

    Attributes
    ----------
    density : Density
    takes_mean_shift : bool
        Whether the gradient, times the squared length scale, is a sound step, as it is for any
        law that a Gaussian of that width has smoothed. If not, steps keep within a trust region.
    precision : float
        The relative noise in the Hessian, if it is more than the rounding of doubles. The flow's
        tolerance and the steps of finite differences widen to suit it.

    Examples
    --------
    >>> import numpy as np
    >>> from nbbgeo import Density, FlowStatus, SubspaceConstrainedFlow
    >>> class Short(Evaluator):
    ...     def is_isolated(self, points, values, slope, gap):
    ...         return np.abs(points[:, 0]) > 3
    >>> class Valley(Density):
    ...     def log_density(self, x):
    ...         return -x[..., 1] ** 2 / 2
    ...     def gradient(self, x):
    ...         return x * [0, -1]
    ...     def hessian(self, x):
    ...         return np.broadcast_to(np.diag([0, -1]), (*x.shape, 2))
    ...     def evaluator(self):
    ...         return Short(self)
    >>> FlowStatus(SubspaceConstrainedFlow(Valley(2), 1).limit([5.0, 0.1]).status).name
    'ISOLATED'
    """

    takes_mean_shift = False
    precision = 0.0

    def __init__(self, density: _Differentiable) -> None:
        self.density = density

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        """Return the gradient ``[rows, n]`` and the Hessian ``[rows, n, n]`` together."""
        density, n = self.density, points.shape[1]
        if not len(points):
            return np.empty((0, n)), np.empty((0, n, n))
        gradient = self._checked("gradient", density.gradient(points), points, (n,))
        hessian = self._checked("hessian", density.hessian(points), points, (n, n))
        hessian = (hessian + hessian.swapaxes(1, 2)) / 2
        return density.length_scale * gradient, density.length_scale**2 * hessian

    def spectrum(self, points: Array) -> Spectrum:
        """Return every eigenpair of the Riemannian Hessian, and the slope along each."""
        ambient, unit = self.density.ambient, self.density.length_scale
        return riemannian_spectrum(ambient, points, *self.derivatives(points), unit)

    def leading_spectrum(
        self,
        points: Array,
        dim: int,
        guess: Spectrum | None = None,
        accuracy: Accuracy = TIGHT,
    ) -> Spectrum:
        """Return at least the top ``dim + 1`` eigenpairs, and others that span the gradient.

        An iterative method may start from ``guess``, the spectrum at nearby points, and stop at
        ``accuracy.tol``.
        """
        return self.spectrum(points)

    def hessian_derivative(self, points: Array, directions: Array) -> Array:
        """Return the Hessian's derivative ``[rows, count, n, n]`` along unit tangent vectors.

        The default takes central differences of fourth order along geodesics.
        """
        ambient, unit, n = self.density.ambient, self.density.length_scale, points.shape[1]
        total, step = np.zeros((*directions.shape, n)), max(_DIFFERENCE_STEP, self.precision**0.2)
        for offset, weight in _STENCIL:
            moved = ambient.exp(offset * step * unit * directions, points[:, None])
            moved = moved.reshape(-1, n)
            gradient, hessian = self.derivatives(moved)
            hessian = embedded_hessian(ambient, moved, unit * gradient, hessian)
            total += weight / step * hessian.reshape(total.shape)
        return total

    def is_isolated(self, points: Array, values: Array, slope: Array, gap: Array) -> Mask:
        """Tell which limits of the flow have next to no mass within reach.

        ``values`` are the leading eigenvalues there, ``slope`` the length of the gradient, and
        ``gap`` the eigengap. By default a limit is isolated if the density there is a far tail or
        one round bump, and at most one sample point lies within two length scales.
        """
        if self.density.sample_points is None:
            return np.zeros(len(points), dtype=bool)
        is_tail = is_out_of_reach(values, slope, gap)
        suspects = np.flatnonzero(is_tail | (np.abs(1 + values[:, 0]) < LONELY_SPREAD))
        isolated = np.zeros(len(points), dtype=bool)
        if len(suspects):
            distances = self._samples.query(points[suspects], 2)[0] / self.density.length_scale
            # A mode is a round bump by rights, unless it is that of one sample point.
            is_bare = is_tail[suspects] | np.isfinite(gap[suspects]) | (distances[:, 0] < 0.1)
            isolated[suspects] = is_bare & ((distances < REACH / 2).sum(axis=1) < 2)
        return isolated

    def shift_loop(self) -> ShiftLoop | None:
        """Return a function that takes many of the flow's built-in steps in one call, or None.

        It is called with a ``Goal``, the stepper's memory and a ``Progress``, which are in
        ``nbbgeo.density.progress``. It must move rows as ``method="mean_shift"`` or ``"newton"``
        would with :meth:`leading_spectrum`, and may leave any row unfinished.
        """
        return None

    def workload(self, is_dense: bool) -> tuple[float, int]:
        """Return about how many nanoseconds, and how many numbers, one point's spectrum takes.

        These set the size of a batch. ``is_dense`` says that the whole Hessian is needed.
        """
        return 2e4, self.density.ambient.embedding_dim**2

    @cached_property
    def _samples(self) -> PointIndex:
        assert self.density.sample_points is not None
        return PointIndex(np.unique(self.density.sample_points, axis=0))

    def _checked(self, method: str, result: Any, points: Array, shape: tuple[int, ...]) -> Array:
        values, name = (
            np.asarray(result, dtype=np.float64),
            f"{type(self.density).__name__}.{method}",
        )
        if values.shape != (len(points), *shape):
            raise InputError(
                f"{name} gave shape {values.shape} for points of shape {points.shape}. "
                f"It must take a batch of points, and return shape {(len(points), *shape)}."
            )
        if not np.isfinite(values).all():
            where = points[np.argwhere(~np.isfinite(values))[0, 0]]
            raise InputError(
                f"{name} is not finite at {where.tolist()}. The log density must be smooth "
                "wherever the flow goes: start elsewhere, or guard the formula there."
            )
        return values


def is_out_of_reach(values: Array, slope: Array, gap: Array) -> Mask:
    """Tell where the mass under a Gaussian kernel would be far away, or show no direction."""
    return (slope**2 + 1 + values[:, 0] > REACH**2) | (gap < _NO_GAP)
