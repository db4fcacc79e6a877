"""Whether to put the columns on one scale."""

from dataclasses import replace

import numpy as np

from nbbgeo._arrays import Array, Mask, require_squarable
from nbbgeo._weights import (
    capped,
    distinct,
    effective_count,
    mean,
    part,
    quantile,
    trimmed,
    variance,
)
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace
from nbbgeo.geometry.base.signal import principal_flat
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.reference import Survey
from nbbgeo.selection.replicates import unrounded
from nbbgeo.selection.scale_space import CLEAR, MOST_COLUMNS, ScaleSpace
from nbbgeo.selection.subsample import Bulk, draw, in_bulk, rank, subsample, usual_size

_ROWS = 1000
_LEAST_GAIN = 0.02
"""The gain in log likelihood, for each row and column, below which units are left alone."""
_RIDGE_WORTH = 0.035
"""Standardising that multiplies the eigengap by ``r`` is credited this times ``log r``."""
_FAINT_GAP = 0.1
"""The ratio of two eigengaps below this is one of chance."""
_LEAST_GAP = 1e-3
_MANY_NOISY = 6
_IN_OTHER_UNITS = "; in other units that may differ, so the choice was close: compare scale=True"
"""A standardised table is the same in any units, and a table that is kept as given is not."""
_WIDEST_FAMILY = 100
"""Columns whose spreads differ by more than this share no unit, whatever their names."""


def choose_scale(
    X: Array,
    scale: bool | str,
    ambient: AmbientSpace,
    scalable: Mask,
    weights: Array | None = None,
    is_family: bool = False,
) -> Choice[Array]:
    """Return a divisor for each column: its standard deviation, or 1.

    Standardising by habit inflates columns that hold only noise. So ``"auto"`` standardises
    only if that clearly raises a score: the gain in leave-one-out likelihood, as far as the columns
    then show a shape, plus a term for how much clearer or fainter the ridge becomes. The reason
    says when it was close.

    Parameters
    ----------
    X : ndarray of shape [N, n]
    scale : bool or "auto"
    ambient : AmbientSpace
    scalable : ndarray of bool, shape [n]
        The columns that may be divided. The others keep 1, as constant columns do.
    weights : ndarray of shape [N], optional
        Positive weights, which mean repetition.
    is_family : bool
        Whether the columns' names say that they share a unit.

    Returns
    -------
    Choice
        For ``"auto"``, the evidence is the ``"gain"`` and its ``"standard_error"``. If the
        gain is positive, it also has the standardised columns' ``"dependence"``, from 0 to 1,
        and the ``"eigengap"`` before and after standardising.
    """
    automatic = isinstance(scale, str) and scale == "auto"
    if not automatic and not isinstance(scale, bool | np.bool_):
        raise InputError(f"scale must be True, False or 'auto', not {scale!r}.")
    ones = np.ones(X.shape[1])
    if not scale or not scalable.any():
        return Choice(ones, "no column can be scaled" if scale else "columns kept as given")
    require_squarable(X)
    if not automatic:
        divisors = _spreads(*_bulk(*distinct(X, weights), scalable), scalable)[0]
        return Choice(divisors, "columns divided by their standard deviations, as asked")
    some, shares = draw(X, weights)
    bulk, shares = _bulk(some, shares, scalable)
    divisors, varies = _spreads(bulk, capped(shares), scalable)
    dim = ambient.dim - int((scalable & ~varies).sum())
    if not varies.any() or dim < 2:
        return Choice(ones, "columns kept as given: there are no two to put on one scale")
    ratio = divisors[varies].max() / divisors[varies].min()
    if is_family and ratio < _WIDEST_FAMILY:
        return Choice(ones, "columns kept as given: their names say that they share a unit")
    sample = subsample(bulk / divisors, _ROWS, shares)
    if (
        ratio < _WIDEST_FAMILY
        and varies.all()
        and _shares_its_noise(sample.rows * divisors, sample.weights)
    ):
        reason = "columns kept as given: most directions hold noise of one size"
        return Choice(ones, reason + (_IN_OTHER_UNITS if ratio > 2 else ""))
    rows, jacobian = unrounded(sample.rows, varies), float(np.log(divisors).sum())
    if ambient.is_flat and 1 < (span := rank(rows)) < min(dim, len(rows) - 1):
        # Linear relations hold the rows in a flat, and only volumes within it count.
        axes = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)[2][:span]
        dim, jacobian = span, float(np.log(np.linalg.svdvals(axes * divisors)).sum())
    after, before = (
        Survey.on(replace(sample, rows=rows * units), FlatSpace(X.shape[1]), dim)
        for units in (1.0, divisors)
    )
    standardise, why, evidence = _compare(after, before, jacobian)
    is_plain = ambient.is_flat and scalable.all()
    if (
        standardise
        and is_plain
        and _is_sharp_as_given(bulk, shares, ambient, divisors[varies].min())
    ):
        standardise, why = False, f"{why}, but as given they show a sharp ridge"
    if not standardise and ratio > 2 and "close" not in why:
        why += _IN_OTHER_UNITS
    if not standardise:
        return Choice(ones, f"columns kept as given: standardising {why}", evidence)
    if len(some) < len(X):
        bulk, shares = _bulk(*distinct(X, weights), scalable)
        divisors = _spreads(bulk, capped(shares), scalable)[0]
    return Choice(divisors, f"columns standardised, which {why}", evidence)


def _shares_its_noise(rows: Array, weights: Array | None) -> bool:
    """Tell whether many directions hold white noise, as only one unit for all columns gives."""
    flat, n_signal = principal_flat(rows, weights)
    return n_signal > 1 and min(len(flat.axes), rank(rows)) - n_signal >= _MANY_NOISY


def _is_sharp_as_given(
    rows: Array, weights: Array | None, ambient: AmbientSpace, least_spread: float
) -> bool:
    """Tell whether a very clear ridge shows under a kernel that drowns no column.

    The likelihood favours standardising any long shape, such as a tunnel, since a round kernel then
    reaches farther along it.
    """
    if rows.shape[1] > MOST_COLUMNS:
        return False
    survey = Survey.within(bulk := Bulk.of(rows, weights), ambient)
    if survey.fit.dim < 2:
        return False
    space = ScaleSpace.of(bulk, survey, least_spread / 2, size=200)
    is_fine = 2**space.octaves < least_spread / 1.99
    return bool(np.median(space.clarity.max(axis=2), axis=1)[is_fine].max(initial=0) > 2 * CLEAR)


def _compare(after: Survey, before: Survey, jacobian: float) -> tuple[bool, str, dict[str, Array]]:
    """Return whether standardising pays, what it changes in words, and the evidence."""
    gain, error = _gain(after, before, jacobian)
    evidence = {"gain": np.array(gain), "standard_error": np.array(error)}
    why = f"changes the log likelihood by {gain:+.2f} ± {error:.2f} a column"
    score, noise = gain, error
    if gain > 0:
        share = _dependence(after)
        evidence["dependence"], score, noise = np.array(share), share * gain, share * error
        old, new = evidence["eigengap"] = np.array([_clarity(before), _clarity(after)])
        if max(old, new) > _FAINT_GAP:
            score += _RIDGE_WORTH * np.log(new / old)
        why += f" and the ridge's eigengap from {old:.2f} to {new:.2f}"
    # Divisors that were fitted to these same rows gain about 1 / N by chance.
    least = max(_LEAST_GAIN + 1 / after.sample.count, noise)
    standardise = bool(score > least)
    if standardise != (gain > least) or abs(score - least) < 2 * noise:
        why += f"; the choice was close, so compare scale={not standardise}"
    return standardise, why, evidence


def _dependence(survey: Survey) -> float:
    """Return the most that the columns may depend on each other, as a squared correlation.

    Independent columns hold no shape, however much a kernel gains by fitting their widths. Their
    mutual information ``I`` is what the likelihood loses when each is shuffled, to within about
    ``2 / √N``. For two Gaussian columns the squared correlation is ``1 - exp(-2 I)``.
    """
    rows = np.random.default_rng(0).permuted(survey.sample.rows, axis=0)
    shuffled = Survey.on(replace(survey.sample, rows=rows), survey.ambient, survey.fit.dim)
    information = survey.fit.likelihood(survey.bandwidth)
    information -= shuffled.fit.likelihood(shuffled.bandwidth)
    return float(-np.expm1(-2 * (max(information, 0.0) + 2 / np.sqrt(survey.sample.count))))


def _clarity(survey: Survey) -> float:
    """Return the eigengap that four fifths of the rows exceed, at the reference bandwidth."""
    eigenvalues, weights = survey.eigenvalues(survey.oversmoothed_bandwidth())
    return max(_LEAST_GAP, *(quantile(gaps, weights, 0.2) for gaps in -np.diff(eigenvalues).T))


def _bulk(X: Array, weights: Array | None, scalable: Mask) -> tuple[Array, Array | None]:
    """Return the rows that are not far from the rest in any units, and their weights."""
    shares = capped(weights)
    count = effective_count(len(X), shares)
    middle = min(1.0, (count + 0.5) / 2 / max(count - 1, 1))  # The upper of two middle rows.
    sizes = np.array([usual_size(np.abs(x - quantile(x, shares, middle)), shares) for x in X.T])
    kept = in_bulk(X / np.where(scalable & (sizes > 0), sizes, 1.0), shares)
    return (X, weights) if kept.all() else (X.compress(kept, axis=0), part(weights, kept))


def _spreads(rows: Array, weights: Array | None, scalable: Mask) -> tuple[Array, Mask]:
    """Return the standard deviations of the scalable columns that vary, and which those are."""
    spread = np.sqrt([variance(column - column[0], weights) for column in rows.T])
    varies = scalable & (spread > 1e-14 * np.abs(rows[0]))
    return np.where(varies, spread, 1.0), varies


def _gain(after: Survey, before: Survey, jacobian: float) -> tuple[float, float]:
    """Return what standardising adds to a row's log likelihood, a column, and its error."""
    new, old = (survey.fit.terms(survey.bandwidth) for survey in (after, before))
    cut = round(after.sample.count) // 20
    gains, weights = trimmed((new - jacobian - old) / after.fit.dim, after.sample.weights, cut, cut)
    count = effective_count(len(gains), weights)
    return mean(gains, weights), float(np.sqrt(variance(gains, weights) / (count - 1)))
