"""The eigengap near some of the rows, at every bandwidth that the table can resolve."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices, dot
from nbbgeo._weights import median, part, quantile, spaced_by_weight
from nbbgeo.selection.dimension import MAX_DIM, median_gaps, probed_density, shifted
from nbbgeo.selection.reference import ROWS, Survey
from nbbgeo.selection.replicates import near_copies
from nbbgeo.selection.subsample import Bulk

_RUNG = 2 ** (1 / 3)
"""The ratio of successive bandwidths."""

LEAST_NEIGHBORS = 8
"""A kernel that holds fewer rows than this resolves nothing."""

_CHANCE_GAP = 1.27
"""Among ``m`` rows with no ridge, the median eigengap stays below this over ``√m``."""
_PROBES = 96
_FEW_COLUMNS = 16
"""With more columns, spectra are slow and vary less, so a third of the probes serve."""
_ZOOM = 4
_NEAREST = 256
_BLOCK = 8192
_MOST_RUNGS = 60


@dataclass(frozen=True, eq=False)
class Profile:
    """Local spectra at the same rows, on a ladder of bandwidths.

    Attributes
    ----------
    bandwidths : array, [rungs]
        In ascending order.
    eigenvalues : array, [rungs, probes, count]
        The top local variances, in squared bandwidths, and at most 1. That is the kernel's own,
        which rows along a ridge give. More means only that it hangs between a few far rows, as a
        narrow kernel does in many noisy columns, and would pass for a clear ridge.
    neighbors : array, [rungs, probes]
        The effective number of rows behind each spectrum. Near copies count as one row.
    weights : array, [probes], or None
    """

    bandwidths: Array
    eigenvalues: Array
    neighbors: Array
    weights: Array | None

    @classmethod
    def of(cls, bulk: Bulk, survey: Survey, start: float, floor: float) -> "Profile":
        """Measure on the rungs through ``start``, from ``floor`` up to the radius of the data.

        Wide kernels read the survey's rows. When those run short, narrower kernels read ever
        denser samples of the table, of which only the rows near the probes are kept.
        """
        sample, ambient = survey.sample, survey.ambient
        size = _PROBES // 3 if ambient.embedding_dim > _FEW_COLUMNS else _PROBES
        picked, weights = spaced_by_weight(len(sample.rows), size, sample.weights)
        rows, count = sample.rows[picked], min(survey.fit.dim, MAX_DIM + 1)
        samples = _ever_denser(bulk, rows)
        near, masses, is_whole = sample.rows, sample.weights, len(bulk.rows) <= ROWS
        radius = np.sqrt(sample.rows.var(axis=0).sum())
        top = int(np.clip(np.log(radius / start) / np.log(_RUNG), 0, _MOST_RUNGS / 2))

        rungs, copies = [], survey.copies
        for step in range(top, top - _MOST_RUNGS, -1):
            bandwidth = start * _RUNG**step
            kde = probed_density(near, masses, bandwidth, ambient)
            neighbors = kde.effective_neighbors(rows)
            eigenvalues = np.minimum(kde.local_spectrum(shifted(kde, rows), count), 1.0)
            rungs.append((bandwidth, eigenvalues, neighbors / copies))
            held = quantile(neighbors, weights, 0.75)
            if bandwidth < floor * np.sqrt(_RUNG) or (is_whole and held < copies * LEAST_NEIGHBORS):
                break
            if not is_whole and held * _ZOOM < _NEAREST / 2:
                near, masses, is_whole = next(samples)
                copies = near_copies(near, rows)
        bandwidths, spectra, counts = map(np.array, zip(*rungs[::-1], strict=True))
        return cls(bandwidths, spectra, counts, weights)

    def rung(self, bandwidth: float) -> int:
        """Return the number of the rung nearest to a bandwidth."""
        return int(np.abs(np.log(self.bandwidths / bandwidth)).argmin())

    @cached_property
    def gaps(self) -> Array:
        """The median gap ``[rungs, dimensions]`` below each eigenvalue."""
        return np.array([median_gaps(each, self.weights) for each in self.eigenvalues])

    @cached_property
    def held(self) -> Array:
        """The median effective number of neighbours on each rung."""
        return np.array([median(each, self.weights) for each in self.neighbors])


def chance_gap(neighbors: Array) -> Array:
    """Return the eigengap that so many rows can show with no ridge among them."""
    return _CHANCE_GAP / np.sqrt(neighbors)


def _ever_denser(bulk: Bulk, probes: Array) -> Iterator[tuple[Array, Array | None, bool]]:
    """Yield rows near the probes, their weights, and whether no denser sample is left."""
    size = ROWS
    while size < len(bulk.rows):
        size *= _ZOOM
        picked, weights = bulk.pick(size)
        near = _nearest(bulk.rows, picked, probes)
        yield bulk.rows[picked[near]], part(weights, near), size >= len(bulk.rows)


def _nearest(X: Array, picked: Indices, probes: Array) -> Indices:
    """Return the places in ``picked`` of the rows that are among the nearest to some probe."""
    center = probes.mean(axis=0)
    probes = probes - center
    # Squared distances, less a constant for each probe.
    best = np.full((len(probes), _NEAREST), np.inf)
    places = np.zeros(best.shape, np.intp)
    for start in range(0, len(picked), _BLOCK):
        block = X[picked[start : start + _BLOCK]] - center
        squares = (-2 * probes) @ block.T
        squares += dot(block, block)
        nearer = squares < best.max(axis=1, keepdims=True)
        for probe in np.flatnonzero(nearer.any(axis=1)):
            found = np.flatnonzero(nearer[probe])
            values = np.concatenate([best[probe], squares[probe, found]])
            kept = np.argpartition(values, _NEAREST - 1)[:_NEAREST]
            best[probe] = values[kept]
            places[probe] = np.concatenate([places[probe], start + found])[kept]
    return np.unique(places)
