"""Divide rows into small cells, within which their residuals are mixed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import TypeAlias

import numpy as np

from nbbgeo._arrays import Array, Indices, dot, groups

PlaceFunction: TypeAlias = Callable[[Indices], Array]
"""Gives a point for each of some rows. All of them at once would take the room of the table."""

_LARGEST = 80
"""Cells stop growing with the table here, so that the cost of a new row does too."""

_ROWS_A_COLUMN = 4
_FEW, _BATCH = 256, 32
"""The rows that show a cell's longest axis, and the cells whose centres are found at once."""

_FEWEST_ALIKE = 10
"""Fewer rows of a category than this show too little of its noise to be kept apart."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A partition of some rows. Cells whose numbers are close lie close together.

    Attributes
    ----------
    members : array, shape [M]
        The rows, cell by cell. Each cell's most central row comes first.
    starts : array, shape [cells + 1]
    cell_of : array, shape [M]
    """

    members: Indices
    starts: Indices
    cell_of: Indices

    @classmethod
    def of(cls, places: PlaceFunction, size: int, strata: Indices) -> "Cells":
        """Halve each stratum across the longest axis of its places, down to ``size`` rows."""
        pending, cells = [rows for _, rows in groups(strata)], []
        while pending:
            cell = pending.pop()
            if (count := len(cell) // size) < 2:
                cells.append(cell)
                continue
            cut = len(cell) * (count // 2) // count
            order = cell[np.argpartition(_heights(places, cell), cut)]
            pending += [order[:cut], order[cut:]]
        batches = (cells[first : first + _BATCH] for first in range(0, len(cells), _BATCH))
        members = np.concatenate([_from_their_centers(places, batch) for batch in batches])
        sizes = [len(cell) for cell in cells]
        cell_of = np.empty_like(members)
        cell_of[members] = np.repeat(np.arange(len(cells)), sizes)
        return cls(members, np.cumsum([0, *sizes]), cell_of)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Indices:
        """The number of rows in each cell."""
        return np.diff(self.starts)

    def rows_of(self, cells: Indices) -> tuple[Indices, Indices]:
        """Return the rows of some cells in turn, and where each cell's begin and end among them."""
        places, ends = runs(self.starts[cells], self.starts[cells + 1])
        return self.members[places], ends


def cell_size(n_rows: int, n_columns: int) -> int:
    """Return the fewest rows in a cell: enough to show a covariance, and few enough to be local."""
    root = isqrt(n_rows)
    enough = max(min(_ROWS_A_COLUMN * n_columns, n_rows // 2), root // 2, _FEWEST_ALIKE)
    return min(enough, 4 * root, _LARGEST)


def runs(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """Return ranges of numbers joined together, and where each begins and ends in the result."""
    ends = np.concatenate([[0], np.cumsum(stops - starts)])
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], stops - starts), ends


def stratify(categories: Indices, fewest: int = _FEWEST_ALIKE) -> Indices:
    """Number the sets of rows that share their categories, where ``fewest`` do.

    ``categories`` is ``[M, columns]``, and its columns divide the rows in turn. The rows of
    categories that are too rare stay together.
    """
    strata = np.zeros(len(categories), np.intp)
    for codes in categories.T:
        width = codes.max() + 2
        _, which, counts = np.unique(
            strata * width + codes, return_inverse=True, return_counts=True
        )
        is_rare = counts[which] < fewest
        # A few rows left over could not be mixed at all, so they join a common category.
        is_few = np.bincount(strata, is_rare)[strata] < fewest
        common = np.zeros(strata.max() + 1, np.intp)
        np.maximum.at(common, strata, np.where(is_rare, 0, codes + 1))
        labels = np.where(is_rare, is_few * common[strata], codes + 1)
        strata = np.unique(strata * width + labels, return_inverse=True)[1]
    return strata


def _from_their_centers(places: PlaceFunction, cells: list[Indices]) -> Indices:
    """Return the rows of some cells in turn, with each cell rolled to start at its most central."""
    rows, sizes = np.concatenate(cells), np.array([len(cell) for cell in cells])
    points, starts = places(rows), np.cumsum(sizes) - sizes
    offsets = points - np.repeat(np.add.reduceat(points, starts) / sizes[:, None], sizes, axis=0)
    squares, first = dot(offsets, offsets), np.repeat(starts, sizes)
    central = np.repeat([part.argmin() for part in np.split(squares, starts[1:])], sizes)
    return rows[first + (np.arange(len(rows)) - first + central) % np.repeat(sizes, sizes)]


def _heights(places: PlaceFunction, rows: Indices) -> Array:
    """Return the rows' places along their longest axis, which power iteration finds from a few."""
    first = places(rows[:: -(-len(rows) // _FEW)])
    some = first - first.mean(axis=0)
    some /= np.abs(some).max() or 1.0
    axis = some[dot(some, some).argmax()]
    for _ in range(4):
        axis = some.T @ (some @ axis)
    if len(rows) <= _FEW:
        return dot(first, axis)
    starts = range(0, len(rows), 2**13)
    return np.concatenate([dot(places(rows[start : start + 2**13]), axis) for start in starts])
