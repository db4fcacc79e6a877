"""The exact tangent spaces of a density ridge."""

import numpy as np

from nbbgeo._arrays import Array, complement, orthonormalize
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.spectrum import Spectrum

_SMALLEST_GAP = 1e-12


def ridge_tangents(evaluator: Evaluator, dim: int, points: Array) -> Array:
    """Return an orthonormal basis ``[rows, dim, n]`` of the ridge's tangent space at each point.

    The ridge is the zero set of ``V_cᵀ g``. Differentiating gives one normal for each bottom
    eigenpair ``a``: ``λ_a v_a + Σ_j (v_j · g) ∇H(v_a, v_j) / (λ_a - λ_j)``, over the top pairs
    ``j``. The span is smooth near the ridge too. Its basis is the one nearest to the top
    eigenvectors, in the sense of Gram-Schmidt.
    """
    spectrum = evaluator.spectrum(points)
    values, vectors, slopes = spectrum
    gaps = np.minimum(values[:, None, dim:] - values[:, :dim, None], -_SMALLEST_GAP)
    turning = _turning(evaluator, dim, points, spectrum)
    normals = np.einsum("rja,rjat->rat", slopes[:, :dim, None] / gaps, turning)
    normals[:, :, dim:] += values[:, dim:, None] * np.eye(values.shape[1] - dim)
    tangents = complement(normals)
    aligned = tangents[:, :, :dim].swapaxes(1, 2) @ tangents
    # Where the ridge turns square to the top eigenvectors, their shadows on it are no basis.
    is_square = np.abs(np.linalg.det(tangents[:, :, :dim])) < 1e-6
    return np.where(is_square[:, None, None], tangents, orthonormalize(aligned)) @ vectors


def _turning(evaluator: Evaluator, dim: int, points: Array, spectrum: Spectrum) -> Array:
    """Return ``∇_t H(v_a, v_j)`` as ``[rows, j, a, t]``, with ``t`` over all the eigenvectors."""
    vectors = spectrum.vectors[:, None]
    if evaluator.density.ambient.is_flat:
        # The third derivative is symmetric here, so the top directions are enough.
        derivative = evaluator.hessian_derivative(points, spectrum.vectors[:, :dim])
        return vectors[:, :, dim:] @ derivative @ vectors.swapaxes(2, 3)
    derivative = evaluator.hessian_derivative(points, spectrum.vectors)
    turning = vectors[:, :, :dim] @ derivative @ vectors[:, :, dim:].swapaxes(2, 3)
    return np.moveaxis(turning, 1, 3)
