"""Fit the lines to the rows where the curves are no guide: at links, junctions and ends."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from nbbgeo._arrays import Array, Mask, dot, unit
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import STEPS, WeightedRows
from nbbgeo.geometry.network.significance import Evidence
from nbbgeo.geometry.network.tube import TubeMixture

_ROUNDS = 6
_REACH = 3.0
"""In bandwidths: how far a link, a junction or an end bends a ridge."""

_WINDOW, _WIDER = (0.8, 1.6), 2.5
"""In bandwidths: the range of the spline's window, and what a tube full of background adds."""

_LEAST_ROWS = 4

_CLUTTERED = 0.1
"""Where background is this share of the tube's rows, the ridge has followed its chance clumps."""

_NOISE = 0.4
"""In bandwidths: the noise that is assumed in telling a line's rows from the background."""


def smoothed_at_joints(
    lines: Polylines, rows: WeightedRows, seams: Array, evidence: Evidence
) -> Polylines:
    """Return the lines as smoothing splines, near ``seams``, ends and junctions and in background.

    Branches share their junction but not their directions, so it moves to where they meet.
    """
    if not len(lines := rows.evenly(lines)):
        return lines
    widths = rows.bandwidth_at(lines.points)
    rates = evidence.rate_at(lines.points) + 1e-9 / widths
    clutter = np.minimum(evidence.floor_at(lines.points) / rates, 0.9)
    is_free = clutter > _CLUTTERED
    if len(seams := np.concatenate([seams, lines.points[lines.degree != 2]])):
        is_free |= PointIndex(seams).nearest(lines.points)[0] < _REACH * widths
    if not is_free.any():
        return lines
    # A window narrower than the noise, or with few rows, would let a line wander among them.
    noise = lines.at_points(TubeMixture.fit(lines, rows, lines.nearest(rows.points)).noise)
    windows = (
        np.clip(np.maximum(2 * noise, _LEAST_ROWS / rates) / widths, *_WINDOW) + _WIDER * clutter
    )
    distance, point = PointIndex(lines.points[is_free]).nearest(rows.points)
    near = distance < rows.radius(3) * widths[is_free][point]
    rows = replace(rows, points=rows.points[near], weights=rows.weights[near])
    for _ in range(_ROUNDS if near.any() else 0):
        lines = replace(lines, points=_moved(lines, rows, clutter, windows, is_free))
    return rows.evenly(lines)


def _moved(
    lines: Polylines, rows: WeightedRows, clutter: Array, windows: Array, is_free: Mask
) -> Array:
    """Return the points after one step of penalised least squares."""
    places, count = lines.nearest(rows.points), len(lines.points)
    ends = lines.segments[places.segment]
    shares = np.column_stack([1 - places.fraction, places.fraction])
    weights = rows.weights * _trust(
        rows, places.distance / rows.bandwidths(lines)[places.segment], clutter[ends[:, 0]]
    )
    # A row past an end says where the line runs, but not how far.
    residuals, ways = rows.points - lines.at(places), unit(lines.chords)[places.segment]
    is_past = ((lines.degree[ends] == 1) & (shares == 1)).any(axis=1)
    residuals -= (is_past * dot(residuals, ways))[:, None] * ways
    design = sparse.csr_array(
        (shares.ravel(), ends.ravel(), 2 * np.arange(len(ends) + 1)), (len(ends), count)
    )
    mass = lines.tally(places, weights)
    usual = (lines.window(mass, 2 * STEPS) + 1) / lines.window(np.ones(len(mass)), 2 * STEPS)
    usual = lines.at_points(usual)
    joined = sparse.csr_array((np.ones(len(mass)), lines.segments.T), (count, count))
    bends = joined + joined.T - sparse.diags_array(lines.degree.astype(float))
    stiffness = (lines.degree == 2) * usual * (STEPS * windows) ** 4 / 4
    penalty = bends.T @ sparse.diags_array(stiffness) @ bends
    weighted = design.T @ sparse.diags_array(weights)
    system = (weighted @ design + penalty + sparse.diags_array(0.02 * usual)).tocsr()
    forces = weighted @ residuals - penalty @ (lines.points - lines.points[0])
    points = lines.points.copy()
    points[is_free] += splu(system[is_free][:, is_free].tocsc()).solve(forces[is_free])
    return rows.ambient.projection(points)


def _trust(rows: WeightedRows, distances: Array, clutter: Array) -> Array:
    """Return Tukey's weights, times the chance that each row is not background.

    The distances are in bandwidths.
    """
    sides = np.maximum(distances**2 - rows.core**2, 0)
    own = (1 - clutter) * np.sqrt(2 / np.pi) / _NOISE * np.exp(-sides / (2 * _NOISE**2))
    tukey = np.maximum(1 - (distances / rows.radius(2.2)) ** 2, 0) ** 2
    return tukey * own / np.maximum(own + clutter, 1e-300)
