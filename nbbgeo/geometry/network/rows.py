"""The rows that a network is judged by."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from nbbgeo._arrays import Array
from nbbgeo._weights import capped, distinct, merge_copies, quantile, spaced_by_weight
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.network.polylines import Polylines

STEPS = 3
"""Segments to a bandwidth."""

_FEWEST, _EACH_SEGMENT = 30_000, 100


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """Distinct rows, with weights that add up to their effective number.

    ``core`` is a distance from the curves that even the nearer rows have. It is small in a plane,
    but the noise of many columns keeps every row away.
    """

    ambient: AmbientSpace
    points: Array
    weights: Array
    bandwidth: float
    core: float

    @classmethod
    def about(
        cls,
        lines: Polylines,
        ambient: AmbientSpace,
        points: Array,
        weights: Array | None,
        bandwidth: float,
    ) -> "WeightedRows":
        """Take as many rows as can matter to these lines, whatever their order."""
        points, weights = distinct(points, weights)
        if weights is None:
            points = merge_copies(points, np.ones(len(points)))[0]  # This orders them.
        size = max(_FEWEST, _EACH_SEGMENT * len(lines.segments))
        picked, weights = spaced_by_weight(len(points), size, capped(weights))
        points, shares = points[picked], np.ones(len(picked)) if weights is None else weights
        core = quantile(lines.nearest(points).distance, weights, 0.25)
        return cls(ambient, points, shares * shares.sum() / (shares @ shares), bandwidth, core)

    def radius(self, bandwidths: float) -> float:
        """Return how far from a curve the rows lie that are so many bandwidths to its side."""
        return float(np.hypot(self.core, bandwidths * self.bandwidth))

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False)
