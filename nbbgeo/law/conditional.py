"""The law of the coordinates that some points lack, given those that they have."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln, stdtr, stdtrit

from nbbgeo._arrays import Array, Indices, groups
from nbbgeo.law.charts import LocalCharts

_NEGLIGIBLE = 1e-7
_TOLERANCE, _MOST_STEPS = 1e-9, 100


def log_total(logs: Array) -> Array:
    """Return the log of the sum of the exponentials of each column."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Conditional:
    """For each of ``M`` points, a mixture of ``K`` of Student's t laws on its ``m`` free axes.

    Attributes
    ----------
    charts : LocalCharts
    points : array, shape [M, n]
        With NaN in the same coordinates.
    free : array, shape [m]
    logs : array, shape [K, M]
        The weighted log density of what is known.
    df : float
    means : array, shape [K, m, M]
    roots : array, shape [K, m, m]
    squares : array, shape [K, M]
        A component's scale matrix at a point is ``root @ root.T * square / df``.
    """

    charts: LocalCharts
    points: Array
    free: Indices
    logs: Array
    df: float
    means: Array
    roots: Array
    squares: Array

    def weighted(self, logs: Array) -> "Conditional":
        """Return the law given further evidence, which has these log chances ``[K, M]``."""
        return replace(self, logs=self.logs + logs)

    @cached_property
    def log_density(self) -> Array:
        """The log density of the known coordinates of each point."""
        return log_total(self.logs)

    @cached_property
    def shares(self) -> Array:
        """The chance ``[K, M]`` that each point comes from each component."""
        return np.exp(self.logs - self.log_density)

    def mean(self) -> Array:
        """Return whole points. On a sphere, the mean is that of the components' centres."""
        if self.charts.ambient.is_flat:
            centres = self.means + self.charts.origins[:, self.free, None]
            return self._with_flat(np.einsum("km,kam->ma", self.shares, centres))
        which, rows = np.nonzero(self.shares > _NEGLIGIBLE)
        total = np.zeros_like(self.points)
        centres = self._lifted(self.means[which, :, rows], which)
        np.add.at(total, rows, self.shares[which, rows, None] * centres)
        total /= np.bincount(rows, self.shares[which, rows])[:, None]
        return np.where(np.isnan(self.points), self.charts.ambient.projection(total), self.points)

    def quantile(self, level: float) -> Array:
        """Return points with this quantile of each flat coordinate. Others stay NaN."""
        which, rows = np.nonzero(self.shares > _NEGLIGIBLE)
        shares, df = self.shares[which, rows], self.df
        shares /= np.bincount(rows, shares)[rows]
        stretch = np.sqrt(self.squares[which, rows] / df)
        points = self.points.copy()
        for space, own, axes in self.charts.factors:
            is_own = (axes.start <= self.free) & (self.free < axes.stop) & space.is_flat
            for place in np.flatnonzero(is_own):
                column = own.start + self.free[place] - axes.start
                centres = self.means[which, place, rows] + self.charts.origins[which, column]
                scales = np.linalg.norm(self.roots[:, place], axis=1)[which] * stretch
                points[:, column] = _quantiles(level, rows, shares, df, centres, scales)
        return points

    def draw(self, rng: np.random.Generator, repeats: int = 1) -> Array:
        """Return whole points: each one some times over, with fresh draws of what it lacks."""
        rows, count = np.arange(len(self.points)).repeat(repeats), len(self.shares)
        # Each point's shares sum to 1, so they can all be searched as one sequence.
        places = np.searchsorted(np.cumsum(self.shares.T), rows + rng.random(len(rows)), "right")
        which = (places - count * rows).clip(0, count - 1)
        noise = rng.standard_normal((len(rows), len(self.free)))
        noise *= np.sqrt(self.squares[which, rows] / rng.chisquare(self.df, len(rows)))[:, None]
        for component, own in groups(which):
            noise[own] = noise[own] @ self.roots[component].T
        drawn = self._lifted(self.means[which, :, rows] + noise, which)
        return np.where(np.isnan(self.points[rows]), drawn, self.points[rows])

    def _lifted(self, values: Array, which: Indices) -> Array:
        """Return points whose free axes have these values. Their other coordinates mean nothing."""
        places = np.zeros((len(values), self.charts.ambient.dim))
        places[:, self.free] = values
        return self.charts.points(places, which)

    def _with_flat(self, values: Array) -> Array:
        points = self.points.copy()
        points[:, self.free] = values
        return points


def _quantiles(
    level: float,
    rows: Indices,
    shares: Array,
    df: float,
    centres: Array,
    scales: Array,
) -> Array:
    """Return a quantile of each row's mixture, which lies among its components' own.

    Newton's step is taken where it stays within the bracket, which is otherwise halved.
    """
    guesses = centres + stdtrit(df, level) * scales
    values = np.bincount(rows, shares * guesses).astype(np.float64)
    low, high = values.copy(), values.copy()
    np.minimum.at(low, rows, guesses)
    np.maximum.at(high, rows, guesses)
    peaks = shares * np.exp(gammaln((df + 1) / 2) - gammaln(df / 2)) / np.sqrt(np.pi * df)
    is_open, count = np.ones(len(values), bool), len(values)
    for _ in range(_MOST_STEPS):
        on = np.flatnonzero(is_open[rows])
        row = rows[on]
        t = (values[row] - centres[on]) / scales[on]
        excess = np.bincount(row, shares[on] * stdtr(df, t), count) - level
        slope = np.bincount(row, peaks[on] / scales[on] * (1 + t**2 / df) ** (-(df + 1) / 2), count)
        is_open &= np.abs(excess) > _TOLERANCE
        if not is_open.any():
            break
        low, high = np.where(excess < 0, values, low), np.where(excess > 0, values, high)
        step = values - excess / np.maximum(slope, 1e-300)
        step = np.where((low < step) & (step < high), step, (low + high) / 2)
        values = np.where(is_open, step, values)
    return values
