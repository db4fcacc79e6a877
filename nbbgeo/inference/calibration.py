"""From a standard error to a radius: the error of the fibers, and the level of a uniform set.

Both depend on the equivalent kernel of a local quadratic with Epanechnikov weights, which in
``d`` dimensions is ``K(r) ∝ (1 - r²)(1 - q r²)``, with ``q = (d + 6) / (d + 2)``.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gamma, jv

from nbbgeo._arrays import Array
from nbbgeo.inference.turning import Response

_LEAST_CHANCE = 1e-12
"""With very few degrees of freedom the tube formula has no solution, and its chance runs to 0."""


def fiber_inflation(noise: Array, window: Array, dim: int, response: Response) -> Array:
    """Return the factor by which a standard error grows because the fibers are estimated too.

    An error ``δ`` in the ridge turns the fibers by its slope, so they spread by its second
    derivative. Fibers that spread gather more rows on their wide side, which moves their mean by
    ``-σ² Δδ``. The ridge's error is the noise times its ``response`` ``T``. So noise of frequency
    ``ω`` reaches the estimate with the gain ``1 + σ² ω² T(ω²)``. The factor is the root mean
    square of that gain over the spectrum of ``K``.

    Parameters
    ----------
    noise : array, shape [S]
        The variance ``σ²`` across the ridge.
    window : array, shape [S]
        The window's radius.
    """
    if dim == 0:
        return np.ones(len(noise))
    frequencies, power = _spectrum(dim)
    squares = (frequencies / window[:, None]) ** 2
    return np.sqrt((1 + noise[:, None] * squares * response(squares)) ** 2 @ power)


def pointwise_risk(
    risk: float, n_windows: float, n_pieces: int, dim: int, statistic: Callable[[float], float]
) -> float:
    """Return the chance of a miss at one point that makes ``risk`` the chance of any miss.

    This is the volume-of-tubes formula. A smooth field that passes ``z`` at each point with the
    small chance ``p`` does so somewhere with the chance ``p (pieces + V (z² / 2π)^(d/2))``, where
    ``V`` is the ridge's volume in the metric of the field's own derivatives.

    Parameters
    ----------
    n_windows : float
        The ridge's volume, in windows.
    statistic : callable
        Takes ``p`` to ``z²``.
    """
    if dim == 0:
        return risk / n_pieces
    unit_ball = np.pi ** (dim / 2) / gamma(dim / 2 + 1)
    volume, chance = n_windows * unit_ball * _roughness(dim) ** dim, risk
    for _ in range(8):
        chance = risk / (n_pieces + volume * (statistic(chance) / (2 * np.pi)) ** (dim / 2))
        chance = max(chance, _LEAST_CHANCE)
    return chance


@cache
def _spectrum(dim: int) -> tuple[Array, Array]:
    """Return frequencies, and the share of the power of ``K`` at each."""
    frequencies, order, q = np.linspace(0.1, 20 + dim, 100), dim / 2 + 1, (dim + 6) / (dim + 2)
    transform = (1 - q) * jv(order, frequencies) + 4 * q * jv(order + 1, frequencies) / frequencies
    power = transform**2 / frequencies**3
    return frequencies, power / power.sum()


@cache
def _roughness(dim: int) -> float:
    """Return ``|∂K| / |K|``, for the derivative along one axis."""
    radius = Polynomial([0.0, 1.0])
    kernel = (1 - radius**2) * (1 - (dim + 6) / (dim + 2) * radius**2)
    slope, height = ((f**2 * radius ** (dim - 1)).integ()(1.0) for f in (kernel.deriv(), kernel))
    return float(np.sqrt(slope / height / dim))
