"""The default bandwidth: that of the finest ridge that the data show clearly."""

from dataclasses import dataclass, replace

import numpy as np

from nbbgeo._arrays import Array, as_positive
from nbbgeo._weights import mean
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.dimension import probes
from nbbgeo.selection.flatness import BAND, cross_kurtosis
from nbbgeo.selection.profile import LEAST_NEIGHBORS, Profile, chance_gap
from nbbgeo.selection.reference import Survey
from nbbgeo.selection.replicates import level_steps
from nbbgeo.selection.subsample import Bulk

_CLEAR_GAP = 0.55
"""A curve is clear above this eigengap, and a ridge of dimension ``d`` above this over ``√d``."""
_NEAR_PEAK = 0.8
_PROBES = 64
_LEAST_LEVELS = 4
"""A column with fewer values names groups, which a ridge need not join."""
_LEVEL_REACH = 0.7
"""A kernel of this many steps joins a column's levels into one smooth density."""
_LEAST_PART = 0.08


@dataclass(frozen=True)
class Peak:
    """The bandwidths from where a median eigengap comes near a peak up to the peak itself."""

    low: float
    high: float
    gap: float


def choose_bandwidth(
    X: Array, ambient: AmbientSpace, oversmoothing: float | str, weights: Array | None = None
) -> Choice[float]:
    """Return the bandwidth of the finest clear ridge, or a multiple of the leave-one-out one.

    With ``"auto"``, the median eigengap is followed from the narrowest kernel upwards, to its
    first clear peak. Of the bandwidths on the last fifth of that rise, the one nearest to the
    reference is taken. Data with no clear peak get the reference itself, which is ``N^(1/5)``
    times the robust leave-one-out bandwidth, or more if the kernel would hold too few rows.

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
        ``"eigengap"``, which is 0 where chance alone could give it, and the eigengap at the clear
        ``"peak"`` if there is one. The doubt is that parts of the table need bandwidths far apart.
    """
    automatic = isinstance(oversmoothing, str) and oversmoothing == "auto"
    factor = None if automatic else as_positive(oversmoothing, "oversmoothing, unless 'auto',")
    bulk = Bulk.of(X, weights)
    survey = Survey.within(bulk, ambient)
    if factor is None:
        choice = finest_ridge(bulk, survey)
    else:
        narrow = survey.bandwidth * survey.share ** (1 / (survey.fit.dim + 4))
        reason = f"{factor:g} times the robust leave-one-out bandwidth, {narrow:.3g}"
        choice = Choice(factor * narrow, reason)
    return replace(choice, evidence=survey.likelihood_curve(choice.value) | choice.evidence)


def finest_ridge(bulk: Bulk, survey: Survey) -> Choice[float]:
    """Return the automatic bandwidth for the whole table."""
    floor = _LEVEL_REACH * level_steps(survey.sample.rows, _LEAST_LEVELS).max()
    reference = survey.reference_bandwidth()
    peak = profile = None
    evidence = {"tried": np.array([reference]), "eigengap": np.zeros(1)}
    if survey.fit.dim > 1:
        profile = Profile.of(bulk, survey, max(reference, floor), floor)
        peak = _first_peak(profile, survey)
        evidence = {"tried": profile.bandwidths, "eigengap": _beyond_chance(profile).max(axis=1)}
    if peak is None:
        bandwidth = reference
        reason = (
            f"the reference, {bandwidth / survey.bandwidth:.2g} times the robust leave-one-out "
            f"bandwidth of {survey.bandwidth:.3g}, since the eigengap has no clear peak"
        )
    else:
        bandwidth = float(np.clip(reference, peak.low, peak.high))
        evidence["peak"] = np.array(peak.gap)
        reason = (
            f"that of the finest clear ridge, whose median eigengap peaks at {peak.gap:.2f} "
            f"near a bandwidth of {peak.high:.3g}"
        )
    if bandwidth <= floor:
        bandwidth, step = floor, floor / _LEVEL_REACH
        reason = f"the least that joins the levels of a column, which are {step:.3g} apart"
    doubt = None if profile is None else _two_scales(profile, bandwidth)
    return Choice(float(bandwidth), reason, evidence, doubt)


def _first_peak(profile: Profile, survey: Survey) -> Peak | None:
    """Return the narrowest clear peak of the largest median eigengap that is not one of noise."""
    gaps, real = profile.gaps, _beyond_chance(profile)
    clarity = real * np.sqrt(np.arange(1, gaps.shape[1] + 1)) / _CLEAR_GAP
    for rung, column in enumerate(gaps.argmax(axis=1)):
        # A peak must stand above the next two rungs, or it may be a ripple on a longer rise.
        if clarity[rung, column] < 1 or gaps[rung : rung + 3, column].argmax():
            continue
        # Under a narrow kernel, noise that is wider one way passes for a further dimension.
        lower = clarity[rung:, :column]
        if column and lower.max() > _NEAR_PEAK:
            wider, fewer = np.unravel_index(lower.argmax(), lower.shape)
            kde = survey.density(profile.bandwidths[rung + wider])
            if cross_kurtosis(kde, *probes(kde, _PROBES), int(fewer) + 1, column + 1) >= BAND:
                continue
        return _peak_at(np.log(profile.bandwidths), gaps[:, column], rung)
    return None


def _peak_at(logs: Array, gap: Array, rung: int) -> Peak:
    """Return the peak next to a rung, interpolated in the logarithms of the bandwidths."""
    top = logs[rung]
    if 0 < rung < len(gap) - 1 and gap[rung - 1] < gap[rung]:
        left, right = gap[rung] - gap[rung - 1], gap[rung] - gap[rung + 1]
        top += (logs[1] - logs[0]) * (left - right) / (left + right) / 2
    level = _NEAR_PEAK * gap[rung]
    below = np.flatnonzero(gap[:rung] < level)
    low = -np.inf
    if len(below):
        rise = slice(below[-1], below[-1] + 2)
        low = min(float(np.interp(level, gap[rise], logs[rise])), top)
    return Peak(float(np.exp(low)), float(np.exp(top)), float(gap[rung]))


def _beyond_chance(profile: Profile) -> Array:
    """Return the median gaps, with 0 for those that so few neighbours could show by chance."""
    held = profile.held[:, None]
    is_real = (held >= LEAST_NEIGHBORS) & (profile.gaps > chance_gap(held))
    return np.where(is_real, profile.gaps, 0.0)


def _two_scales(profile: Profile, bandwidth: float) -> str | None:
    """Return a doubt if most rows show a clear ridge, but some only where the others show none."""
    weights = profile.weights
    gaps = -np.diff(profile.eigenvalues, axis=2).min(axis=2) - chance_gap(profile.neighbors)
    here = gaps[profile.rung(bandwidth)]
    clear, faint = gaps > _CLEAR_GAP, gaps < _CLEAR_GAP / 2
    only_there = clear & (here < _CLEAR_GAP / 2)
    only_here = faint & (here > _CLEAR_GAP)
    shares = np.array([[mean(rows, weights) for rows in side] for side in (only_there, only_here)])
    other = int(shares.min(axis=0).argmax())
    if shares[:, other].min() < _LEAST_PART or shares[:, other].sum() < 0.5:
        return None
    return (
        f"One bandwidth cannot serve the whole table: about {shares[0, other]:.0%} of the rows "
        f"show a clear ridge at {profile.bandwidths[other]:.3g}, and none at the {bandwidth:.3g} "
        "that others need. Fit the large and the small shapes apart, or pass the bandwidth of "
        "those that matter."
    )
