"""Whether standardising has blown up a column of mere noise."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo.selection.choice import Choice

_SLIGHT_GAIN = 0.15
"""In log likelihood, for each row and column."""

_FAINTER = 2 / 3
"""The ridge's eigengap after standardising, over that before."""

_ROUND = 1.5
"""A cloud is round if its largest variance is under this many times its mean variance."""


def scale_doubt(scale: Choice[Array], points: Array, weights: Array | None) -> str | None:
    """Return a doubt if standardising made a round cloud of a clear ridge, and gained little.

    The ridge then winds through the noise. The rows lie close to it, so the set shows no fault.
    """
    if "eigengap" not in scale.evidence or not np.ptp(scale.value):
        return None
    before, after = scale.evidence["eigengap"]
    if scale.evidence["gain"] >= _SLIGHT_GAIN or after >= _FAINTER * before:
        return None
    variances = np.linalg.eigvalsh(np.cov(points.T, aweights=weights, bias=True))
    if variances[-1] >= _ROUND * variances.mean():
        return None
    return (
        "Standardising made a round cloud of rows that lay along a clear ridge, so it may have "
        "blown up a column that holds only noise. Fit with scale=False, and compare."
    )
