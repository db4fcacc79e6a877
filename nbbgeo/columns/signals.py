"""Columns that sample one signal or field, and rows that were all scaled alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, dot, norm

SHORTEST = 16
"""A signal has at least this many columns."""
_SMOOTH = 0.5
"""The least covariance of neighbouring samples, as a share of their mean variance."""

SIZES = ("mean", "spread", "mean and spread", "length")


def find_signal(rows: Array, columns: Indices) -> Indices:
    """Return the run of these columns in which most resemble the next, if it is long."""
    if len(columns) < SHORTEST:
        return columns[:0]
    centered = rows[:, columns] - rows[:, columns].mean(axis=0)
    squares = (centered**2).sum(axis=0)
    products = (centered[:, 1:] * centered[:, :-1]).sum(axis=0)
    is_alike = 2 * products > _SMOOTH * (squares[1:] + squares[:-1])
    runs = np.flatnonzero(is_alike[2:] & is_alike[1:-1] & is_alike[:-2])
    if len(runs) < max(SHORTEST - 3, len(columns) / 3):
        return columns[:0]
    return columns[runs[0] : runs[-1] + 4]


def roughness(signals: Array) -> float:
    """Return the median size of the second differences within rows, along each of their axes."""
    axes = [axis for axis in range(1, signals.ndim) if signals.shape[axis] > 2]
    steps = [np.abs(np.diff(signals, 2, axis)).reshape(len(signals), -1) for axis in axes]
    return float(np.median(np.hstack(steps).mean(axis=1)))


@dataclass(frozen=True, eq=False)
class Normalization:
    """Some ``columns`` in which every row has the same size: one of :data:`SIZES`.

    Any columns that are ``given`` stay as they are, and the others make up the size.
    """

    columns: Indices
    size: str
    given: ArrayLike = ()

    @classmethod
    def of(cls, rows: Array, columns: Indices, step: float) -> "Normalization | None":
        """Return the size, if any, that all rows share, and would not with shuffled columns."""
        if len(columns) < 2 or len(rows) < 8:
            return None
        block = rows[:, columns]
        slack = max(step, 1e-4 * float(np.sqrt(np.mean(block**2))))
        shuffled = np.random.default_rng(0).permuted(block, axis=0)
        misses = [
            np.quantile(np.abs(sizes - np.median(sizes, axis=0)), 0.9, axis=0)
            for sizes in map(_sizes, (block, shuffled))
        ]
        mean, spread, length = (misses[0] <= slack) & (10 * misses[0] < misses[1])
        if spread:
            return cls(columns, "mean and spread" if mean else "spread")
        return cls(columns, "mean" if mean else "length") if mean or length else None

    def restored(self, table: Array, donors: Array) -> Array:
        """Return the columns of new rows, each moved and scaled to the size of its donor."""
        new, real = table[:, self.columns], donors[:, self.columns]
        if not (is_free := ~np.isin(self.columns, self.given)).any():
            return new
        if "mean" in self.size:
            new[:, is_free] += (real - new).sum(axis=1, keepdims=True) / is_free.sum()
        if self.size != "mean":
            is_centred = self.size != "length"
            level = is_centred * new[:, is_free].mean(axis=1, keepdims=True)
            swing, new[:, is_free] = new[:, is_free] - level, level
            wanted, has = (x - is_centred * x.mean(axis=1, keepdims=True) for x in (real, new))
            lacking = (dot(wanted, wanted) - dot(has, has)).clip(0)
            new[:, is_free] += (np.sqrt(lacking) / norm(swing).clip(1e-300))[:, None] * swing
        return new


def _sizes(block: Array) -> Array:
    return np.column_stack(
        [block.mean(axis=1), block.std(axis=1), np.sqrt((block**2).mean(axis=1))]
    )
