"""The default bandwidth: a robust leave-one-out bandwidth, widened until it shows a ridge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array, as_positive, norm
from nbbgeo._weights import median, thin
from nbbgeo.density import GaussianKDE
from nbbgeo.density.likelihood import LeaveOneOut
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.dimension import MAX_DIM, median_gaps, probes
from nbbgeo.selection.subsample import Subsample, rank, subsample

ROWS = 2000
"""The bandwidth is chosen on this many rows at most, and then carried to the whole table."""

_SPECTRA = 128
_RUNG = 2**-0.25
_MAX_RUNGS = 9
_LEAST_NEIGHBORS = 8
_CHANCE_GAP = 1.27
"""Among ``m`` rows with no ridge, the median eigengap stays below this over ``√m``."""
_CLEAR_GAP = 0.45
_CLEAR_GAIN = 0.15
_NEAR_PEAK = 0.95
_MOST_OWN_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Pilot:
    """A subsample, its leave-one-out likelihood, and the bandwidth that maximises it."""

    sample: Subsample
    ambient: AmbientSpace
    fit: LeaveOneOut
    bandwidth: float

    @classmethod
    def of(cls, X: Array, ambient: AmbientSpace, weights: Array | None = None) -> "Pilot":
        sample = subsample(X, ROWS, weights)
        if len(sample.rows) < 2:
            raise InputError(
                f"All {len(X)} rows are identical, so there is no spread to take a bandwidth "
                "from, and no ridge. Pass rows that differ."
            )
        # Constant and copied columns would reward an ever narrower kernel.
        fit = LeaveOneOut(sample.rows, min(rank(sample.rows), ambient.dim), weights=sample.weights)
        return cls(sample, ambient, fit, fit.best_bandwidth())

    @property
    def share(self) -> float:
        """The share of the table's effective rows that the subsample holds."""
        return self.sample.share

    def density(self, bandwidth: float) -> GaussianKDE:
        """Return the subsample's kernel density estimate."""
        sample = self.sample
        return GaussianKDE(sample.rows, bandwidth, weights=sample.weights, space=self.ambient)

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
        picked, weights = thin(len(self.sample.rows), _SPECTRA, self.sample.weights)
        rows = self.sample.rows[picked]
        own = self.fit.own_odds(bandwidth)[picked] * norm(bandwidth * kde.gradient(rows)) ** 2
        top = kde.local_spectrum(rows, 1)[:, 0]
        return median(np.divide(own, top, out=np.ones(len(rows)), where=top > 1e-9), weights)

    def carried(self, bandwidth: float) -> float:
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


def choose_bandwidth(
    X: Array, ambient: AmbientSpace, oversmoothing: float | str, weights: Array | None = None
) -> Choice[float]:
    """Return a multiple of the robust leave-one-out bandwidth.

    That bandwidth leaves a row out with all its copies, and ignores far rows and the likelihood's
    few worst terms. The multiple ``"auto"`` is ``N^(1/5)``, raised if the median row would
    have fewer than ``√N - 1`` effective neighbours, and lowered if that sharpens a clear eigengap,
    as it does where the ridge bends tightly or two strands run close. With many noisy columns it
    is then raised until no row's own kernel sets the ridge's direction.

    Parameters
    ----------
    X : ndarray of shape [N, n]
    ambient : AmbientSpace
    oversmoothing : float or "auto"
    weights : ndarray of shape [N], optional
        Positive weights, which mean repetition. ``N`` is the effective number of distinct rows.

    Returns
    -------
    Choice
        The evidence is a ``"bandwidth"`` grid, and the subsample's mean log likelihood on it
        as the ``"criterion"``. ``"auto"`` adds the bandwidths ``"tried"`` and their
        ``"eigengap"``, which is 0 where chance alone could give it.
    """
    automatic = isinstance(oversmoothing, str) and oversmoothing == "auto"
    factor = None if automatic else as_positive(oversmoothing, "oversmoothing, unless 'auto',")
    pilot = Pilot.of(X, ambient, weights)
    if factor is None:
        choice = widen(pilot)
        bandwidth, reason = pilot.carried(choice.value), choice.reason
        if pilot.share < 1:
            reason += f"; chosen on {ROWS:,} rows, then times {bandwidth / choice.value:.2f}"
        evidence = choice.evidence
    else:
        narrow = pilot.bandwidth * pilot.share ** (1 / (pilot.fit.dim + 4))
        bandwidth, evidence = factor * narrow, {}
        reason = f"{factor:g} times the robust leave-one-out bandwidth, {narrow:.3g}"
    low, high = sorted((pilot.bandwidth, bandwidth))
    grid = np.geomspace(low / 2, 2 * high, 17)
    criterion = np.array([pilot.fit.likelihood(h) for h in grid])
    return Choice(bandwidth, reason, {"bandwidth": grid, "criterion": criterion, **evidence})


def widen(pilot: Pilot) -> Choice[float]:
    """Return the automatic bandwidth for the pilot's own rows."""
    count = pilot.sample.count
    smooth = count**0.2 * pilot.bandwidth
    neighbors = max(np.sqrt(count) - 1, min(np.sqrt(count), 3.0))
    widest = pilot.fit.widened(smooth, neighbors)
    tried = np.array([widest])
    gaps = np.zeros(1)
    if pilot.fit.dim > 1:
        tried, gaps = _descend(pilot, widest)
    sharpest = _widest_near_peak(tried, gaps)
    bandwidth = _ascend(pilot, sharpest) if pilot.fit.dim > 1 else sharpest
    if bandwidth > sharpest:
        why = "so that no row's own kernel sets the ridge's direction"
    elif bandwidth < widest:
        why = "as wide as it can be before the ridge's eigengap fades"
    elif widest > smooth:
        why = f"to give the median row {neighbors:.0f} effective neighbours"
    else:
        why = f"the fifth root of {count:,.0f} rows"
    reason = (
        f"{bandwidth / pilot.bandwidth:.2g} times the robust leave-one-out bandwidth "
        f"of {pilot.bandwidth:.3g}, {why}"
    )
    return Choice(bandwidth, reason, {"tried": tried, "eigengap": gaps})


def _descend(pilot: Pilot, widest: float) -> tuple[Array, Array]:
    """Return ever narrower bandwidths and their largest median eigengaps, to past a clear peak.

    A gap that so few neighbours could show by chance counts as 0.
    """
    tried: list[float] = []
    gaps: list[float] = []
    for bandwidth in widest * _RUNG ** np.arange(_MAX_RUNGS):
        neighbors = pilot.fit.effective_neighbors(bandwidth)
        if tried and (neighbors < _LEAST_NEIGHBORS or bandwidth < pilot.bandwidth):
            break
        gap = median_gaps(*pilot.eigenvalues(bandwidth)).max()
        by_chance = bool(tried) and gap < _CHANCE_GAP / np.sqrt(neighbors)
        tried.append(bandwidth)
        gaps.append(0.0 if by_chance else gap)
        if _has_clear_peak(gaps) and gap < _NEAR_PEAK * max(gaps):
            break
    return np.array(tried), np.array(gaps)


def _ascend(pilot: Pilot, narrowest: float) -> float:
    """Return the least bandwidth from this one up at which no row sets the ridge's direction."""
    tried, shares = [narrowest], [pilot.own_share(narrowest)]
    while shares[0] > _MOST_OWN_SHARE and len(tried) < _MAX_RUNGS:
        tried.insert(0, tried[0] / _RUNG)
        shares.insert(0, pilot.own_share(tried[0]))
    if shares[0] > _MOST_OWN_SHARE:
        return tried[0]
    return float(np.interp(_MOST_OWN_SHARE, shares[:2], tried[:2]))


def _has_clear_peak(gaps: Sequence[float]) -> bool:
    """Tell whether some gap is large, or far above the one at the widest bandwidth."""
    return max(gaps) > min(_CLEAR_GAP, gaps[0] + _CLEAR_GAIN)


def _widest_near_peak(tried: Array, gaps: Array) -> float:
    """Return where the gap first comes near its peak, or the widest if no peak is clear."""
    level = _NEAR_PEAK * gaps.max()
    first = int(np.argmax(gaps >= level))
    if first == 0 or not _has_clear_peak(gaps.tolist()):
        return float(tried[0])
    return float(np.interp(level, gaps[first - 1 : first + 1], tried[first - 1 : first + 1]))
