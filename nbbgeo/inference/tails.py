"""Rows in the tail of the noise, which the flow leaves off the ridge or on tiny pieces of it."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.sampling.pool import reattached

OUTLIER_DISTANCE = 4
"""In bandwidths. A row that is farther from the ridge is an outlier, and enters no window."""

_MOST_PER_BASE_POINT = 3
"""A base point takes at most this many tail rows, which bounds the size of a window."""


class Windows(NamedTuple):
    """The ``k`` rows about each of ``S`` evaluation points.

    Attributes
    ----------
    points, base_points : array, shape [S, k, n]
    distances : array, shape [S, k]
        From the evaluation point to each base point, along the ridge.
    weights : array, shape [S, k]
        The rows' own weights. An entry that only pads a window has 0, and an infinite distance.
    rows : array, shape [S, k]
        Their numbers in the table.
    """

    points: Array
    base_points: Array
    distances: Array
    weights: Array
    rows: Indices


class TailRows:
    """Gives each tail row the nearest base point on a piece that has at least ``fewest`` rows.

    A mean that left these rows out would lean away from the longer tail of the noise, and would
    look more certain than it is.
    """

    def __init__(self, evaluation: EvaluationPoints, fewest: int) -> None:
        sampler, ridge, pieces = evaluation.sampler, evaluation.ridge, evaluation.frames.components
        assert ridge.sample_points is not None
        self._points, self._weights = ridge.sample_points, evaluation.table_weights
        self._sampler, self._attached = sampler, np.full((len(pieces), _MOST_PER_BASE_POINT), -1)
        _, rows, bases, gaps = reattached(evaluation.frames, fewest)
        graph = evaluation.graph
        is_near = gaps <= OUTLIER_DISTANCE * graph.resolution[graph.node_of[bases]]
        rows, bases = rows[is_near], bases[is_near]
        for slot in range(_MOST_PER_BASE_POINT):
            taken, first = np.unique(bases, return_index=True)
            self._attached[taken, slot] = rows[first]
            rows, bases = np.delete(rows, first), np.delete(bases, first)

    def join(self, window: Indices, distances: Array) -> Windows:
        """Return windows of the sampler's rows, with the tail rows of their base points added."""
        own = self._sampler.rows[window]
        tail = self._attached[window].reshape(len(window), -1)
        is_filled = tail >= 0
        first = np.argsort(~is_filled, axis=1, kind="stable")[:, : is_filled.sum(axis=1).max()]
        tail, columns = np.take_along_axis(tail, first, axis=1), first // _MOST_PER_BASE_POINT
        bases, apart = (np.take_along_axis(each, columns, axis=1) for each in (window, distances))
        rows = np.hstack([own, np.where(tail < 0, own[:, :1], tail)])
        distances = np.hstack([distances, np.where(tail < 0, np.inf, apart)])
        base_points = self._sampler.base_points[np.hstack([window, bases])]
        weights = np.where(np.isfinite(distances), self._weights[rows], 0.0)
        return Windows(self._points[rows], base_points, distances, weights, rows)
