"""The rows that a rule looks at.

They are picked by their distance from the mean, never by position or by chance. So the same
rows are picked after a reordering, a shift, a rotation or a change of scale, after every row is
repeated, and after a far row is added.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo.errors import InputError

FAR = 10.0
"""A row is far at this many times the radius that holds nine tenths of the rows."""

_SQUARABLE = 1e140


@dataclass(frozen=True, eq=False)
class Subsample:
    """Distinct rows, how often each occurs, and the number of distinct rows they stand for."""

    rows: Array
    copies: Array
    n_distinct: int


def subsample(X: Array, size: int, weights: Array | None = None) -> Subsample:
    """Return at most ``size`` distinct rows that are not far from the rest.

    With ``weights``, a row's copies are the sum of their weights.
    """
    require_squarable(X)
    kept = in_bulk(X)
    bulk = X if kept.all() else X.compress(kept, axis=0)
    order, starts = _runs_of_copies(bulk)
    if weights is None:
        copies = np.diff(starts, append=len(bulk))
    else:
        copies = np.add.reduceat(weights[kept][order], starts)
    picked = spaced(len(starts), size)
    return Subsample(bulk[order[starts[picked]]], copies[picked].astype(float), len(starts))


def drawn(count: int, size: int = 50_000) -> Indices | slice:
    """Return all positions among ``count``, or a fixed draw of ``size`` if there are more.

    This is quick, but depends on the order of the rows. It serves rules that only pick one of a
    few answers. A stride would fall in step with data that were recorded in cycles.
    """
    if count <= size:
        return slice(None)
    return np.random.default_rng(0).choice(count, size, replace=False, shuffle=False)


def require_squarable(X: Array) -> None:
    """Refuse values whose squares would overflow or vanish."""
    peak = max(X.max(), -X.min())
    if peak > _SQUARABLE or 0 < peak < 1 / _SQUARABLE:
        raise InputError(
            f"The largest value in X has size {peak:.3g}, which is too extreme to measure "
            "distances with. Change the units, or drop rows that hold a placeholder."
        )


def spaced(count: int, size: int) -> Indices:
    """Return at most ``size`` evenly spaced positions among ``count``."""
    size = min(size, count)
    return (2 * np.arange(size) + 1) * count // (2 * size)


def in_bulk(X: Array) -> Mask:
    """Return which rows are not far from the rest."""
    squares = _squared_radii(X, np.ones(len(X)))
    squares = _squared_radii(X, (squares <= usual_size(squares)).astype(float))
    limit = FAR**2 * usual_size(squares)
    near = squares <= limit
    if near.all():
        return near
    if max(map(np.ptp, X.compress(near, axis=0).T)) < 1 / _SQUARABLE:
        near[~near] = in_bulk(X[~near])  # Copies of one row give no measure of what is far.
        return near
    kept = squares <= 100 * limit
    if kept.all():
        return near
    kept[kept] = in_bulk(X.compress(kept, axis=0))  # The farthest have no say in who else is far.
    return kept


def usual_size(sizes: Array) -> float:
    """Return the size that nine tenths of the nonzero sizes stay within."""
    positive = sizes[sizes > 0]
    place = int(0.9 * (len(positive) - 1))
    return float(np.partition(positive, place)[place]) if len(positive) else 0.0


def rank(rows: Array) -> int:
    """Return the dimension of the flat that holds the rows, to single precision."""
    offsets = rows - rows[0]
    offsets -= offsets.mean(axis=0)
    gram = offsets.T @ offsets if len(rows) > rows.shape[1] else offsets @ offsets.T
    variances = np.linalg.eigvalsh(gram)
    return int((variances > 1e-13 * variances[-1]).sum())


def _squared_radii(X: Array, weights: Array) -> Array:
    """Return the squared distances from the weighted mean."""
    return cdist([weights @ X / weights.sum()], X, "sqeuclidean")[0]


def _runs_of_copies(X: Array) -> tuple[Indices, Indices]:
    """Order the rows from the mean outwards, and find where each run of equal rows starts."""
    squares = _squared_radii(X, np.ones(len(X)))
    order = np.argsort(squares)
    tied = np.flatnonzero(np.diff(squares[order]) == 0)
    differ = (X[order[tied]] != X[order[tied + 1]]).any(axis=1)
    if differ.any():  # Different rows at one distance may lie between the copies of a row.
        places = np.flatnonzero(np.isin(squares[order], squares[order[tied[differ]]]))
        rows = order[places]
        order[places] = rows[np.lexsort((*X[rows].T, squares[rows]))]
        differ = (X[order[tied]] != X[order[tied + 1]]).any(axis=1)
    return order, np.delete(np.arange(len(X)), tied[~differ] + 1)
