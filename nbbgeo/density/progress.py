"""How far a batch of rows has come along the flow, and the contract of a loop that moves it on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.flow import MOVING


class Goal(NamedTuple):
    """A row stops at a residual within ``tol + rounding |x|``, or after ``max_iter`` steps."""

    dim: int
    tol: float
    rounding: float
    max_iter: int


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of each row of a batch. Whatever steps the rows writes into these arrays.

    Attributes
    ----------
    points : array, [rows, n]
    outcome : array, [rows]
        0 while a row moves, 1 once it has converged, and 2 once it has run out of steps. A row
        with any other outcome is taken on from where it stands, one call of the stepper at a time.
    n_iter : array, [rows]
    residual, values, slope : array
        The residual, the leading eigenvalues and the gradient's length before a row's last step.
    """

    points: Array
    outcome: Indices
    n_iter: Indices
    residual: Array
    values: Array
    slope: Array

    @classmethod
    def at(cls, starts: Array, n_values: int) -> "Progress":
        """Return the state of rows that have not moved yet."""
        count = len(starts)
        outcome, n_iter = np.full(count, MOVING, np.intp), np.zeros(count, np.intp)
        values = np.empty((count, n_values))
        return cls(starts.copy(), outcome, n_iter, np.empty(count), values, np.empty(count))


ShiftLoop: TypeAlias = Callable[[Goal, Array, Progress], None]
"""Takes guarded mean-shift steps, given the goal, the stepper's memory and the rows' progress."""
