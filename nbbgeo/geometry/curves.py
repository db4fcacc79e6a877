"""A one-dimensional submanifold as ordered curves with arc length."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, as_points, dot, frozen, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.junctions import Junction, find_junctions

if TYPE_CHECKING:
    from nbbgeo.geometry.skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Curve:
    """One connected piece of a ridge, or of another submanifold of dimension 1.

    Attributes
    ----------
    points : array, shape [count, n]
        Points in order. A closed curve does not repeat its first point.
    arc_lengths : array, shape [count]
        The distance along the curve to each of them.
    length : float
        An open curve ends at the outermost sample points.
    is_closed : bool
    n_rows : int
        The number of sample points on this curve.
    """

    points: Array = field(repr=False)
    arc_lengths: Array = field(repr=False)
    length: float
    is_closed: bool
    n_rows: int

    @property
    def ends(self) -> Array:
        """The first and last points, or none if the curve is closed."""
        return self.points[:0] if self.is_closed else self.points[[0, -1]]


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

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton = skeleton
        self._arc = np.zeros(len(skeleton.nodes))
        self._forward = np.array(skeleton.manifold.horizontal_basis(skeleton.nodes)[:, 0])
        chains = _chains(skeleton)
        self._periods = np.array([self._measure(*chain) for chain in chains])
        curve, arc = self._place(skeleton.points, skeleton.node_of)
        self._order = np.argsort(arc)
        if len(chains) > 1:
            self._order = self._order[np.argsort(curve[self._order], kind="stable")]
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(curve))])
        self._curves = [
            self._finish(number, nodes, closed, arc)
            for number, (nodes, closed) in enumerate(chains)
        ]
        self._row_curves, self._row_arcs = curve, arc

    def __len__(self) -> int:
        return len(self._curves)

    def __getitem__(self, index: Any) -> Any:
        return self._curves[index]

    def __repr__(self) -> str:
        return f"Curves({self._curves})"

    @cached_property
    def junctions(self) -> list[Junction]:
        """The places where three or more branches meet."""
        return find_junctions(self._curves, self._skeleton.resolution)

    def locate(self, point: ArrayLike) -> tuple[Indices, Array]:
        """Project points ``[..., n]``, and return the curve number and arc length of each.

        Past the end of an open curve the arc length runs on, below 0 or above the length. A
        point that reaches no curve gets the number -1 and the arc length NaN.
        """
        manifold = self._skeleton.manifold
        points = as_points(point, manifold.ambient_dim)
        feet, reached = manifold.try_projection(points.reshape(-1, manifold.ambient_dim))
        curve, arc = np.full(len(feet), -1), np.full(len(feet), np.nan)
        curve[reached], arc[reached] = self._locate_feet(feet[reached])
        return curve.reshape(points.shape[:-1])[()], arc.reshape(points.shape[:-1])[()]

    def _locate_feet(self, feet: Array) -> tuple[Indices, Array]:
        """Locate points that lie on the submanifold."""
        skeleton = self._skeleton
        distance, node = skeleton.index.nearest(feet)
        curve, arc = self._place(feet, node)
        is_end = np.diff(skeleton.adjacency.indptr)[node] < 2
        ahead = np.abs(dot(feet - skeleton.nodes[node], self._forward[node])) > 0.7 * distance
        found = (distance <= skeleton.reach[node]) | (is_end & ahead)
        return np.where(found, curve, -1), np.where(found, arc, np.nan)

    def _measure(self, nodes: Indices, closed: bool) -> float:
        """Set the nodes' arc lengths and directions, and return the period."""
        points = self._skeleton.nodes[np.append(nodes, nodes[0]) if closed else nodes]
        chords = np.diff(points, axis=0)
        if not len(chords):
            return np.inf
        lengths, steps = norm(chords), unit(chords)
        around = [-1, *range(len(steps)), 0] if closed else [0, *range(len(steps)), -1]
        before, after = around[:-1], around[1:]
        self._forward[nodes] = unit(steps[before] + steps[after])[: len(nodes)]
        # An arc is longer than its chord by a 24th of the square of the angle that it turns.
        curvature = 2 * norm(steps[after] - steps[before]) / (lengths[before] + lengths[after])
        turn = lengths * (curvature[:-1] + curvature[1:]) / 2
        arcs = np.concatenate([[0], np.cumsum(lengths * (1 + turn**2 / 24))])
        self._arc[nodes] = arcs[: len(nodes)]
        return arcs[-1] if closed else np.inf

    def _place(self, points: Array, node_of: Indices) -> tuple[Indices, Array]:
        def place(rows: slice) -> Array:
            node = node_of[rows]
            offset = points[rows] - self._skeleton.nodes[node]
            arc = self._arc[node] + np.copysign(norm(offset), dot(offset, self._forward[node]))
            period = self._periods[self._skeleton.component[node]]
            return np.mod(arc, period, out=arc, where=np.isfinite(period))

        arcs = map_blocks(place, len(points), 2**16)
        return self._skeleton.component[node_of], np.concatenate(arcs)

    def _finish(self, number: int, nodes: Indices, closed: bool, row_arcs: Array) -> Curve:
        """Build a curve. An open one is stretched to its outermost rows, and starts at 0."""
        rows = self._order[self._starts[number] : self._starts[number + 1]]
        points, arcs = self._skeleton.nodes[nodes], self._arc[nodes]
        if not closed:
            first, last = rows[:1], rows[-1:]
            first, last = first[row_arcs[first] < arcs[0]], last[row_arcs[last] > arcs[-1]]
            outer = self._skeleton.points
            points = np.concatenate([outer[first], points, outer[last]])
            arcs = np.concatenate([row_arcs[first], arcs, row_arcs[last]])
            self._arc[nodes] -= arcs[0]
            row_arcs[rows] -= arcs[0]
            arcs = arcs - arcs[0]
        length = self._periods[number] if closed else arcs[-1]
        return Curve(frozen(points), frozen(arcs), float(length), closed, len(rows))


def _chains(skeleton: Skeleton) -> list[tuple[Indices, bool]]:
    """Return each component's nodes in order, and whether they close a loop."""
    indptr, indices = skeleton.adjacency.indptr, skeleton.adjacency.indices
    by_component = np.lexsort((np.diff(indptr), skeleton.component))
    _, firsts = np.unique(skeleton.component[by_component], return_index=True)
    chains = []
    for start in by_component[firsts].tolist():
        chain, seen = [start], {start}
        while onward := set(indices[indptr[chain[-1]] : indptr[chain[-1] + 1]].tolist()) - seen:
            chain.append(min(onward))
            seen.add(chain[-1])
        closed = bool(indptr[start + 1] - indptr[start] == 2)
        # An open curve runs up the coordinate in which its ends differ most, in any row order.
        span = skeleton.nodes[chain[-1]] - skeleton.nodes[start]
        backward = not closed and span[np.abs(span).argmax()] < 0
        chains.append((np.array(chain[::-1] if backward else chain), closed))
    return chains
