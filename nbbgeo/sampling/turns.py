"""Whose turn it is to be the donor, and which of its neighbours is then the base."""

from collections.abc import Iterator
from math import isqrt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, Mask, groups
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.sampling.cells import Cells
from nbbgeo.sampling.donors import LARGEST_TABLE, Pairs
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.sampling.pool import DonorPool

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
    """The donors whose base points are nearest to each one's: all, or those of its stratum."""

    def __init__(
        self,
        sampler: NormalBundleSampler,
        pool: DonorPool,
        strata: Indices,
        weights: Array | None = None,
        most: int = 2**31,
    ) -> None:
        self._sampler, self._pool, self._weights = sampler, pool, weights
        self._most = most = int(np.clip(sampler.n_neighbors.max(), 1, most))
        self._table: Indices | None = None
        if _is_along(sampler) and not strata.any() and len(pool) * most > LARGEST_TABLE:
            self._search(np.arange(1))  # Builds the order along the curves, which is quick to read.
            return
        self._table = np.full((len(pool), most), -1, np.int32)
        if strata.any():
            for some, near in _within(sampler, pool, strata, most):
                self._table[some, : near.shape[1]] = self._wanted(some, near)
        else:
            for some in _pieces(np.arange(len(pool))):
                self._table[some] = self._search(some)

    def draw(self, donors: Indices, rng: np.random.Generator) -> Indices:
        """Return a neighbour of each donor, by weight. A donor that has none is its own.

        The neighbours of a row in a tail all lie inward, and going to them would lose the tail. So
        one is taken only if the donor is its neighbour too, and after some tries the nearest.
        """
        near = self._of(donors)
        sums = np.cumsum((near >= 0) * (1.0 if self._weights is None else self._weights[near]), 1)
        chosen, pending = np.where(near[:, 0] < 0, donors, near[:, 0]), np.flatnonzero(sums[:, -1])
        for _ in range(_TRIES):
            shares = rng.random((len(pending), 1)) * sums[pending, -1:]
            tried = near[pending, (sums[pending] > shares).argmax(axis=1)]
            is_mutual = self._are_mutual(donors[pending], tried)
            chosen[pending[is_mutual]], pending = tried[is_mutual], pending[~is_mutual]
        return chosen

    def mutual(self, donors: Indices) -> Indices:
        """Return the neighbours of some donors, with the donor itself for any not mutual."""
        near, own = self._of(donors), donors.repeat(self._most)
        is_mutual = self._are_mutual(own, near.clip(0).ravel()).reshape(near.shape) & (near >= 0)
        return np.where(is_mutual, near, donors[:, None])

    def _are_mutual(self, donors: Indices, neighbors: Indices) -> Mask:
        """Tell which donors are among the neighbours of these neighbours of theirs."""
        return (self._of(neighbors) == donors[:, None]).any(axis=1)

    def _of(self, some: Indices) -> Indices:
        """Return the neighbours of some donors, padded with -1."""
        return self._search(some) if self._table is None else self._table[some]

    def _search(self, some: Indices) -> Indices:
        """Return the sampler's own neighbours of their base points."""
        sampler, bases = self._sampler, self._pool.bases[some]
        near = sampler.frames.neighbors(self._most, bases, distance=sampler.distance)
        return self._wanted(some, np.where(near < 0, -1, self._pool.owners(near)))

    def _wanted(self, some: Indices, near: Indices) -> Indices:
        counts = self._sampler.n_neighbors[self._pool.bases[some], None]
        return np.where(np.arange(near.shape[1]) < counts, near, -1)


def _is_along(sampler: NormalBundleSampler) -> bool:
    return sampler.bundle.base.dim == 1 and sampler.distance == "geodesic"


def _within(sampler: NormalBundleSampler, pool: DonorPool, strata: Indices, most: int) -> Pairs:
    """Yield some donors at a time, with their nearest others in their stratum and component."""
    frames, bases = sampler.frames, pool.bases
    places = frames.sample.layout.row_arcs[:, None] if _is_along(sampler) else frames.base_points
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
