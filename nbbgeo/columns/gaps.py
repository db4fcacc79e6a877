"""Stand-ins for missing numbers, so that rows with gaps can be fitted and projected."""

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices, Mask, groups
from nbbgeo._warnings import warn
from nbbgeo._weights import spaced

_MOST_LENDERS, _FEWEST_LENDERS = 2048, 256
"""The rows that lend their values, and those that are added for a column that is mostly gaps."""


def warn_of_empty_rows(count: int) -> None:
    """Warn of the rows, if there are any, that have nothing but gaps."""
    if count:
        warn(
            f"{count:,} row(s) have no number at all, so their places on the shape mean nothing. "
            "Leave them out if those places matter."
        )


class GapFiller:
    """Fills each gap from the nearest row that has a value there, judged by the other columns.

    A real value keeps its column's kind, and lies on the shape. A conditional mean would not:
    given one coordinate of a ring, it is the ring's centre.
    """

    def __init__(self, table: Array) -> None:
        some = [spaced(len(table), _MOST_LENDERS)]
        for column in np.flatnonzero(np.isnan(table[some[0]]).mean(axis=0) > 0.9):
            known = np.flatnonzero(~np.isnan(table[:, column]))
            some.append(known[spaced(len(known), _FEWEST_LENDERS)])
        self._lenders = table[np.unique(np.concatenate(some))]
        self._gaps, self._mean = np.isnan(self._lenders), np.nanmean(self._lenders, axis=0)
        spread = np.nanstd(self._lenders, axis=0)
        self._spread = np.where(spread > 1e-12 * np.abs(self._mean), spread, np.inf)
        self._places = np.nan_to_num(self._standardized(self._lenders))

    def __call__(self, table: Array) -> Array:
        """Return rows ``[N, n]`` with no gap. Empty rows copy the lenders in turn."""
        gaps, filled = np.isnan(table), table.copy()
        rows = np.flatnonzero(gaps.any(axis=1))
        patterns, which = np.unique(gaps[rows], axis=0, return_inverse=True)
        for number, some in groups(which):
            for block in np.array_split(rows[some], -(-len(some) // 512)):
                distances = self._distances(table, block, ~patterns[number])
                nearest = distances.argmin(axis=1)
                for column in np.flatnonzero(patterns[number]):
                    lender, lacks = nearest.copy(), self._gaps[:, column]
                    again = lacks[nearest]
                    lender[again] = np.where(lacks, np.inf, distances[again]).argmin(axis=1)
                    filled[block, column] = self._lenders[lender, column]
        return filled

    def _distances(self, table: Array, rows: Indices, known: Mask) -> Array:
        """Return expected squared distances. A lender's own gap adds its column's variance."""
        if not known.any():
            return (np.arange(len(self._lenders)) - rows[:, None] * 1.0) % len(self._lenders)
        places = self._standardized(table[rows])[:, known]
        squares = cdist(places, self._places[:, known], "sqeuclidean")
        # Rounding settles ties alike, whatever scaling and undoing it did to the last digits.
        return np.asarray((squares + self._gaps[:, known].sum(axis=1)).round(9))

    def _standardized(self, table: Array) -> Array:
        return (table - self._mean) / self._spread
