"""The loop that steps a batch of rows until each has stopped, and the verdict on each."""

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Array, Mask, norm
from nbbgeo._parallel import checkpoint
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.spectrum import Accuracy
from nbbgeo.errors import InputError
from nbbgeo.ridge.result import FlowResult, FlowStatus
from nbbgeo.ridge.steppers import Stepper

_ROUNDING = 2 * np.finfo(np.float64).eps


def solve(
    evaluator: Evaluator, stepper: Stepper, dim: int, starts: Array, tol: float, max_iter: int
) -> FlowResult:
    """Step each row until its residual is within ``tol``, or within what its digits can resolve."""
    density, n_rows = evaluator.density, len(starts)
    state, accuracy = stepper.start(starts, dim), Accuracy(min(tol, 1e-6), is_step=True)
    count = min(dim + 1, density.ambient.dim)
    ends, n_iter = np.empty_like(starts), np.empty(n_rows, dtype=np.intp)
    values, (slope, residual) = np.empty((n_rows, count)), np.empty((2, n_rows))
    converged = np.empty(n_rows, dtype=bool)
    rows, points, spectrum, iteration = np.arange(n_rows), starts, None, 0
    while len(rows):
        checkpoint()
        iteration += 1
        if stepper.needs_all_eigenpairs:
            spectrum = evaluator.spectrum(points)
        else:
            spectrum = evaluator.leading_spectrum(points, dim, spectrum, accuracy)
        steps, residuals = stepper.step(spectrum, dim, rows, state)
        if np.shape(steps) != points.shape or np.shape(residuals) != rows.shape:
            raise _misstep(stepper, f"gave the shapes {np.shape(steps)} and {np.shape(residuals)}")
        has_converged = residuals <= tol + _ROUNDING / density.length_scale * norm(points)
        points = density.ambient.exp(density.length_scale * steps, points)
        stops = has_converged | (iteration == max_iter)
        if stops.any():
            last, going = np.flatnonzero(stops), np.flatnonzero(~stops)
            done = rows[last]
            ends[done], n_iter[done] = points.take(last, axis=0), iteration
            converged[done], residual[done] = has_converged[last], residuals[last]
            values[done] = spectrum.values.take(last, axis=0)[:, :count]
            slope[done] = norm(spectrum.slopes.take(last, axis=0))
            rows, points, spectrum = rows[going], points.take(going, axis=0), spectrum.take(going)
    if not np.isfinite(ends).all():
        raise _misstep(stepper, "led to points that are not finite")
    gap = values[:, dim - 1] - values[:, dim] if 0 < dim < count else np.full(n_rows, np.inf)
    status = _judge(evaluator, dim, ends, values, slope, gap, converged)
    return FlowResult(ends, status, status == FlowStatus.ON_RIDGE, n_iter, residual, gap)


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
