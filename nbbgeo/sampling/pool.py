"""Which rows serve as donors, and from which base points their residuals are measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, component, norm
from nbbgeo._weights import spaced
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.bundle.frames import FrameBundle

_FAR = 10.0
"""A far outlier's residual is this many times as long as those of nine rows in ten."""

_MOST_SEARCHED = 4096


@dataclass(frozen=True, eq=False)
class DonorPool:
    """All rows but the far outliers, each over one of the frames' base points.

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
        sample, restriction = frames.sample, frames.bundle.restriction
        has_neighbors = np.bincount(frames.components)[frames.components] > 1
        joined = np.flatnonzero(has_neighbors | ~has_neighbors.any())
        bases = np.full(len(sample.rows), -1)
        bases[sample.usable[joined]] = joined
        others = np.flatnonzero((bases < 0) & sample.is_present)
        if len(others) and restriction.is_whole:
            some = joined[spaced(len(joined), min(len(joined), _MOST_SEARCHED))]
            gaps, nearest = PointIndex(frames.base_points[some]).nearest(sample.rows[others])
            usual = norm(sample.rows[sample.usable[some]] - frames.base_points[some])
            is_near = _are_near(gaps, usual, len(joined), frames.bundle.base.checked.length_scale)
            bases[others[is_near]] = some[nearest[is_near]]
        rows = np.flatnonzero(bases >= 0)
        return cls(frames, rows, bases[rows])

    def __len__(self) -> int:
        return len(self.rows)

    def owners(self, bases: Indices) -> Indices:
        """Return the donors whose own base points these are."""
        rows = self.frames.sample.usable[bases]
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
        bases, frames = self.bases[donors], self.frames
        ambient, planes = frames.bundle.base.ambient, frames.connection.planes[bases]
        whole = ambient.log(self.points(donors), frames.base_points.take(bases, 0))
        leaning = component(whole, planes)
        return whole - leaning, leaning, planes


def _are_near(gaps: Array, usual: Array, n_usual: int, length_scale: float) -> Mask:
    """Tell which gaps are not far out, beside lengths that stand for those of ``n_usual`` rows."""
    lengths = np.concatenate([usual, gaps[:: max(1, n_usual // len(usual))]])
    return gaps <= _FAR * max(float(np.quantile(lengths, 0.9)), length_scale / 4)
