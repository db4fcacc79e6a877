"""The rule behind ``novelty="auto"``."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._weights import spaced
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.sampling.cells import Cells
from nbbgeo.sampling.pool import DonorPool

_AS_NEW = 0.44
"""The chance that a new row lies farther from the data than a real row does from the other rows.

It is a half for fresh data. It levels off as it nears that, so asking for a half would often add
much noise for no gain.
"""

_MOST_TRIALS, _TRIALS_A_ROW = 1000, 8
_MOST_COSTLY_TRIALS = 200
"""In a space that is known by its geodesics, each trial takes several logarithms."""

_HALVINGS = 5
_REGIONS, _REGION_CELLS = 8, 16
"""A large table is judged on this many regions, each of so many cells that lie together."""


def as_novelty(novelty: Any) -> float | None:
    """Return a number from 0 to 1, or ``None`` for ``"auto"``."""
    if isinstance(novelty, str) and novelty == "auto":
        return None
    is_number = isinstance(novelty, numbers.Real) and not isinstance(novelty, bool)
    if not is_number or not 0 <= float(novelty) <= 1:
        raise InputError(f"novelty must be 'auto' or a number from 0 to 1, not {novelty!r}.")
    return float(novelty)


def least_novelty(
    prepare: Callable[[Indices], Callable[[float], Array]],
    pool: DonorPool,
    cells: Cells,
    weights: Array | None,
) -> float:
    """Return the least novelty at which new rows are as far from the rows as fresh data would be.

    A row's distance to the nearest other row shows how far that is. Copies of a row count as its
    weight. ``prepare`` takes some donors, and gives what makes a row for each at any novelty.
    """
    members, _ = cells.rows_of(_regions(len(cells)))
    points = pool.points(members)
    index = PointIndex(np.unique(points, axis=0))
    ends = np.cumsum(np.ones(len(members)) if weights is None else weights[members])
    most = _MOST_TRIALS if pool.frames.bundle.base.ambient.is_embedded else _MOST_COSTLY_TRIALS
    count = min(most, _TRIALS_A_ROW * len(members))
    trials = np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)
    real, make = np.sort(index.query(points[trials], 2)[0][:, -1]), prepare(members[trials])

    def is_enough(novelty: float) -> bool:
        gaps = index.nearest(make(novelty))[0]
        return bool(np.searchsorted(real, gaps).mean() >= _AS_NEW * len(real))

    low, high = 0.0, 1.0
    for _ in range(_HALVINGS if is_enough(high) else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _regions(n_cells: int) -> Indices:
    if n_cells <= _REGIONS * _REGION_CELLS:
        return np.arange(n_cells)
    firsts = _REGION_CELLS * spaced(n_cells // _REGION_CELLS, _REGIONS)
    return (firsts[:, None] + np.arange(_REGION_CELLS)).ravel()
