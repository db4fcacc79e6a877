"""New lines through the rows that the background holds, for the likelihood to keep or drop."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from nbbgeo._arrays import Array, unit
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.net import evenly_spaced
from nbbgeo.geometry.network.mixture import Mixture
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.tube import SPACING, Tubes

_NEIGHBORS = 8

_WIDEST = 4.0
"""A new line's bandwidth is from 1 to this many times that of the ridge nearby."""


def seeded(mixture: Mixture) -> Tubes:
    """Return the tubes, with others through the rows that they leave unexplained.

    The ridge misses a twig, or a faint strand beside a dense one. Among the unexplained rows alone
    these stand out, at a bandwidth that holds a few of those.
    """
    tubes, rows, is_loose = mixture.tubes, mixture.rows, mixture.loose > 0.5
    if is_loose.sum() <= _NEIGHBORS:
        return tubes
    points, weights = rows.points[is_loose], rows.weights[is_loose]
    distances, near = PointIndex(points).query(points, _NEIGHBORS + 1)
    least = rows.bandwidth_at(points)
    width = np.clip(0.7 * np.median(distances[near, -1], axis=1), least, _WIDEST * least)
    shares = weights[near] * np.exp(-((distances / width[:, None]) ** 2) / 2)
    held = shares.sum(axis=1)
    points = np.einsum("rk,rkn->rn", shares / held[:, None], points[near])
    places = tubes.lines.nearest(points)
    is_seed = (held > 2 * weights) & (places.distance > tubes.core[places.segment])
    if not is_seed.any():
        return tubes
    order = np.flatnonzero(is_seed)[np.argsort(-held[is_seed], kind="stable")]
    nodes = order[evenly_spaced(points[order], SPACING * width[order])[0]]
    lines, width = _forest(points[nodes], width[nodes], tubes.lines.at(places)[nodes])
    new = tubes.on(replace(lines, points=rows.ambient.projection(lines.points)))
    rate = held[nodes].mean() / (2 * width)
    return tubes.beside(replace(new, width=width, noise=0.4 * width, rate=rate))


def _forest(nodes: Array, width: Array, feet: Array) -> tuple[Polylines, Array]:
    """Link near nodes, shortest first, and return the lines and each segment's bandwidth.

    A lone node gets a segment towards its foot on the old lines.
    """
    distances, near = PointIndex(nodes).query(nodes, 5)
    first, slot = np.nonzero(distances < 2 * np.minimum(width[:, None], width[near]))
    ends = np.array([first, near[first, slot]], np.int32)
    links = sparse.csr_array((distances[first, slot] / width.max(), ends), (len(nodes),) * 2)
    segments = np.column_stack(minimum_spanning_tree(links).nonzero()).astype(np.intp)
    lone = np.setdiff1d(np.arange(len(nodes)), segments)
    tails = nodes[lone] + unit(feet - nodes)[lone] * width[lone, None] / 2
    segments = np.vstack([segments, np.column_stack([lone, len(nodes) + np.arange(len(lone))])])
    lines = Polylines.of(np.vstack([nodes, tails]), segments)
    return lines, width[segments[lines.source, 0]]
