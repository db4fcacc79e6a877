"""Steps towards the ridge. A stepper serves one batch of rows, and may remember their past."""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices, combine, coordinates, dot, norm, orthonormalize
from nbbgeo._kernels.steps import FLATTEST, REACH, guarded_steps
from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.density.spectrum import Accuracy, Spectrum

METHODS = ("auto", "mean_shift", "newton", "newton_frozen")


class Stepper(ABC):
    """A rule for the next step of each row, from the spectrum where it stands."""

    def __init__(self, dim: int, unit: float) -> None:
        self.dim, self.unit = dim, unit

    def look(self, density: Density, points: Array, last: Spectrum | None, tol: float) -> Spectrum:
        """Return as much of the spectrum at the points as a step needs."""
        return density._spectrum(points)

    @abstractmethod
    def step(self, spectrum: Spectrum, rows: Indices) -> tuple[Array, Array]:
        """Return tangent vectors for these rows of the batch, and their residuals in ``unit``."""


@final
class GuardedShift(Stepper):
    """Mean shift, plus Newton's correction wherever that is safe; ``trust=0`` leaves it out."""

    def __init__(self, dim: int, unit: float, n_rows: int, trust: float) -> None:
        super().__init__(dim, unit)
        self._memory = np.zeros((n_rows, 3))
        self._memory[:, 0] = trust

    def look(self, density: Density, points: Array, last: Spectrum | None, tol: float) -> Spectrum:
        return density._leading_spectrum(points, self.dim, last, Accuracy(min(tol, 1e-6), True))

    def step(self, spectrum: Spectrum, rows: Indices) -> tuple[Array, Array]:
        steps, residuals = np.empty((len(rows), spectrum.vectors.shape[2])), np.empty(len(rows))
        guarded_steps(*spectrum, self.dim, self.unit, rows, self._memory, steps, residuals)
        return steps, residuals


@final
class TrustRegion(Stepper):
    """Ascent for a density whose curvature has no known bound, within a radius that adapts.

    The normal gradient is divided by each normal curvature (Newton), or by the largest (which
    is mean shift on a kernel density). The residual is the length of Newton's step.
    """

    def __init__(self, dim: int, unit: float, shape: tuple[int, ...], is_newton: bool) -> None:
        super().__init__(dim, unit)
        self._is_newton = is_newton
        self._radius, self._last = np.full(shape[0], 2 * REACH), np.zeros(shape)

    def step(self, spectrum: Spectrum, rows: Indices) -> tuple[Array, Array]:
        values, vectors, slopes = (part[:, self.dim :] for part in spectrum)
        stiffest = np.abs(spectrum.values).max(axis=1, keepdims=True) + 1e-30
        newton = slopes / np.maximum(np.abs(values), 1e-12 * stiffest)
        steps = combine(newton if self._is_newton else slopes / stiffest, vectors)
        length, last = norm(steps), self._last[rows]
        turn = dot(steps, last)
        radius = np.where(turn < 0, norm(last) / 2, self._radius[rows] * np.where(turn > 0, 1.2, 1))
        steps *= np.minimum(1, radius / (length + 1e-300))[:, None]
        self._radius[rows], self._last[rows] = radius, steps
        return self.unit * steps, norm(newton)


@final
class FrozenNewton(Stepper):
    """Newton's method within a fixed normal space: ``L_0 H_t L_0 δ = -L_0 g_t``.

    That iteration ends where ``L_0 g = 0``, which is beside the ridge unless the normal spaces are
    parallel. So a row freezes a new space once it has used up the old one. Rows that Newton's
    method cannot serve yet take the steps of ``approach``.
    """

    def __init__(self, approach: Stepper, shape: tuple[int, ...]) -> None:
        super().__init__(approach.dim, approach.unit)
        self._approach = approach
        self._horizontal = np.zeros((shape[0], self.dim, shape[1]))
        self._is_frozen = np.zeros(shape[0], dtype=bool)
        self._allowed = np.full(shape[0], REACH)

    def step(self, spectrum: Spectrum, rows: Indices) -> tuple[Array, Array]:
        steps, residuals = self._approach.step(spectrum, rows)
        is_near = np.all(spectrum.values[:, self.dim :] < -FLATTEST, axis=1)
        is_near &= residuals < self._allowed[rows]
        self._is_frozen[rows[~is_near]] = False
        near, rows = np.flatnonzero(is_near), rows[is_near]
        if len(near):
            steps[near] = self.unit * self._newton(spectrum.take(near), rows)
            self._allowed[rows] *= 0.7  # A row that stalls soon falls back on the approach.
        return steps, residuals

    def _newton(self, spectrum: Spectrum, rows: Indices) -> Array:
        values, vectors, slopes = spectrum
        identity = np.eye(values.shape[1])
        old = orthonormalize(coordinates(self._horizontal[rows], vectors[:, None]))
        left = slopes - combine(coordinates(slopes, old), old)
        is_kept = self._is_frozen[rows] & (norm(left) > 0.5 * norm(slopes[:, self.dim :]))
        horizontal = np.where(is_kept[:, None, None], old, identity[: self.dim])
        self._horizontal[rows], self._is_frozen[rows] = horizontal @ vectors, True
        normal = identity - horizontal.swapaxes(1, 2) @ horizontal
        system = normal * values[:, None] @ normal - (identity - normal)
        delta = -np.linalg.solve(system, normal @ slopes[..., None])[..., 0]
        return combine(delta * np.minimum(1, REACH / (norm(delta) + 1e-300))[:, None], vectors)


def make_stepper(density: Density, dim: int, method: str, shape: tuple[int, ...]) -> Stepper:
    """Return the stepper for one of ``METHODS``, and a batch of starts of this shape."""
    unit = density.length_scale
    stepper: Stepper
    if isinstance(density, GaussianKDE):
        stepper = GuardedShift(dim, unit, shape[0], trust=float(method in ("auto", "newton")))
    else:
        stepper = TrustRegion(dim, unit, shape, is_newton=method != "mean_shift")
    return FrozenNewton(stepper, shape) if method == "newton_frozen" else stepper
