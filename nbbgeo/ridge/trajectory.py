"""The flow in continuous time."""

import numpy as np

from nbbgeo._arrays import Array, Mask, combine, norm
from nbbgeo._parallel import checkpoint
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.geometry.base.ode import integrate
from nbbgeo.ridge.solver import solve
from nbbgeo.ridge.steppers import as_stepper

_FIRST_STAGE = 16.0
_FULL_DECAY = 30.0
"""After this many of its time constants, nothing is left of a small offset from the ridge."""


def normal_gradient(evaluator: Evaluator, dim: int, points: Array) -> Array:
    """Return ``V_c V_cᵀ g`` at rows, with the length scale as the unit."""
    _, vectors, slopes = evaluator.leading_spectrum(points, dim)
    return combine(slopes[:, dim:], vectors[:, dim:])


def follow(
    evaluator: Evaluator, dim: int, starts: Array, spans: Array, tol: float
) -> tuple[Array, Mask]:
    """Return the points after each span of time in turn, and which rows came all the way.

    Time passes in stages that double, and a row that has come to rest skips the remainder: an
    explicit method would need as many steps to stand still as to move.
    """
    tol = max(tol, evaluator.precision)
    paths, points = np.empty((*spans.shape, starts.shape[1])), starts.copy()
    arrived = np.ones(len(starts), dtype=bool)
    for index in range(spans.shape[1]):
        left, stage = (
            spans[:, index] / evaluator.density.length_scale / evaluator.density.length_scale,
            _FIRST_STAGE,
        )
        while len(rows := np.flatnonzero(arrived & (left != 0))):
            resting = rows[_is_at_rest(evaluator, dim, points[rows], left[rows], tol)]
            if len(resting):
                newton = as_stepper("newton", evaluator)
                points[resting] = solve(
                    evaluator, newton, dim, points[resting], tol / 100, 100
                ).points
                left[resting], rows = 0.0, np.setdiff1d(rows, resting)
            durations = np.clip(left[rows], -stage, stage)
            points[rows], arrived[rows] = _advance(evaluator, dim, points[rows], durations, tol)
            left[rows] -= durations
            stage *= 2
        paths[:, index] = points
    return paths, arrived


def _is_at_rest(evaluator: Evaluator, dim: int, points: Array, left: Array, tol: float) -> Mask:
    """Tell which rows will reach the ridge in the time left, and are near enough to jump there."""
    if dim == evaluator.density.ambient.dim:
        return np.ones(len(points), dtype=bool)
    values, _, slopes = evaluator.leading_spectrum(points, dim)
    rate = -values[:, dim]
    # The path bends away from Newton's step by about the square of its length.
    is_near = norm(slopes[:, dim:]) < 0.3 * np.sqrt(tol) * rate
    return is_near & (rate * left > _FULL_DECAY)


def _advance(
    evaluator: Evaluator, dim: int, starts: Array, durations: Array, tol: float
) -> tuple[Array, Mask]:
    """Solve the ODE for the way from each start, in length scales, which keeps its digits."""
    unit, ambient = evaluator.density.length_scale, evaluator.density.ambient

    def position(state: Array) -> Array:
        return ambient.projection(state[:, 1] + unit * state[:, 0])

    def field(state: Array) -> Array:
        checkpoint()
        rates = np.zeros_like(state)
        rates[:, 0] = state[:, 2] * normal_gradient(evaluator, dim, position(state))
        return rates

    def settle(state: Array) -> tuple[Array, Mask]:
        if len(state) and not ambient.is_flat:
            state[:, 0] = (position(state) - state[:, 1]) / unit
        return state, np.ones(len(state), dtype=bool)

    if not len(starts):
        return starts, np.ones(0, dtype=bool)
    state = np.stack(np.broadcast_arrays(0.0, starts, durations[:, None]), axis=1)
    state, arrived = integrate(field, state, 0.1 / np.abs(durations), tol / 10, settle)
    return position(state), arrived
