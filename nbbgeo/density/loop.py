"""The flow on a kernel density, with many steps in each call of compiled code."""

from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._kernels.flow import MOVING, run_flow
from nbbgeo._parallel import checkpoint
from nbbgeo.density.engines.base import EngineArrays
from nbbgeo.density.progress import Goal, Progress

_CALL = 5e7
"""The nanoseconds that one call should take. Ctrl-C is heard between calls."""

_SKIPPED = 0.01
"""A tree may skip this times the tolerance of a kernel sum, which moves a limit by far less."""


@dataclass(frozen=True, eq=False)
class KernelLoop:
    """A ``ShiftLoop`` over an engine's tables. ``radius`` is a sphere's, or None in flat space."""

    tables: EngineArrays
    cost: float
    radius: float | None
    center: Array
    bandwidth: float

    def __call__(self, goal: Goal, memory: Array, progress: Progress) -> None:
        leaves, grid, order = self.tables
        if leaves is not None:
            leaves = *leaves[:3], max(leaves[3], _SKIPPED * goal.tol)
        budget = 1 + int(_CALL / (self.cost + 100 * len(self.center) ** 2))
        queue = np.arange(len(progress.points))
        if order is not None:
            with np.errstate(over="ignore"):
                queue = order((progress.points - self.center) / self.bandwidth)
        density = leaves, grid, self.radius, self.center, self.bandwidth
        state = progress.points, progress.outcome, progress.n_iter
        last = progress.residual, progress.values, progress.slope
        while len(queue):
            checkpoint()
            run_flow(*density, (*goal,), queue, budget, memory, *state, *last)
            queue = queue[progress.outcome[queue] == MOVING]
