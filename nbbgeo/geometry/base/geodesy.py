"""All that is asked of a Riemannian space: its exponential, its logarithm and its inner product."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from nbbgeo._arrays import Array, Mask, dot, norm, unit

_BLOCK = 2**15
"""The numbers in the rows that a space is given at once."""

_PIECES = 4


class Geodesy(ABC):
    """The geodesics of a space of dimension ``dim``, if that is known.

    Points and vectors are flat rows ``[..., n]``, and batches broadcast. A vector may take any
    form that is linear; the defaults suit one in which the inner product is the dot product.
    """

    dim: int | None
    nudge = 1e-4
    """The step of a difference, as a share of the distance over which the rows spread."""

    @abstractmethod
    def exp(self, vector: Array, base: Array) -> Array:
        """Return the end of the geodesic that leaves ``base`` with this velocity."""

    @abstractmethod
    def log(self, point: Array, base: Array) -> Array:
        """Return the velocity of the shortest geodesic from ``base`` to ``point``."""

    @abstractmethod
    def transport(self, vector: Array, direction: Array, base: Array) -> Array:
        """Carry a vector in parallel, along the geodesic with the velocity ``direction``."""

    @abstractmethod
    def spanning(self, base: Array, known: Array) -> Array:
        """Return vectors that span the tangent space at one point, where some are ``known``."""

    def way_back(self, direction: Array, base: Array, end: Array) -> Array:
        """Return the velocity that leads back from the ``end`` of a geodesic to its ``base``."""
        return self.log(base, end)

    def inner(self, a: Array, b: Array, base: Array) -> Array:
        """Return the inner products ``[...]``."""
        return dot(a, b)

    def gram(self, vectors: Array, base: Array) -> Array:
        """Return the inner products among vectors ``[count, n]`` at one point."""
        return vectors @ vectors.T

    def length(self, vector: Array, base: Array) -> Array:
        """Return the norms ``[...]``."""
        return np.sqrt(np.maximum(self.inner(vector, vector, base), 0))

    def distance(self, a: Array, b: Array) -> Array:
        """Return the lengths ``[...]`` of the shortest geodesics."""
        return self.length(self.log(a, b), b)

    def holds(self, points: Array) -> Mask:
        """Tell which results of :meth:`exp` lie in the space, which may have an edge."""
        return np.array(np.isfinite(points).all(axis=-1))

    def representative(self, point: Array) -> Array:
        """Return one row for all those that stand for the same point."""
        return point


def in_blocks(function: Callable[..., Array], *arrays: Array) -> Array:
    """Apply a function of tables to batches that broadcast. A single base, last, stays single."""
    *others, base = arrays
    batch, n = np.broadcast_shapes(*(x.shape[:-1] for x in arrays)), base.shape[-1]
    shared, size = [base] * (base.ndim == 1 and bool(others)), max(1, _BLOCK // n)
    tables = [
        np.broadcast_to(x, (*batch, n)).reshape(-1, n) for x in (others if shared else arrays)
    ]
    parts = [
        function(*(table[start : start + size] for table in tables), *shared)
        for start in range(0, len(tables[0]), size)
    ]
    return np.concatenate(parts or [tables[0]]).reshape(*batch, -1 if parts else n)


def kept_horizontal(vectors: Array, horizontal: Callable[[Array, float], Array]) -> Array:
    """Return the parallel transport of a quotient, in a frame that is parallel above it.

    ``horizontal(vectors, t)`` projects at the share ``t`` of the way. A reflection in the
    horizontal space midway between two others takes one to the other, to the second order.
    """
    carried = vectors
    for time in (np.arange(_PIECES) + 0.5) / _PIECES:
        carried = 2 * horizontal(carried, time) - carried
    return norm(vectors)[..., None] * unit(horizontal(carried, 1.0))
