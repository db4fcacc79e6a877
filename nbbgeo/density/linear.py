"""The derivatives of a density itself, from those of its logarithm."""

from typing import final

import numpy as np

from nbbgeo._arrays import Array, Mask, coordinates
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.spectrum import embedded_hessian


@final
class LinearEvaluator(Evaluator):
    """Gives ``∇p / p = g`` and ``∇∇p / p = H + g gᵀ``, where ``g`` and ``H`` belong to ``log p``.

    The factor ``1 / p`` changes no eigenvector. With it nothing underflows in the tails, and
    neither the density's values nor its normalising constant are needed.
    """

    def __init__(self, logarithmic: Evaluator) -> None:
        super().__init__(logarithmic.density)
        self._logarithmic, self.precision = logarithmic, logarithmic.precision

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        gradient, hessian = self._logarithmic.derivatives(points)
        return gradient, hessian + gradient[:, :, None] * gradient[:, None]

    def hessian_derivative(self, points: Array, directions: Array) -> Array:
        """Return ``∇∇∇p / p`` along unit vectors, by the product rule."""
        ambient = self.density.ambient
        gradient, hessian = self._logarithmic.derivatives(points)
        hessian = embedded_hessian(ambient, points, self.density.length_scale * gradient, hessian)
        gradient = ambient.to_tangent(gradient, points)
        change = np.einsum("rai,rj->raij", directions @ hessian, gradient)
        whole = hessian + gradient[:, :, None] * gradient[:, None]
        growth = coordinates(gradient, directions)[..., None, None] * whole[:, None]
        third = self._logarithmic.hessian_derivative(points, directions)
        return third + change + change.swapaxes(2, 3) + growth

    def is_isolated(self, points: Array, values: Array, slope: Array, gap: Array) -> Mask:
        """Ask the density's own evaluator, in the eigenvalues that it knows."""
        count = values.shape[1]
        own = self._logarithmic.spectrum(points).values[:, :count]
        own_gap = np.where(np.isinf(gap), gap, own[:, max(count - 2, 0)] - own[:, -1])
        return self._logarithmic.is_isolated(points, own, slope, own_gap)

    def workload(self, is_dense: bool) -> tuple[float, int]:
        return self._logarithmic.workload(True)
