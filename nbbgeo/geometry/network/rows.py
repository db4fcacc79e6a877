"""The rows that a network is judged by."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from nbbgeo._arrays import Array, Mask
from nbbgeo._weights import capped, distinct, merge_copies, quantile, spaced_by_weight
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.network.polylines import Nearest, Polylines

STEPS = 3
"""Segments to a bandwidth."""

_FEWEST, _EACH_SEGMENT = 30_000, 100


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """Distinct rows, with weights that add up to their effective number.

    ``bandwidth_at`` gives the bandwidth at points, and ``usual`` is its median. ``core`` is a
    distance from the curves, in bandwidths, that even the nearer rows have. It is small in a plane,
    but the noise of many columns keeps every row away.
    """

    ambient: AmbientSpace
    points: Array
    weights: Array
    bandwidth_at: Callable[[Array], Array]
    usual: float
    core: float

    @classmethod
    def about(
        cls,
        lines: Polylines,
        ambient: AmbientSpace,
        points: Array,
        weights: Array | None,
        bandwidth_at: Callable[[Array], Array],
    ) -> "WeightedRows":
        """Take as many rows as can matter to these lines, whatever their order."""
        points, weights = distinct(points, weights)
        if weights is None:
            points = merge_copies(points, np.ones(len(points)))[0]  # This orders them.
        size = max(_FEWEST, _EACH_SEGMENT * len(lines.segments))
        picked, weights = spaced_by_weight(len(points), size, capped(weights))
        points, shares = points[picked], np.ones(len(picked)) if weights is None else weights
        places, widths = lines.nearest(points), bandwidth_at(lines.middles)
        core = quantile(places.distance / widths[places.segment], weights, 0.25)
        shares = shares * shares.sum() / (shares @ shares)
        return cls(ambient, points, shares, bandwidth_at, float(np.median(widths)), core)

    def radius(self, bandwidths: float) -> float:
        """Return how many bandwidths from a curve the rows lie that are so many to its side."""
        return float(np.hypot(self.core, bandwidths))

    def bandwidths(self, lines: Polylines) -> Array:
        """Return the bandwidth at each segment."""
        return self.bandwidth_at(lines.middles)

    def spans(self, lines: Polylines) -> Array:
        """Return the length of each segment in bandwidths."""
        return lines.lengths / self.bandwidths(lines)

    def in_tube(self, lines: Polylines, places: Nearest) -> Mask:
        """Tell which places lie within a bandwidth to the side of their lines."""
        return places.distance < self.radius(1) * self.bandwidths(lines)[places.segment]

    def evenly(self, lines: Polylines) -> Polylines:
        """Return the same branches, in segments of about the usual length."""
        return lines.evenly(self.bandwidths(lines) / STEPS, self.ambient)

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points, balanced_tree=False)
