"""The default bandwidth: at each place, that of the finest ridge that the rows show clearly."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import gmean

from nbbgeo._arrays import Array, as_positive
from nbbgeo._parallel import map_rows
from nbbgeo._weights import median, quantile
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.ridge.varying import BandwidthField
from nbbgeo.selection.background import find_foreground
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.dimension import probes
from nbbgeo.selection.flatness import BAND, cross_kurtosis
from nbbgeo.selection.reference import Survey
from nbbgeo.selection.replicates import least_bandwidth
from nbbgeo.selection.scale_space import CLEAR, MOST_COLUMNS, Peaks, ScaleSpace
from nbbgeo.selection.subsample import Bulk

_RISE = 0.8, 0.95
"""A bandwidth serves a ridge where its clarity rises between these shares of its peak."""

_FAINT = 0.25

_COST = 0.03
"""A place that moves ``k`` octaves from the usual bandwidth must gain this times ``1 + k²``."""

_SLOPE = 0.25
"""The most that the bandwidth may grow over a unit of distance."""

_HEAPED = 15
"""No place narrows below this many times the least bandwidth that joins a column's levels. Values
heap on round numbers, and a narrower kernel would take each heap for a ridge."""

_FEW, _MANY = 600, 4000
"""The probes that show whether the bandwidth varies, and those that then map it."""

_VOTERS, _QUORUM = 16, 200
_PROBES = 64


class Bandwidths(NamedTuple):
    """The choice of the median, the field if one value does not serve, and what they rest on.

    ``dim`` is the dimension of the ridges that they are for.
    """

    choice: Choice[float]
    field: BandwidthField | None = None
    space: ScaleSpace | None = None
    dim: int = 0


def choose_bandwidth(
    X: Array, ambient: AmbientSpace, oversmoothing: float | str, weights: Array | None = None
) -> Choice[float]:
    """Return the median of :func:`choose_bandwidths`."""
    return choose_bandwidths(X, ambient, oversmoothing, weights).choice


def choose_bandwidths(
    X: Array,
    ambient: AmbientSpace,
    oversmoothing: float | str,
    weights: Array | None = None,
    dim: int | None = None,
) -> Bandwidths:
    """Return the bandwidths of the finest clear ridges, or a multiple of the leave-one-out one.

    The *usual* bandwidth is the nearest to the reference that serves the median clarity. A place
    leaves it for the nearest bandwidth that serves its own finest ridge, if the gain in clarity
    pays for the way. ``weights`` are positive, and mean repetition.

    The evidence is a ``"bandwidth"`` grid, and the subsample's mean log likelihood on it as the
    ``"criterion"``. ``"auto"`` adds the bandwidths ``"tried"``, the median clarity as their
    ``"eigengap"``, and its clear ``"peak"`` if it has one.
    """
    automatic = isinstance(oversmoothing, str) and oversmoothing == "auto"
    factor = None if automatic else as_positive(oversmoothing, "oversmoothing, unless 'auto',")
    bulk = Bulk.of(X, weights)
    survey = Survey.within(bulk, ambient)
    if factor is None:
        found = finest_ridges(bulk, survey, dim)
    else:
        narrow = survey.bandwidth * survey.share ** (1 / (survey.fit.dim + 4))
        reason = f"{factor:g} times the robust leave-one-out bandwidth, {narrow:.3g}"
        found = Bandwidths(Choice(factor * narrow, reason))
    evidence = survey.likelihood_curve(found.choice.value) | found.choice.evidence
    return Bandwidths(replace(found.choice, evidence=evidence), *found[1:])


def finest_ridges(bulk: Bulk, survey: Survey, dim: int | None = None) -> Bandwidths:
    """Return the automatic bandwidths of a table, for a ridge of this dimension if it is known."""
    floor = least_bandwidth(survey.sample.rows)
    usual = max(survey.reference_bandwidth(), floor)
    reason = (
        f"the reference, {usual / survey.bandwidth:.2g} times the robust leave-one-out bandwidth "
        f"of {survey.bandwidth:.3g}, since no finer ridge is clear"
        if usual > floor
        else "the least that joins the levels of a column"
    )
    start = Choice(usual, reason, {"tried": np.array([usual]), "eigengap": np.zeros(1)})
    if survey.fit.dim < 2 or bulk.rows.shape[1] > MOST_COLUMNS:
        return Bandwidths(start)
    found = _in_scale_space(ScaleSpace.of(bulk, survey, usual, _FEW), survey, dim, start)
    # The sparse part of a band can pass for a field, but it clearly calls for a wider kernel.
    is_plain = found.choice.value > usual and found.choice.evidence.get("peak", 0) > 1.5 * CLEAR
    if found.choice.value > usual / 1.5 and not is_plain and (dense := find_foreground(bulk)):
        # A stream may be too faint for any kernel, while the rows that crowd in it are not.
        own = choose_bandwidths(dense.rows, survey.ambient, "auto", dense.weights)
        # Chance clumps stand out too and keep the reference, so a median would jump between two.
        width = own.choice.value if own.field is None else float(gmean(own.field.values))
        is_finer = found.field is None or width < found.field.values.min()
        if width < usual and is_finer and "peak" in own.choice.evidence:
            reason = "that of the rows that stand out from an even background"
            choice = replace(found.choice, value=width, reason=reason)
            return Bandwidths(choice, None, found.space, found.dim)
    if found.field is None or len(bulk.rows) <= _FEW:
        return found
    space = ScaleSpace.of(bulk, survey, usual, _MANY)
    return _in_scale_space(space, survey, dim, start, is_mixed=True)


def _in_scale_space(
    space: ScaleSpace, survey: Survey, dim: int | None, start: Choice[float], is_mixed: bool = False
) -> Bandwidths:
    """Return the bandwidths. ``is_mixed`` says that the shape is known to have many sizes."""
    usual, reason, floor = start.value, start.reason, least_bandwidth(survey.sample.rows)
    dim = dim if dim and dim < 1 + space.clarity.shape[2] else _finest_dim(space, survey)
    middle = space.median(dim)
    # A median varies far less than one place does, so just below the reference a faint peak counts.
    below = np.log2(usual) - space.octaves[:, None]
    peak = Peaks.of(middle[:, None], np.where((below > 0) & (below < 2), _FAINT, CLEAR))
    evidence = {"tried": 2**space.octaves, "eigengap": middle}
    if peak.is_clear[0]:
        evidence["peak"] = peak.slopes.max()
        served = _served_by(peak, space.octaves, usual)
        if is_mixed:  # It loses more by a wide kernel than by a narrow one.
            served = min(served, float(2 ** peak.rise_to(_RISE[0], space.octaves)[0]))
        if served != usual:
            usual = served
            reason = f"that of the finest clear ridge, whose clarity is {evidence['peak']:.2f}"
    limits = min(_HEAPED * floor, usual), max(start.value, usual)
    each = _at_each_place(space, dim, usual, *limits)
    if (halfway := median(each, space.weights)) < usual / 2:  # Background inflated the reference.
        usual, reason = halfway, "that of the finest ridge that is clear at most places"
        each = _at_each_place(space, dim, usual, *limits)
    low, high = (quantile(each, space.weights, level) for level in (0.02, 0.98))
    if high < 2 * low:
        return Bandwidths(Choice(usual, reason, evidence), None, space, dim)
    reason = f"the median of one for each place, from {low:.3g} to {high:.3g}"
    choice = Choice(median(each, space.weights), reason, evidence)
    return Bandwidths(choice, BandwidthField(space.probes, each), space, dim)


def _served_by(peak: Peaks, octaves: Array, reference: float) -> float:
    """Return the bandwidth nearest to the reference, from the rise of one peak up to its crest.

    Any long field is a clear ridge under a kernel as wide as itself. So a rise that the ladder
    cuts off is no reason to widen.
    """
    slopes = peak.slopes[:, 0] / peak.slopes.max()
    crest = np.maximum(slopes - np.clip(slopes[-1], _RISE[0], 0.99), 0) ** 2
    low = 2 ** peak.rise_to(_RISE[0], octaves)[0] if slopes[-1] < _RISE[1] else 0.0
    return float(np.clip(reference, low, 2 ** np.average(octaves, weights=crest)))


def _finest_dim(space: ScaleSpace, survey: Survey) -> int:
    """Return the dimension that comes clear first at most places, unless it is one of noise.

    Under a narrow kernel, noise that is wider one way passes for a further dimension. It falls off
    like a bell, where a band has edges.
    """
    dim = 1 + int(
        np.argmax([space.share(space.dims == 1 + d) for d in range(space.clarity.shape[2])])
    )
    lower = np.array([space.median(d) for d in range(1, dim)])
    if lower.max(initial=0) < CLEAR:
        return dim
    fewer, rung = np.unravel_index(lower.argmax(), lower.shape)
    kde = survey.density(2 ** space.octaves[rung])
    is_band = cross_kurtosis(kde, *probes(kde, _PROBES), int(fewer) + 1, dim) < BAND
    return dim if is_band else int(fewer) + 1


def _at_each_place(space: ScaleSpace, dim: int, usual: float, least: float, most: float) -> Array:
    """Return each probe's bandwidth: ``least`` or more, and in the median up to about ``most``."""
    peaks, start = Peaks.of(space.clarity[:, :, dim - 1]), np.log2(usual)
    ways = np.clip(start, *(peaks.rise_to(share, space.octaves) for share in _RISE)) - start
    here = np.array([np.interp(start, space.octaves, curve) for curve in peaks.slopes.T]).clip(0)
    ways *= peaks.is_clear & (peaks.slopes.max(axis=0) - here > _COST * (1 + ways**2))
    ways -= np.clip(ways, 0, max(start + median(ways, space.weights) - np.log2(most), 0))
    # Forks and background have no clear ridge. If enough places do, those decide for all.
    is_quorum = peaks.is_clear.sum() >= max(_QUORUM, len(ways) / 4)
    voters = np.flatnonzero(peaks.is_clear | ~is_quorum)
    near = voters[PointIndex(space.probes[voters]).query(space.probes, _VOTERS)[1]]
    each = np.maximum(usual * 2 ** np.median(ways[near], axis=1), least)
    # Where fine strands meet, a wide kernel sees one ridge, which would swallow them.
    places = space.probes
    return map_rows(lambda some: (each + _SLOPE * cdist(some, places)).min(axis=1), places, 512)
