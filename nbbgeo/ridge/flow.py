"""The subspace-constrained gradient flow, whose attractor is the density ridge."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Mask, as_floats, as_integer, as_positive
from nbbgeo._memory import require_memory
from nbbgeo._objects import Frozen
from nbbgeo._parallel import map_blocks
from nbbgeo._warnings import warn
from nbbgeo.density.base import Density, evaluator_of
from nbbgeo.density.batches import as_rows, block_size, map_matrices, map_points
from nbbgeo.density.linear import LinearEvaluator
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.normal_coordinates import NormalCoordinates
from nbbgeo.ridge.feet import normal_feet
from nbbgeo.ridge.result import FlowResult, FlowStatus, columns_of, joined, write_into
from nbbgeo.ridge.solver import solve
from nbbgeo.ridge.steppers import Stepper, as_stepper
from nbbgeo.ridge.tangents import ridge_tangents
from nbbgeo.ridge.trajectory import follow, normal_gradient

__all__ = ["FlowResult", "FlowStatus", "SubspaceConstrainedFlow"]

TASK = "Finding the ridge"

_delegate: ContextVar[Callable[..., list[FlowResult]] | None] = ContextVar("delegate", default=None)

ROUGHLY: dict[str, Any] = {"tol": 1e-3, "max_iter": 200}
"""The options of a flow whose limits need only outline the ridge."""

_COMPILED_PASSES = 2

_TIMES = np.append(0.0, 2.0 ** np.linspace(-4, 12, 65))


class SubspaceConstrainedFlow(Frozen):
    """The flow along the part of the log density's gradient that is normal to the ridge.

    With ``V_c`` the eigenvectors of the Hessian of the log density, but for the top ``dim``, the
    vector field is ``V_c V_cᵀ g``. The ridge is the set of its stable fixed points.

    Parameters
    ----------
    density : Density
    dim : int
        The dimension of the ridge, from 0 (the modes) to that of the space.
    method : {"auto", "mean_shift", "newton", "newton_frozen"} or Stepper
        The steps that :meth:`limit` takes. ``"mean_shift"`` is the classical algorithm.
        ``"newton"``, which ``"auto"`` means, solves ``L H L δ = -L g`` wherever that is safe, and
        needs about a fifth of the steps. ``"newton_frozen"`` keeps the projector ``L`` for as long
        as it serves. All end on the same ridge, at slightly different places along it.
    tol : float
        A point has converged once its mean-shift step is this short, in bandwidths (or in the
        density's length scale).
    max_iter : int
        The most steps that :meth:`limit` takes for a point.
    log : bool
        With ``False``, the Hessian is that of the density ``p`` itself. The field is then
        ``V_c V_cᵀ ∇p / p``: dividing by ``p`` keeps the paths, and gives both flows one clock.

    Examples
    --------
    >>> from nbbgeo import GaussianKDE
    >>> from nbbgeo.datasets import make_circle
    >>> X = make_circle(2000, noise=0.1, random_state=0)
    >>> flow = SubspaceConstrainedFlow(GaussianKDE(X, 0.2), dim=1)
    >>> result = flow.limit(X)
    >>> bool(result.on_ridge.all())
    True
    >>> float(np.linalg.norm(result.points, axis=1).mean().round(2))
    0.97
    >>> flow.trajectory([1.3, 0.0]).shape
    (66, 2)
    """

    defined_by = ("density", "dim", "method", "tol", "max_iter", "log", "evaluator", "stepper")

    def __init__(
        self,
        density: Density,
        dim: int,
        *,
        method: str | Stepper = "auto",
        tol: float = 1e-6,
        max_iter: int = 1000,
        log: bool = True,
    ) -> None:
        if not isinstance(density, Density):
            raise InputTypeError(
                f"density must be a Density, not {type(density).__name__}. For a table, pass "
                "GaussianKDE(X, bandwidth)."
            )
        self.density, self.log = density, bool(log)
        self.evaluator = evaluator_of(density) if log else LinearEvaluator(evaluator_of(density))
        self.dim = as_integer(dim, "dim", high=density.ambient.dim)
        self.method, self.stepper = method, as_stepper(method, self.evaluator)
        self.tol = as_positive(tol, "tol")
        self.max_iter = as_integer(max_iter, "max_iter", low=1)

    def limit(self, x: ArrayLike) -> FlowResult:
        """Return where the flow takes points ``[..., n]``, with a status for each."""
        result, space = self.limit_in_coordinates(x), self.density.ambient.in_metric
        if isinstance(space, NormalCoordinates) and 0 < self.dim < space.dim:
            rows, on_ridge = as_rows(space, x)[0].reshape(result.points.shape), result.on_ridge
            starts = result.points[on_ridge]
            result.points[on_ridge] = normal_feet(self, space, rows[on_ridge], starts)
        return result

    def limit_in_coordinates(self, x: ArrayLike) -> FlowResult:
        """Return the limits, before they slide along the ridge to suit a metric of the space's own.

        :meta private:
        """
        rows, batch = as_rows(self.density.ambient, x)
        columns = columns_of(joined((_delegate.get() or limit_blocks)(self, rows)))
        return FlowResult(*(column.reshape(batch + column.shape[1:]) for column in columns))

    def limit_block(self, rows: Array) -> FlowResult:
        """Return the limits of one block of checked rows, on this thread.

        :meta private:
        """
        return solve(self.evaluator, self.stepper, self.dim, rows, self.tol, self.max_iter)

    def with_max_iter(self, max_iter: int) -> Self:
        """Return the same flow with the default steps, which gives up after so many of them.

        :meta private:
        """
        twin = copy.copy(self)
        twin.__dict__.update(
            method="auto", stepper=as_stepper("auto", self.evaluator), tol=1e-6, max_iter=max_iter
        )
        return twin

    def in_basin(self, x: ArrayLike) -> Mask:
        """Tell which points ``[..., n]`` the flow takes to the ridge."""
        return self.limit(x).on_ridge[()]

    def vector_field(self, x: ArrayLike) -> Array:
        """Return the flow's velocity ``[..., n]``. The mean-shift step is ``h²`` times this."""
        field = map_points(
            self.evaluator, lambda rows: normal_gradient(self.evaluator, self.dim, rows), x
        )
        return field / self.density.length_scale

    def time_map(self, x: ArrayLike, t: ArrayLike, *, tol: float = 1e-8) -> Array:
        """Return where points ``[..., n]`` are after a time ``t``, by solving the ODE.

        Time has the unit of a squared length: one mean-shift step stands for ``h²``. It may be
        negative, and an array of times broadcasts against the points. ``tol`` is the error
        allowed, in length scales. :meth:`limit` is the map for infinite time.
        """
        rows, batch = as_rows(self.density.ambient, x)
        numbers, times = np.arange(len(rows)).reshape(batch), as_floats(t, "t")
        try:
            numbers, times = np.broadcast_arrays(numbers, times)
        except ValueError as error:
            raise InputError(
                f"t has shape {times.shape}, but the points have the batch shape {batch}. Pass "
                "one time, or one for each point; trajectory takes many times for each."
            ) from error
        path = self._checked_paths(rows[numbers.ravel()], times.reshape(-1, 1), tol)
        return path.reshape(*times.shape, rows.shape[1])

    def trajectory(
        self, x: ArrayLike, times: ArrayLike | None = None, *, tol: float = 1e-8
    ) -> Array:
        """Return the paths ``[..., len(times), n]`` of points under :meth:`time_map`.

        The default times are 0, then 65 in geometric progression from ``h² / 16`` to ``4096 h²``,
        by when a path has as good as reached its limit.
        """
        rows, batch = as_rows(self.density.ambient, x)
        stops = (
            self.density.length_scale**2 * _TIMES if times is None else as_floats(times, "times")
        )
        if stops.ndim != 1:
            raise InputError(f"times has shape {stops.shape}. Pass a list of times.")
        spans = np.broadcast_to(np.diff(stops, prepend=0.0), (len(rows), len(stops)))
        return self._checked_paths(rows, spans, tol).reshape(*batch, len(stops), rows.shape[1])

    def horizontal_basis(self, x: ArrayLike) -> Array:
        """Return the Hessian's top ``dim`` eigenvectors, ``[..., dim, n]``.

        They are near the ridge's tangents, but not the same.
        """
        leading = self.evaluator.leading_spectrum
        return map_points(
            self.evaluator, lambda rows: leading(rows, self.dim).vectors[:, : self.dim].copy(), x
        )

    def fiber_basis(self, x: ArrayLike) -> Array:
        """Return the Hessian's other eigenvectors, ``[..., codim, n]``, the flattest first."""
        spectrum = self.evaluator.spectrum
        return map_matrices(self.evaluator, lambda rows: spectrum(rows).vectors[:, self.dim :], x)

    def tangent_basis(self, x: ArrayLike) -> Array:
        """Return orthonormal bases ``[..., dim, n]`` of the attractor's tangent spaces.

        :meta private:
        """
        if self.dim in (0, self.density.ambient.dim):
            return self.horizontal_basis(x)
        at = partial(ridge_tangents, self.evaluator, self.dim)
        return map_points(self.evaluator, at, x, is_dense=True)

    def leading_fiber(self, points: Array, count: int) -> Array:
        """Return the ``count`` directions of the fiber in which the density is flattest.

        :meta private:
        """
        wider = SubspaceConstrainedFlow(self.density, self.dim + count, log=self.log)
        return wider.horizontal_basis(points)[:, self.dim :]

    def block_size(self, n_rows: int) -> int:
        """Return how many of so many rows :meth:`limit_block` should get at once.

        :meta private:
        """
        # Each block pays Python for every step of its slowest row, unless the loop is compiled.
        passes = 1 if self.stepper.loop(self.evaluator) is None else _COMPILED_PASSES
        return block_size(self.evaluator, n_rows, self.stepper.needs_all_eigenpairs, passes)

    def _checked_paths(self, starts: Array, spans: Array, tol: float) -> Array:
        n_bytes = 16 * spans.size * starts.shape[1]
        require_memory(n_bytes, "These paths", "Ask for fewer points or times.")
        return self.paths(starts, spans, as_positive(tol, "tol"))

    def paths(self, starts: Array, spans: Array, tol: float) -> Array:
        """Return the points ``[rows, count, n]`` after each of ``spans[rows, count]`` in turn.

        :meta private:
        """
        evaluator = self.evaluator
        parts = map_blocks(
            lambda block: follow(evaluator, self.dim, starts[block], spans[block], tol),
            len(starts),
            block_size(evaluator, len(starts), passes=20),
            "Following the flow",
        )
        paths, arrived = (np.concatenate(column) for column in zip(*parts, strict=True))
        if not arrived.all():
            warn(
                f"{np.sum(~arrived)} of {len(arrived)} path(s) could not be followed, and stay "
                "where they stopped. The field jumps where two eigenvalues cross, and grows "
                f"without bound in reverse time. Try a tol above {tol:g}, or a shorter time."
            )
        return paths


def limit_blocks(flow: SubspaceConstrainedFlow, rows: Array) -> list[FlowResult]:
    """Return the limits of rows as a list of one part, found on this process's threads."""
    count = len(rows)
    status, on_ridge, n_iter = (np.empty(count, kind) for kind in (np.int8, bool, np.intp))
    whole = FlowResult(np.empty(rows.shape), status, on_ridge, n_iter, *np.empty((2, count)))

    def run(block: slice) -> None:
        write_into(whole, block, flow.limit_block(rows[block]))

    map_blocks(run, count, flow.block_size(count), TASK)
    return [whole]


@contextmanager
def delegating(function: Callable[..., list[FlowResult]]) -> Iterator[None]:
    """Let ``function`` stand in for :func:`limit_blocks` in every flow that starts inside."""
    token = _delegate.set(function)
    try:
        yield
    finally:
        _delegate.reset(token)
