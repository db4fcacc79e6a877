"""Solve many autonomous differential equations at once, each with its own steps."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import RK45

from nbbgeo._arrays import Array, Mask

_MOST_STEPS = 5_000
_SHORTEST_STEP = 1e-7


def integrate(
    field: Callable[[Array], Array],
    start: Array,
    first_step: Array,
    tol: float,
    settle: Callable[[Array], tuple[Array, Mask]],
) -> tuple[Array, Mask]:
    """Follow ``y' = field(y)`` for unit time from each ``start[i]``, by Dormand and Prince's pair.

    A step may err by ``tol`` in any entry. ``settle`` returns the states after a step to their
    constraints, and tells which it could. The result is the last states, and which arrived.
    """
    state, time = start.copy(), np.zeros(len(start))
    step = np.minimum(first_step, 1.0)
    shortest = _SHORTEST_STEP * step
    rows = np.arange(len(start))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        span = np.minimum(step[rows], 1 - time[rows])
        trial, error = _attempt(field, state[rows], span)
        passed = error <= tol
        settled, held = settle(trial[passed])
        error[np.flatnonzero(passed)[~held]] = np.inf
        passed[passed] = held
        state[rows[passed]] = settled[held]
        time[rows[passed]] += span[passed]
        step[rows] = span * np.clip(0.9 * (tol / np.maximum(error, 1e-300)) ** 0.2, 0.2, 4.0)
        rows = rows[(time[rows] < 1 - 1e-14) & (step[rows] > shortest[rows])]
    return state, time >= 1 - 1e-14


def _attempt(field: Callable[[Array], Array], state: Array, span: Array) -> tuple[Array, Array]:
    """Return the states one step on, and the largest estimated error in each."""
    width = span.reshape(-1, *[1] * (state.ndim - 1))
    slopes = np.empty((RK45.n_stages + 1, *state.shape))
    for stage, weights in enumerate(RK45.A):
        slopes[stage] = field(state + width * np.tensordot(weights[:stage], slopes[:stage], 1))
    trial = state + width * np.tensordot(RK45.B, slopes[:-1], 1)
    slopes[-1] = field(trial)
    error = np.abs(width * np.tensordot(RK45.E, slopes, 1)).reshape(len(state), -1).max(axis=1)
    return trial, np.where(np.isnan(error), np.inf, error)
