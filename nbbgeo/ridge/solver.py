"""The loop that steps a batch of rows until each has stopped, and the verdict on each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Array, Mask, norm
from nbbgeo._kernels.flow import CONVERGED, EXHAUSTED
from nbbgeo._parallel import checkpoint
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.progress import Goal, Progress
from nbbgeo.density.spectrum import Accuracy
from nbbgeo.errors import InputError
from nbbgeo.ridge.result import FlowResult, FlowStatus
from nbbgeo.ridge.steppers import Stepper

_ROUNDING = 2 * np.finfo(np.float64).eps


def solve(
    evaluator: Evaluator, stepper: Stepper, dim: int, starts: Array, tol: float, max_iter: int
) -> FlowResult:
    """Step each row until its residual is within ``tol``, or within what its digits can resolve."""
    density, state = evaluator.density, stepper.start(starts, dim)
    tol = max(tol, evaluator.precision)
    goal = Goal(dim, tol, float(_ROUNDING / density.length_scale), min(max_iter, 2**62))
    count = min(dim + 1, density.ambient.dim)
    progress = Progress.at(starts, count)
    if (loop := stepper.loop(evaluator)) is not None:
        loop(goal, state, progress)
    _step_by_step(evaluator, stepper, goal, state, progress)
    ends, values = progress.points, progress.values
    if not np.isfinite(ends).all():
        raise _misstep(stepper, "led to points that are not finite")
    gap = values[:, dim - 1] - values[:, dim] if 0 < dim < count else np.full(len(ends), np.inf)
    converged = progress.outcome == CONVERGED
    status = _judge(evaluator, dim, ends, values, progress.slope, gap, converged)
    on_ridge = status == FlowStatus.ON_RIDGE
    return FlowResult(ends, status, on_ridge, progress.n_iter, progress.residual, gap)


def _step_by_step(
    evaluator: Evaluator, stepper: Stepper, goal: Goal, state: Any, progress: Progress
) -> None:
    """Finish the rows that have not stopped. This plain loop serves any density and stepper."""
    density, accuracy = evaluator.density, Accuracy(min(goal.tol, 1e-6), is_step=True)
    rows = np.flatnonzero((progress.outcome != CONVERGED) & (progress.outcome != EXHAUSTED))
    points, n_iter, spectrum = progress.points[rows], progress.n_iter[rows], None
    while len(rows):
        checkpoint()
        n_iter += 1
        if stepper.needs_all_eigenpairs:
            spectrum = evaluator.spectrum(points)
        else:
            spectrum = evaluator.leading_spectrum(points, goal.dim, spectrum, accuracy)
        steps, residuals = stepper.step(spectrum, goal.dim, rows, state)
        if np.shape(steps) != points.shape or np.shape(residuals) != rows.shape:
            raise _misstep(stepper, f"gave the shapes {np.shape(steps)} and {np.shape(residuals)}")
        has_converged = residuals <= goal.tol + goal.rounding * norm(points)
        points = density.ambient.exp(density.length_scale * steps, points)
        stops = has_converged | (n_iter >= goal.max_iter)
        if stops.any():
            last, going = np.flatnonzero(stops), np.flatnonzero(~stops)
            done, count = rows[last], progress.values.shape[1]
            progress.points[done], progress.n_iter[done] = points.take(last, axis=0), n_iter[last]
            progress.outcome[done] = np.where(has_converged[last], CONVERGED, EXHAUSTED)
            progress.residual[done] = residuals[last]
            progress.values[done] = spectrum.values.take(last, axis=0)[:, :count]
            progress.slope[done] = norm(spectrum.slopes.take(last, axis=0))
            rows, n_iter, points = rows[going], n_iter[going], points.take(going, axis=0)
            spectrum = spectrum.take(going)


def _misstep(stepper: Stepper, fault: str) -> InputError:
    return InputError(
        f"{type(stepper).__name__}.step {fault}. It must return finite steps [rows, n], and "
        "residuals [rows]."
    )


def _judge(
    evaluator: Evaluator,
    dim: int,
    ends: Array,
    values: Array,
    slope: Array,
    gap: Array,
    converged: Mask,
) -> NDArray[np.int8]:
    status = np.full(len(ends), FlowStatus.ON_RIDGE, dtype=np.int8)
    if dim < evaluator.density.ambient.dim:
        flattest = values[:, dim]
        status[(flattest >= 0) | (gap <= 1e-12 * np.abs(flattest))] = FlowStatus.OFF_RIDGE
        status[~converged] = FlowStatus.NOT_CONVERGED
        status[evaluator.is_isolated(ends, values, slope * converged, gap)] = FlowStatus.ISOLATED
    return status
