"""The curves of a submanifold, as users hold them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, as_points
from nbbgeo.geometry.curves.curve import Curve
from nbbgeo.geometry.curves.junctions import Junction, find_junctions
from nbbgeo.geometry.curves.layout import CurveLayout
from nbbgeo.geometry.network.trace import Beliefs, Network, trace


class Curves(Sequence[Curve]):
    """The curves of a submanifold, from the one with the most sample points.

    Examples
    --------
    >>> from nbbgeo import DensityRidge, GaussianKDE
    >>> from nbbgeo.datasets import make_helix
    >>> X = make_helix(random_state=0)
    >>> curves = DensityRidge(GaussianKDE(X, 0.2), 1).curves()
    >>> len(curves), curves[0].is_closed, round(curves[0].length)
    (1, False, 13)
    >>> curve, arc_length = curves.locate(X[:5])
    """

    def __init__(self, layout: CurveLayout, rows: Array, weights: Array | None) -> None:
        self._rows, self._weights = rows, weights
        self._layout, self._curves, self._skeleton = layout, layout.curves, layout.skeleton

    def __len__(self) -> int:
        return len(self._curves)

    def __getitem__(self, index: Any) -> Any:
        return self._curves[index]

    def __repr__(self) -> str:
        return f"Curves({self._curves})"

    @cached_property
    def junctions(self) -> list[Junction]:
        """The places where three or more branches meet, among those that the rows support."""
        return find_junctions(self._curves, self.network().lines, self._skeleton.resolution_at)

    def network(self, beliefs: Beliefs | None = None) -> Network:
        """Return the network of these curves.

        :meta private:
        """
        return self._default if beliefs in (None, Beliefs()) else self._trace(beliefs)

    @cached_property
    def _default(self) -> Network:
        return self._trace(None)

    def _trace(self, beliefs: Beliefs | None) -> Network:
        curves = [(curve.points, curve.is_closed) for curve in self._curves]
        ambient = self._skeleton.manifold.ambient.in_coordinates
        widths = self._skeleton.resolution_at
        return trace(curves, ambient, self._rows, self._weights, widths, beliefs or Beliefs())

    def locate(self, point: ArrayLike) -> tuple[Indices, Array]:
        """Project points ``[..., n]``, and return the curve number and arc length of each.

        Past the end of an open curve the arc length runs on, below 0 or above the length. A
        point that reaches no curve gets the number -1 and the arc length NaN.
        """
        manifold = self._skeleton.manifold
        points = as_points(point, manifold.ambient_dim)
        base_points, reached = manifold.project(points.reshape(-1, manifold.ambient_dim))
        curve, arc = self._layout.locate_where(base_points, reached)
        return curve.reshape(points.shape[:-1])[()], arc.reshape(points.shape[:-1])[()]
