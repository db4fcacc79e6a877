"""Distinct rows with weights, and the statistics that the rules take of them.

Every rule starts from :func:`distinct`, so it cannot tell a weight from a repetition. Weights of
``None`` are equal weights, and give the plain statistic.
"""

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Array, Indices, Mask

_HEAVIEST = 8
"""No row counts for more than the lightest of this many heaviest rows."""

_NEGLIGIBLE_WEIGHT, _NEGLIGIBLE_SHARE = 1e-4, 1e-2
_LEAST_WEIGHT = 1e-100


def distinct(X: Array, weights: Array | None = None) -> tuple[Array, Array | None]:
    """Return the distinct rows and their summed weights, which are ``None`` if all are equal.

    Rows of negligible weight are left out while they are negligible together too. Otherwise they
    would still decide what is not an average, such as the rank.
    """
    if weights is not None:
        X, weights = X.compress(weights > 0, axis=0), _unless_equal(weights[weights > 0])
    X, sums = merge_copies(X, weights)
    if sums is None:
        return X, None
    sums = np.maximum(sums / sums.max(), _LEAST_WEIGHT)
    cap = _cap(sums)
    light = sums < _NEGLIGIBLE_WEIGHT * cap
    if light.any() and sums[light].sum() < _NEGLIGIBLE_SHARE * np.minimum(sums, cap).sum():
        X, sums = X[~light], sums[~light]
    return X, _unless_equal(sums)


def merge_copies(X: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Return each row once, with a weight in proportion to that of all its copies.

    Unless the rows are distinct and have no weights, their new order depends on their values alone.
    """
    keys = _hashes(X)
    if weights is None and np.diff(np.sort(keys)).all():
        return X, None
    order, starts = _runs_of_copies(X, keys)
    if weights is None and len(starts) == len(X):
        return X, None
    shares = np.ones(len(X)) if weights is None else rescaled(weights)[order]
    return X.take(order[starts], axis=0), np.add.reduceat(shares, starts)


def rescaled(weights: Array) -> Array:
    """Divide weights by a power of two, so that their sums are finite, and exact if they were."""
    return np.ldexp(weights, -np.frexp(weights.max())[1])


def capped(weights: Array | None) -> Array | None:
    """Cut the few largest weights down to the next, so that a spike cannot decide a median."""
    return None if weights is None else _unless_equal(np.minimum(weights / _cap(weights), 1.0))


def part(weights: Array | None, index: Indices | Mask | slice) -> Array | None:
    """Return the weights of some of the rows."""
    return None if weights is None else weights[index]


def effective_count(count: int, weights: Array | None) -> float:
    """Return Kish's effective size of ``count`` rows, ``(Σ w)² / Σ w²``."""
    return count if weights is None else float(weights.sum() ** 2 / (weights**2).sum())


def spaced(count: int, size: int) -> Indices:
    """Return at most ``size`` evenly spaced positions among ``count``."""
    size = min(size, count)
    return (2 * np.arange(size) + 1) * count // (2 * size)


def spaced_by_weight(count: int, size: int, weights: Array | None) -> tuple[Indices, Array | None]:
    """Return at most ``size`` positions, spaced evenly by weight, and the weights they stand for.

    A row that outweighs the step between positions is picked once, and keeps its own weight.
    """
    if weights is None or count <= size:
        return spaced(count, size), weights
    split = np.partition(weights, count - size)
    heaviest = np.sort(split[count - size :])
    # Each candidate is the step if all heavier rows are picked outright.
    step = ((split[: count - size].sum() + np.cumsum(heaviest)) / np.arange(1, size + 1)).min()
    ends = np.cumsum(np.minimum(weights / step, 1.0))
    # The margin keeps rounding from deciding when a position falls exactly between two rows.
    picked = np.unique(np.searchsorted(ends, np.arange(size) + 0.5 + 1e-7))
    return picked, np.maximum(weights[picked], step)


def trimmed(
    values: Array, weights: Array | None, low: int, high: int
) -> tuple[Array, Array | None]:
    """Sort values, and take the weight of ``low`` and ``high`` effective rows off the two ends."""
    if weights is None:
        return np.sort(values)[low : len(values) - high], None
    return _within(values, weights, low, effective_count(len(values), weights) - high)


def mean(values: Array, weights: Array | None) -> float:
    """Return the weighted mean."""
    return float(np.average(values, weights=weights))


def variance(values: Array, weights: Array | None) -> float:
    """Return the weighted mean squared deviation."""
    return mean((values - mean(values, weights)) ** 2, weights)


def median(values: Array, weights: Array | None) -> float:
    """Return the mean over the middle effective row: a median that is continuous in the weights."""
    if weights is None:
        return float(np.median(values))
    middle = effective_count(len(values), weights) / 2
    return mean(*_within(values, weights, middle - 0.5, middle + 0.5))


def quantile(values: Array, weights: Array | None, level: float) -> float:
    """Return the value that has at most ``level`` of the other effective rows below it."""
    last = effective_count(len(values), weights) - 1
    if weights is None:
        return float(np.partition(values, int(level * last))[int(level * last)])
    # The margin keeps rounding from deciding when the level falls exactly between two rows.
    below = (level * last / (last + 1) + 1e-12) * weights.sum()
    while len(values) > 1:  # Quickselect, since a sort would slow the fit of a large table.
        pivot = np.partition(values, len(values) // 2)[len(values) // 2]
        lower, upper = values < pivot, values > pivot
        if np.einsum("i,i", weights, lower) > below:
            side = lower
        else:
            below -= np.einsum("i,i", weights, ~upper)
            if below < 0 or not upper.any():
                return float(pivot)
            side = upper
        values, weights = values.compress(side), weights.compress(side)
    return float(values[0])


def _within(values: Array, weights: Array, start: float, stop: float) -> tuple[Array, Array]:
    """Return the sorted values between two places, in effective rows, and their weights there."""
    order = np.argsort(values)
    ends = np.cumsum(weights[order]) * (weights.sum() / (weights**2).sum())
    shares = np.diff(np.clip(ends, start, stop), prepend=start)
    return values[order][shares > 0], shares[shares > 0]


def _cap(weights: Array) -> float:
    place = max(len(weights) - _HEAVIEST, 0)
    return float(np.partition(weights, place)[place])


def _unless_equal(weights: Array) -> Array | None:
    return None if weights.min() >= (1 - 1e-12) * weights.max() else weights


def _hashes(X: Array) -> NDArray[np.uint64]:
    """Return a number for each row that is the same for equal rows."""
    keys = np.zeros(len(X), np.uint64)
    for column in X.T:
        keys ^= np.add(column, 0.0, dtype=np.float64).view(np.uint64)  # -0.0 becomes 0.0.
        keys ^= keys >> np.uint64(32)
        keys *= np.uint64(0x9E3779B97F4A7C15)
    return keys


def _runs_of_copies(X: Array, keys: NDArray[np.uint64]) -> tuple[Indices, Indices]:
    """Order the rows by their hashes, and find where each run of equal rows starts."""
    order = np.argsort(keys)
    tied = np.flatnonzero(np.diff(keys[order]) == 0)
    if (X.take(order[tied], axis=0) != X.take(order[tied + 1], axis=0)).any():
        order = np.lexsort(X.T)  # Different rows share a hash.
        tied = np.flatnonzero((X[order[1:]] == X[order[:-1]]).all(axis=1))
    return order, np.delete(np.arange(len(X)), tied + 1)
