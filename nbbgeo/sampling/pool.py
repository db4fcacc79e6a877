"""Which rows serve as donors, and from which base points their residuals are measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices, component
from nbbgeo._weights import spaced
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.bundle.frames import FrameBundle

_MOST_SEARCHED = 2**15
"""These rows lie off the ridge, where no tree helps a search in many columns. So it is bounded."""


@dataclass(frozen=True, eq=False)
class DonorPool:
    """All rows that have weight, each over one of the frames' base points.

    A row that did not reach the submanifold, or is alone on its piece, stands over the nearest
    base point that has neighbours. A restricted bundle keeps to the rows that it contains.
    Methods name donors by their positions in ``rows``.

    Attributes
    ----------
    rows : array, shape [M]
        Their numbers in the table, in increasing order.
    bases : array, shape [M]
        Their numbers among the frames' base points.
    """

    frames: FrameBundle
    rows: Indices
    bases: Indices

    @classmethod
    def of(cls, frames: FrameBundle) -> "DonorPool":
        """Return the donors of the table over which the frames stand."""
        sample, has_neighbors = frames.sample, np.bincount(frames.components).max() > 1
        joined, others, nearest, _ = reattached(frames, 1 + has_neighbors)
        bases = np.full(len(sample.rows), -1)
        bases[sample.usable[joined]] = joined
        if frames.bundle.restriction.is_whole:
            bases[others] = nearest
        rows = np.flatnonzero(bases >= 0)
        return cls(frames, rows, bases[rows])

    def __len__(self) -> int:
        return len(self.rows)

    def owners(self, bases: Indices) -> Indices:
        """Return the donors whose own base points these are."""
        return self.numbers(self.frames.sample.usable[bases])

    def numbers(self, rows: Indices) -> Indices:
        """Return the donors that these rows of the table are."""
        return rows if len(self) == len(self.frames.sample.rows) else self._numbers[rows]

    @cached_property
    def _numbers(self) -> Indices:
        return np.searchsorted(self.rows, np.arange(len(self.frames.sample.rows)))

    def points(self, donors: Indices) -> Array:
        """Return the rows themselves."""
        return self.frames.sample.rows.take(self.rows[donors], 0)

    def places(self, donors: Indices) -> Array:
        """Return points that are close only for rows that are close, and whose base points are."""
        return self.points(donors) + self.frames.base_points.take(self.bases[donors], 0)

    def residuals(self, donors: Indices) -> tuple[Array, Array, Array]:
        """Return each residual's part in the fiber, the part that leans out, and its plane."""
        is_cheap = self.frames.bundle.base.ambient.is_embedded
        whole = self._logs(donors) if is_cheap else self._all_logs[donors]
        leaning = component(whole, planes := self.frames.connection.planes[self.bases[donors]])
        return whole - leaning, leaning, planes

    def _logs(self, donors: Indices) -> Array:
        bases = self.frames.base_points.take(self.bases[donors], 0)
        return self.frames.bundle.base.ambient.log(self.points(donors), bases)

    @cached_property
    def _all_logs(self) -> Array:
        return self._logs(np.arange(len(self)))


def reattached(frames: FrameBundle, fewest: int) -> tuple[Indices, Indices, Indices, Array]:
    """Give a base point to each row that stands over no piece with at least ``fewest`` rows.

    The result is the base points on such pieces; the other rows that have weight; the nearest of
    those base points to each of them; and how far away that is.
    """
    sample, pieces = frames.sample, frames.components
    joined, is_left = (
        np.flatnonzero(np.bincount(pieces)[pieces] >= fewest),
        sample.is_present.copy(),
    )
    is_left[sample.usable[joined]] = False
    if not len(others := np.flatnonzero(is_left)) or not len(joined):
        return joined, others[:0], joined[:0], np.empty(0)
    some = joined[spaced(len(joined), _MOST_SEARCHED)]
    gaps, nearest = PointIndex(frames.base_points[some]).nearest(sample.rows[others])
    return joined, others, some[nearest], gaps
