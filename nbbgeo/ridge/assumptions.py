"""The assumptions under which the paper proves that the bootstrap is consistent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Mask, norm
from nbbgeo.density.batches import map_points
from nbbgeo.errors import GeometryError
from nbbgeo.ridge.flow import SubspaceConstrainedFlow


@dataclass(frozen=True, eq=False)
class Assumptions:
    """The two sides of assumptions A1 and A2 at a batch of points, in the points' own units.

    They concern the function whose ridge it is: ``log p``, or with ``log=False`` the density,
    divided by its value at each point.

    Attributes
    ----------
    beta : array, [...]
        The lesser of ``-λ_c`` and ``λ_(c+1) - λ_c``. A1 holds for every positive β below it.
    drift : array, [...]
        ``|U g| max |∂H_ij / ∂x_k|``, the left side of A2.
    bound : array, [...]
        ``β² / (2 n^(3/2))``, its right side; 0 where A1 fails.

    Examples
    --------
    >>> from nbbgeo import DensityRidge, GaussianMixture
    >>> cigar = GaussianMixture([1.0], [[0.0, 0.0]], [[[1.0, 0.0], [0.0, 0.25]]])
    >>> found = DensityRidge(cigar, 1).assumptions([0.5, 0.0])
    >>> round(float(found.beta), 6), bool(found.a1), bool(found.a2)
    (3.0, True, True)
    """

    beta: Array
    drift: Array
    bound: Array

    @property
    def a1(self) -> Mask:
        """Where the density is sharply curved across the ridge, and less so along it."""
        return self.beta > 0

    @property
    def a2(self) -> Mask:
        """Where the slope along the ridge and the third derivative are small beside that."""
        return self.drift < self.bound


def check_assumptions(flow: SubspaceConstrainedFlow, x: ArrayLike) -> Assumptions:
    """Return the assumptions at points. In a curved space, ``n`` is its dimension."""
    evaluator, dim = flow.evaluator, flow.dim
    ambient, unit = flow.density.ambient, flow.density.length_scale
    if dim == ambient.dim:
        raise GeometryError(
            f"A ridge of dimension {dim} fills the space, so it has no normal directions for A1 "
            "and A2 to speak of. Use a lower dim."
        )

    def at(rows: Array) -> Array:
        values, _, slopes = evaluator.spectrum(rows)
        beta = np.minimum(values[:, dim - 1], 0) - values[:, dim] if dim else -values[:, 0]
        axes, steepest = ambient.tangent_basis(rows), np.zeros(len(rows))
        for axis in range(ambient.dim):
            third = evaluator.hessian_derivative(rows, axes[:, axis, None].copy())[:, 0]
            entries = np.abs(axes @ third @ axes.swapaxes(1, 2))
            steepest = np.maximum(steepest, entries.max(axis=(1, 2)))
        return np.column_stack([beta / unit**2, norm(slopes[:, :dim]) * steepest / unit**4])

    beta, drift = np.moveaxis(map_points(evaluator, at, x, is_dense=True), -1, 0)
    return Assumptions(beta, drift, np.maximum(beta, 0) ** 2 / (2 * ambient.dim**1.5))
