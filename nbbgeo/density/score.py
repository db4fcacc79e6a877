"""A density that is known only by the gradient of its logarithm."""

from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nbbgeo._arrays import Array, norm, unit
from nbbgeo._warnings import warn
from nbbgeo.density.base import Density
from nbbgeo.density.batches import map_matrices, map_points
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.geometry.base.differences import DOUBLE, best_step, precision_of, slopes_along

_PROBES = 32
_ORDER = 8
"""Differences of this order, over short steps, cancel a smooth function and leave its noise."""

_ROUGH_STEP = 0.05
_NOISY = 1e-3
_SKEWED = 0.2


@final
class ScoreDensity(Density):
    """A density from its score, the gradient of its logarithm, as a neural model gives it.

    The Hessian comes from finite differences, and is made symmetric. Their step, and the flow's
    tolerance, follow the noise that is measured in the score, so it may work in float32.

    Parameters
    ----------
    score : callable
        Takes a float64 table of points ``[N, n]`` to their scores ``[N, n]``.
    ambient_dim, length_scale, sample_points, space
        As for :class:`Density`. In a curved space, the score is asked only at points of it.

    Attributes
    ----------
    noise : float
        The rounding error of the score, as a share of its change over one length scale.

    Examples
    --------
    >>> import numpy as np
    >>> from nbbgeo import DensityRidge
    >>> def score(x):
    ...     r = np.linalg.norm(x, axis=-1, keepdims=True)
    ...     return ((1 - r) / 0.1**2 * x / r).astype(np.float32)
    >>> ring = DensityRidge(ScoreDensity(score, 2, length_scale=0.1), dim=1)
    >>> round(float(ring.curvature(ring.projection([0.9, 0.6]))), 2)
    1.0
    """

    defined_by = ("score", "ambient", "length_scale", "sample_points", "noise")
    has_log_density = False

    def __init__(
        self,
        score: Callable[[Array], Any],
        ambient_dim: int,
        length_scale: float = 1.0,
        sample_points: ArrayLike | None = None,
        *,
        space: Any = None,
    ) -> None:
        if not callable(score):
            raise InputTypeError("score must be a function that takes points [N, n] to [N, n].")
        super().__init__(
            ambient_dim, length_scale=length_scale, space=space, sample_points=sample_points
        )
        self.score = score
        self.noise = self._examine()
        self._evaluator = Evaluator(self)
        self._evaluator.precision = 4 * self.noise / best_step(self.noise)

    def log_density(self, x: ArrayLike) -> Array:
        """Raise a ``GeometryError``, since a score does not give the density's values."""
        raise GeometryError(
            "This needs the log density, and a ScoreDensity knows only its gradient. If you have "
            "the log density, subclass nbbgeo.Density; or else use a GaussianKDE of the rows here."
        )

    def gradient(self, x: ArrayLike) -> Array:
        """Return the score ``[..., n]``."""
        return map_points(self._evaluator, self._scores, x)

    def hessian(self, x: ArrayLike) -> Array:
        """Return the symmetric part ``[..., n, n]`` of the score's derivative."""

        def at(rows: Array) -> Array:
            slopes = self._derivative(rows, best_step(self.noise))
            return (slopes + slopes.swapaxes(1, 2)) / 2

        return map_matrices(self._evaluator, at, x)

    def evaluator(self) -> Evaluator:
        """Return the default evaluator, with the precision that the score allows."""
        return self._evaluator

    def _answer(self, rows: Array) -> Array:
        with np.errstate(all="ignore"):
            values = np.asarray(self.score(rows.copy()))
        if values.shape != rows.shape:
            raise InputError(
                f"score gave shape {values.shape} for points of shape {rows.shape}. It must "
                "return one vector for each point, in the same shape."
            )
        return values

    def _scores(self, points: Array) -> Array:
        rows = points.reshape(-1, points.shape[-1])
        values = self._answer(rows).astype(np.float64) if len(rows) else rows
        return self.ambient.to_tangent(values, rows).reshape(points.shape)

    def _along(self, points: Array, vectors: Array, offsets: Array) -> Array:
        """Return the scores ``[len(offsets), ...]`` at multiples of vectors from points."""
        return self._scores(self.ambient.exp(np.multiply.outer(offsets, vectors), points))

    def _derivative(self, rows: Array, share: float) -> Array:
        """Return the covariant derivative ``[rows, n, n]``, by differences along geodesics."""
        basis, step = self.ambient.tangent_basis(rows), share * self.length_scale
        slopes = slopes_along(lambda offsets: self._along(rows[:, None], step * basis, offsets))
        if self.ambient.is_flat:
            return slopes / step
        return basis.swapaxes(1, 2) @ self.ambient.to_tangent(slopes, rows[:, None]) / step

    def _examine(self) -> float:
        """Return the score's noise, and warn if it is large or the score is no gradient."""
        rng, n, near = np.random.default_rng(0), self.ambient.embedding_dim, self.sample_points
        offsets = rng.normal(size=(_PROBES, n))
        if near is not None:
            offsets = rng.choice(near, _PROBES) + self.length_scale * offsets / 4
        probes = self.ambient.projection(offsets)
        rounding = precision_of(self._answer(probes))
        slopes = self._derivative(probes, _ROUGH_STEP)
        sizes = norm(norm(slopes))
        spacing = self.length_scale * max(1e-3, 10 * rounding)
        steps = spacing * unit(self.ambient.to_tangent(rng.normal(size=probes.shape), probes))
        line = self._along(probes, steps, np.arange(2 * _ORDER, dtype=np.float64))
        jitter = np.sqrt((np.diff(line, _ORDER, axis=0) ** 2).sum(axis=-1).mean(axis=0))
        jitter /= np.sqrt(special.comb(2 * _ORDER, _ORDER))
        if not (sound := np.isfinite(jitter + sizes) & (sizes > 0)).any():
            where = "near the origin" if near is None else "near the sample points"
            raise InputError(
                f"The score is constant or not finite {where}. Pass sample_points= that show "
                "where the mass lies, and a length_scale that suits it."
            )
        shares = jitter[sound] / (self.length_scale * sizes[sound])
        noise = min(max(2 * float(np.median(shares)), rounding, DOUBLE), 0.1)
        skew = np.median(norm(norm(slopes - slopes.swapaxes(1, 2)))[sound] / (2 * sizes[sound]))
        if noise > _NOISY:
            warn(
                f"The score's noise is {noise:.1%} of its change over one length scale, so "
                "curvatures will be rough. Turn off any dropout, compute it in float32 or better, "
                "and check that length_scale is the width of the narrowest feature."
            )
        elif skew > _SKEWED:
            warn(
                f"The score is far from being a gradient: {skew:.0%} of its derivative is "
                "antisymmetric, and the ridge ignores that part. Check the order of its columns, "
                "or train the model further."
            )
        return noise
