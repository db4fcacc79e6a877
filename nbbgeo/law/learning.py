"""Learn a mixture from rows, with every choice made by the likelihood of rows that are held out.

The rows are divided into cells along the ridge, at several sizes. Each division starts a mixture,
which expectation-maximisation then settles. Its share among the others is set on rows that it has
not seen. The law is the mean over the folds of the rows, which smooths away the edges of the cells.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from nbbgeo._arrays import Array, Indices
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.law.charts import LocalCharts
from nbbgeo.law.conditional import log_total
from nbbgeo.law.mixture import LABEL_DOUBT, Mixture, indicators, squared_lengths
from nbbgeo.sampling.cells import Cells, stratify

MOST_ROWS = 2**14
"""More rows than this would add little to the law, so no more are used."""

_FOLDS, _ENOUGH_HELD = 5, 3000
"""Folds are held out in turn, until all have been or until they have held this many rows."""
_SMALLEST_CELL, _GROWTH = 5, 3
_MOST_CELLS, _MOST_NUMBERS = 256, 2**19
"""No mixture has more components, or more numbers in their scale matrices."""

_STEPS, _SETTLED = 10, 1e-3
"""EM stops after this many steps, or once less than this share of the rows changes component."""

_DF = 25.0
"""Tails fall as a power. Heavier ones make the bands for the rest of a signal too narrow."""
_BORROWED = (0.1, 1.0)
"""The weights of the prior that draws scale matrices to their common shape, in rows an axis."""

_SHRINKAGES = np.geomspace(1e-6, 1, 13)
"""The shares by which scale matrices may be drawn towards their diagonals, as wide tables need."""

_SLACK = 0.1
"""Less shrinkage is preferred while it costs each row no more log likelihood than this."""

_WEIGHING_STEPS, _LEAST_SHARE = 30, 0.02


@dataclass(frozen=True, eq=False)
class Evidence:
    """Distinct rows from which a law is learnt.

    Attributes
    ----------
    ambient : AmbientSpace
    points, bases : array, shape [N, n]
        The rows, and their points on the ridge.
    weights : array, shape [N]
        Their sum is the effective number of rows.
    labels : array, shape [N, columns]
        Numbered as one, up to ``n_labels``.
    floor : array, shape [dim]
        The least variance along each axis, such as rounding gives.
    """

    ambient: AmbientSpace
    points: Array
    bases: Array
    weights: Array
    labels: Indices
    n_labels: int
    floor: Array

    def take(self, rows: Indices) -> "Evidence":
        """Return some of the rows."""
        names = "points", "bases", "weights", "labels"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


class Layer(NamedTuple):
    """One way to start and settle a mixture, with the result for each fold that was held out."""

    cell_size: int
    borrowed: float
    mixtures: list[Mixture]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The layers that suit held-out rows, and the law of a stray row, which has the last share."""

    evidence: Evidence
    shrinkage: float
    layers: list[Layer]
    stray: Mixture
    shares: Array

    @property
    def folds(self) -> Indices:
        """The fold of each row of the evidence."""
        return _fold_numbers(self.evidence)

    @cached_property
    def mixture(self) -> Mixture:
        """The law: the mean over the folds that were held out."""
        return self._joined([layer.mixtures for layer in self.layers])

    def without(self, fold: int) -> Mixture:
        """Return the law that is learnt without the rows of one fold."""
        if fold < len(self.layers[0].mixtures):
            return self._joined([[layer.mixtures[fold]] for layer in self.layers])
        seen = _split(self.evidence, fold)[0]
        return self._joined(
            [
                [_settled(seen, *_start(seen, size), borrowed, self.shrinkage)]
                for size, borrowed, _ in self.layers
            ]
        )

    def _joined(self, by_layer: list[list[Mixture]]) -> Mixture:
        count = len(by_layer[0])
        shares = np.append(np.repeat(self.shares[:-1] / count, count), self.shares[-1])
        return Mixture.joined([*chain.from_iterable(by_layer), self.stray], shares)


def learn(evidence: Evidence) -> Ensemble:
    """Return the law of some rows, which should come in random order."""
    count = len(evidence.points)
    if count < 2:
        raise InputError("All rows are the same, so they have no density. Pass rows that differ.")
    n_folds = min(_FOLDS, count, -(-_ENOUGH_HELD * _FOLDS // count))
    folds = [_split(evidence, fold) for fold in range(n_folds)]
    weights, shrinkage = np.concatenate([held.weights for _, held in folds]), _best_shrinkage(folds)
    layers, logs, best = [], [], -np.inf
    for size in _cell_sizes(len(folds[0][0].points), evidence.ambient.dim):
        starts = [_start(seen, size) for seen, _ in folds]
        for borrowed in _BORROWED:
            pairs = zip(folds, starts, strict=True)
            mixtures = [_settled(seen, *start, borrowed, shrinkage) for (seen, _), start in pairs]
            layers.append(Layer(size, borrowed, mixtures))
            tests = zip(mixtures, (held for _, held in folds), strict=True)
            logs.append(np.concatenate([m.log_density(h.points, h.labels) for m, h in tests]))
        shares, total = _best_shares(np.array(logs), weights)
        if total < best + 1 and size * _GROWTH**2 < count:
            break  # Smaller cells would cost more, and these have gained nothing.
        best = total
    kept = np.flatnonzero(shares >= _LEAST_SHARE)
    shares = np.append(shares[kept], 1 / (1 + weights.sum()))
    return Ensemble(evidence, shrinkage, [layers[k] for k in kept], _stray(evidence), shares)


def _fold_numbers(rows: Evidence) -> Indices:
    return np.arange(len(rows.points)) % _FOLDS


def _split(rows: Evidence, fold: int) -> tuple[Evidence, Evidence]:
    """Return the rows outside a fold, and those in it."""
    is_held = _fold_numbers(rows) == fold
    return rows.take(np.flatnonzero(~is_held)), rows.take(np.flatnonzero(is_held))


def _stray(rows: Evidence) -> Mixture:
    """Return the law of a row that keeps no relation between the columns, such as a mistyped one.

    It is given the share of one row. Without it, a wrong value would be extrapolated from.
    """
    unlabelled = replace(rows, labels=rows.labels[:, :0])
    return _settled(rows, *_start(unlabelled, len(rows.points)), 1e9, 1.0)


def _cell_sizes(count: int, dim: int) -> Iterator[int]:
    """Yield the sizes of cells, from one that holds all rows downwards."""
    least = max(_SMALLEST_CELL, count / min(_MOST_CELLS, _MOST_NUMBERS / dim**2))
    yield count
    n_levels = int(np.ceil(np.log(max(count / least, 1)) / np.log(_GROWTH)))
    yield from (int(s) for s in np.geomspace(count, least, n_levels + 1)[1:] if 2 * s <= count)


def _start(rows: Evidence, size: int) -> tuple[LocalCharts, Cells]:
    """Return the cells of some rows, and a chart about the most central row of each."""
    places = rows.points + rows.bases
    strata = stratify(rows.labels, min(size, max(len(places) // 8, _SMALLEST_CELL)))
    cells = Cells.of(places.__getitem__, size, strata)
    return LocalCharts(rows.ambient, rows.points[cells.members[cells.starts[:-1]]]), cells


def _settled(
    rows: Evidence, charts: LocalCharts, cells: Cells, borrowed: float, shrinkage: float
) -> Mixture:
    """Return the mixture that starts from some cells, after expectation-maximisation."""
    count, dim = len(cells), rows.ambient.dim
    # With fewer degrees of freedom than a sphere has dimensions, its antipode would be a pole.
    df = max([_DF, *(f.space.dim + 1.0 for f in charts.factors if not f.space.is_flat)])
    mixture = Mixture(
        charts,
        df,
        np.zeros(count),
        np.zeros((count, dim)),
        np.zeros((count, dim, dim)),
        np.zeros((count, rows.n_labels)),
        np.zeros(count),
    )
    for step in range(_STEPS):
        sums, before = _sums(mixture, rows, None if step else cells.cell_of), mixture.sizes
        mixture = _maximised(mixture, sums, borrowed * dim, shrinkage, rows.floor)
        if step > 1 and np.abs(mixture.sizes - before).sum() < _SETTLED * mixture.sizes.sum():
            break
    return mixture


def _sums(mixture: Mixture, rows: Evidence, cell_of: Indices | None) -> list[Array]:
    """Return each component's rows, their labels, and their moments of order 0, 1 and 2.

    A row counts by its chance of coming from the component, unless it is given a cell. In the
    moments it counts less the farther out it lies, which is what makes a t law robust.
    """
    count, dim = mixture.means.shape

    def of(block: slice) -> list[Array]:
        offsets, gain = mixture.offsets(rows.points[block])
        if cell_of is None:
            squares = squared_lengths(mixture.whiteners @ offsets)
            logs = mixture.logs(squares, dim) + gain
            if rows.n_labels:
                logs += mixture.label_logs(rows.labels[block], LABEL_DOUBT)
            shares = np.exp(logs - logs.max(axis=0))
            shares *= rows.weights[block] / shares.sum(axis=0)
            pulls = shares * (mixture.df + dim) / (mixture.df + squares)
        else:
            pulls = shares = rows.weights[block] * (cell_of[block] == np.arange(count)[:, None])
        tallies = np.zeros((0, count))
        if rows.n_labels:
            tallies = indicators(rows.labels[block], rows.n_labels).T @ shares.T
        pulled = offsets * pulls[:, None]
        second = pulled @ offsets.swapaxes(1, 2)
        return [shares.sum(axis=1), tallies.T, pulls.sum(axis=1), pulled.sum(axis=2), second]

    blocks = map_blocks(of, len(rows.points), max(mixture.block_size, 8 * dim))
    return [sum(parts[1:], parts[0]) for parts in zip(*blocks, strict=True)]


def _maximised(
    mixture: Mixture, sums: list[Array], borrowed: float, shrinkage: float, floor: Array
) -> Mixture:
    """Return the likeliest mixture, with each scale matrix drawn towards the common shape."""
    sizes, tallies, mass, first, second = sums
    shift = first / (mass[:, None] + 1e-9)
    scatters = second - shift[:, :, None] * first[:, None]
    common = scatters.sum(axis=0) / sizes.sum()
    common = (1 - shrinkage) * common + np.diag(shrinkage * np.diag(common) + floor)
    # The prior has the common shape and the component's own size, steadied by two average rows.
    own = np.einsum("kij,ij->k", scatters, np.linalg.inv(common)) / len(common)
    lent = (borrowed * (own + 2) / (sizes + 2))[:, None, None] * common
    scales = (scatters + lent) / (sizes + borrowed)[:, None, None]
    diagonals = np.einsum("kii->ki", scales) + floor
    scales *= 1 - shrinkage
    np.einsum("kii->ki", scales)[:] = diagonals
    return replace(
        mixture,
        log_weights=np.log((sizes + 0.5) / (sizes + 0.5).sum()),
        means=mixture.means + shift,
        whiteners=np.array([dtrtri(root, lower=True)[0] for root in np.linalg.cholesky(scales)]),
        tallies=tallies,
        sizes=sizes + 1e-9,
    )


def _best_shrinkage(folds: list[tuple[Evidence, Evidence]]) -> float:
    """Return the least shrinkage with which one scale matrix suits held-out rows about as well."""
    fits = np.zeros(len(_SHRINKAGES))
    for seen, held in folds:
        charts = LocalCharts(seen.ambient, seen.points[:1])
        own, other = (charts.places(rows.points)[0][0].T for rows in (seen, held))
        mean = np.average(own, axis=0, weights=seen.weights)
        scatter = (own - mean).T * (seen.weights / seen.weights.sum()) @ (own - mean)
        spread = np.sqrt(np.diag(scatter := scatter + np.diag(seen.floor)))
        values, axes = np.linalg.eigh(scatter / np.outer(spread, spread))
        values = np.outer(1 - _SHRINKAGES, values.clip(0)) + _SHRINKAGES[:, None]
        squares = (1 / values) @ (((other - mean) / spread) @ axes).T ** 2
        logs = (_DF + len(mean)) * np.log1p(squares / _DF) + np.log(values).sum(axis=1)[:, None]
        fits -= logs @ held.weights / 2
    # Columns that are unrelated as a whole, like a ring's, may still be closely related in a cell.
    slack = _SLACK * sum(held.weights.sum() for _, held in folds)
    return float(_SHRINKAGES[np.argmax(fits >= fits.max() - slack)])


def _best_shares(logs: Array, weights: Array) -> tuple[Array, float]:
    """Return the shares of laws that suit rows with these log densities, and their likelihood."""
    relative, shares = np.exp(logs - logs.max(axis=0)), np.full(len(logs), 1 / len(logs))
    for _ in range(_WEIGHING_STEPS):
        shares = shares * (relative / (shares @ relative) @ weights) / weights.sum()
    return shares, float(log_total(logs + np.log(shares + 1e-300)[:, None]) @ weights)
