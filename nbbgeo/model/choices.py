"""Settle every "auto" of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from nbbgeo import selection
from nbbgeo._arrays import Array, as_floats, read_only
from nbbgeo._weights import median, spaced
from nbbgeo.columns.domain import Domain
from nbbgeo.columns.families import is_one_family
from nbbgeo.columns.table import TableTransform
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.settings import Settings, as_bandwidth
from nbbgeo.ridge.varying import BandwidthField
from nbbgeo.selection import Choice
from nbbgeo.selection.bandwidth import Bandwidths, choose_bandwidths
from nbbgeo.selection.local_dims import fills_faintly, settle_dim
from nbbgeo.selection.pilot import Pilot, pilot_density, signal_flats
from nbbgeo.selection.subsample import outwards

_GIVEN = "as given"
_ONE_FOR_ALL = (
    "One bandwidth cannot serve the whole table, and an unrefined ridge has only one. Leave out "
    "refine=False, or accept the median with bandwidth='global'."
)


def settle_scale(
    settings: Settings,
    transform: TableTransform,
    drawn: Chunk,
    labels: list[Any] | None,
    domain: Domain,
    is_image: bool,
) -> tuple[TableTransform, Choice]:
    """Return the transform with its scale chosen."""
    transform = transform.with_gauge_of(drawn.rows, drawn.weights)
    if settings.is_given:
        return transform, Choice(transform.scale, "columns kept as given, as the shape is")
    if transform.chart is not None and not transform.composition:
        reason = "none: distances are those of the space"
        doubt = transform.chart.doubt(drawn.rows, drawn.weights)
        return transform, Choice(transform.scale, reason, doubt=doubt)
    if isinstance(settings.scale, str) and settings.is_bandwidth_fixed:
        return transform, Choice(transform.scale, "columns kept as given, as the bandwidth is")
    if settings.scale:
        transform = transform.with_equal_circles()
    points, ambient, flat = transform.encode(drawn.rows), transform.ambient, transform.scalable
    if not flat.all():
        # A curved factor keeps its size, so plain columns are measured against its spread.
        curved = points[:, ~flat] - np.average(points[:, ~flat], 0, drawn.weights)
        spread = np.sqrt(np.average(curved**2, 0, drawn.weights).sum() / (ambient.dim - flat.sum()))
        points = points / (spread or 1.0)
    inputs = settings.input_columns(len(transform.scale), labels)
    if inputs and isinstance(settings.scale, str) and transform.is_flat.all():
        divisors = _balanced(points, drawn.weights, inputs, list(domain.signal))
        transform = transform.with_divisors(divisors)
        return transform, Choice(transform.scale, "the inputs count as much as all the outputs")
    if is_image and isinstance(settings.scale, str) and flat.all():
        return transform, Choice(transform.scale, "columns kept as given: they are one image")
    is_family = bool(flat.all()) and is_one_family(labels)
    choice = selection.choose_scale(points, settings.scale, ambient, flat, drawn.weights, is_family)
    transform = transform.with_divisors(choice.value)
    return transform, Choice(transform.scale, choice.reason, choice.evidence, choice.doubt)


def _balanced(points: Array, weights: Array | None, inputs: list[int], signal: list[int]) -> Array:
    """Return divisors under which all outputs together vary as much as all inputs do.

    The columns of a signal share one divisor, so that it keeps its shape.
    """
    variances = np.average((points - np.average(points, 0, weights)) ** 2, 0, weights)
    variances[signal] = variances[signal].sum() / max(len(signal), 1)
    factors = np.full(len(variances), len(variances) / len(inputs) - 1)
    factors[inputs] = 1
    return np.where(variances > 0, np.sqrt(factors * variances), 1.0)


def settle_density(
    settings: Settings, transform: TableTransform, drawn: Chunk
) -> tuple[Pilot, GaussianKDE, Choice[float], Choice[int]]:
    """Return the pilot, the drawn rows' density, and the choices of bandwidth and dimension."""
    whole, weights, ambient = transform.encode(drawn.rows), drawn.weights, transform.ambient
    signal = frame = None
    if settings.refines and ambient.is_flat:
        signal, frame = signal_flats(whole, weights, 0 if settings.dim == "auto" else settings.dim)
    points = whole if frame is None else frame.coordinates(whole)
    is_whole = frame is None and ambient.in_metric is ambient
    space = ambient if is_whole else FlatSpace(points.shape[1])

    def density(rows: Array, space: AmbientSpace, width: float, is_pilot: bool) -> GaussianKDE:
        if is_pilot:
            return pilot_density(rows, weights, width, space, settings.algorithm)
        return GaussianKDE(rows, width, weights=weights, space=space, algorithm=settings.algorithm)

    if callable(settings.bandwidth):
        found = _by_rule(settings, whole, points, weights)
    else:
        found = _by_name(settings, points, weights, space)
    bandwidth, field = _adjusted(found.choice, settings.bw_adjust), None
    if found.field is not None and settings.refines and settings.bandwidth != "global":
        field = BandwidthField(found.field.points, settings.bw_adjust * found.field.values)
    elif found.field is not None:
        bandwidth = replace(bandwidth, doubt=_ONE_FOR_ALL if settings.bandwidth == "auto" else None)
    kde = density(points, space, bandwidth.value, settings.refines)

    def name_place(point: Array) -> str:
        place = transform.decode(point[None] if frame is None else frame.points(point[None]))[0]
        return f"({', '.join(f'{x:.4g}' for x in place[:4])}{', ...' * (len(place) > 4)})"

    dim = settle_dim(kde, None if settings.dim == "auto" else settings.dim, found, name_place)
    if signal is not None and fills_faintly(dim, len(signal.axes) - 1):
        pilot, kde, bandwidth, fewer = settle_density(
            replace(settings, dim=dim.value - 1), transform, drawn
        )
        reason = (
            f"one less than the {dim.value} directions of the signal, which it fills only faintly"
        )
        return pilot, kde, bandwidth, replace(fewer, reason=reason, evidence=dim.evidence)
    if settings.bandwidth == "coverage":
        coverage = selection.choose_coverage_bandwidth(points, space, dim.value, weights)
        bandwidth, field = _adjusted(coverage, settings.bw_adjust), None
        kde = density(points, space, bandwidth.value, settings.refines)
    pilot = Pilot(kde, points, weights, field, signal, frame)
    kde = kde if is_whole else density(whole, ambient, bandwidth.value, is_pilot=False)
    return pilot, kde, bandwidth, dim


def _adjusted(choice: Choice[float], factor: float) -> Choice[float]:
    if factor == 1:
        return choice
    value = as_bandwidth(factor * choice.value, "bw_adjust times the bandwidth")
    reason = f"{factor:g} times {choice.value:.4g}, which is {choice.reason}"
    return replace(choice, value=value, reason=reason)


def _by_name(
    settings: Settings, points: Array, weights: Array | None, ambient: AmbientSpace
) -> Bandwidths:
    if settings.is_bandwidth_fixed:
        return Bandwidths(Choice(float(settings.bandwidth), _GIVEN))
    if settings.bandwidth != "loo":
        dim = None if settings.dim == "auto" else settings.dim
        return choose_bandwidths(points, ambient, settings.oversmoothing, weights, dim)
    factor = 3 if isinstance(settings.oversmoothing, str) else settings.oversmoothing
    plain = selection.loo_bandwidth(points, space=ambient, weights=weights)
    reason = f"{factor:g} times the leave-one-out bandwidth, {plain:.3g}, as in the paper"
    return Bandwidths(Choice(factor * plain, reason))


def _by_rule(settings: Settings, whole: Array, points: Array, weights: Array | None) -> Bandwidths:
    """Ask the user's rule about the ``whole`` rows, which the pilot sees as ``points``."""
    name = "The result of the bandwidth rule"
    given = settings.bandwidth(read_only(whole), None if weights is None else read_only(weights))
    if (each := as_floats(given, name)).shape not in ((), (len(points),)):
        raise InputError(
            f"{name} has shape {each.shape}. Return one number, or one for each of the "
            f"{len(points):,} points."
        )
    least, most = (as_bandwidth(value, name) for value in (each.min(), each.max()))
    if least == most:
        return Bandwidths(Choice(least, "what your rule gave"))
    if not settings.refines:
        raise InputError(
            "The bandwidth rule gave a bandwidth for each point, but an unrefined ridge is that "
            "of one density. Return one number, or leave out refine=False."
        )
    reason = f"the median of what your rule gave, which ranges from {least:.3g} to {most:.3g}"
    some = outwards(points, weights)[spaced(len(points), 30_000)]
    return Bandwidths(
        Choice(median(each, weights), reason), BandwidthField(points[some], each[some])
    )


def settle_neighbors(settings: Settings, usable: int, dim: int) -> Choice[Any]:
    """Return the number of neighbours. With ``"unimodal"`` it is where the shrinking starts."""
    if not isinstance(settings.n_neighbors, str):
        counts = np.array(settings.n_neighbors)
        return Choice(counts if counts.ndim else int(counts), _GIVEN)
    if usable < 2:
        return Choice(0, "too few rows reached the ridge to have any")
    return selection.choose_n_neighbors(usable, dim)
