"""The classical set: find the ridge of each resample of the rows, and see how far it moves."""

import numpy as np

from nbbgeo._arrays import Array, norm
from nbbgeo._parallel import map_blocks
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.groups import times_drawn
from nbbgeo.inference.tube import OffsetTube
from nbbgeo.ridge.flow import SubspaceConstrainedFlow

_TOLERANCE = 1e-3
"""In bandwidths: far below any radius, and reached in fewer steps than the flow's own."""

_MOST_STEPS = 100


def refit_tube(
    evaluation: EvaluationPoints,
    kde: GaussianKDE,
    level: float,
    uniform: bool,
    n_resamples: int,
    rng: np.random.Generator,
) -> OffsetTube:
    """Return the tube of one radius about the ridge, as Chen, Genovese and Wasserman define it.

    The radius is the ``level`` quantile of the distances from the refitted ridges to the fitted
    one: over all rows, or of each refit's largest if ``uniform``. A resample draws all rows of
    some weight alike, and multiplies each weight by the number of times that its row was drawn.
    Rows in groups are drawn as whole groups. The flow starts from the fitted ridge.
    """
    ridge, is_present = evaluation.ridge, evaluation.table_weights > 0
    assert ridge.sample_points is not None
    rows, own_weights = ridge.sample_points[is_present], evaluation.table_weights[is_present]
    labels = evaluation.table_groups
    groups = np.arange(len(rows)) if labels is None else labels[is_present]
    seeds = rng.integers(2**63, size=n_resamples)

    def distances(block: slice) -> Array:
        weights = own_weights * times_drawn(groups, np.random.default_rng(seeds[block.start]))
        density = GaussianKDE(
            rows, kde.bandwidth, weights=weights, space=kde.ambient, algorithm=kde.algorithm
        )
        flow = SubspaceConstrainedFlow(density, ridge.dim, tol=_TOLERANCE, max_iter=_MOST_STEPS)
        ends = flow.limit_in_coordinates(evaluation.points).points
        moves = ridge.ambient.log(ends, evaluation.points)
        return norm(evaluation.across(moves[:, None], slice(None))[:, 0])

    moved = np.array(map_blocks(distances, n_resamples, 1, "Refitting the ridge"))
    if uniform:
        radius = np.quantile(moved.max(axis=1), level)
    else:
        shares = np.broadcast_to(evaluation.shares, moved.shape)
        radius = np.quantile(moved, level, weights=shares, method="inverted_cdf")
    return OffsetTube(
        evaluation, np.full(len(evaluation), radius), np.zeros(evaluation.points.shape)
    )
