"""Derivatives of a user's function by differences, with steps that suit its precision."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nbbgeo._arrays import Array

DOUBLE = float(np.finfo(np.float64).eps)

_CENTRAL = np.array([-2.0, -1.0, 1.0, 2.0])
_NODES = np.arange(-2.0, 3.0)
_SLOPES = np.arange(1, 5)[:, None] * np.linalg.inv(np.vander(_NODES, increasing=True))[1:]
"""Takes values at the nodes to the coefficients of the derivative of their interpolant."""


def precision_of(values: Any) -> float:
    """Return the relative spacing of the floats that a function has answered in."""
    dtype = np.asarray(values).dtype
    return max(float(np.finfo(dtype).eps), DOUBLE) if dtype.kind == "f" else DOUBLE


def best_step(precision: float) -> float:
    """Return the step, in length scales, at which a rule of fourth order errs least."""
    return float(precision**0.2)


def slopes_along(function: Callable[[Array], Array]) -> Array:
    """Return the derivative at 0, from values ``[4, ...]`` at whole numbers of steps ``[4]``."""
    far_behind, behind, ahead, far_ahead = function(_CENTRAL)
    return (8 * (ahead - behind) - (far_ahead - far_behind)) / 12


def jacobian(function: Callable[[Array], Array], rows: Array, steps: Array) -> Array:
    """Return the derivatives ``[rows, n, m]`` of a map of tables, with one step for each row."""
    count, n = rows.shape

    def moved(offsets: Array) -> Array:
        points = rows[:, None] + np.multiply.outer(offsets, steps[:, None, None] * np.eye(n))
        return function(points.reshape(-1, n)).reshape(len(offsets), count, n, -1)

    return slopes_along(moved) / steps[:, None, None]


def jacobian_within(
    function: Callable[[Array], Array], rows: Array, steps: Array, low: Array, high: Array
) -> Array:
    """Return :func:`jacobian`, with one step for each axis, and never leave a box."""
    count, n = rows.shape
    shifts = np.clip(rows, low + 2 * steps, high - 2 * steps) - rows
    offsets = shifts + _NODES[:, None, None] * steps
    points = np.clip(rows[:, None] + offsets[..., None] * np.eye(n), low, high)
    values = function(points.reshape(-1, n)).reshape(len(_NODES), count, n, -1)
    places = -shifts / steps
    weights = sum(np.multiply.outer(row, places**power) for power, row in enumerate(_SLOPES))
    return np.einsum("kra,kram->ram", weights, values - values[2]) / steps[:, None]
