"""The integral of a Gaussian kernel over the space that holds it."""

import numpy as np
from scipy import special

from nbbgeo.geometry.base.ambient import AmbientSpace, ProductSpace, Rotations, ScaledSpace, Sphere

_NEARLY_FLAT = 1e8
"""Past this concentration the Bessel functions lose more digits than the flat formula does."""


def log_kernel_integral(ambient: AmbientSpace, bandwidth: float) -> float:
    """Return ``log ∫ exp(-|x - y|² / 2h²) dy`` over the space.

    It is exact for flat space, spheres, rotations and their products. In other spaces it depends
    on ``x``, and the flat value stands in, with a relative error of order ``(h · curvature)²``.
    """
    if isinstance(ambient, ProductSpace):
        return sum(log_kernel_integral(factor, bandwidth) for factor in ambient.factors)
    if isinstance(ambient, ScaledSpace):
        unscaled = log_kernel_integral(ambient.space, bandwidth / ambient.factor)
        return unscaled + ambient.dim * float(np.log(ambient.factor))
    if isinstance(ambient, Sphere) and ambient.radius / bandwidth < _NEARLY_FLAT**0.5:
        on_unit_sphere = _von_mises_fisher(ambient.dim, (ambient.radius / bandwidth) ** 2)
        return float(ambient.dim * np.log(ambient.radius) + on_unit_sphere)
    if isinstance(ambient, Rotations) and 1 / bandwidth < _NEARLY_FLAT**0.5:
        concentration, volume = 2 / bandwidth**2, 16 * np.sqrt(2) * np.pi**2
        return float(np.log(volume * (special.i0e(concentration) - special.i1e(concentration))))
    return float(ambient.dim * (np.log(2 * np.pi) / 2 + np.log(bandwidth)))


def _von_mises_fisher(dim: int, concentration: float) -> float:
    half = (dim + 1) / 2
    bessel = special.ive(half - 1, concentration)
    if bessel > 1e-290:
        return half * np.log(2 * np.pi) + np.log(bessel) - (half - 1) * np.log(concentration)
    log_area = np.log(2) + half * np.log(np.pi) - special.gammaln(half)
    return log_area - concentration + np.log(special.hyp0f1(half, concentration**2 / 4))
