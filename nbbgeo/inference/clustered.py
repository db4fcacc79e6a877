"""The local regression, when the rows of a group may be correlated in any way."""

from typing import final

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo.inference.groups import renumbered
from nbbgeo.inference.regression import Regression


@final
class ClusteredRegression(Regression):
    """A regression whose intercept has the cluster-robust variance ``Σ_g (Σ_{i in g} s_i e_i)²``.

    Here ``s`` are the intercept's weights and ``e`` the residuals. With ``A`` the matrix that forms
    those sums and ``S`` the smoother, the sums have the covariance ``M = A (I - ΦS)(I - ΦS)ᵀ Aᵀ``
    under white noise. Dividing by ``tr M`` makes the estimate unbiased there, and Satterthwaite's
    approximation gives it ``(tr M)² / tr M²`` degrees of freedom.
    """

    def __init__(self, design: Array, kernel: Array, row_weights: Array, groups: Indices) -> None:
        super().__init__(design, kernel, row_weights)
        numbers, shares = renumbered(groups), self.smoother[:, 0]
        width = int(numbers.max()) + 1
        cells = (numbers + width * np.arange(len(numbers))[:, None]).ravel()
        self._adder = sparse.csc_array(
            (shares.ravel(), cells, np.arange(cells.size + 1)), (len(numbers) * width, cells.size)
        )
        # M = D + L Rᵀ, where D is diagonal, and L and R have twice as many columns as the design.
        own = self._sums(shares[..., None])[..., 0]
        terms, smoothed = self._sums(design), self._sums(self.smoother.swapaxes(1, 2))
        left = np.concatenate([terms, smoothed], axis=2)
        right = np.concatenate([terms @ self.covariance - smoothed, -terms], axis=2)
        diagonal, inner = (left * right).sum(axis=2), right.swapaxes(1, 2) @ left
        squares = (own * (own + 2 * diagonal)).sum(axis=1) + np.einsum("spq,sqp->s", inner, inner)
        self._trace = np.maximum((own + diagonal).sum(axis=1), 1e-9 * own.sum(axis=1))
        freedom = self._trace**2 / np.maximum(squares, 1e-300)
        self.freedom = np.clip(freedom, 1, np.maximum((own > 0).sum(axis=1) - 1, 1))
        self.variance_weights = shares**2

    def scatter(self, residuals: Array) -> Array:
        return self._sums(residuals) / np.sqrt(self._trace)[:, None, None]

    def indicator_deviation(self, is_below: Mask, share: float) -> Array:
        # Few groups reach past an extreme quantile, so their own spread alone could be near 0.
        marks = is_below[..., None].astype(float)
        spread = self.scatter(self.residuals(marks, self.smoother @ marks))
        return np.sqrt(np.maximum((spread**2).sum(axis=(1, 2)), share * (1 - share)))

    def _sums(self, values: Array) -> Array:
        """Return ``A`` times values ``[S, k, any]``."""
        width = values.shape[2]
        return (self._adder @ values.reshape(-1, width)).reshape(len(values), -1, width)
