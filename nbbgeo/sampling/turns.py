"""Whose turn it is to be the donor, and which of its neighbours is then the base."""

from collections.abc import Iterator
from math import isqrt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, groups
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.sampling.cells import Cells
from nbbgeo.sampling.donors import Pairs
from nbbgeo.sampling.lenders import Lenders
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

_TRIES = 4


def take_turns(
    cells: Cells, weights: Array | None, count: int, size: int, rng: np.random.Generator
) -> Iterator[Indices]:
    """Yield ``count`` of the cells' rows, ``size`` at a time, each within one of its fair share.

    They are read off the cumulative weights at even steps, in sweeps over the shuffled cells. So
    a batch touches few cells of a large table, and the first rows are already spread over it.
    """
    n_rows = len(cells.cell_of)
    order = np.argsort(rng.permutation(len(cells))[cells.cell_of] + rng.random(n_rows))
    ends = np.arange(1.0, n_rows + 1) if weights is None else np.cumsum(weights[order], dtype=float)
    sweeps, phase = max(1, -(-count // n_rows)), rng.uniform(1e-6, 1 - 1e-6)
    length, n_longer = divmod(count, sweeps)
    for start in range(0, count, size):
        turns = np.arange(start, min(start + size, count))
        sweep = np.maximum(turns // (length + 1), (turns - n_longer) // length)
        within = turns - sweep * length - np.minimum(sweep, n_longer)
        steps = (sweep + within * sweeps + phase) * (ends[-1] / count)
        yield rng.permutation(order[np.searchsorted(ends[:-1], steps, "right")])


class Neighbors:
    """The lenders whose base points are nearest to each one's: all, or those of its stratum."""

    def __init__(
        self, sampler: NormalBundleSampler, lenders: Lenders, strata: Indices, weights: Array | None
    ) -> None:
        most = max(1, int(sampler.n_neighbors.max()))
        self._table, self._weights = np.full((len(lenders), most), -1, np.int32), weights
        found = (
            _within(sampler, lenders, strata, most) if strata.any() else _of(sampler, lenders, most)
        )
        for some, near in found:
            is_wanted = np.arange(near.shape[1]) < sampler.n_neighbors[lenders.bases[some], None]
            self._table[some, : near.shape[1]] = np.where(is_wanted, near, -1)

    def draw(self, donors: Indices, rng: np.random.Generator) -> Indices:
        """Return a neighbour of each lender, by weight. A lender that has none is its own.

        The neighbours of a row in a tail all lie inward, and going to them would lose the tail. So
        one is taken only if the lender is its neighbour too, and after some tries the nearest.
        """
        near = self._table[donors]
        sums = np.cumsum((near >= 0) * (1.0 if self._weights is None else self._weights[near]), 1)
        chosen, pending = np.where(near[:, 0] < 0, donors, near[:, 0]), np.flatnonzero(sums[:, -1])
        for _ in range(_TRIES):
            shares = rng.random((len(pending), 1)) * sums[pending, -1:]
            tried = near[pending, (sums[pending] > shares).argmax(axis=1)]
            is_mutual = (self._table[tried] == donors[pending, None]).any(axis=1)
            chosen[pending[is_mutual]], pending = tried[is_mutual], pending[~is_mutual]
        return chosen


def _of(sampler: NormalBundleSampler, lenders: Lenders, count: int) -> Pairs:
    """Yield some lenders at a time, with the sampler's own neighbours of their base points."""
    lender_of = np.append(np.searchsorted(lenders.rows, sampler.rows), -1)
    for some in _pieces(np.arange(len(lenders))):
        near = sampler.frames.neighbors(count, lenders.bases[some], distance=sampler.distance)
        yield some, lender_of[near]


def _within(sampler: NormalBundleSampler, lenders: Lenders, strata: Indices, most: int) -> Pairs:
    """Yield some lenders at a time, with their nearest others in their stratum and component."""
    frames, bases = sampler.frames, lenders.bases
    is_along = frames.bundle.base.dim == 1 and sampler.distance == "geodesic"
    places = frames.sample.layout.row_arcs[:, None] if is_along else frames.base_points
    for _, rows in groups(strata * (frames.components.max() + 1) + frames.components[bases]):
        # As many neighbours as in the whole table would span much of a small stratum.
        count = min(most, isqrt(len(rows)))
        index = PointIndex(places[bases[rows]], on_manifold=True)
        for some in _pieces(rows):
            near = rows[index.query(places[bases[some]], count + 1)[1]]
            # Among rows over one base point, a row need not be its own first neighbour.
            others = np.argsort(near == some[:, None], axis=1, kind="stable")[:, :-1]
            yield some, np.take_along_axis(near, others, axis=1)


def _pieces(rows: Indices) -> list[Indices]:
    return np.array_split(rows, -(-len(rows) // 2**15))


def as_categories(labels: ArrayLike | None, n_rows: int) -> Indices:
    """Return labels as numbers ``[N, columns]``, with the columns of fewest categories first."""
    if labels is None:
        return np.empty((n_rows, 0), np.intp)
    if np.ndim(labels) not in (1, 2) or np.shape(labels)[0] != n_rows:
        raise InputError(
            f"categories has shape {np.shape(labels)}, but there are {n_rows} rows. Pass a label, "
            "or a row of labels, for each."
        )
    codes = [pd.factorize(x, use_na_sentinel=False)[0] for _, x in pd.DataFrame(labels).items()]
    return np.array(sorted(codes, key=np.max), np.intp).reshape(-1, n_rows).T
