"""The rows that a rule looks at.

They are picked by their distance from the mean, never by position or by chance. So the same
rows are picked after a reordering, a shift, a rotation or a change of scale, after every row is
repeated, and after a far row is added. Rows with weights are picked in proportion to them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import SQUARABLE, Array, Indices, Mask, require_squarable
from nbbgeo._weights import capped, distinct, effective_count, part, quantile, spaced_by_weight

FAR = 10.0
"""A row is far at this many times the radius that holds nine tenths of the rows."""

DRAWN = 50_000
"""The most rows that a rule with few possible answers reads."""


@dataclass(frozen=True, eq=False)
class Subsample:
    """Distinct rows, their capped weights, and their share of the table's effective rows."""

    rows: Array
    weights: Array | None
    share: float

    @property
    def count(self) -> float:
        """The effective number of rows."""
        return effective_count(len(self.rows), self.weights)


@dataclass(frozen=True, eq=False)
class Bulk:
    """The distinct rows that are not far from the rest, their capped weights, and their order."""

    rows: Array
    weights: Array | None
    order: Indices

    @classmethod
    def of(cls, X: Array, weights: Array | None = None) -> "Bulk":
        require_squarable(X)
        rows, weights = distinct(X, weights)
        weights = capped(weights)
        kept = in_bulk(rows, weights)
        if not kept.all():
            rows, weights = rows.compress(kept, axis=0), part(weights, kept)
        return cls(rows, weights, outwards(rows, weights))

    def pick(self, size: int) -> tuple[Indices, Array | None]:
        """Return the numbers of at most ``size`` rows, and the weights that they stand for."""
        picked, shares = spaced_by_weight(len(self.rows), size, part(self.weights, self.order))
        return self.order[picked], shares

    def subsample(self, size: int) -> Subsample:
        """Return at most ``size`` of the rows."""
        picked, shares = self.pick(size)
        share = effective_count(len(picked), shares) / effective_count(len(self.rows), self.weights)
        return Subsample(self.rows[picked], shares, min(share, 1) if len(self.rows) > size else 1.0)


def subsample(X: Array, size: int, weights: Array | None = None) -> Subsample:
    """Return at most ``size`` distinct rows that are not far from the rest."""
    return Bulk.of(X, weights).subsample(size)


def draw(X: Array, weights: Array | None, size: int = DRAWN) -> tuple[Array, Array | None]:
    """Return at most ``size`` distinct rows, and the weights that they stand for.

    This is quick, but on a large table it depends on the order of the rows. It serves rules that
    only pick one of a few answers. A stride would fall in step with data that were recorded in
    cycles, so rows are taken by chance, or by weight in the order of their hashes.
    """
    if weights is not None or len(X) <= DRAWN:
        X, weights = distinct(X, weights)
    if len(X) <= size:
        return X, weights
    if weights is None:
        return distinct(X[np.random.default_rng(0).choice(len(X), size, False, shuffle=False)])
    picked, weights = spaced_by_weight(len(X), size, weights)
    return X[picked], weights


def in_bulk(X: Array, weights: Array | None) -> Mask:
    """Return which rows are not far from the rest."""
    mass = np.ones(len(X)) if weights is None else weights
    squares = _squared_radii(X, mass)
    squares = _squared_radii(X, mass * (squares <= usual_size(squares, weights)))
    limit = FAR**2 * usual_size(squares, weights)
    near = squares <= limit
    if near.all():
        return near
    if max(map(np.ptp, X.compress(near, axis=0).T)) < 1 / SQUARABLE:
        # A single point gives no measure of what is far.
        near[~near] = in_bulk(X[~near], part(weights, ~near))
        return near
    kept = squares <= 100 * limit
    if kept.all():
        return near
    # The farthest have no say in who else is far.
    kept[kept] = in_bulk(X.compress(kept, axis=0), part(weights, kept))
    return kept


def usual_size(sizes: Array, weights: Array | None) -> float:
    """Return the size that nine tenths of the nonzero sizes stay within."""
    positive = sizes > 0
    return quantile(sizes[positive], part(weights, positive), 0.9) if positive.any() else 0.0


def rank(rows: Array) -> int:
    """Return the dimension of the flat that holds the rows, to single precision."""
    offsets = rows - rows[0]
    offsets -= offsets.mean(axis=0)
    gram = offsets.T @ offsets if len(rows) > rows.shape[1] else offsets @ offsets.T
    variances = np.linalg.eigvalsh(gram)
    return int((variances > 1e-13 * variances[-1]).sum())


def outwards(X: Array, weights: Array | None) -> Indices:
    """Order the rows from the mean outwards, and by their values where the distances tie."""
    squares = _squared_radii(X, np.ones(len(X)) if weights is None else weights)
    order = np.argsort(squares)
    tied = np.flatnonzero(np.diff(squares[order]) == 0)
    places = np.union1d(tied, tied + 1)
    rows = order[places]
    order[places] = rows[np.lexsort((*X[rows].T, squares[rows]))]
    return order


def _squared_radii(X: Array, weights: Array) -> Array:
    """Return the squared distances from the weighted mean."""
    return cdist([weights @ X / weights.sum()], X, "sqeuclidean")[0]
