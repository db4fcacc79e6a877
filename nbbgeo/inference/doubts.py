"""The reasons not to trust a confidence set."""

import numpy as np

from nbbgeo._arrays import Array, Indices, dot, monomials
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.groups import FEWEST_GROUPS, effective_groups
from nbbgeo.inference.regression import solver
from nbbgeo.inference.serial import serial_doubt
from nbbgeo.inference.targets import Target
from nbbgeo.inference.tube import RegressionTube, Tube
from nbbgeo.inference.weights import design_effect
from nbbgeo.selection.neighbors import has_two_modes

_NOTABLE = 0.1
"""A fault is reported when it touches this share of the rows."""

_COLLAPSED = 0.3
"""A ridge has collapsed if the variance across it is this share of the variance along it."""

_CLOSE = 2
"""Pieces crowd each other within this many bandwidths."""

_FAR = 5
"""A window is too wide past this many bandwidths."""

_SKEWED = 0.7
"""Noise that peaks at an edge has more skewness: the half-normal has 1, and the exponential 2."""

_NO_BANDWIDTH = "the manifold's resolution="

_WINDOWS_TESTED = 200
"""The shape of the noise is tested in about this many windows along the ridge."""
_LARGEST_TESTED = 128


def find_doubts(
    tube: Tube, target: Target, n_rows: int, held: int, needed: int, ridge_doubt: str | None
) -> list[str]:
    """Return a message for each fault.

    The windows hold ``n_rows`` rows, of which ``held`` are effective, and the target needs
    ``needed``.
    """
    evaluation = tube.evaluation
    noise = _noise_in_windows(evaluation)
    doubts = [
        _too_few(evaluation, held, needed) or _too_far(tube),
        _broken(evaluation, min(held, needed)),
        _collapsed(evaluation) or ridge_doubt,
        _two_modes(noise),
        _skewed(noise) if target.is_of_density else None,
    ]
    if evaluation.ridge.checked.density is None:
        doubts = [doubt and doubt.replace("the bandwidth", _NO_BANDWIDTH) for doubt in doubts]
    doubts.append(_dependent(tube, n_rows))
    return [f"The confidence set may not keep its level. {doubt}" for doubt in doubts if doubt]


def _dependent(tube: Tube, n_rows: int) -> str | None:
    """Find rows that need groups, or sections that rest on too few of the groups given."""
    evaluation, sampler = tube.evaluation, tube.evaluation.sampler
    if evaluation.table_groups is None:
        return serial_doubt(sampler)
    groups = evaluation.table_groups[sampler.rows]
    if (worth := effective_groups(sampler.frames, groups, n_rows)) >= FEWEST_GROUPS:
        return None
    return (
        f"Each section rests on only {worth:.1f} effective groups, and needs {FEWEST_GROUPS}. Pass "
        "more groups, or smaller ones if those are independent too."
    )


def _too_few(evaluation: EvaluationPoints, held: int, needed: int) -> str | None:
    if held >= needed:
        return None
    if np.ptp(evaluation.weights) > 0:
        return (
            f"With these weights, each section rests on only {held} effective neighbours, and this "
            f"target needs {needed}. Pass more rows or more even weights, or raise n_neighbors= or "
            "the bandwidth."
        )
    return (
        f"Each section rests on only {held} neighbours, and this target needs {needed}. Pass more "
        "rows, or raise n_neighbors= or the bandwidth."
    )


def _too_far(tube: Tube) -> str | None:
    if not isinstance(tube, RegressionTube) or not tube.ridge.dim:
        return None
    is_far = tube.windows > _FAR * tube.evaluation.bandwidths
    if (share := tube.evaluation.shares @ is_far) < 2 * _NOTABLE:
        return None
    return (
        f"At {share:.0%} of the rows the neighbours lie over {_FAR} bandwidths away, and the ridge "
        "may wind too much in between. Pass more rows, or lower n_neighbors=."
    )


def _broken(evaluation: EvaluationPoints, needed: int) -> str | None:
    """Find rows on no piece or a short one, and pieces that crowd each other."""
    graph, component = evaluation.graph, evaluation.graph.component
    distances, near = graph.index.query(evaluation.points, 32)
    own = evaluation.frames.components[evaluation.rows, None]
    is_other = (component[near] != own) & evaluation.is_served_piece[component[near]]
    is_crowded = (is_other & (distances < _CLOSE * graph.resolution[near])).any(axis=1)
    is_sound = (evaluation.sizes >= needed) & ~is_crowded
    served, total = evaluation.weights[evaluation.served], evaluation.table_weights.sum()
    share = 1 - served @ is_sound[evaluation.nearest] / total
    if share < 2 * _NOTABLE and served.sum() > (1 - _NOTABLE) * total:
        return None
    return (
        f"The ridge has broken up: it is in {component.max() + 1} piece(s), and {share:.0%} of the "
        "rows are off it, on a short piece, or close to another piece. Raise the bandwidth."
    )


def _collapsed(evaluation: EvaluationPoints) -> str | None:
    """Find a ridge that is little longer than the rows' distance from it, in some direction."""
    sampler, dim = evaluation.sampler, evaluation.ridge.dim
    if dim == 0:
        return None
    some = evaluation.served[:: -(-len(evaluation.served) // (2 * _WINDOWS_TESTED))]
    vectors, base_points = sampler.vectors_at(some), sampler.base_points[some]
    squares, weights = dot(vectors, vectors), evaluation.weights[some]
    along = np.average((base_points - np.average(base_points, 0, weights)) ** 2, 0, weights).sum()
    is_kept = squares <= np.quantile(squares, 0.95, weights=weights, method="inverted_cdf")
    vectors = vectors[is_kept] * np.sqrt(weights[is_kept] / weights[is_kept].sum())[:, None]
    # A fiber of one dimension turns with the ridge. Of many, only the widest direction counts.
    across = np.linalg.norm(vectors, "fro" if evaluation.ridge.codim == 1 else 2) ** 2
    if across <= _COLLAPSED * along / dim:
        return None
    return (
        "The ridge has collapsed, or the rows have none: they lie nearly as far from it as they "
        "spread along it. Lower the bandwidth, or change dim=."
    )


def _noise_in_windows(evaluation: EvaluationPoints) -> Array | None:
    """Return the residuals ``[windows, k, n]`` about some points, in bandwidths and with no trend.

    There are none if the windows would be too small to show the shape of the noise.
    """
    ridge, sampler = evaluation.ridge, evaluation.sampler
    effect = float(design_effect(evaluation.weights))
    # Uneven weights need spare rows to draw from, or the draw would have to take light ones too.
    surplus = 2 * effect - 1
    total, largest = len(evaluation.served) / effect, evaluation.sizes.max() / surplus
    size = int(min(4 * np.sqrt(total), _LARGEST_TESTED, largest))
    probes = evaluation.nearest[:: -(-len(evaluation.served) // _WINDOWS_TESTED)]
    probes = probes[evaluation.sizes[probes] >= round(size * surplus)]
    if size < 12 + 2 * ridge.dim or not len(probes):
        return None
    rows = _drawn_by_weight(evaluation.window(probes, round(size * surplus))[0], evaluation, size)
    chords = ridge.ambient.log(sampler.base_points[rows], evaluation.points[probes, None])
    design = monomials(evaluation.places(chords, probes) / ridge.checked.length_scale, 1)
    vectors = evaluation.across(sampler.vectors_at(rows), probes)
    vectors -= design @ (solver(design, np.ones(rows.shape)) @ vectors)
    return vectors / ridge.checked.length_scale


def _two_modes(noise: Array | None) -> str | None:
    if noise is None:
        return None
    is_noisy = np.abs(noise).max(axis=(1, 2)) > 0.1
    if (share := np.mean(has_two_modes(noise) & is_noisy)) < 2 * _NOTABLE:
        return None
    return (
        f"The fibers have two modes at {share:.0%} of the rows, as when one ridge runs between two "
        "strands. Lower the bandwidth."
    )


def _skewed(noise: Array | None) -> str | None:
    """Find noise whose peak may be an edge, which no kernel can tell from a rounded one nearby."""
    if noise is None:
        return None
    squares = dot(noise, noise)
    cubes = noise * (squares - 2 * squares.mean(axis=1, keepdims=True))[..., None]
    # Only products of different rows count, so that chance and heavy tails add nothing on average.
    products = (cubes.sum(axis=1) ** 2).sum(axis=1) - (cubes**2).sum(axis=(1, 2))
    scale = np.maximum(noise.shape[1] ** 2 * squares.mean(axis=1) ** 3, 1e-300)
    if (skewness := np.sqrt(max(np.median(products / scale), 0))) < _SKEWED:
        return None
    return (
        f"The noise has a skewness of {skewness:.1f}. If it peaks at a sharp edge, as exponential "
        "noise does, then the set misses the mode. Use the mean or a quantile as the target."
    )


def _drawn_by_weight(windows: Indices, evaluation: EvaluationPoints, size: int) -> Indices:
    """Return ``size`` different rows of each window, which roughly follow the weighted law."""
    waits = np.random.default_rng(0).exponential(size=windows.shape) / evaluation.weights[windows]
    return np.take_along_axis(windows, np.sort(waits.argsort(axis=1)[:, :size], axis=1), axis=1)
