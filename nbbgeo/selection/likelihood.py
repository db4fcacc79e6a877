"""The leave-one-out likelihood of a Gaussian kernel density estimate."""

from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices, as_table
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import InputError
from nbbgeo.geometry.spaces import as_ambient, onto_space
from nbbgeo.selection.subsample import require_squarable, spaced

_EXACT_ROWS = 20_000
_BLOCK_PAIRS = 2**18


class LeaveOneOut:
    """Each row's distances to the others, kept small enough to try many bandwidths on.

    A row's squared distances are sorted and averaged in groups. The nearest stand alone, and
    each later group is about ``growth`` times as large as all before it, so a row keeps
    ``O(log N)`` numbers.

    Parameters
    ----------
    rows : ndarray of shape [N, n]
    dim : int
        The dimension of the space that the density lives in.
    trim : bool
        Whether the likelihood ignores its ``√N / 2`` worst terms, which stray rows would rule.
    growth : float
        Kernel sums have a relative error of the order of ``growth**2 / 10``.
    """

    def __init__(self, rows: Array, dim: int, trim: bool = True, growth: float = 0.15) -> None:
        self.dim = dim
        self._n_trimmed = isqrt(len(rows)) // 2 if trim else 0
        edges = _group_edges(len(rows) - 1, growth)
        self._counts = np.diff(edges).astype(float)

        def group(block: slice) -> Array:
            squares = cdist(rows[block], rows, "sqeuclidean")
            squares.sort(axis=1)
            return np.add.reduceat(squares[:, 1:], edges[:-1], axis=1) / self._counts

        block_size = max(1, _BLOCK_PAIRS // len(rows))
        squares = np.concatenate(map_blocks(group, len(rows), block_size))
        self.nearest = squares[:, 0].copy()
        self._excess = squares - self.nearest[:, None]
        self._reach = float(np.sqrt(squares[:, -1].max()))

    def _log_sums(self, bandwidth: float) -> Array:
        """Return the logarithm of each row's sum of ``exp(-|x_i - x_j|² / 2h²)`` over j ≠ i."""
        rate = -0.5 / bandwidth**2
        sums = np.exp(np.maximum(rate * self._excess, -60.0)) @ self._counts
        return np.log(sums) + rate * self.nearest

    def terms(self, bandwidth: float) -> Array:
        """Return the log density of each row under the estimate from all the others."""
        volume = self.dim * np.log(np.sqrt(2 * np.pi) * bandwidth)
        return self._log_sums(bandwidth) - volume - np.log(self._counts.sum())

    def likelihood(self, bandwidth: float) -> float:
        """Return the mean of the terms, less the worst."""
        return float(np.sort(self.terms(bandwidth))[self._n_trimmed :].mean())

    def best_bandwidth(self) -> float:
        """Return the bandwidth of greatest likelihood."""
        # At a maximum, dim h² is a weighted mean of squared distances, which brackets it.
        nearest = np.sort(self.nearest)[: len(self.nearest) - self._n_trimmed]
        low = max(np.sqrt(nearest.mean() / self.dim), 1e-30 * self._reach)
        octaves = np.arange(-1, np.log2(self._reach / np.sqrt(self.dim) / low) + 1, 0.5)
        start = octaves[np.argmax([self.likelihood(low * 2**octave) for octave in octaves])]
        best = minimize_scalar(
            lambda octave: -self.likelihood(low * 2**octave),
            bounds=(start - 0.5, start + 0.5),
            options={"xatol": 1e-7},
        )
        return float(low * 2**best.x)

    def own_odds(self, bandwidth: float) -> Array:
        """Return each row's own kernel weight over that of all the others."""
        return np.exp(np.minimum(-self._log_sums(bandwidth), 600.0))

    def effective_neighbors(self, bandwidth: float) -> float:
        """Return the median over the rows of ``1 / Σ w²``, each row's own weight included."""
        sums = 1 + np.exp(self._log_sums(bandwidth))
        squares = 1 + np.exp(self._log_sums(bandwidth / np.sqrt(2)))
        return float(np.median(sums**2 / squares))

    def widened(self, bandwidth: float, n_neighbors: float) -> float:
        """Return the least bandwidth from this one up that gives so many effective neighbours."""

        def surplus(octave: float) -> float:
            return self.effective_neighbors(bandwidth * 2**octave) - n_neighbors

        if surplus(0) >= 0:
            return bandwidth
        return float(bandwidth * 2 ** brentq(surplus, 0, np.log2(self._reach / bandwidth) + 4))


def _group_edges(count: int, growth: float) -> Indices:
    edges = [0]
    while edges[-1] < count:
        edges.append(min(count, edges[-1] + max(1, int(growth * edges[-1]))))
    return np.array(edges)


def loo_bandwidth(X: ArrayLike, *, space: Any = None) -> float:
    """Return the bandwidth that maximises the leave-one-out likelihood.

    This is the plain rule, with no guard against repeated or far rows. The paper's bandwidth
    is 2 to 4 times this one.

    Parameters
    ----------
    X : array-like of shape [N, n]
        The rows. The time grows as ``N²`` up to 20,000 rows. Beyond that, the result for
        20,000 of them is carried to ``N`` at the rate ``N^(-1 / (n + 4))``.
    space : optional
        The curved space that holds the rows. The kernel is normalised as in flat space of the
        same dimension, which is right while the bandwidth is small beside the space's radius.

    Examples
    --------
    >>> round(loo_bandwidth([[0.0], [1.0]]), 4)
    1.0
    """
    table = as_table(X, min_rows=2)
    require_squarable(table)
    ambient = as_ambient(space, table.shape[1])
    table = onto_space(ambient, table, "X")
    rows = table
    if len(table) > _EXACT_ROWS:
        order = np.argsort(cdist(table.mean(axis=0)[None], table)[0])
        rows = table[order[spaced(len(table), _EXACT_ROWS)]]
    fit = LeaveOneOut(rows, ambient.dim, trim=False, growth=0.03)
    if not fit.nearest.any():
        raise InputError(
            "Every row of X has an identical copy, so the leave-one-out likelihood grows without "
            "end as the bandwidth shrinks. Drop the copies, or use bandwidth='auto'."
        )
    return fit.best_bandwidth() * (len(rows) / len(table)) ** (1 / (ambient.dim + 4))
