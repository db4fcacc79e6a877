"""The loop that steps a batch of rows until each has stopped, and the verdict on each."""

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Array, Mask, norm
from nbbgeo._parallel import checkpoint
from nbbgeo.density.base import Density
from nbbgeo.ridge.result import FlowResult, FlowStatus
from nbbgeo.ridge.steppers import Stepper

_ROUNDING = 2 * np.finfo(np.float64).eps


def solve(
    density: Density, stepper: Stepper, starts: Array, tol: float, max_iter: int
) -> FlowResult:
    """Step each row until its residual is within ``tol``, or within what its digits can resolve."""
    dim, n_rows = stepper.dim, len(starts)
    count = min(dim + 1, density.ambient.dim)
    ends, n_iter = np.empty_like(starts), np.empty(n_rows, dtype=np.intp)
    values, (slope, residual) = np.empty((n_rows, count)), np.empty((2, n_rows))
    converged = np.empty(n_rows, dtype=bool)
    rows, points, spectrum, iteration = np.arange(n_rows), starts, None, 0
    while len(rows):
        checkpoint()
        iteration += 1
        spectrum = stepper.look(density, points, spectrum, tol)
        steps, residuals = stepper.step(spectrum, rows)
        has_converged = residuals <= tol + _ROUNDING / stepper.unit * norm(points)
        points = density.ambient.exp(steps, points)
        stops = has_converged | (iteration == max_iter)
        if stops.any():
            last, going = np.flatnonzero(stops), np.flatnonzero(~stops)
            done = rows[last]
            ends[done], n_iter[done] = points.take(last, axis=0), iteration
            converged[done], residual[done] = has_converged[last], residuals[last]
            values[done] = spectrum.values.take(last, axis=0)[:, :count]
            slope[done] = norm(spectrum.slopes.take(last, axis=0))
            rows, points, spectrum = rows[going], points.take(going, axis=0), spectrum.take(going)
    gap = values[:, dim - 1] - values[:, dim] if 0 < dim < count else np.full(n_rows, np.inf)
    status = _judge(density, dim, ends, values, slope, gap, converged)
    return FlowResult(ends, status, status == FlowStatus.ON_RIDGE, n_iter, residual, gap)


def _judge(
    density: Density,
    dim: int,
    ends: Array,
    values: Array,
    slope: Array,
    gap: Array,
    converged: Mask,
) -> NDArray[np.int8]:
    status = np.full(len(ends), FlowStatus.ON_RIDGE, dtype=np.int8)
    if dim < density.ambient.dim:
        flattest = values[:, dim]
        status[(flattest >= 0) | (gap <= 1e-12 * np.abs(flattest))] = FlowStatus.OFF_RIDGE
        status[~converged] = FlowStatus.NOT_CONVERGED
        status[density._is_isolated(ends, values, slope * converged, gap)] = FlowStatus.ISOLATED
    return status
