"""The implicit form of a refined ridge: the ridge of the density of a few weighted points."""

from dataclasses import dataclass

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo.density.base import Density
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.ridge.flow import FlowStatus, SubspaceConstrainedFlow
from nbbgeo.ridge.refinement.density import support_density
from nbbgeo.ridge.refinement.nodes import Nodes

_KERNEL = 0.8
"""The support's kernel, in bandwidths. A narrower one would show the spacing of the nodes."""

_CORRECTIONS = 4
_MOST_STEPS = 40


@dataclass(frozen=True, eq=False)
class Support:
    """All that defines a refined ridge.

    Attributes
    ----------
    points : array, shape [M, n]
    weights, component : array, shape [M]
    kernel : float
        The bandwidth of the density of those points.
    nodes : array, shape [K, n]
        Points of that density's ridge, which show where the refined ridge runs and ends.
    extent, reach : array, shape [K]
        How far each node's share extends along the ridge, and how far from it rows may lie.
    window : float
        The median standard deviation of the regression's window.
    """

    ambient: AmbientSpace
    dim: int
    points: Array
    weights: Array
    component: Indices
    kernel: float
    nodes: Array
    extent: Array
    reach: Array
    window: float

    @classmethod
    def through(cls, nodes: Nodes, targets: Array, reach: Array, window: float) -> "Support | None":
        """Return the support whose ridge passes through the moved nodes, if any part does.

        A kernel pulls the ridge inside every bend, so each support point is pushed out by as much
        as the ridge misses the nodes about it. A kink that no ridge can follow averages out, where
        it would else scatter the points. The weights make the density even along the ridge.
        """
        ambient, dim, kernel = nodes.ambient, nodes.planes.shape[1], _KERNEL * nodes.bandwidth
        weights = 1 / nodes.kernel(_KERNEL).sum(axis=1)
        points, averager = targets, nodes.averager(_KERNEL / 2)
        for left in range(_CORRECTIONS, -1, -1):
            density = support_density(ambient, points, weights, nodes.component, kernel)
            flow = SubspaceConstrainedFlow(density, dim, tol=1e-4, max_iter=_MOST_STEPS)
            limits = flow.limit(targets)
            misses = targets - limits.points
            landed = limits.on_ridge | ((limits.status == FlowStatus.ISOLATED) & (dim == 0))
            landed &= norm(misses) < kernel
            if left:
                points = ambient.projection(points + averager @ (landed[:, None] * misses))
        if not landed.any():
            return None
        kept = limits.points[landed], nodes.extent[landed], reach[landed]
        return cls(ambient, dim, points, weights, nodes.component, kernel, *kept, window)

    def density(self) -> Density:
        """Return the density of the support points."""
        return support_density(self.ambient, self.points, self.weights, self.component, self.kernel)
