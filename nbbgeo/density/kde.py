"""The Gaussian kernel density estimate."""

from functools import cached_property
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_choice, as_integer, as_positive, as_table, as_weights
from nbbgeo.density.base import Density, evaluator_of
from nbbgeo.density.batches import map_matrices, map_points
from nbbgeo.density.engines.choice import ALGORITHMS
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.normalizer import log_kernel_integral
from nbbgeo.density.spectrum import ROUGH, embedded_hessian
from nbbgeo.density.sums import KernelEvaluator, KernelSums
from nbbgeo.geometry.base.ambient import AmbientSpace, as_sample
from nbbgeo.geometry.manifolds.spaces import as_ambient


class KernelDensity(Density):
    """A kernel density that is known by its sums. It need not hold its rows."""

    defined_by: ClassVar[tuple[str, ...]] = ("ambient", "length_scale", "bandwidth", "algorithm")

    def __init__(self, sums: KernelSums, ambient: AmbientSpace) -> None:
        super().__init__(ambient.embedding_dim, length_scale=sums.bandwidth, space=ambient)
        self.bandwidth = sums.bandwidth
        self._sums, self._evaluator = sums, KernelEvaluator(self, sums)

    @cached_property
    def algorithm(self) -> str:
        """The engine in use, never ``"auto"``. That one is chosen and built on first use."""
        return self._sums.engine.name

    def log_density(self, x: ArrayLike) -> Array:
        """Return the logarithm ``[...]`` of the normalised density at points ``[..., n]``."""
        log_mass = map_points(
            self._evaluator, lambda rows: self._sums.moments(rows, False).log_mass, x
        )
        return log_mass - log_kernel_integral(self.ambient, self.bandwidth)

    def gradient(self, x: ArrayLike) -> Array:
        """Return the gradient ``[..., n]`` of the log density."""

        def at(rows: Array) -> Array:
            return self.ambient.to_tangent(self._sums.moments(rows, False).mean, rows)

        return map_points(self._evaluator, at, x) / self.bandwidth

    def hessian(self, x: ArrayLike) -> Array:
        """Return the Hessian ``[..., n, n]`` of the log density."""

        def at(rows: Array) -> Array:
            gradient, hessian = self._evaluator.derivatives(rows)
            return embedded_hessian(self.ambient, rows, self.bandwidth * gradient, hessian)

        return map_matrices(self._evaluator, at, x) / self.bandwidth / self.bandwidth

    def effective_neighbors(self, x: ArrayLike) -> Array:
        """Return how many rows the kernel holds at each point: ``(Σ w_i)² / Σ w_i²``."""
        _ = self._sums.squared  # Built here on all threads, rather than by each of them.
        return map_points(self._evaluator, self._sums.effective_neighbors, x)

    def local_spectrum(self, x: ArrayLike, count: int) -> Array:
        """Return the top ``count`` variances ``[..., count]`` of the rows under the kernel.

        They are in squared bandwidths: the eigenvalues of ``I + h² H``, the largest first. Past
        128 columns, those that the noise crowds together may be low by 1% of the largest.
        """
        count = as_integer(count, "count", low=1, high=self.ambient.dim)
        evaluator = evaluator_of(self)

        def at(rows: Array) -> Array:
            return 1 + evaluator.leading_spectrum(rows, count, accuracy=ROUGH).values[:, :count]

        return map_points(evaluator, at, x)

    def evaluator(self) -> Evaluator:
        """Return the evaluator that works from the moments of the rows."""
        return self._evaluator


class GaussianKDE(KernelDensity):
    """A Gaussian kernel density estimate, with the same bandwidth in every direction.

    Parameters
    ----------
    X : array, [N, n]
        The rows. They are copied.
    bandwidth : float
        The kernel's standard deviation, in the units of ``X``.
    weights : array, [N], optional
        A number of at least 0 for each row. Only their ratios matter to the density. Whole
        numbers stand for repeated rows, so a row of weight 2 is not a lone one.
    space : geomstats space or submanifold, optional
        The space that holds the rows; the default is flat. The kernel is Gaussian in the
        coordinates of ``X``, which on a sphere is the von Mises-Fisher kernel, and the gradient
        and Hessian are the Riemannian ones.
    algorithm : {"auto", "direct", "grid", "tree", "subspace"}
        How the kernel sums are computed: over all rows; from a grid (``n ≤ 3``); over the rows
        within reach; or without forming the Hessian (large ``n``). All give the same ridge to
        1e-5 bandwidths. ``"auto"`` takes the one that should be fastest on these rows.

    Attributes
    ----------
    sample_points : array, [N, n]
        The rows, read-only.
    algorithm : str
        The engine in use, never ``"auto"``.

    Examples
    --------
    >>> kde = GaussianKDE([[-1.0, 0.0], [1.0, 0.0]], bandwidth=1.0)
    >>> kde.gradient([0.0, 0.5])
    array([ 0. , -0.5])
    >>> kde.hessian([0.0, 0.5]).round(12) + 0.0
    array([[ 0.,  0.],
           [ 0., -1.]])
    >>> float(kde.effective_neighbors([0.0, 0.5]).round(6))
    2.0
    """

    defined_by = (*KernelDensity.defined_by, "sample_points", "weights", "sample_weights")
    sample_points: Array

    def __init__(
        self,
        X: ArrayLike,
        bandwidth: float,
        *,
        weights: ArrayLike | None = None,
        space: Any = None,
        algorithm: str = "auto",
    ) -> None:
        table, width = as_table(X), as_positive(bandwidth, "bandwidth")
        ambient = as_ambient(space, table.shape[1])
        rows = as_sample(ambient, table, "X")
        self.weights = self.sample_weights = (
            None if weights is None else as_weights(weights, len(rows))
        )
        as_choice(algorithm, "algorithm", ALGORITHMS)
        super().__init__(
            KernelSums.of(rows, self.weights, width, algorithm, ambient.is_flat), ambient
        )
        vars(self)["sample_points"] = rows
