"""What the flow needs to know of a density at a point: its Hessian's eigenpairs and its slopes."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, coordinates
from nbbgeo._kernels.eigen import jacobi
from nbbgeo.geometry.base.ambient import AmbientSpace

LARGEST_JACOBI = 16


class Spectrum(NamedTuple):
    """Eigenpairs of a log density's Riemannian Hessian, with the length scale as the unit.

    A matrix-free engine gives only the leading pairs and enough others to span the gradient.

    Attributes
    ----------
    values : array, [rows, count]
        In descending order.
    vectors : array, [rows, count, n]
        Orthonormal, and tangent to the ambient space.
    slopes : array, [rows, count]
        The gradient along each vector.
    """

    values: Array
    vectors: Array
    slopes: Array

    def take(self, rows: Indices) -> "Spectrum":
        """Return the spectra at some of the points."""
        return Spectrum(*(part.take(rows, axis=0) for part in self))


class Accuracy(NamedTuple):
    """What a matrix-free engine must get right. The others are exact to rounding anyway.

    Attributes
    ----------
    tol : float
        The error of the leading vectors, in radians, or that of the step, in length scales.
    is_step : bool
        Whether the spectrum serves a step of the flow, Newton's included.
    slack : float
        A residual ``|H v - λ v|`` that is small enough in any case, as a share of the largest
        local variance. Values that stand apart from the others err by about its square.
    """

    tol: float = 1e-9
    is_step: bool = False
    slack: float = 0.0


ROUGH = Accuracy(slack=5e-3)
TIGHT = Accuracy()


def diagonalize(gradient: Array, hessian: Array) -> Spectrum:
    """Return the spectra of gradients ``[rows, n]`` and Hessians ``[rows, n, n]``."""
    if gradient.shape[1] > LARGEST_JACOBI:
        values, columns = np.linalg.eigh(hessian)
        vectors = np.ascontiguousarray(columns.swapaxes(1, 2)[:, ::-1])
        return Spectrum(values[:, ::-1].copy(), vectors, coordinates(gradient, vectors))
    spectrum = Spectrum(np.empty(gradient.shape), np.empty(hessian.shape), np.empty(gradient.shape))
    jacobi(np.ascontiguousarray(hessian), np.ascontiguousarray(gradient), *spectrum)
    return spectrum


def restrict(
    ambient: AmbientSpace, points: Array, gradient: Array, hessian: Array
) -> tuple[Array, Array, Array]:
    """Return a tangent basis, and in it the Riemannian gradient and Hessian of a function.

    The derivatives may be those of any extension of the function off the space.
    """
    basis = ambient.tangent_basis(points)
    hessian = basis @ hessian @ basis.swapaxes(-1, -2) + ambient.shape_operator(gradient, points)
    return basis, coordinates(gradient, basis), hessian


def riemannian_spectrum(
    ambient: AmbientSpace, points: Array, gradient: Array, hessian: Array, unit: float
) -> Spectrum:
    """Return the spectrum within a space, from derivatives with ``unit`` as the unit of length."""
    if ambient.is_flat:
        return diagonalize(gradient, hessian)
    basis, slopes, hessian = restrict(ambient, points, unit * gradient, hessian)
    values, vectors, slopes = diagonalize(slopes / unit, hessian)
    return Spectrum(values, vectors @ basis, slopes)


def embedded_hessian(
    ambient: AmbientSpace, points: Array, gradient: Array, hessian: Array
) -> Array:
    """Return the Riemannian Hessian as a matrix ``[..., n, n]`` that acts on tangent vectors."""
    if ambient.is_flat:
        return hessian
    basis, _, hessian = restrict(ambient, points, gradient, hessian)
    return basis.swapaxes(-1, -2) @ hessian @ basis
