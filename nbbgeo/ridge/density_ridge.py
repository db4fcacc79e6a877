"""The ridge of a density, as a Riemannian manifold."""

from functools import cached_property

from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Mask
from nbbgeo.density.base import Density
from nbbgeo.errors import OffRidgeWarning, _warn
from nbbgeo.geometry.submanifold import Submanifold
from nbbgeo.ridge.flow import FlowResult, SubspaceConstrainedFlow
from nbbgeo.ridge.report import describe_failures
from nbbgeo.ridge.tangents import tangent_basis

_NEARBY_STEPS = 40


class DensityRidge(Submanifold):
    """The points where a log density is highest across all but its ``dim`` flattest directions.

    Its resolution is the density's length scale, and its sample points are the density's. A
    KDE's ridge can run on past the data: :meth:`is_supported` tells where they end.

    Parameters
    ----------
    density : Density
    dim : int
        0 for modes, 1 for curves, 2 for surfaces, and so on.
    method, tol, max_iter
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

    def __init__(
        self,
        density: Density,
        dim: int,
        *,
        method: str = "auto",
        tol: float = 1e-6,
        max_iter: int = 1000,
        sample_points: ArrayLike | None = None,
    ) -> None:
        self.density = self._density = density
        self.flow = SubspaceConstrainedFlow(density, dim, method=method, tol=tol, max_iter=max_iter)
        super().__init__(
            dim,
            density.ambient.embedding_dim,
            space=density.ambient,
            sample_points=sample_points,
            resolution=density.length_scale,
        )
        if sample_points is None:
            self.sample_points = density.sample_points

    def projection(self, point: ArrayLike) -> Array:
        """Return the limits of the flow, with a warning if any is not on the ridge."""
        result = self.flow.limit(point)
        if message := describe_failures(result.status):
            _warn(f"{message} They stay where the flow left them.", OffRidgeWarning)
        return result.points

    def tangent_basis(self, point: ArrayLike) -> Array:
        """Return an orthonormal basis ``[..., dim, n]`` of the exact tangent space."""
        return tangent_basis(self.flow, point)

    def fiber_basis(self, point: ArrayLike) -> Array:
        """Return the Hessian's bottom eigenvectors ``[..., codim, n]``, the flow's way in.

        They lean from :meth:`normal_basis` where the density changes along a bend.
        """
        return self.flow.fiber_basis(point)

    def horizontal_basis(self, point: ArrayLike) -> Array:
        """Return the Hessian's top eigenvectors ``[..., dim, n]``, square to the fiber."""
        return self.flow.horizontal_basis(point)

    def _project(self, rows: Array) -> tuple[Array, Mask]:
        result = self._sample_flow if rows is self.sample_points else self.flow.limit(rows)
        return result.points, result.on_ridge

    def _project_nearby(self, rows: Array) -> tuple[Array, Mask]:
        brief = SubspaceConstrainedFlow(self.density, self.dim, max_iter=_NEARBY_STEPS)
        result = brief.limit(rows)
        return result.points, result.on_ridge

    def _tangents(self, points: Array) -> Array:
        return self.tangent_basis(points)

    def _tangents_near(self, points: Array) -> Array:
        return self.tangent_basis(self.ambient.projection(points))

    def _leading_fiber(self, points: Array, count: int) -> Array:
        wider = SubspaceConstrainedFlow(self.density, self.dim + count)
        return wider.horizontal_basis(points)[:, self.dim :]

    @cached_property
    def _sample_flow(self) -> FlowResult:
        assert self.sample_points is not None
        return self.flow.limit(self.sample_points)
