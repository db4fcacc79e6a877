"""A short tour through points."""

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices, dot, norm
from nbbgeo._weights import spaced
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.network.polylines import Polylines

_EFFORT = 600
"""A tour of n points is begun from up to this many over n of them."""


def tour(points: Array, is_closed: bool) -> Indices:
    """Return an order of the points that no reversal, or move of up to three points, shortens."""
    # An open tour is a closed one through a further point, which is next to all the others.
    distances = np.pad(cdist(points, points), (0, int(not is_closed)))
    firsts = spaced(len(distances), int(np.clip(_EFFORT // len(distances), 1, 8)))
    rings = (_tour_from(distances, first) for first in firsts)
    ring = min(rings, key=lambda ring: distances[ring, np.roll(ring, 1)].sum())
    return ring if is_closed else np.roll(ring, -ring.argmax())[1:]


def _tour_from(distances: Array, first: int) -> Indices:
    """Go to the nearest new point each time, and then shorten that tour for as long as we can."""
    order, left = [first], np.delete(np.arange(len(distances)), first)
    while len(left):
        nearest = distances[order[-1], left].argmin()
        order.append(left[nearest])
        left = np.delete(left, nearest)
    ring, least, idle = np.array(order), 1e-9 * distances.max(), 0
    while idle < len(ring) > 3:
        better = _shortened(ring, distances, least)
        ring, idle = (np.roll(ring, -1), idle + 1) if better is None else (better, 0)
    return ring


def _shortened(ring: Indices, distances: Array, least: float) -> Indices | None:
    """Return the tour after a change at its first step, if one saves more than ``least``."""
    onward = np.roll(ring, -1)
    steps = distances[ring, onward]
    savings = (steps[0] + steps - distances[ring[0], ring] - distances[ring[1], onward])[1:]
    if savings.max() > least:
        last = savings.argmax() + 1
        return np.r_[ring[0], ring[last:0:-1], ring[last + 1 :]]
    for size in range(1, min(4, len(ring) - 2)):
        freed = steps[0] + steps[size] - distances[ring[0], ring[size + 1]]
        for moved in (ring[1 : size + 1], ring[size:0:-1]):
            costs = (distances[moved[0], ring] + distances[moved[-1], onward] - steps)[size + 1 :]
            if freed - costs.min() > least:
                place = costs.argmin() + size + 2
                return np.r_[ring[0], ring[size + 1 : place], moved, ring[place:]]
    return None


def best_tour(rows: Array, weights: Array, nodes: Array, dim: float, is_closed: bool) -> Polylines:
    """Return the likeliest tour: through the means of the rows at ``nodes``, or of a few clusters.

    Each row is left out in turn, so that a tour gains nothing by running through the noise.
    """
    sizes = np.unique(np.minimum(np.rint(4 * 2 ** np.arange(0, 5.1, 0.5)), len(rows))).astype(int)
    starts = [(nodes, 1)] * (len(nodes) > 2)
    starts += [(rows[spaced(len(rows), size)], 10) for size in sizes]
    tours = (_scored(rows, weights, *start, dim, is_closed) for start in starts)
    return Polylines.through([(min(tours, key=lambda each: each[0])[1], is_closed)], rows.shape[1])


def _scored(
    rows: Array, weights: Array, nodes: Array, n_steps: int, dim: float, is_closed: bool
) -> tuple[float, Array]:
    """Take steps of k-means, and return the loss of a tour through the means, and its points."""
    for _ in range(n_steps):
        cell = np.unique(PointIndex(nodes).nearest(rows)[1], return_inverse=True)[1]
        masses = np.bincount(cell, weights)
        nodes = np.column_stack([np.bincount(cell, weights * x) for x in rows.T]) / masses[:, None]
    order = tour(nodes, is_closed)
    path = np.pad(nodes[order], ((1, 1), (0, 0)), "wrap" if is_closed else "reflect")
    place, others = np.argsort(order)[cell], masses[cell] - weights
    is_alone = others < 1e-6 * weights
    middles = nodes[cell] + (nodes[cell] - rows) * (weights / (others + is_alone))[:, None]
    middles[is_alone] = path[place[is_alone]]
    misses = np.minimum(*(_misses(rows, middles, path[place + step]) for step in (0, 2)))
    length = norm(np.diff(path[int(not is_closed) : -1], axis=0)).sum()
    if len(nodes) < 3:
        return np.inf, nodes
    loss = dim * np.average(np.log(misses + 1e-4 * length), weights=weights) + np.log(length)
    return float(loss), nodes[order]


def _misses(rows: Array, starts: Array, ends: Array) -> Array:
    chords = ends - starts
    squares = np.maximum(dot(chords, chords), np.finfo(float).tiny)
    shares = np.clip(dot(rows - starts, chords), 0, squares) / squares
    return norm(rows - starts - shares[:, None] * chords)
