"""Rules for a step towards the ridge."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, final

import numpy as np

from nbbgeo._arrays import (
    Array,
    Indices,
    Mask,
    as_choice,
    combine,
    coordinates,
    dot,
    norm,
    orthonormalize,
)
from nbbgeo._kernels.steps import FLATTEST, REACH, guarded_steps
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.progress import ShiftLoop
from nbbgeo.density.spectrum import Spectrum

METHODS = ("auto", "mean_shift", "newton", "newton_frozen")


class Stepper(ABC):
    """A rule for the next step of each row, which the flow takes as its ``method``.

    One stepper serves many batches on several threads. What it must remember of a batch belongs
    in the state that :meth:`start` returns.

    Attributes
    ----------
    needs_all_eigenpairs : bool
        If not, a spectrum may hold just the leading pairs, and others that span the gradient.

    Examples
    --------
    >>> import numpy as np
    >>> from nbbgeo import GaussianKDE, SubspaceConstrainedFlow
    >>> class HalfShift(Stepper):
    ...     def step(self, spectrum, dim, rows, state):
    ...         shift = np.einsum("ra,ran->rn", spectrum.slopes[:, dim:], spectrum.vectors[:, dim:])
    ...         return shift / 2, np.linalg.norm(shift, axis=1)
    >>> kde = GaussianKDE([[-1.0, 2.0], [1.0, 2.0]], bandwidth=1.0)
    >>> SubspaceConstrainedFlow(kde, 1, method=HalfShift()).limit([0.2, 2.5]).points.round(4)
    array([0.2, 2. ])
    """

    needs_all_eigenpairs = True

    def start(self, points: Array, dim: int) -> Any:
        """Return the state of a new batch of points ``[N, n]``. The default keeps none."""
        return None

    def loop(self, evaluator: Evaluator) -> ShiftLoop | None:
        """Return a function that takes many of these steps in one call, if there is one.

        :meta private:
        """
        return None

    @abstractmethod
    def step(self, spectrum: Spectrum, dim: int, rows: Indices, state: Any) -> tuple[Array, Array]:
        """Return a tangent vector ``[len(rows), n]`` and a residual for each row that still moves.

        ``rows`` are their numbers in the batch, and ``spectrum`` is taken where they stand. Both
        results are in length scales. A row stops once its residual is within the flow's ``tol``.
        """


@final
class GuardedShift(Stepper):
    """Mean shift, plus Newton's correction wherever that is safe; ``trust=0`` leaves it out."""

    needs_all_eigenpairs = False

    def __init__(self, trust: float) -> None:
        self._trust = trust

    def start(self, points: Array, dim: int) -> Array:
        memory = np.zeros((len(points), 3))
        memory[:, 0] = self._trust
        return memory

    def loop(self, evaluator: Evaluator) -> ShiftLoop | None:
        return evaluator.shift_loop()

    def step(
        self, spectrum: Spectrum, dim: int, rows: Indices, state: Array
    ) -> tuple[Array, Array]:
        steps, residuals = np.empty((len(rows), spectrum.vectors.shape[2])), np.empty(len(rows))
        guarded_steps(*spectrum, dim, rows, state, steps, residuals)
        return steps, residuals


@final
class TrustRegion(Stepper):
    """Ascent for a density whose curvature has no known bound, within a radius that adapts.

    The normal gradient is divided by each normal curvature (Newton), or by the largest (which
    is mean shift on a kernel density). The residual is the length of Newton's step.
    """

    def __init__(self, is_newton: bool) -> None:
        self._is_newton = is_newton

    def start(self, points: Array, dim: int) -> tuple[Array, Array]:
        return np.full(len(points), 2 * REACH), np.zeros(points.shape)

    def step(
        self, spectrum: Spectrum, dim: int, rows: Indices, state: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        radii, last_steps = state
        values, vectors, slopes = (part[:, dim:] for part in spectrum)
        stiffest = np.abs(spectrum.values).max(axis=1, keepdims=True) + 1e-30
        newton = slopes / np.maximum(np.abs(values), 1e-12 * stiffest)
        steps = combine(newton if self._is_newton else slopes / stiffest, vectors)
        length, last = norm(steps), last_steps[rows]
        turn = dot(steps, last)
        radius = np.where(turn < 0, norm(last) / 2, radii[rows] * np.where(turn > 0, 1.2, 1))
        steps *= np.minimum(1, radius / (length + 1e-300))[:, None]
        radii[rows], last_steps[rows] = radius, steps
        return steps, norm(newton)


class _Frozen(NamedTuple):
    approach: Any
    horizontal: Array
    is_frozen: Mask
    allowed: Array


@final
class FrozenNewton(Stepper):
    """Newton's method within a fixed normal space: ``L_0 H_t L_0 δ = -L_0 g_t``.

    That iteration ends where ``L_0 g = 0``, which is beside the ridge unless the normal spaces are
    parallel. So a row freezes a new space once it has used up the old one. Rows that Newton's
    method cannot serve yet take the steps of ``approach``.
    """

    def __init__(self, approach: Stepper) -> None:
        self._approach = approach

    def start(self, points: Array, dim: int) -> _Frozen:
        count, n = points.shape
        horizontal, is_frozen = np.zeros((count, dim, n)), np.zeros(count, dtype=bool)
        return _Frozen(
            self._approach.start(points, dim), horizontal, is_frozen, np.full(count, REACH)
        )

    def step(
        self, spectrum: Spectrum, dim: int, rows: Indices, state: _Frozen
    ) -> tuple[Array, Array]:
        steps, residuals = self._approach.step(spectrum, dim, rows, state.approach)
        is_near = np.all(spectrum.values[:, dim:] < -FLATTEST, axis=1)
        is_near &= residuals < state.allowed[rows]
        state.is_frozen[rows[~is_near]] = False
        near, rows = np.flatnonzero(is_near), rows[is_near]
        if len(near):
            steps[near] = self._newton(spectrum.take(near), dim, rows, state)
            state.allowed[rows] *= 0.7  # A row that stalls soon falls back on the approach.
        return steps, residuals

    def _newton(self, spectrum: Spectrum, dim: int, rows: Indices, state: _Frozen) -> Array:
        values, vectors, slopes = spectrum
        identity = np.eye(values.shape[1])
        old = orthonormalize(coordinates(state.horizontal[rows], vectors[:, None]))
        left = slopes - combine(coordinates(slopes, old), old)
        is_kept = state.is_frozen[rows] & (norm(left) > 0.5 * norm(slopes[:, dim:]))
        horizontal = np.where(is_kept[:, None, None], old, identity[:dim])
        state.horizontal[rows], state.is_frozen[rows] = horizontal @ vectors, True
        normal = identity - horizontal.swapaxes(1, 2) @ horizontal
        system = normal * values[:, None] @ normal - (identity - normal)
        delta = -np.linalg.solve(system, normal @ slopes[..., None])[..., 0]
        return combine(delta * np.minimum(1, REACH / (norm(delta) + 1e-300))[:, None], vectors)


def as_stepper(method: str | Stepper, evaluator: Evaluator) -> Stepper:
    """Return a stepper as it is, or the one that a name among ``METHODS`` means for a density."""
    if isinstance(method, Stepper):
        return method
    as_choice(method, "method", METHODS)
    stepper: Stepper
    if evaluator.takes_mean_shift:
        stepper = GuardedShift(trust=float(method in ("auto", "newton")))
    else:
        stepper = TrustRegion(is_newton=method != "mean_shift")
    return FrozenNewton(stepper) if method == "newton_frozen" else stepper
