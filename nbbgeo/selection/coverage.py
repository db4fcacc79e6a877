"""The bandwidth of least coverage risk (Chen, Genovese, Ho and Wasserman, 2015)."""

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Mask, as_integer, dot
from nbbgeo._weights import mean, part, spaced_by_weight
from nbbgeo.density import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.ridge.flow import ROUGHLY, SubspaceConstrainedFlow
from nbbgeo.selection.bandwidth import finest_ridges
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.reference import Survey
from nbbgeo.selection.subsample import Bulk

_CANDIDATES = 9
_SPLITS = 4
_STARTS = 100
_LEAST_ROWS = 8


def choose_coverage_bandwidth(
    X: Array, ambient: AmbientSpace, dim: int, weights: Array | None = None
) -> Choice[float]:
    """Return the bandwidth at which two halves of the data give the closest ridges.

    The risk is the mean squared distance from each half's ridge to the other's. It also falls
    as the kernel swallows the data, and as the ridge breaks up into the rows themselves. So the
    search runs from a kernel that holds 8 rows to a little above the default. ``weights`` are
    positive, and mean repetition. A row and its copies fall in the same half.

    Returns
    -------
    Choice
        The evidence is a ``"bandwidth"`` grid, and the risk on it as the ``"criterion"``.
    """
    dim = as_integer(dim, "dim", high=ambient.dim)
    bulk = Bulk.of(X, weights)
    survey = Survey.within(bulk, ambient)
    default = finest_ridges(bulk, survey).choice.value
    count = survey.sample.count
    narrowest = survey.fit.widened(survey.bandwidth, min(_LEAST_ROWS, np.sqrt(count)))
    grid = np.geomspace(narrowest, 1.25 * max(default, narrowest), _CANDIDATES)
    risk = np.full(len(grid), np.inf)
    if count >= _LEAST_ROWS and dim < survey.fit.dim:
        rng = np.random.default_rng(0)
        splits = [rng.permutation(len(survey.sample.rows)) % 2 == 0 for _ in range(_SPLITS)]
        risk = np.array([np.mean([_risk(survey, h, dim, half) for half in splits]) for h in grid])
    evidence = {"bandwidth": grid, "criterion": risk}
    if not np.isfinite(risk).any():
        doubt = (
            f"The coverage risk is unknown: halves of the data have no ridge of dimension {dim} "
            "to compare. The default bandwidth is used. Pass more rows, or lower dim."
        )
        return Choice(default, "the default, for want of a risk", evidence, doubt)
    best = int(risk.argmin())
    reason = f"the least coverage risk from {grid[0]:.3g} to {grid[-1]:.3g}, on {count:,.0f} rows"
    return Choice(survey.for_whole_table(float(grid[best])), reason, evidence)


def _risk(survey: Survey, bandwidth: float, dim: int, half: Mask) -> float:
    """Return the mean squared distance between the ridges of the two sides of one split."""
    flows, ridges, shares = [], [], []
    for side in (half, ~half):
        rows, weights = survey.sample.rows[side], part(survey.sample.weights, side)
        kde = GaussianKDE(rows, bandwidth, weights=weights, space=survey.ambient)
        flows.append(SubspaceConstrainedFlow(kde, dim, **ROUGHLY))
        starts, weights = spaced_by_weight(len(rows), _STARTS, weights)
        result = flows[-1].limit(rows[starts])
        shares.append(part(weights, result.on_ridge))
        ridges.append(result.points[result.on_ridge])
    if not all(len(ridge) for ridge in ridges):
        return np.inf
    there = _squared_distances(ridges[0], flows[1], ridges[1])
    back = _squared_distances(ridges[1], flows[0], ridges[0])
    return (mean(there, shares[0]) + mean(back, shares[1])) / 2


def _squared_distances(points: Array, flow: SubspaceConstrainedFlow, ridge: Array) -> Array:
    """Measure to where the flow lands each point, or to a known ridge point if that is nearer."""
    result = flow.limit(points)
    moves = result.points - points
    landed = np.where(result.on_ridge, dot(moves, moves), np.inf)
    return np.minimum(landed, cdist(points, ridge, "sqeuclidean").min(axis=1))
