"""The reference bandwidth: a multiple of the robust leave-one-out bandwidth of a subsample."""

from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array, norm
from nbbgeo._weights import median, spaced_by_weight
from nbbgeo.density import GaussianKDE
from nbbgeo.density.likelihood import LeaveOneOut
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.selection.dimension import MAX_DIM, median_gaps, probed_density, probes
from nbbgeo.selection.replicates import near_copies
from nbbgeo.selection.subsample import Bulk, Subsample, rank

ROWS = 2000
"""The reference is found on this many rows at most, and then carried to the whole table."""

_SPECTRA = 128
_RUNG = 2**0.25
_MAX_RUNGS = 9
_MOST_OWN_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Survey:
    """A subsample, its leave-one-out likelihood, and the bandwidth that maximises it.

    ``copies`` is how many times over the subsample's usual row comes, nearly alike.
    """

    sample: Subsample
    ambient: AmbientSpace
    fit: LeaveOneOut
    bandwidth: float
    copies: int

    @classmethod
    def of(cls, X: Array, ambient: AmbientSpace, weights: Array | None = None) -> "Survey":
        """Return the survey of a table."""
        return cls.within(Bulk.of(X, weights), ambient)

    @classmethod
    def within(cls, bulk: Bulk, ambient: AmbientSpace) -> "Survey":
        """Return the survey of a table's bulk."""
        sample = bulk.subsample(ROWS)
        if len(sample.rows) < 2:
            raise InputError(
                "All rows are identical, so there is no spread to take a bandwidth "
                "from, and no ridge. Pass rows that differ."
            )
        # Constant and copied columns would reward an ever narrower kernel.
        return cls.on(sample, ambient, min(rank(sample.rows), ambient.dim))

    @classmethod
    def on(cls, sample: Subsample, ambient: AmbientSpace, dim: int) -> "Survey":
        """Return the survey of these very rows, with a kernel of the given dimension."""
        rows, weights = sample.rows, sample.weights
        copies = near_copies(rows, rows[spaced_by_weight(len(rows), _SPECTRA // 2, weights)[0]])
        if sample.count < 4 * copies:  # A few heavy rows would be left with no others.
            copies = 1
        fit = LeaveOneOut(rows, dim, weights=weights, copies=copies)
        return cls(sample, ambient, fit, fit.best_bandwidth(), copies)

    @property
    def share(self) -> float:
        """The share of the table's effective rows that the subsample holds."""
        return self.sample.share

    def likelihood_curve(self, bandwidth: float) -> dict[str, Array]:
        """Return a grid that takes in this bandwidth and the survey's, and the likelihood on it."""
        low, high = sorted((self.bandwidth, bandwidth))
        grid = np.geomspace(low / 2, 2 * high, 17)
        return {"bandwidth": grid, "criterion": np.array([self.fit.likelihood(h) for h in grid])}

    def density(self, bandwidth: float) -> GaussianKDE:
        """Return the subsample's kernel density estimate."""
        return probed_density(self.sample.rows, self.sample.weights, bandwidth, self.ambient)

    def eigenvalues(self, bandwidth: float) -> tuple[Array, Array | None]:
        """Return the top of the local spectrum near some of the rows, and those rows' weights."""
        kde = self.density(bandwidth)
        points, weights = probes(kde, _SPECTRA)
        return kde.local_spectrum(points, min(self.fit.dim, MAX_DIM + 1)), weights

    def own_share(self, bandwidth: float) -> float:
        """Return the median share of the top local eigenvalue at a row that the row itself gives.

        Near 1, the ridge points from each row towards the others, so the row has no neighbour
        along it. With own weight ``w`` and mean shift ``m``, the row gives ``w |m|² / (1 - w)``.
        """
        kde = self.density(bandwidth)
        picked, weights = spaced_by_weight(len(self.sample.rows), _SPECTRA, self.sample.weights)
        rows = self.sample.rows[picked]
        own = self.fit.own_odds(bandwidth)[picked] * norm(bandwidth * kde.gradient(rows)) ** 2
        top = kde.local_spectrum(rows, 1)[:, 0]
        return median(np.divide(own, top, out=np.ones(len(rows)), where=top > 1e-9), weights)

    def reference_bandwidth(self) -> float:
        """Return the bandwidth for a table whose eigengap has no clear peak."""
        narrowest = self.oversmoothed_bandwidth()
        return self.for_whole_table(self._wide_enough_to_share(narrowest))

    def oversmoothed_bandwidth(self) -> float:
        """Return ``N^(1/5)`` leave-one-out bandwidths, or enough for ``√N - 1`` neighbours.

        A group of near copies counts as one row.
        """
        count = self.sample.count / self.copies
        neighbors = max(np.sqrt(count) - 1, min(np.sqrt(count), 3.0))
        return self.fit.widened(count**0.2 * self.bandwidth, self.copies * neighbors)

    def _wide_enough_to_share(self, narrowest: float) -> float:
        """Return the least bandwidth from this one up at which no row sets the ridge alone."""
        if self.fit.dim < 2:
            return narrowest
        tried, shares = [narrowest], [self.own_share(narrowest)]
        while shares[0] > _MOST_OWN_SHARE and len(tried) < _MAX_RUNGS:
            tried.insert(0, tried[0] * _RUNG)
            shares.insert(0, self.own_share(tried[0]))
        if shares[0] > _MOST_OWN_SHARE:
            return tried[0]
        return float(np.interp(_MOST_OWN_SHARE, shares[:2], tried[:2]))

    def for_whole_table(self, bandwidth: float) -> float:
        """Return the bandwidth for the whole table that matches this one for the subsample.

        It shrinks at the rate that is best for second derivatives, but not below the noise:
        Gaussian noise ``s`` across the ridge gives an eigenvalue of ``s² / (s² + h²)``.
        """
        if self.share == 1:
            return bandwidth
        eigenvalues, weights = self.eigenvalues(bandwidth)
        dim = 1 + int(median_gaps(eigenvalues, weights).argmax()) if self.fit.dim > 1 else 0
        across = np.clip(median(eigenvalues[:, dim], weights), 0.0, 0.5)
        noise = np.sqrt(across / (1 - across))
        return float(bandwidth * max(noise, self.share ** (1 / (self.fit.dim + 8))))
