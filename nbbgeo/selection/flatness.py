"""Whether rows spread in some direction as a band does, or as noise does."""

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array
from nbbgeo._weights import median
from nbbgeo.density import GaussianKDE
from nbbgeo.density.base import evaluator_of

BAND = -0.15
"""Rows with an excess kurtosis below this form a band."""

_REACH = 5.0


def cross_kurtosis(
    kde: GaussianKDE, points: Array, weights: Array | None, along: int, across: int
) -> float:
    """Return the median excess kurtosis of the rows under the kernel, across a ridge.

    It is measured in the local direction number ``across``, counted from 1, after the bend along
    the first ``along`` directions is taken out. Gaussian noise gives 0 under any Gaussian kernel.
    A band with edges gives less, down to -1.2 if it is even and narrow.
    """
    vectors = evaluator_of(kde).leading_spectrum(points, across).vectors
    values = np.empty(len(points))
    for index, (point, axes) in enumerate(zip(points, vectors, strict=True)):
        squares = cdist([point], kde.sample_points, "sqeuclidean")[0] / kde.bandwidth**2
        squares -= squares.min()
        near = squares < _REACH**2
        shares = np.exp(-squares[near] / 2) * (1.0 if kde.weights is None else kde.weights[near])
        shares /= shares.sum()
        local = (kde.sample_points[near] - point) @ axes[:across].T / kde.bandwidth
        terms = np.column_stack([np.ones(len(local)), local[:, :along], local[:, :along] ** 2])
        weighted = terms.T * shares
        bend = terms @ np.linalg.lstsq(weighted @ terms, weighted @ local[:, -1])[0]
        offsets = (local[:, -1] - bend) ** 2
        kurtosis = shares @ offsets**2 / max(shares @ offsets, 1e-30) ** 2
        # Among m Gaussian rows it falls short of 3. Adding 6 / m errs on the side of noise.
        values[index] = kurtosis - 3 + 6 * shares @ shares
    return median(values, weights)
