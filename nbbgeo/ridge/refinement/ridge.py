"""The refined ridge, as a geometric object."""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_positive, flatten, norm
from nbbgeo._weights import capped, distinct, effective_count
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.geometry.graph.net import estimate_resolution
from nbbgeo.geometry.manifolds.adapters import as_submanifold
from nbbgeo.geometry.sample.projected import ProjectedSample
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.cells import CellSums, Probe, assign, summarize
from nbbgeo.ridge.refinement.flow import PatchFlow
from nbbgeo.ridge.refinement.method import Refinement
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.patches import eigengaps
from nbbgeo.ridge.refinement.refine import refined_patches


class RefinedRidge(DensityRidge):
    """A submanifold that has been moved to the middle of the rows: their principal manifold.

    The pilot settles the pieces and their order, and a local regression of the rows moves it, so
    the kernel's pull into every bend is gone. The result is a smooth blend of quadratic patches.
    ``flow`` takes points straight to it, while ``density``, the eigengaps and :meth:`assumptions`
    describe the rows.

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
    method : Refinement, optional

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

    defined_by = (*DensityRidge.defined_by, "patches")
    ends_with_rows = True

    def __init__(
        self,
        pilot: Any,
        X: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        bandwidth: float | None = None,
        method: Refinement | None = None,
    ) -> None:
        pilot = as_submanifold(pilot)
        if X is None and weights is not None:
            raise InputError("weights belong to the rows of X. Pass X too.")
        sample = (pilot if X is None else pilot.with_sample_points(X, weights)).projected_sample
        rows, shares = sample.rows, sample.weights
        if not isinstance(method := method or Refinement(), Refinement):
            raise InputTypeError(f"method must be a Refinement, not {method!r}.")
        given = None if bandwidth is None else as_positive(bandwidth, "bandwidth")
        if given is None and pilot.resolution_at(rows[:1]) is None:
            given = default_bandwidth(sample)
        if not pilot.codim or not (nodes := Nodes.of(sample, given)):
            raise GeometryError(
                f"The {type(pilot).__name__} cannot be refined: it fills its space, or no piece of "
                "it holds enough rows. Lower its dim, or pass more rows or another bandwidth."
            )
        width, cell = float(np.median(nodes.scale)), assign(rows, nodes.points)
        if isinstance(pilot, DensityRidge) and X is None and width == pilot.resolution:
            density = pilot.density
        else:
            density = GaussianKDE(rows, width, weights=shares, space=pilot.ambient)

        def measure(probe: Probe) -> CellSums:
            return CellSums.of([summarize(rows, shares, cell, probe)])

        gaps_at = partial(eigengaps, density, pilot.dim)
        patches = refined_patches(nodes, measure, count_rows(rows, shares), gaps_at, method)
        self._initialize(PatchFlow(patches, density))
        self.__dict__.update(sample_points=rows, sample_weights=shares)

    @classmethod
    def of_flow(cls, flow: PatchFlow) -> Self:
        """Return the ridge on which a flow ends.

        :meta private:
        """
        ridge = cls.__new__(cls)
        ridge._initialize(flow)
        return ridge

    @property
    def window(self) -> float:
        return float(np.median(self.patches.window))

    def resolution_at(self, point: ArrayLike) -> Array:
        """Return the bandwidth ``[...]`` of the patch that is nearest to each point."""
        (rows,), shape = flatten(self.ambient_dim, point=point)
        if not np.ptp(scale := self.patches.scale):
            return np.broadcast_to(scale[0], shape)
        return scale[self.patches.index.nearest(rows)[1]].reshape(shape)

    def _initialize(self, flow: PatchFlow) -> None:
        self.patches = flow.patches
        DensityRidge.__init__(self, flow.density, flow.dim)
        self.__dict__["flow"] = flow


def default_bandwidth(sample: ProjectedSample) -> float:
    """Return a length that the base points resolve, and that the noise stays within."""
    heights = norm(sample.rows[sample.usable] - sample.usable_points)
    noise = float(np.median(heights)) / np.sqrt(max(sample.manifold.codim, 1))
    return max(estimate_resolution(sample.usable_points, sample.manifold.dim), 3 * noise)


def count_rows(rows: Array, weights: Array | None) -> float:
    """Return how many equal rows a table is worth. Copies of a row count as its weight.

    A few very heavy rows, such as a mark for lost readings, do not make the others worth less.
    """
    rows, weights = distinct(rows, weights)
    if weights is None:
        return len(rows)
    shares = np.ones(len(rows)) if (cut := capped(weights)) is None else cut
    unit = weights.min() / shares.min()
    return effective_count(len(rows), shares) * float(weights.sum() / (unit * shares.sum()))
