"""The interface of a density, which users may implement."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Mask,
    as_floats,
    as_integer,
    as_points,
    as_positive,
    as_table,
    frozen,
)
from nbbgeo._kernels.lanes import LANES
from nbbgeo._memory import require_memory
from nbbgeo._parallel import map_rows
from nbbgeo.density.spectrum import TIGHT, Accuracy, Spectrum, embedded_hessian, riemannian_spectrum
from nbbgeo.errors import InputError
from nbbgeo.geometry.ambient import AmbientSpace
from nbbgeo.geometry.spaces import as_ambient, onto_space

_LEAST_WORK, _MOST_WORK = 2e6, 2e8
"""The nanoseconds that one pass over a block of points should take."""

_MOST_ROWS, _MOST_NUMBERS = 2**15, 2**21
_DIFFERENCE_STEP = 2e-3
_STENCIL = ((-2, 1 / 12), (-1, -8 / 12), (1, 8 / 12), (2, -1 / 12))


class Density(ABC):
    """A smooth, positive density, known through its logarithm. It need not be normalised.

    A subclass calls ``super().__init__(ambient_dim)``, and supplies :meth:`log_density`,
    :meth:`gradient` and :meth:`hessian` for batches of points. In a curved space the derivatives
    may be the Riemannian ones, or the plain ones of any smooth extension off the space.

    Parameters
    ----------
    ambient_dim : int
        The number of coordinates of a point.
    length_scale : float
        About the width of the density's narrowest feature. Tolerances are in this unit.
    space : geomstats space or submanifold, optional
        The space that holds the points. The default is flat.
    sample_points : array, [N, ambient_dim], optional
        Rows that show where the mass lies. A ridge needs them for its volume and its curves.

    Examples
    --------
    >>> import numpy as np
    >>> class Ellipse(Density):
    ...     precision = np.diag([1.0, 25.0])
    ...     def __init__(self):
    ...         super().__init__(2, length_scale=0.2)
    ...     def log_density(self, x):
    ...         return np.sum(x * self.gradient(x), axis=-1) / 2
    ...     def gradient(self, x):
    ...         return -x @ self.precision
    ...     def hessian(self, x):
    ...         return np.broadcast_to(-self.precision, (*x.shape, 2))
    >>> from nbbgeo import SubspaceConstrainedFlow
    >>> SubspaceConstrainedFlow(Ellipse(), 1).limit([0.5, 0.3]).points.round(6)
    array([0.5, 0. ])
    """

    ambient: AmbientSpace
    length_scale: float
    sample_points: Array | None

    def __init__(
        self,
        ambient_dim: int,
        *,
        length_scale: float = 1.0,
        space: Any = None,
        sample_points: ArrayLike | None = None,
    ) -> None:
        n_columns = as_integer(ambient_dim, "ambient_dim", low=1)
        self.ambient = as_ambient(space, n_columns)
        self.length_scale = as_positive(length_scale, "length_scale")
        self.sample_points = None
        if sample_points is not None:
            rows = as_points(as_table(sample_points, "sample_points"), n_columns, "sample_points")
            self.sample_points = frozen(onto_space(self.ambient, rows, "sample_points"))

    @abstractmethod
    def log_density(self, x: Any) -> Array:
        """Return the log density ``[...]`` at points ``[..., n]``."""

    @abstractmethod
    def gradient(self, x: Any) -> Array:
        """Return the gradient ``[..., n]`` of the log density."""

    @abstractmethod
    def hessian(self, x: Any) -> Array:
        """Return the Hessian ``[..., n, n]`` of the log density."""

    def _rows(self, x: ArrayLike, name: str = "x") -> tuple[Array, tuple[int, ...]]:
        """Return a user's points as a table in the space, and the shape of their batch."""
        points = as_points(x, self.ambient.embedding_dim, name)
        rows = onto_space(self.ambient, points.reshape(-1, points.shape[-1]), name)
        return np.ascontiguousarray(rows), points.shape[:-1]

    def _workload(self, is_dense: bool) -> tuple[float, int]:
        """Return about how many nanoseconds, and how many numbers, one point's spectrum takes.

        ``is_dense`` says that it needs the whole Hessian.
        """
        return 2e4, self.ambient.embedding_dim**2

    def _block_size(self, n_rows: int, is_dense: bool = False, passes: int = 1) -> int:
        """Return how many points make a block: enough to hide Python's share, few for Ctrl-C."""
        cost, size = self._workload(is_dense)
        # A power of two, so that the blocks share out evenly among the usual numbers of cores.
        count = 2 ** int(math.log2(min(max(passes * n_rows * cost / _LEAST_WORK, 1), 32)))
        rows = LANES * math.ceil(min(n_rows / count, _MOST_WORK / cost / passes) / LANES)
        return max(1, min(rows, _MOST_ROWS, _MOST_NUMBERS // size))

    def _map(
        self, function: Callable[[Array], Array], x: ArrayLike, is_dense: bool = False
    ) -> Array:
        """Apply a function of rows to a user's points, in blocks, and keep the batch's shape."""
        rows, batch = self._rows(x)
        values = map_rows(function, rows, self._block_size(len(rows), is_dense))
        return values.reshape(batch + values.shape[1:])[()]

    def _map_matrices(self, function: Callable[[Array], Array], x: ArrayLike) -> Array:
        """Apply a function that gives a matrix at each point, if they all fit in memory."""
        n = self.ambient.embedding_dim
        points = as_points(x, n, "x")
        what = f"A matrix at each of {points.size // n:,} points"
        require_memory(16 * points.size * n, what, "Pass fewer points at a time.")
        return self._map(function, points, is_dense=True)

    def _derivatives(self, points: Array) -> tuple[Array, Array]:
        """Return the gradient and Hessian at rows, with the length scale as the unit."""
        n = points.shape[1]
        if not len(points):
            return np.empty((0, n)), np.empty((0, n, n))
        gradient = self._checked("gradient", self.gradient(points), points, (n,))
        hessian = self._checked("hessian", self.hessian(points), points, (n, n))
        hessian = (hessian + hessian.swapaxes(1, 2)) / 2
        return self.length_scale * gradient, self.length_scale**2 * hessian

    def _checked(self, method: str, result: Any, points: Array, shape: tuple[int, ...]) -> Array:
        values, name = np.asarray(result, dtype=np.float64), f"{type(self).__name__}.{method}"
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

    def _spectrum(self, points: Array) -> Spectrum:
        """Return every eigenpair at each row."""
        gradient, hessian = self._derivatives(points)
        return riemannian_spectrum(self.ambient, points, gradient, hessian, self.length_scale)

    def _leading_spectrum(
        self,
        points: Array,
        dim: int,
        guess: Spectrum | None = None,
        accuracy: Accuracy = TIGHT,
    ) -> Spectrum:
        """Return at least the top ``dim + 1`` eigenpairs, and others that span the gradient.

        ``guess`` is the spectrum at nearby points.
        """
        return self._spectrum(points)

    def _is_isolated(self, points: Array, values: Array, slope: Array, gap: Array) -> Mask:
        """Tell which points have next to no mass within reach."""
        return np.zeros(len(points), dtype=bool)

    def _hessian_derivative(self, points: Array, directions: Array) -> Array:
        """Return the Hessian's derivative ``[rows, count, n, n]`` along unit tangent vectors.

        This default takes central differences of fourth order along geodesics.
        """
        unit, n = self.length_scale, points.shape[1]
        total = np.zeros((*directions.shape, n))
        for offset, weight in _STENCIL:
            moved = self.ambient.exp(offset * _DIFFERENCE_STEP * unit * directions, points[:, None])
            moved = moved.reshape(-1, n)
            gradient, hessian = self._derivatives(moved)
            hessian = embedded_hessian(self.ambient, moved, unit * gradient, hessian)
            total += weight / _DIFFERENCE_STEP * hessian.reshape(total.shape)
        return total


def as_weights(weights: ArrayLike, count: int, owner: str) -> Array:
    """Return a read-only weight for each of ``count`` rows or components."""
    values = as_floats(weights, "weights")
    if values.shape != (count,):
        raise InputError(
            f"weights has shape {values.shape}. Pass one weight for each {owner}: {count} in all."
        )
    if values.min() < 0 or not values.any():
        raise InputError("weights must all be at least 0, and some must be above 0.")
    return frozen(values)
