"""Weighted polynomial regression, in many windows at once."""

import numpy as np

from nbbgeo._arrays import Array

_JITTER = 1e-10
"""Added to the normal equations, so that tied places still give an answer."""


def monomials(places: Array, degree: int) -> Array:
    """Return 1, the coordinates ``[..., d]`` and, for degree 2, their products in pairs."""
    terms = [np.ones((*places.shape[:-1], 1)), places]
    if degree == 2:
        first, second = np.triu_indices(places.shape[-1])
        terms.append(places[..., first] * places[..., second])
    return np.concatenate(terms, axis=-1)


def n_terms(dim: int, degree: int) -> int:
    """Return how many monomials there are."""
    return monomials(np.zeros(dim), degree).size


def solver(design: Array, weights: Array) -> Array:
    """Return ``(ΦᵀWΦ)⁻¹ΦᵀW``, which takes values ``[S, k, n]`` to coefficients ``[S, p, n]``."""
    weighted = (design * weights[..., None]).swapaxes(1, 2)
    gram = weighted @ design
    return np.linalg.inv(gram + _JITTER * gram[:, :1, :1] * np.eye(gram.shape[1])) @ weighted


class Regression:
    """A design ``[S, k, p]`` with kernel weights ``[S, k]``, and what they imply for any values.

    With ``H`` the hat matrix, the weighted sum of squared residuals is the quadratic form of
    ``Q = W(I - H)``. Its mean is ``tr Q`` variances, and Satterthwaite's approximation gives it
    ``(tr Q)² / tr Q²`` degrees of freedom.

    Attributes
    ----------
    smoother : array, shape [S, p, k]
    covariance : array, shape [S, p, p]
        That of the coefficients, for noise of variance 1.
    freedom : array, shape [S]
    """

    def __init__(self, design: Array, weights: Array) -> None:
        self.design, self.weights = design, weights
        self.smoother = solver(design, weights)
        self.covariance = self.smoother @ self.smoother.swapaxes(1, 2)
        leverage = np.einsum("skp,spk->sk", design, self.smoother)
        turned = self.smoother @ (design * weights[..., None])
        trace = np.maximum((weights * (1 - leverage)).sum(axis=1), 1e-6)
        squares = (weights**2 * (1 - 2 * leverage)).sum(axis=1)
        squares += np.einsum("spq,sqp->s", turned, turned)
        self.freedom = np.maximum(trace**2 / np.maximum(squares, 1e-12), 1.0)
        self._shares = weights / trace[:, None]

    def residuals(self, values: Array, coefficients: Array) -> Array:
        """Return what the polynomials leave of values ``[S, k, n]``."""
        return values - self.design @ coefficients

    def scatter(self, residuals: Array) -> Array:
        """Return rows whose Gram matrix is an unbiased estimate of the noise's covariance."""
        return np.sqrt(self._shares)[..., None] * residuals
