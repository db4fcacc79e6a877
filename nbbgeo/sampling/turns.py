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
from nbbgeo.sampling.lenders import Lenders
from nbbgeo.sampling.normal_bundle import NormalBundleSampler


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
    firsts = np.concatenate([[0], np.cumsum(-((np.arange(sweeps) - count) // sweeps))])
    for start in range(0, count, size):
        turns = np.arange(start, min(start + size, count))
        sweep = np.searchsorted(firsts, turns, "right") - 1
        steps = (sweep + (turns - firsts[sweep]) * sweeps + phase) * (ends[-1] / count)
        yield rng.permutation(order[np.searchsorted(ends[:-1], steps, "right")])


class Neighbors:
    """The rows whose base points are nearest to a lender's: all, or those of its stratum."""

    def __init__(
        self, sampler: NormalBundleSampler, lenders: Lenders, strata: Indices | None
    ) -> None:
        self._sampler, self._lenders = sampler, lenders
        self._most = max(1, int(sampler.n_neighbors.max()))
        self._table = None if strata is None else self._within(strata)

    def draw(
        self, donors: Indices, count: int, rng: np.random.Generator
    ) -> tuple[Indices, Indices]:
        """Return ``count`` neighbours of each lender, by weight: as base points, and as rows.

        A lender that has none is its own.
        """
        sampler, own = self._sampler, self._lenders.bases[donors]
        if self._table is None:
            near = sampler.frames.neighbors(self._most, own, distance=sampler.distance)
            bases, rows = near, sampler.rows[near]
        else:
            near = self._table[donors]
            bases, rows = self._lenders.bases[near], self._lenders.rows[near]
        chances = 1.0 * ((near >= 0) & (np.arange(self._most) < sampler.n_neighbors[own, None]))
        if (weights := sampler.frames.sample.weights) is not None:
            chances *= weights[rows]
        sums = np.cumsum(chances, axis=1)
        ranks = (sums[:, None] > rng.random((len(own), count, 1)) * sums[:, None, -1:]).argmax(2)
        has_any = sums[:, -1:] > 0
        return (
            np.where(has_any, np.take_along_axis(bases, ranks, 1), own[:, None]),
            np.where(has_any, np.take_along_axis(rows, ranks, 1), self._lenders.rows[donors, None]),
        )

    def _within(self, strata: Indices) -> Indices:
        """Return each lender's nearest others in its stratum and component, padded with -1."""
        frames, bases = self._sampler.frames, self._lenders.bases
        is_along = frames.bundle.base.dim == 1 and self._sampler.distance == "geodesic"
        places = frames.sample.layout.row_arcs[:, None] if is_along else frames.base_points
        table = np.full((len(strata), self._most), -1, np.int32)
        for _, rows in groups(strata * (frames.components.max() + 1) + frames.components[bases]):
            # As many neighbours as in the whole table would span much of a small stratum.
            count = min(self._most, isqrt(len(rows)))
            index = PointIndex(places[bases[rows]], on_manifold=True)
            for some in np.array_split(rows, -(-len(rows) // 2**15)):
                near = rows[index.query(places[bases[some]], count + 1)[1]]
                # Among rows over one base point, a row need not be its own first neighbour.
                others = np.argsort(near == some[:, None], axis=1, kind="stable")[:, :-1]
                table[some, : others.shape[1]] = np.take_along_axis(near, others, axis=1)
        return table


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
