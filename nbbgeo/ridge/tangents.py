"""The exact tangent spaces of a density ridge."""

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, complement, orthonormalize
from nbbgeo.density.batches import map_points
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.spectrum import Spectrum
from nbbgeo.ridge.flow import SubspaceConstrainedFlow

_SMALLEST_GAP = 1e-12


def tangent_basis(flow: SubspaceConstrainedFlow, x: ArrayLike) -> Array:
    """Return an orthonormal basis ``[..., dim, n]`` of the ridge's tangent space at ``x``.

    The ridge is the zero set of ``V_cᵀ g``. Differentiating gives one normal for each bottom
    eigenpair ``a``: ``λ_a v_a + Σ_j (v_j · g) ∇H(v_a, v_j) / (λ_a - λ_j)``, over the top pairs
    ``j``. The span is smooth in ``x`` near the ridge too. Its basis is the one nearest to
    ``flow.horizontal_basis(x)``, in the sense of Gram-Schmidt.
    """
    if flow.dim in (0, flow.density.ambient.dim):
        return flow.horizontal_basis(x)
    return map_points(
        flow.evaluator, lambda rows: _tangents(flow.evaluator, flow.dim, rows), x, is_dense=True
    )


def _tangents(evaluator: Evaluator, dim: int, points: Array) -> Array:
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
