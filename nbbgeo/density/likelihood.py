"""The leave-one-out likelihood of a Gaussian kernel density estimate."""

from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices, as_table, as_weights, require_squarable
from nbbgeo._parallel import map_blocks
from nbbgeo._weights import distinct, effective_count, mean, median, part, spaced_by_weight, trimmed
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import onto_space
from nbbgeo.geometry.manifolds.spaces import as_ambient

_EXACT_ROWS = 20_000
_BLOCK_PAIRS = 2**18
_STEP = 1e-4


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
        Whether the likelihood ignores its ``√N / 2`` worst terms, which outliers would rule.
    growth : float
        Kernel sums have a relative error of the order of ``growth**2 / 10``.
    weights : ndarray of shape [N], optional
        Positive weights of distinct rows. A row is left out with all of its weight, and ``N``
        is then the effective number of rows.
    copies : int
        The size of the groups in which rows come nearly alike. A row is left out with its group.
    """

    def __init__(
        self,
        rows: Array,
        dim: int,
        trim: bool = True,
        growth: float = 0.15,
        weights: Array | None = None,
        copies: int = 1,
    ) -> None:
        self.dim = dim
        self._weights = weights
        self._n_trimmed = isqrt(round(effective_count(len(rows), weights))) // 2 if trim else 0
        edges = _group_edges(len(rows) - copies, growth)

        # Each group's sum of weights, and of squared weights, in units of the row's own weight.
        self._masses = self._squared_masses = np.diff(edges).astype(float)
        if weights is not None:
            self._masses, self._squared_masses = np.empty((2, len(rows), len(edges) - 1))

        def sums(values: Array) -> Array:
            return np.add.reduceat(values[:, copies:], edges[:-1], axis=1)

        def group(block: slice) -> Array:
            squares = cdist(rows[block], rows, "sqeuclidean")
            if weights is None:
                squares.sort(axis=1)
                return sums(squares) / self._masses
            np.fill_diagonal(squares[:, block], -1.0)  # First, even if other distances vanish.
            order = np.argsort(squares, axis=1)
            ratios = weights[order] / weights[block, None]
            self._masses[block], self._squared_masses[block] = sums(ratios), sums(ratios**2)
            shares = ratios[:, copies:] / np.repeat(self._masses[block], np.diff(edges), axis=1)
            squares.sort(axis=1)
            squares[:, copies:] *= shares
            return sums(squares)

        block_size = max(1, _BLOCK_PAIRS // len(rows))
        squares = np.concatenate(map_blocks(group, len(rows), block_size))
        self.nearest = squares[:, 0].copy()
        self._excess = squares - self.nearest[:, None]
        self._reach = float(np.sqrt(squares[:, -1].max()))
        self._log_total = np.log(self._masses.sum(axis=-1))
        self._floor = -60.0 + (0 if weights is None else 2 * np.log(weights.min() / weights.max()))

    def _log_sums(self, bandwidth: float, power: int = 1) -> Array:
        """Return ``log Σ (w_j / w_i · exp(-|x_i - x_j|² / 2h²))^power`` over j ≠ i, for each i."""
        rate = -0.5 * power / bandwidth**2
        kernels = np.exp(np.maximum(rate * self._excess, self._floor))
        masses = self._masses if power == 1 else self._squared_masses
        sums = kernels @ masses if masses.ndim == 1 else np.einsum("ij,ij->i", kernels, masses)
        return np.log(sums) + rate * self.nearest

    def terms(self, bandwidth: float) -> Array:
        """Return the log density of each row under the estimate from all the others."""
        volume = self.dim * np.log(np.sqrt(2 * np.pi) * bandwidth)
        return self._log_sums(bandwidth) - volume - self._log_total

    def likelihood(self, bandwidth: float) -> float:
        """Return the mean of the terms, less the worst."""
        return mean(*trimmed(self.terms(bandwidth), self._weights, self._n_trimmed, 0))

    def best_bandwidth(self) -> float:
        """Return the bandwidth of greatest likelihood."""
        # At a maximum, dim h² is a weighted mean of squared distances, which brackets it.
        nearest = mean(*trimmed(self.nearest, self._weights, 0, self._n_trimmed))
        low = max(np.sqrt(nearest / self.dim), 1e-30 * self._reach)
        octaves = np.arange(-1, np.log2(self._reach / np.sqrt(self.dim) / low) + 1, 0.5)
        start = octaves[np.argmax([self.likelihood(low * 2**octave) for octave in octaves])]
        best = minimize_scalar(
            lambda octave: -self.likelihood(low * 2**octave),
            bounds=(start - 0.5, start + 0.5),
            options={"xatol": 1e-7},
        )
        if self._weights is None:
            return float(low * 2**best.x)
        # Rounding in the weights moves that search by 1e-8. The top of a parabola is steadier.
        left, top, right = (self.likelihood(low * 2 ** (best.x + x)) for x in (-_STEP, 0, _STEP))
        bend = 2 * top - left - right
        shift = _STEP * (right - left) / (2 * bend) if bend > abs(right - left) else 0.0
        return float(low * 2 ** (best.x + shift))

    def own_odds(self, bandwidth: float) -> Array:
        """Return each row's own kernel weight over that of all the others."""
        return np.exp(np.minimum(-self._log_sums(bandwidth), 600.0))

    def effective_neighbors(self, bandwidth: float) -> float:
        """Return the median over the rows of ``1 / Σ w²``, each row's own weight included."""
        sums = 1 + np.exp(self._log_sums(bandwidth))
        squares = 1 + np.exp(self._log_sums(bandwidth, power=2))
        return median(sums**2 / squares, self._weights)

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


def loo_bandwidth(X: ArrayLike, *, space: Any = None, weights: ArrayLike | None = None) -> float:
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
    weights : array-like of shape [N], optional
        A number of at least 0 for each row. Only their ratios matter. With weights, equal rows
        are one row of their summed weight, and that is left out whole.

    Examples
    --------
    >>> round(loo_bandwidth([[0.0], [1.0]]), 4)
    1.0
    """
    table = as_table(X, min_rows=2)
    require_squarable(table)
    ambient = as_ambient(space, table.shape[1])
    table = onto_space(ambient, table, "X")
    masses = None
    if weights is not None:
        table, masses = distinct(table, as_weights(weights, len(table), "row"))
        if len(table) < 2:
            raise InputError(
                "All the weight lies on one row and its copies, so there is no spread to take a "
                "bandwidth from. Give weight to rows that differ."
            )
    rows, shares = table, masses
    if len(table) > _EXACT_ROWS:
        order = np.argsort(cdist(np.average(table, axis=0, weights=masses)[None], table)[0])
        picked, shares = spaced_by_weight(len(table), _EXACT_ROWS, part(masses, order))
        rows = table[order[picked]]
    fit = LeaveOneOut(rows, ambient.dim, trim=False, growth=0.03, weights=shares)
    if not fit.nearest.any():
        raise InputError(
            "Every row of X has an identical copy, so the leave-one-out likelihood grows without "
            "end as the bandwidth shrinks. Drop the copies, or use bandwidth='auto'."
        )
    share = effective_count(len(rows), shares) / effective_count(len(table), masses)
    return fit.best_bandwidth() * share ** (1 / (ambient.dim + 4))
