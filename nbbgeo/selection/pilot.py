"""The rows whose ridge is the pilot of a refinement."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nbbgeo._arrays import Array, groups
from nbbgeo._weights import distinct, median, part, spaced, spaced_by_weight
from nbbgeo.density import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.base.signal import Flat, principal_flat
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.flow import ROUGHLY
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.patches import eigengaps
from nbbgeo.ridge.varying import RUNG, BandwidthField, VaryingRidge
from nbbgeo.selection.dimension import probes
from nbbgeo.selection.scale_space import MOST_COLUMNS
from nbbgeo.selection.subsample import outwards, subsample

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


def signal_flats(points: Array, weights: Array | None, dim: int) -> tuple[Flat | None, Flat | None]:
    """Return the flat that holds a wide table's signal, and that in which its pilot is sought.

    Each has one axis of noise too, by which a shape that fills its flat shows. ``None`` is the
    whole space. ``dim`` is the least dimension that the ridge will have.
    """
    if points.shape[1] < 4:
        return None, None
    sample = subsample(points, _MANY // 4, weights)
    whole, n_signal = principal_flat(sample.rows, sample.weights)
    size = max(n_signal, dim) + 1
    signal = whole.first(size) if size < len(whole.axes) else None
    size = min(size, max(MOST_COLUMNS, 2 * dim))
    return signal, whole.first(size) if dim < min(size, len(whole.axes)) < points.shape[1] else None


@dataclass(frozen=True, eq=False)
class Pilot:
    """What the first ridge is found from.

    Attributes
    ----------
    density : GaussianKDE
        At the one bandwidth, or at the median.
    points, weights
        The rows on which the settings were chosen.
    field : BandwidthField or None
        The bandwidth at each place, if it varies.
    signal, frame : Flat or None
        As :func:`signal_flats` gives them. All the above are in the coordinates of ``frame``.
    """

    density: GaussianKDE
    points: Array
    weights: Array | None
    field: BandwidthField | None = None
    signal: Flat | None = None
    frame: Flat | None = None

    def nodes(self, dim: int) -> tuple[Nodes | None, Callable[[Array], Array]]:
        """Return the nodes of the rough ridge, if it has any, and what gives the eigengaps."""
        gaps_at: Callable[[Array], Array] = partial(eigengaps, self.density, dim)
        if self.field is None:
            sample = DensityRidge(self.density, dim, **ROUGHLY).projected_sample
        else:
            ridge = self._varying_ridge(self.field, dim)
            sample, gaps_at = ridge.projected_sample, ridge.eigengaps
        if (nodes := Nodes.of(sample)) is None or (frame := self.frame) is None:
            return nodes, gaps_at
        whole = FlatSpace(len(frame.origin)), frame.points(nodes.points), nodes.planes @ frame.axes
        nodes = replace(nodes, ambient=whole[0], points=whole[1], planes=whole[2], flat=self.signal)
        return nodes, lambda points: gaps_at(frame.coordinates(points))

    def _varying_ridge(self, field: BandwidthField, dim: int) -> VaryingRidge:
        sample, ambient = subsample(self.points, 2 * _MANY, self.weights), self.density.ambient
        densities, starts = {}, []
        for rung, own in groups(rungs := field.rung(sample.rows)):
            width = field.values.min() * RUNG**rung
            some = sample.rows[own[spaced(len(own), _FEWEST)]]
            near = (PointIndex(some).nearest(sample.rows)[0] < _REACH * width) | (rungs == rung)
            kde = pilot_density(sample.rows[near], part(sample.weights, near), width, ambient)
            densities[rung] = kde
            starts.append(kde.sample_points[field.rung(kde.sample_points) == rung])
        return VaryingRidge(densities, field, dim).with_sample_points(np.concatenate(starts))
