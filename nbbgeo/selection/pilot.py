"""The rows whose ridge is the pilot of a refinement."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nbbgeo._arrays import Array, groups
from nbbgeo._weights import distinct, median, part, spaced_by_weight
from nbbgeo.density import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.sample.projected import ProjectedSample
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.patches import eigengaps
from nbbgeo.ridge.varying import RUNG, BandwidthField, VaryingRidge
from nbbgeo.selection.dimension import probes
from nbbgeo.selection.subsample import outwards

_FEWEST = 2000
_ENOUGH_NEIGHBORS = 30
_CHEAP, _COSTLIEST = 2e4, 3e5
"""Nanoseconds for one kernel sum."""

_MANY = 30_000

_REACH = 6.0
"""In bandwidths: rows that lie farther from all those of a rung do not shape its ridge."""


def pilot_density(
    X: Array,
    weights: Array | None,
    bandwidth: float,
    ambient: AmbientSpace,
    algorithm: str = "auto",
) -> GaussianKDE:
    """Return the density of as many distinct rows as show the shape, in an order of their own.

    The draw grows to some 30,000 rows while its kernel sums are cheap, as on a grid. It also grows
    while a kernel holds few rows, as on a long shape, unless the sums become very slow. So the cost
    of a sum is bounded, whatever the number of rows.
    """
    X, weights = distinct(X, weights)
    order, size = outwards(X, weights), _FEWEST
    while True:
        picked, shares = spaced_by_weight(len(X), size, part(weights, order))
        kde = GaussianKDE(
            X[order[picked]], bandwidth, weights=shares, space=ambient, algorithm=algorithm
        )
        cost = kde.evaluator().workload(is_dense=False)[0]
        if size >= len(X) or cost > _COSTLIEST:
            return kde
        if cost > _CHEAP or size > _MANY:
            points, masses = probes(kde, 128)
            if median(kde.effective_neighbors(points), masses) >= _ENOUGH_NEIGHBORS:
                return kde
        size *= 4


@dataclass(frozen=True, eq=False)
class Pilot:
    """What the first ridge is found from.

    Attributes
    ----------
    density : GaussianKDE
        At the one bandwidth, or at the median.
    points, weights
        The rows on which the settings were chosen.
    bandwidths : array of shape [N], or None
        That of each of those, if they differ.
    """

    density: GaussianKDE
    points: Array
    weights: Array | None
    bandwidths: Array | None

    def ridge(self, dim: int) -> tuple[ProjectedSample, Callable[[Array], Array]]:
        """Return some rows with their rough ridge points, and what gives the eigengaps there."""
        if self.bandwidths is None:
            sample = DensityRidge(self.density, dim, tol=1e-3, max_iter=200).projected_sample
            return sample, partial(eigengaps, self.density, dim)
        order, ambient = outwards(self.points, self.weights), self.density.ambient
        picked, weights = spaced_by_weight(len(order), _MANY, part(self.weights, order))
        points = self.points[order[picked]]
        field = BandwidthField(points, self.bandwidths[order[picked]])
        densities, starts = {}, []
        for rung, own in groups(field.rung(points)):
            width = field.values.min() * RUNG**rung
            near = PointIndex(points[own]).nearest(points)[0] < _REACH * width
            kde = densities[rung] = pilot_density(points[near], part(weights, near), width, ambient)
            starts.append(kde.sample_points[field.rung(kde.sample_points) == rung])
        ridge = VaryingRidge(densities, field, dim)
        return ridge.with_sample_points(np.concatenate(starts)).projected_sample, ridge.eigengaps
