"""The subspace-constrained gradient flow, whose attractor is the density ridge."""

from collections.abc import Callable
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_choice, as_integer, as_positive
from nbbgeo._parallel import map_blocks
from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.ridge.result import FlowResult, FlowStatus
from nbbgeo.ridge.solver import solve
from nbbgeo.ridge.steppers import FrozenNewton, GuardedShift, Stepper, TrustRegion

__all__ = ["FlowResult", "FlowStatus", "SubspaceConstrainedFlow"]

_METHODS = ("auto", "mean_shift", "newton", "newton_frozen")


class SubspaceConstrainedFlow:
    """The flow along the part of the log density's gradient that is normal to the ridge."""

    def __init__(
        self,
        density: Density,
        dim: int,
        *,
        method: str = "auto",
        tol: float = 1e-6,
        max_iter: int = 1000,
    ) -> None:
        self.density = density
        self.dim = as_integer(dim, "dim", high=density.ambient.dim)
        self.method = as_choice(method, "method", _METHODS)
        self.tol = as_positive(tol, "tol")
        self.max_iter = as_integer(max_iter, "max_iter", low=1)

    def limit(self, x: ArrayLike) -> FlowResult:
        """Return where the flow takes points ``[..., n]``, with a status for each."""
        rows, batch = self.density._rows(x)

        def run(block: slice) -> FlowResult:
            starts = rows[block]
            return solve(self.density, self._stepper(starts), starts, self.tol, self.max_iter)

        parts = map_blocks(run, len(rows), self.density._block_size(len(rows)), "Finding the ridge")
        columns = (np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(FlowResult))
        return FlowResult(*(column.reshape(batch + column.shape[1:]) for column in columns))

    def horizontal_basis(self, x: ArrayLike) -> Array:
        """Return the Hessian's top ``dim`` eigenvectors, ``[..., dim, n]``."""
        leading = self.density._leading_spectrum
        return self._map(lambda rows: leading(rows, self.dim).vectors[:, : self.dim], x)

    def fiber_basis(self, x: ArrayLike) -> Array:
        """Return the Hessian's other eigenvectors, ``[..., codim, n]``, the flattest first."""
        return self._map(lambda rows: self.density._spectrum(rows).vectors[:, self.dim :], x, True)

    def _map(
        self, function: Callable[[Array], Array], x: ArrayLike, is_dense: bool = False
    ) -> Array:
        return self.density._map(function, x, is_dense)

    def _stepper(self, starts: Array) -> Stepper:
        unit, is_newton = self.density.length_scale, self.method in ("auto", "newton")
        stepper: Stepper
        if isinstance(self.density, GaussianKDE):
            stepper = GuardedShift(self.dim, unit, len(starts), trust=float(is_newton))
        else:
            stepper = TrustRegion(self.dim, unit, starts.shape, self.method != "mean_shift")
        return FrozenNewton(stepper, starts.shape) if self.method == "newton_frozen" else stepper
