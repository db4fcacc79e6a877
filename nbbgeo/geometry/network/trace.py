"""The steps from curves and rows to a network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nbbgeo._arrays import Array, Mask
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.signal import Flat, principal_flat
from nbbgeo.geometry.network.gaps import gaps, overhangs
from nbbgeo.geometry.network.links import linked
from nbbgeo.geometry.network.polish import smoothed_at_joints
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import STEPS, WeightedRows
from nbbgeo.geometry.network.significance import THRESHOLD, Evidence
from nbbgeo.geometry.network.topology import without_small_parts
from nbbgeo.geometry.network.tube import TubeMixture

_BLOB = 6.0
"""A free branch that is shorter than this many deviations of its noise is a cluster."""


@dataclass(frozen=True, eq=False)
class Network:
    """A network in the model's coordinates.

    Attributes
    ----------
    lines : Polylines
    significance : array, shape [B]
        That of each branch.
    tube : TubeMixture, or None if there are no lines
    background : float
        The share of the rows' weight that belongs to no branch.
    flat : Flat or None
        That onto which the rows of a wide table were projected, to be rid of most of their noise.
    """

    lines: Polylines
    significance: Array
    tube: TubeMixture | None
    background: float
    flat: Flat | None = None


def trace(
    curves: Sequence[tuple[Array, bool]],
    ambient: AmbientSpace,
    points: Array,
    weights: Array | None,
    bandwidth_at: Callable[[Array], Array],
    threshold: float = THRESHOLD,
) -> Network:
    """Return the network of curves, each with whether it is closed, that the rows support."""
    lines = Polylines.through(curves, ambient.embedding_dim)
    lines = lines.evenly(bandwidth_at(lines.middles) / STEPS, ambient)
    steps = lines.totals(STEPS * lines.lengths / bandwidth_at(lines.middles))
    lines = lines.keeping((steps >= 1)[lines.branch])
    if not len(lines):
        return Network(lines, np.empty(0), None, 1.0)
    flat = _signal_flat(ambient, points, weights, lines)
    points = points if flat is None else flat.projection(points)
    rows = WeightedRows.about(lines, ambient, points, weights, bandwidth_at)
    evidence = Evidence.of(lines, rows)
    lines = _trimmed(lines.keeping(evidence.standing_out(threshold)), rows, evidence)
    if len(lines):
        lines = linked(lines, rows, evidence, threshold)
        lines = _cut(lines, gaps(lines, rows, evidence.floor_at(lines.middles)))
    seams = lines.points[lines.segments[lines.link >= 0, 0]]
    for _ in range(2):
        lines = without_small_parts(lines, rows)
        lines = smoothed_at_joints(lines, rows, seams, evidence)
        network = _judged(_trimmed(lines, rows, evidence), rows, evidence, threshold)
        lines = network.lines
    return replace(network, flat=flat)


def _signal_flat(
    ambient: AmbientSpace, points: Array, weights: Array | None, lines: Polylines
) -> Flat | None:
    """Return the flat of a wide table that holds the lines, if its other directions are noise."""
    if not ambient.is_flat or points.shape[1] < 4:
        return None
    axes, size = (
        principal_flat(lines.points, None)[0],
        np.linalg.matrix_rank(lines.points - lines.points[0], 1e-6 * lines.lengths.sum()),
    )
    return (
        axes.first(max(size, 2))
        if size <= points.shape[1] / 2 and size < len(lines.points) - 2
        else None
    )


def _judged(lines: Polylines, rows: WeightedRows, first: Evidence, threshold: float) -> Network:
    """Drop faint branches until none is left, and describe the rest."""
    while len(lines := rows.evenly(without_small_parts(lines, rows))):
        # Branches that now run side by side are not each other's background.
        evidence, before = Evidence.of(lines, rows, first.floor), first.level_at(lines.points)
        level = np.minimum(evidence.level, before[lines.segments[:, 0]])
        scores = replace(evidence, level=level).pooled(lines.branch)
        places = lines.nearest(rows.points)
        tube = TubeMixture.fit(lines, rows, places)
        if not (is_faint := _faint(lines, rows, scores, tube, threshold)).any():
            share = 1 - np.average(tube.membership(places), weights=rows.weights)
            return Network(lines, scores, tube, float(share))
        lines = lines.keeping(~is_faint[lines.branch])
    return Network(lines, np.empty(0), None, 1.0)


def _trimmed(lines: Polylines, rows: WeightedRows, evidence: Evidence) -> Polylines:
    return (
        lines.keeping(~overhangs(lines, rows, evidence.floor_at(lines.middles)))
        if len(lines)
        else lines
    )


def _cut(lines: Polylines, cut: Mask) -> Polylines:
    """Take out some segments, and the whole of any link that they are part of."""
    return lines.keeping(~cut & ~np.isin(lines.link, lines.link[cut & (lines.link >= 0)]))


def _faint(
    lines: Polylines, rows: WeightedRows, scores: Array, tube: TubeMixture, threshold: float
) -> Mask:
    """Return the branches that nothing depends on, and that are insignificant or mere clusters."""
    free_ends = (lines.degree[lines.ends] == 1).sum(axis=1)
    lengths, deviations = lines.totals(rows.spans(lines)), lines.totals(lines.lengths / tube.noise)
    is_blob = (free_ends == 2) & ((deviations < _BLOB) | (lengths < 1))
    return is_blob | (((free_ends > 0) | lines.is_ring) & (scores < threshold))
