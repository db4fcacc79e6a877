"""The refined ridge, as a geometric object."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_positive, norm
from nbbgeo._weights import distinct, effective_count
from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry.graph.net import estimate_resolution
from nbbgeo.geometry.manifolds.adapters import as_submanifold
from nbbgeo.geometry.sample.projected import ProjectedSample
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.cells import Cells, assign, summarize
from nbbgeo.ridge.refinement.flow import SupportFlow
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.refine import refine
from nbbgeo.ridge.refinement.support import Support


class RefinedRidge(DensityRidge):
    """A submanifold that has been moved to the middle of the rows: their principal manifold.

    The pilot settles the pieces and their order, and a local regression of the rows moves it, so
    the kernel's pull into every bend is gone. The result is again the ridge of a density, that of
    a few support points. ``flow`` belongs to that one, and ``density`` describes the rows.

    Parameters
    ----------
    pilot : Submanifold
        Any that lies within about two bandwidths of the middle.
    X : array, shape [N, n], optional
        The rows. The default is the pilot's sample points, with their weights.
    weights : array, shape [N], optional
        For ``X``.
    bandwidth : float, optional
        A length over which the shape bends little. The regression's window is half to twice
        as wide. The default is the pilot's resolution, or else comes from the rows' spacing.

    Attributes
    ----------
    density : Density
    flow : SubspaceConstrainedFlow
    window : float
        The median standard deviation of the windows, which are chosen along the ridge.

    Examples
    --------
    >>> from nbbgeo import DensityRidge, GaussianKDE
    >>> from nbbgeo.datasets import make_circle
    >>> pilot = DensityRidge(GaussianKDE(make_circle(2000, random_state=0), 0.37), dim=1)
    >>> round(pilot.volume(), 1), round(RefinedRidge(pilot).volume(), 1)
    (5.4, 6.2)
    """

    defined_by = (*DensityRidge.defined_by, "support")
    ends_with_rows = True

    def __init__(
        self,
        pilot: Any,
        X: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        bandwidth: float | None = None,
    ) -> None:
        pilot = as_submanifold(pilot)
        if X is None and weights is not None:
            raise InputError("weights belong to the rows of X. Pass X too.")
        sample = (pilot if X is None else pilot.with_sample_points(X, weights)).projected_sample
        rows, shares = sample.rows, sample.weights
        if bandwidth is None:
            bandwidth = pilot.resolution or default_bandwidth(sample)
        width, support = as_positive(bandwidth, "bandwidth"), None
        if pilot.codim and (nodes := Nodes.of(sample, width)):
            cell = assign(rows, nodes.points)
            support = refine(
                nodes,
                lambda probe: Cells.of([summarize(rows, shares, cell, probe)]),
                count_rows(rows, shares),
            )
        if support is None:
            raise GeometryError(
                f"The {type(pilot).__name__} cannot be refined: it fills its space, or no piece of "
                "it holds enough rows. Lower its dim, or pass more rows or another bandwidth."
            )
        density = (
            pilot.density
            if isinstance(pilot, DensityRidge) and X is None and width == pilot.resolution
            else None
        )
        density = density or GaussianKDE(rows, width, weights=shares, space=pilot.ambient)
        self._initialize(support, density)
        self.__dict__.update(sample_points=rows, sample_weights=shares)

    @classmethod
    def from_support(cls, support: Support, density: Density) -> Self:
        """Return the ridge that a support defines, for rows of this density.

        :meta private:
        """
        ridge = cls.__new__(cls)
        ridge._initialize(support, density)
        return ridge

    @property
    def window(self) -> float:
        return self.support.window

    def _initialize(self, support: Support, density: Density) -> None:
        self.support = support
        DensityRidge.__init__(self, density, support.dim)
        self.__dict__["flow"] = SupportFlow(support)


def default_bandwidth(sample: ProjectedSample) -> float:
    """Return a length that the base points resolve, and that the noise stays within."""
    heights = norm(sample.rows[sample.usable] - sample.usable_points)
    noise = float(np.median(heights)) / np.sqrt(max(sample.manifold.codim, 1))
    return max(estimate_resolution(sample.usable_points, sample.manifold.dim), 3 * noise)


def count_rows(rows: Array, weights: Array | None) -> float:
    """Return how many equal rows a table is worth. Copies of a row count as its weight."""
    rows, weights = distinct(rows, weights)
    return effective_count(len(rows), weights)
