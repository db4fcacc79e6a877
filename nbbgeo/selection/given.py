"""The dimension of the ridge of a density that is not a kernel estimate of the rows."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._weights import spaced_by_weight
from nbbgeo.density.base import Density, evaluator_of
from nbbgeo.density.batches import map_points
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.dimension import MAX_DIM, median_gaps

_PROBES = 256
_NO_GAP = 0.05


def choose_density_dim(density: Density, rows: Array, weights: Array | None) -> Choice[int]:
    """Return the dimension below which the local variances have their largest median gap.

    Under a Gaussian window of one length scale, a direction in which the log density has the
    curvature ``λ ≤ 0`` holds the variance ``1 / (1 - λ)``. That is what the kernel's rule reads.
    """
    if density.ambient.dim < 2:
        return Choice(
            0, "the space has one dimension, so its ridge is its modes", {"gaps": rows[:0, 0]}
        )
    picked, shares = spaced_by_weight(len(rows), _PROBES, weights)
    evaluator = evaluator_of(density)
    values = map_points(evaluator, lambda some: evaluator.spectrum(some).values, rows[picked], True)
    gaps = median_gaps(1 / (1 - np.minimum(values[:, : MAX_DIM + 1], 0)), shares)
    doubt = None
    if gaps.max() < _NO_GAP:
        doubt = (
            f"The density shows no clear ridge at the rows: its largest median eigengap is "
            f"{gaps.max():.2g}. Check that its length_scale is the ridge's width, or give dim."
        )
    reason = f"the density's largest median eigengap, {gaps.max():.2f}"
    return Choice(int(gaps.argmax()) + 1, reason, {"gaps": gaps}, doubt)
