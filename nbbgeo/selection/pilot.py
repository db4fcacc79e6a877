"""The rows whose ridge is the pilot of a refinement."""

from nbbgeo._arrays import Array
from nbbgeo._weights import distinct, median, part, thin
from nbbgeo.density import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.sample.projected import ProjectedSample
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.selection.dimension import probes
from nbbgeo.selection.subsample import outwards

_FEWEST = 2000
_ENOUGH_NEIGHBORS = 30
_CHEAP, _COSTLIEST = 2e4, 3e5
"""Nanoseconds for one kernel sum."""

_MANY = 30_000


def pilot_density(
    X: Array, weights: Array | None, bandwidth: float, ambient: AmbientSpace, algorithm: str
) -> GaussianKDE:
    """Return the density of as many distinct rows as show the shape, in an order of their own.

    The draw grows to some 30,000 rows while its kernel sums are cheap, as on a grid. It also grows
    while a kernel holds few rows, as on a long shape, unless the sums become very slow. So the cost
    of a sum is bounded, whatever the number of rows.
    """
    X, weights = distinct(X, weights)
    order, size = outwards(X, weights), _FEWEST
    while True:
        picked, shares = thin(len(X), size, part(weights, order))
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


def pilot_sample(kde: GaussianKDE, dim: int) -> ProjectedSample:
    """Return the pilot's rows with their ridge points, which need not be exact."""
    return DensityRidge(kde, dim, tol=1e-3, max_iter=200).projected_sample
