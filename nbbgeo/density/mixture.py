"""Mixtures of Gaussians with full covariances."""

from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from nbbgeo._arrays import Array, Mask, as_floats, as_table, as_weights, dot, frozen
from nbbgeo.density.base import Density
from nbbgeo.density.batches import map_matrices, map_points
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.errors import InputError, InputTypeError

_DRAWS = 2000


@final
class GaussianMixture(Density):
    """A mixture of Gaussians in flat space. Its length scale is their least standard deviation.

    Parameters
    ----------
    weights : array, [K]
        A number of at least 0 for each component. Only their ratios matter.
    means : array, [K, n]
    covariances : array, [K, n, n]
        Symmetric and positive definite.
    sample_points : array, [N, n], optional
        Rows that show a ridge where the mass lies. The default is 2,000 draws from a fixed seed.

    Examples
    --------
    The ridge of one Gaussian is its principal subspace.

    >>> from nbbgeo import SubspaceConstrainedFlow
    >>> gaussian = GaussianMixture([1.0], [[0.0, 0.0]], [[[2.0, 1.0], [1.0, 2.0]]])
    >>> SubspaceConstrainedFlow(gaussian, dim=1).limit([2.0, 0.0]).points.round(8)
    array([1., 1.])
    """

    defined_by = ("ambient", "length_scale", "sample_points", "weights", "means", "covariances")

    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        *,
        sample_points: ArrayLike | None = None,
    ) -> None:
        self.means = frozen(as_table(means, "means"))
        count, n = self.means.shape
        shares = as_weights(weights, count, "component")
        self.weights = frozen(shares / shares.sum())
        self.covariances = frozen(_as_covariances(covariances, count, n))
        variances, axes = np.linalg.eigh(self.covariances)
        if (is_flat := variances[:, 0] <= 1e-15 * variances[:, -1]).any():
            raise InputError(
                f"covariances[{is_flat.argmax()}] is not positive definite. Add a small number to "
                "its diagonal."
            )
        self._precisions = axes / variances[:, None] @ axes.swapaxes(1, 2)
        with np.errstate(divide="ignore"):
            self._log_peaks = np.log(self.weights) - np.log(2 * np.pi * variances).sum(axis=1) / 2
        if sample_points is None:
            rng, roots = np.random.default_rng(0), axes * np.sqrt(variances[:, None])
            parts = zip(rng.multinomial(_DRAWS, self.weights), self.means, roots, strict=True)
            sample_points = np.vstack(
                [mean + rng.standard_normal((size, n)) @ root.T for size, mean, root in parts]
            )
        scale = float(np.sqrt(variances[self.weights > 0].min()))
        super().__init__(n, length_scale=scale, sample_points=sample_points)

    @classmethod
    def from_sklearn(
        cls, mixture: Any, *, sample_points: ArrayLike | None = None
    ) -> "GaussianMixture":
        """Return the density of a fitted ``sklearn.mixture.GaussianMixture``, of any type.

        A ``BayesianGaussianMixture`` gives the mixture of its expected parameters.

        Examples
        --------
        >>> from sklearn import mixture
        >>> X = np.random.default_rng(0).standard_normal((100, 2))
        >>> fitted = mixture.GaussianMixture(2, random_state=0).fit(X)
        >>> density = GaussianMixture.from_sklearn(fitted)
        >>> np.allclose(density.log_density(X), fitted.score_samples(X))
        True
        """
        try:
            weights, means, given = mixture.weights_, mixture.means_, mixture.covariances_
            kind = mixture.covariance_type
        except AttributeError as error:
            raise InputTypeError(
                f"This {type(mixture).__name__} is not a fitted scikit-learn mixture. Pass "
                "sklearn.mixture.GaussianMixture(...).fit(X)."
            ) from error
        count, n = means.shape
        if kind in ("diag", "spherical"):
            given = given.reshape(count, -1, 1) * np.eye(n)
        covariances = np.broadcast_to(given, (count, n, n))
        return cls(weights, means, covariances, sample_points=sample_points)

    def log_density(self, x: ArrayLike) -> Array:
        """Return the logarithm ``[...]`` of the normalised density at points ``[..., n]``."""
        return map_points(
            self.evaluator(), lambda rows: logsumexp(self._components(rows)[0], axis=1), x
        )

    def gradient(self, x: ArrayLike) -> Array:
        """Return the gradient ``[..., n]`` of the log density."""
        return map_points(self.evaluator(), lambda rows: self._posterior(rows)[2], x)

    def hessian(self, x: ArrayLike) -> Array:
        """Return the Hessian ``[..., n, n]`` of the log density."""

        def at(rows: Array) -> Array:
            shares, slopes, gradient = self._posterior(rows)
            spread = slopes - gradient[:, None]
            scatter = (shares[:, :, None] * spread).swapaxes(1, 2) @ spread
            return scatter - np.einsum("rk,kij->rij", shares, self._precisions)

        return map_matrices(self.evaluator(), at, x)

    def evaluator(self) -> Evaluator:
        """Return the evaluator of a density whose ridge runs on without end."""
        return _MixtureEvaluator(self)

    def _components(self, points: Array) -> tuple[Array, Array]:
        """Return each component's weighted log density ``[rows, K]``, and its gradient."""
        offsets = self.means - points[:, None]
        slopes = np.einsum("kij,rkj->rki", self._precisions, offsets)
        return self._log_peaks - dot(offsets, slopes) / 2, slopes

    def _posterior(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the components' shares and gradients, and the mixture's gradient."""
        logs, slopes = self._components(points)
        shares = softmax(logs, axis=1)
        return shares, slopes, np.einsum("rk,rki->ri", shares, slopes)


@final
class _MixtureEvaluator(Evaluator):
    density: GaussianMixture

    def is_isolated(self, points: Array, values: Array, slope: Array, gap: Array) -> Mask:
        return np.zeros(len(points), dtype=bool)  # The mass is not tied to the sample points.

    def workload(self, is_dense: bool) -> tuple[float, int]:
        count, n = self.density.means.shape
        return 300 + 5.0 * count * n * n, n * max(n, count)


def _as_covariances(values: ArrayLike, count: int, n: int) -> Array:
    matrices = as_floats(values, "covariances")
    if matrices.shape != (count, n, n):
        raise InputError(
            f"covariances has shape {matrices.shape}. Pass one matrix for each of the means: "
            f"shape {(count, n, n)}."
        )
    mirrored = matrices.swapaxes(1, 2)
    is_skew = np.abs(matrices - mirrored).max(axis=(1, 2)) > 1e-6 * np.abs(matrices).max(
        axis=(1, 2)
    )
    if is_skew.any():
        raise InputError(f"covariances[{is_skew.argmax()}] is not symmetric. Pass a covariance.")
    return (matrices + mirrored) / 2
