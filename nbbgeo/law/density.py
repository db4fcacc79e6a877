"""The law of a fit, as a density that any flow or ridge can take."""

from typing import final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Seed, as_generator, as_integer, norm
from nbbgeo._weights import median
from nbbgeo.density.base import Density
from nbbgeo.density.batches import as_rows, map_matrices, map_points
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.geometry.base.differences import DOUBLE, best_step, jacobian
from nbbgeo.law.mixture import Mixture


@final
class Law(Density):
    """The normalised density of a fit's rows, in the model's coordinates. Get it from ``law_``.

    It is a mixture of Student's t laws, which grow from cells of rows along the ridge. Their
    number and their shapes are those that suit held-out rows best.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> law = NormalBundleBootstrap().fit(make_circle(200, noise=0.05, random_state=0)).law_
    >>> on, off = law.log_density([[1.0, 0.0], [0.0, 0.0]])
    >>> bool(on > off + 5), law.sample(5, random_state=0).shape
    (True, (5, 2))
    """

    defined_by = ("ambient", "length_scale", "sample_points")

    def __init__(self, mixture: Mixture, sample_points: Array) -> None:
        ambient, widths = mixture.charts.ambient, 1 / norm(mixture.whiteners).max(axis=1)
        super().__init__(
            ambient.embedding_dim,
            length_scale=median(widths, np.exp(mixture.log_weights)),
            space=ambient,
            sample_points=sample_points,
        )
        self._mixture = mixture

    def log_density(self, x: ArrayLike) -> Array:
        """Return the log density ``[...]`` at points ``[..., n]``, for the space's own volume."""
        rows, batch = as_rows(self.ambient, x)
        return self._mixture.log_density(rows).reshape(batch)[()]

    def gradient(self, x: ArrayLike) -> Array:
        """Return the Riemannian gradient ``[..., n]`` of the log density."""
        return map_points(self.evaluator(), self._gradient, x)

    def hessian(self, x: ArrayLike) -> Array:
        """Return its Riemannian Hessian ``[..., n, n]``, by differences of fourth order."""

        def at(rows: Array) -> Array:
            steps = np.full(len(rows), best_step(DOUBLE) * self.length_scale)
            slopes = jacobian(self._gradient, rows, steps)
            slopes = self.ambient.to_tangent(slopes, rows[:, None])
            return (slopes + slopes.swapaxes(1, 2)) / 2

        return map_matrices(self.evaluator(), at, x)

    def sample(self, n_samples: int, *, random_state: Seed = None) -> Array:
        """Return independent draws ``[n_samples, n]``, which know nothing of columns' kinds."""
        empty = np.full((as_integer(n_samples, "n_samples"), self.ambient.embedding_dim), np.nan)
        return self._mixture.draws(empty, as_generator(random_state))

    def evaluator(self) -> Evaluator:
        """Return the default evaluator, with the precision that differences allow."""
        evaluator = Evaluator(self)
        evaluator.precision = 4 * DOUBLE / best_step(DOUBLE)
        return evaluator

    def _gradient(self, points: Array) -> Array:
        rows = self.ambient.projection(points)
        return self.ambient.to_tangent(self._mixture.gradient(rows), rows)
