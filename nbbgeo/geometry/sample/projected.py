"""Rows together with their base points: what the graph, the bundles and the samplers stand on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Array, Indices, Mask, read_only
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.curves.arclength import ArcLength, Chain
from nbbgeo.geometry.curves.layout import CurveLayout
from nbbgeo.geometry.curves.sequence import Curves
from nbbgeo.geometry.graph.skeleton import Skeleton
from nbbgeo.geometry.sample.cover import covers

_MOST_LANDMARKS = 20_000


@dataclass(frozen=True, eq=False)
class ProjectedSample:
    """A table that has been projected onto a manifold. The graph is built on first use.

    A row is *usable* if it reached the manifold and has some weight. The graph and the curves
    number their points as :attr:`usable` lists them.

    Attributes
    ----------
    manifold : CheckedManifold
    rows, base_points : array, shape [N, n]
    weights : array of shape [N], or None
    status : int8 array, shape [N]
        0 for a row that reached the manifold. For a ridge, it is a ``FlowStatus``.
    """

    manifold: CheckedManifold
    rows: Array
    weights: Array | None
    base_points: Array
    status: NDArray[np.int8]

    def __post_init__(self) -> None:
        for name in ("rows", "base_points", "status"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    @classmethod
    def of(cls, manifold: CheckedManifold, rows: Array, weights: Array | None) -> "ProjectedSample":
        """Project the rows."""
        return cls(manifold, rows, weights, *manifold.project_with_status(rows))

    @cached_property
    def reached(self) -> Mask:
        """Which rows reached the manifold."""
        return read_only(self.status == 0)

    @cached_property
    def is_present(self) -> Mask:
        """Which rows have some weight."""
        return read_only(
            np.ones(len(self.rows), bool) if self.weights is None else self.weights > 0
        )

    @cached_property
    def usable(self) -> Indices:
        """The numbers of the usable rows."""
        return read_only(np.flatnonzero(self.reached & self.is_present))

    @cached_property
    def usable_points(self) -> Array:
        """The base points of the usable rows, of which there must be some."""
        if not len(self.usable):
            raise GeometryError(
                f"No sample point reaches the {self.manifold.name}. Pass rows that lie nearer "
                "to it or, for a ridge, raise the bandwidth."
            )
        is_whole = len(self.usable) == len(self.rows)
        return self.base_points if is_whole else read_only(self.base_points[self.usable])

    @cached_property
    def usable_weights(self) -> Array | None:
        """The weights of the usable rows, if they have any."""
        return None if self.weights is None else read_only(self.weights[self.usable])

    @cached_property
    def graph(self) -> Skeleton:
        """The graph through the usable rows' base points."""
        return Skeleton(self.manifold, self.usable_points, self.usable_weights)

    @cached_property
    def layout(self) -> CurveLayout:
        """For dimension 1, the order of the usable rows along their curves."""
        return CurveLayout(self.graph)

    @cached_property
    def curves(self) -> Curves:
        """For dimension 1, the components as ordered curves."""
        return Curves(self.layout, self.rows, self.weights)

    @cached_property
    def arc_length(self) -> ArcLength:
        """For dimension 1, the table of arc length, made fine enough for exact geodesics."""
        manifold, curves = self.manifold, self.layout.curves
        chains = (Chain.through(manifold, curve.points, curve.is_closed) for curve in curves)
        return ArcLength(manifold, [chain.divided(manifold) for chain in chains])

    def covers(self, points: Array) -> Mask:
        """Tell which points of the manifold lie among the base points, and not past them."""
        return covers(self.graph, self._landmarks, points)

    def keeping(self, kept: Mask) -> "ProjectedSample":
        """Return the sample in which only these of the rows count as having arrived."""
        dropped = self.reached & ~kept
        return replace(self, status=self.status + dropped) if dropped.any() else self

    @cached_property
    def _landmarks(self) -> PointIndex:
        """Enough of the base points to show where they end."""
        if self.manifold.dim == 1:
            return PointIndex(np.concatenate([curve.points for curve in self.curves]))
        some = self.usable_points[:: -(-len(self.usable) // _MOST_LANDMARKS)]
        return PointIndex(np.unique(np.concatenate([some, self.graph.nodes]), axis=0))
