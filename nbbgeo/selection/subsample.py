"""The rows that a rule looks at.

They are picked by their distance from the mean, never by position or by chance. So the same
rows are picked after a reordering, a shift, a rotation or a change of scale, after every row is
repeated, and after a far row is added.
"""

from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, dot

FAR = 10.0
"""A row is far at this many times the radius that holds nine tenths of the rows."""


@dataclass(frozen=True, eq=False)
class Subsample:
    """Distinct rows, how often each occurs, and the number of distinct rows they stand for."""

    rows: Array
    copies: Array
    n_distinct: int


def subsample(X: Array, size: int) -> Subsample:
    """Return at most ``size`` distinct rows that are not far from the rest."""
    kept = in_bulk(X)
    bulk = X if kept.all() else X[kept]
    order, starts = _runs_of_copies(bulk)
    picked = spaced(len(starts), size)
    copies = np.diff(starts, append=len(bulk))[picked].astype(float)
    return Subsample(bulk[order[starts[picked]]], copies, len(starts))


def spaced(count: int, size: int) -> Indices:
    """Return at most ``size`` evenly spaced positions among ``count``."""
    size = min(size, count)
    return (2 * np.arange(size) + 1) * count // (2 * size)


def in_bulk(X: Array) -> Mask:
    """Return which rows are not far from the rest."""
    squares = _squared_radii(X, np.ones(len(X)))
    squares = _squared_radii(X, (squares <= usual_size(squares)).astype(float))
    limit = FAR**2 * usual_size(squares)
    kept = squares <= 100 * limit
    if kept.all():
        return squares <= limit
    kept[kept] = in_bulk(X[kept])  # The farthest rows have no say in who else is far.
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
    offsets = X - X[weights.argmax()]
    offsets -= weights @ offsets / weights.sum()
    return dot(offsets, offsets)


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
