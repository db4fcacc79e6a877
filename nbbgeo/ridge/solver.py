"""The loop that steps a batch of rows until each has stopped, and the verdict on each."""

import numpy as np

from nbbgeo._arrays import Array, norm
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
    rows, points, spectrum = np.arange(n_rows), starts, None
    for iteration in range(1, max_iter + 1):
        spectrum = stepper.look(density, points, spectrum, tol)
        steps, residuals = stepper.step(spectrum, rows)
        has_converged = residuals <= tol + _ROUNDING / stepper.unit * norm(points)
        stops = has_converged | (iteration == max_iter)
        moved = density.ambient.exp(steps, points)
        if stops.any():
            done, last = rows[stops], spectrum.take(stops)
            ends[done], n_iter[done], converged[done] = (
                moved[stops],
                iteration,
                has_converged[stops],
            )
            values[done] = last.values[:, :count]
            slope[done], residual[done] = norm(last.slopes), residuals[stops]
            rows, moved, spectrum = rows[~stops], moved[~stops], spectrum.take(~stops)
        points = moved
        if not len(rows):
            break
    status = np.full(n_rows, FlowStatus.ON_RIDGE, dtype=np.int8)
    gap = values[:, dim - 1] - values[:, dim] if 0 < dim < count else np.full(n_rows, np.inf)
    if dim < count:
        status[(values[:, dim] >= 0) | (gap <= 1e-12 * np.abs(values[:, dim]))] = (
            FlowStatus.OFF_RIDGE
        )
        status[~converged] = FlowStatus.NOT_CONVERGED
        status[density._is_isolated(ends, values, np.where(converged, slope, 0), gap)] = (
            FlowStatus.ISOLATED
        )
    return FlowResult(ends, status, status == FlowStatus.ON_RIDGE, n_iter, residual, gap)
