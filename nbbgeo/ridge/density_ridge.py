"""The ridge of a density, as a Riemannian manifold."""

from functools import cached_property
from typing import ClassVar, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nbbgeo._arrays import Array, Mask, complement, flatten, orthonormalize
from nbbgeo._objects import is_overridden_since
from nbbgeo._warnings import warn
from nbbgeo.density.base import Density
from nbbgeo.errors import OffRidgeWarning
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.manifolds.submanifold import DEFINING, Submanifold
from nbbgeo.ridge.assumptions import Assumptions, check_assumptions
from nbbgeo.ridge.fibers import stable_points
from nbbgeo.ridge.flow import SubspaceConstrainedFlow
from nbbgeo.ridge.report import count_statuses, describe_failures
from nbbgeo.ridge.steppers import Stepper

_NEARBY_STEPS = 40


class DensityRidge(Submanifold):
    """The points where a log density is highest across all but its ``dim`` flattest directions.

    Its resolution is the density's length scale, and its sample points and their weights are the
    density's. A KDE's ridge can run on past the data: :meth:`is_supported` tells where they end.

    Parameters
    ----------
    density : Density
    dim : int
        0 for modes, 1 for curves, 2 for surfaces, and so on.
    method, tol, max_iter, log
        As for :class:`SubspaceConstrainedFlow`.
    sample_points : array, shape [N, n], optional
        In place of the density's.

    Attributes
    ----------
    density : Density
    flow : SubspaceConstrainedFlow

    Examples
    --------
    >>> from nbbgeo import GaussianKDE
    >>> from nbbgeo.datasets import make_circle
    >>> X = make_circle(1000, noise=0.05, random_state=0)
    >>> ridge = DensityRidge(GaussianKDE(X, 0.15), dim=1)
    >>> bool(ridge.belongs(ridge.projection([0.9, 0.3]))), round(ridge.volume(), 1)
    (True, 6.2)
    """

    defined_by: ClassVar[tuple[str, ...]] = (*DEFINING, "density", "flow")

    def __init__(
        self,
        density: Density,
        dim: int,
        *,
        method: str | Stepper = "auto",
        tol: float = 1e-6,
        max_iter: int = 1000,
        sample_points: ArrayLike | None = None,
        log: bool = True,
    ) -> None:
        self.density = density
        self.flow = SubspaceConstrainedFlow(
            density, dim, method=method, tol=tol, max_iter=max_iter, log=log
        )
        super().__init__(
            dim,
            density.ambient.embedding_dim,
            space=density.ambient.in_metric,
            sample_points=sample_points,
            resolution=density.length_scale,
        )
        if sample_points is None:
            self.__dict__.update(
                sample_points=density.sample_points, sample_weights=density.sample_weights
            )

    def projection(self, point: ArrayLike) -> Array:
        """Return the limits of the flow, with a warning if any is not on the ridge."""
        result = self.flow.limit(point)
        if message := describe_failures(count_statuses(result.status)):
            warn(f"{message} They stay where the flow left them.", OffRidgeWarning)
        return result.points

    def tangent_basis(self, point: ArrayLike) -> Array:
        """Return an orthonormal basis ``[..., dim, n]`` of the exact tangent space."""
        return self.flow.tangent_basis(point)

    def fiber_basis(self, point: ArrayLike) -> Array:
        """Return the Hessian's bottom eigenvectors ``[..., codim, n]``, the flow's directions.

        They lean from :meth:`normal_basis` where the density changes along a bend.
        """
        if self.ambient.is_embedded:
            return self.flow.fiber_basis(point)
        return complement(self.horizontal_basis(point))

    def horizontal_basis(self, point: ArrayLike) -> Array:
        """Return the Hessian's top eigenvectors ``[..., dim, n]``, square to the fiber."""
        planes = self.flow.horizontal_basis(point)
        if self.ambient.is_embedded:
            return planes
        return orthonormalize(self.ambient.velocity(planes, np.asarray(point)[..., None, :]))

    def curved_fiber(self, base_point: ArrayLike, vector: ArrayLike) -> Array:
        """Return points ``[..., n]`` of the flow's stable manifold through each base point.

        The flat fiber touches that manifold. Each result lies over the end of ``vector`` in the
        flat fiber, moved along :meth:`horizontal_basis` until ``flow.time_map`` takes it to
        ``base_point``. The rest of ``vector`` is ignored. Beyond the basin of attraction the
        result is NaN, with a warning.
        """
        (points, vectors), shape = flatten(self.ambient_dim, base_point=base_point, vector=vector)
        ends = stable_points(self.flow, self.checked.require(points, "base_point"), vectors)
        return ends.reshape(*shape, self.ambient_dim)

    def assumptions(self, point: ArrayLike | None = None) -> Assumptions:
        """Check the paper's assumptions A1 and A2 at points, by default the rows' ridge points."""
        return check_assumptions(
            self.flow, self.projected_sample.base_points if point is None else point
        )

    @cached_property
    def checked(self) -> CheckedManifold:
        """The ridge as the other layers see it.

        :meta private:
        """
        if is_overridden_since(self, "checked", "projection", "tangent_basis", "fiber_basis"):
            plain = CheckedManifold(self)
            plain.density = self.density
            return plain
        return _CheckedRidge(self)


class _CheckedRidge(CheckedManifold):
    """The flow has statuses, and its tangents are orthonormal and smooth off the ridge too."""

    source: DensityRidge

    def __init__(self, ridge: DensityRidge) -> None:
        super().__init__(ridge)
        self.density = ridge.density
        self._brief = ridge.flow.with_max_iter(_NEARBY_STEPS)
        self.precision = ridge.flow.evaluator.precision

    @cached_property
    def in_coordinates(self) -> CheckedManifold:
        return self if self.ambient.is_embedded else _RidgeInCoordinates(self.source)

    def project(self, rows: Array) -> tuple[Array, Mask]:
        result = self.source.flow.limit(rows)
        return result.points, result.on_ridge

    def project_with_status(self, rows: Array) -> tuple[Array, NDArray[np.int8]]:
        result = self.source.flow.limit(rows)
        return result.points, result.status

    def project_nearby(self, rows: Array) -> tuple[Array, Mask]:
        result = self._brief.limit_in_coordinates(rows)
        return result.points, result.on_ridge

    def tangents(self, points: Array) -> Array:
        return self.source.tangent_basis(points)

    def tangents_near(self, points: Array) -> Array:
        return self.source.tangent_basis(self.ambient.projection(points))

    def leading_fiber(self, points: Array, count: int) -> Array:
        leading = self.source.flow.leading_fiber(points, count)
        if self.ambient.is_embedded:
            return leading
        both = self.horizontal_basis(points), self.ambient.velocity(leading, points[:, None])
        return orthonormalize(np.hstack(both))[:, self.dim :]


@final
class _RidgeInCoordinates(_CheckedRidge):
    def __init__(self, ridge: DensityRidge) -> None:
        super().__init__(ridge)
        self.ambient = ridge.ambient.in_coordinates

    def project(self, rows: Array) -> tuple[Array, Mask]:
        result = self.source.flow.limit_in_coordinates(rows)
        return result.points, result.on_ridge

    def horizontal_basis(self, points: Array) -> Array:
        return self.source.flow.horizontal_basis(points)
