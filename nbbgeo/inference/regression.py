"""Weighted polynomial regression, in many windows at once."""

import numpy as np

from nbbgeo._arrays import Array, Mask, monomials

_JITTER = 1e-10
"""Added to the normal equations, so that tied places still give an answer."""


def n_terms(dim: int, degree: int) -> int:
    """Return how many monomials there are."""
    return monomials(np.zeros(dim), degree).size


def solver(design: Array, weights: Array) -> Array:
    """Return ``(ΦᵀWΦ)⁻¹ΦᵀW``, which takes values ``[S, k, n]`` to coefficients ``[S, p, n]``."""
    weighted = (design * weights[..., None]).swapaxes(1, 2)
    return np.linalg.inv(_definite(weighted @ design)) @ weighted


class Regression:
    """A design ``[S, k, p]`` with kernel and row weights ``[S, k]``, and what they imply.

    The fit weighs a row by ``W``, the product of its two weights. Each row is one observation, so
    it adds to the variance of the fit by the square of its own weight, and the sandwich estimate of
    that variance weighs its squared residual by ``V``, the kernel times that square. Without row
    weights ``V`` is ``W``, and ``Q`` below is just ``W(I - H)``.

    With ``H`` the hat matrix, the sum of squared residuals under ``V`` is the quadratic form of
    ``Q = (I - H)ᵀ V (I - H)``. Its mean is ``tr Q`` variances, and Satterthwaite's approximation
    gives it ``(tr Q)² / tr Q²`` degrees of freedom.

    Attributes
    ----------
    weights, variance_weights : array, shape [S, k]
        ``W`` and ``V``.
    smoother : array, shape [S, p, k]
    covariance : array, shape [S, p, p]
        That of the coefficients, for noise of variance 1.
    freedom, noise_freedom : array, shape [S]
        The degrees of freedom of :meth:`scatter` and of :meth:`noise`.
    """

    def __init__(self, design: Array, kernel: Array, row_weights: Array) -> None:
        inside = np.where(kernel > 0, row_weights, 0.0)
        inside /= inside.max(axis=1, keepdims=True)
        self.design, self.weights = design, kernel * inside
        self.variance_weights = self.weights * inside
        self.smoother = solver(design, self.weights)
        self.covariance = self.smoother @ self.smoother.swapaxes(1, 2)
        leverage = np.einsum("skp,spk->sk", design, self.smoother)
        turned = self.smoother @ (design * self.weights[..., None])
        trace = (self.weights * (1 - leverage)).sum(axis=1)
        squares = (self.weights**2 * (1 - 2 * leverage)).sum(axis=1)
        squares += np.einsum("spq,sqp->s", turned, turned)
        self._noise_shares, self.noise_freedom = _satterthwaite(self.weights, trace, squares)
        self._shares, self.freedom = self._noise_shares, self.noise_freedom
        if not np.array_equal(self.variance_weights, self.weights):
            traces = _sandwich_traces(design, self.weights, self.variance_weights)
            self._shares, self.freedom = _satterthwaite(self.variance_weights, *traces)

    def residuals(self, values: Array, coefficients: Array) -> Array:
        """Return what the polynomials leave of values ``[S, k, n]``."""
        return values - self.design @ coefficients

    def noise(self, residuals: Array) -> Array:
        """Return rows whose Gram matrix estimates the covariance of the weighted law's noise."""
        return np.sqrt(self._noise_shares)[..., None] * residuals

    def scatter(self, residuals: Array) -> Array:
        """Return rows whose Gram matrix estimates the factor on :attr:`covariance`."""
        return np.sqrt(self._shares)[..., None] * residuals

    def indicator_deviation(self, is_below: Mask, share: float) -> Array:
        """Return the root mean square of ``is_below - share``, as the sandwich weighs the rows.

        It is ``√(share (1 - share))``, unless the heavier rows lie more on one side.
        """
        in_variance, in_fit = (
            np.average(is_below, axis=1, weights=weights)
            for weights in (self.variance_weights, self.weights)
        )
        below = np.clip(share + in_variance - in_fit, 0, 1)
        return np.sqrt(below * (1 - share) ** 2 + (1 - below) * share**2)


def _definite(gram: Array) -> Array:
    """Return the matrices ``ΦᵀWΦ``, made positive definite."""
    return gram + _JITTER * gram[:, :1, :1] * np.eye(gram.shape[1])


def _satterthwaite(form: Array, trace: Array, squares: Array) -> tuple[Array, Array]:
    """Return ``V / tr Q`` and the degrees of freedom, from ``V``, ``tr Q`` and ``tr Q²``."""
    trace = np.maximum(trace, 1e-9)
    return form / trace[:, None], np.maximum(trace**2 / np.maximum(squares, 1e-12), 1.0)


def _sandwich_traces(design: Array, weights: Array, form: Array) -> tuple[Array, Array]:
    """Return ``tr Q`` and ``tr Q²`` for any ``V``, which is ``form``, without forming ``Q``.

    In a basis ``B`` of the design that is orthonormal under ``W``, no large terms cancel, and
    ``Q = V + L Rᵀ`` for ``L = [WB, VB]`` and ``R = [WB BᵀVB - VB, -WB]``.
    """
    gram = _definite((design * weights[..., None]).swapaxes(1, 2) @ design)
    basis = design @ np.linalg.inv(np.linalg.cholesky(gram)).swapaxes(1, 2)
    fitted, formed = basis * weights[..., None], basis * form[..., None]
    left = np.concatenate([fitted, formed], axis=2)
    right = np.concatenate([fitted @ (basis.swapaxes(1, 2) @ formed) - formed, -fitted], axis=2)
    diagonal, inner = np.einsum("skp,skp->sk", left, right), right.swapaxes(1, 2) @ left
    squares = (form * (form + 2 * diagonal)).sum(axis=1) + np.einsum("spq,sqp->s", inner, inner)
    return (form + diagonal).sum(axis=1), squares
