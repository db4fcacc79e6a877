"""A one-dimensional submanifold as ordered curves with arc length."""

import numpy as np

from nbbgeo._arrays import Array, Indices, dot, frozen, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.curves.curve import Curve
from nbbgeo.geometry.graph.skeleton import Skeleton


class CurveLayout:
    """The order and the arc lengths of a skeleton's nodes and points.

    Attributes
    ----------
    curves : list of Curve
    periods : array
        Each curve's length if it is closed, and infinity if not.
    order : array, shape [N]
        The points, by curve and then by arc length.
    row_curves, row_arcs : array, shape [N]
        Where each point lies.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        self._arc = np.zeros(len(skeleton.nodes))
        self._forward = np.array(skeleton.manifold.horizontal_basis(skeleton.nodes)[:, 0])
        chains = _chains(skeleton)
        self.periods = np.array([self._measure(*chain) for chain in chains])
        curve, arc = self._place(skeleton.points, skeleton.node_of)
        self.order = np.argsort(arc)
        if len(chains) > 1:
            self.order = self.order[np.argsort(curve[self.order], kind="stable")]
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(curve))])
        self.curves = [
            self._finish(number, nodes, closed, arc)
            for number, (nodes, closed) in enumerate(chains)
        ]
        self.row_arcs = arc

    @property
    def row_curves(self) -> Indices:
        return self.skeleton.component[self.skeleton.node_of]

    def locate(self, base_points: Array) -> tuple[Indices, Array]:
        """Locate points that lie on the submanifold."""
        skeleton = self.skeleton
        distance, node = skeleton.index.nearest(base_points)
        curve, arc = self._place(base_points, node)
        is_end = np.diff(skeleton.adjacency.indptr)[node] < 2
        ahead = (
            np.abs(dot(base_points - skeleton.nodes[node], self._forward[node])) > 0.7 * distance
        )
        found = (distance <= skeleton.reach[node]) | (is_end & ahead)
        return np.where(found, curve, -1), np.where(found, arc, np.nan)

    def _measure(self, nodes: Indices, closed: bool) -> float:
        """Set the nodes' arc lengths and directions, and return the period."""
        points = self.skeleton.nodes[np.append(nodes, nodes[0]) if closed else nodes]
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
        arcs = np.empty(len(points))

        def place(rows: slice) -> None:
            node = node_of[rows]
            offset = points[rows] - self.skeleton.nodes[node]
            arc = self._arc[node] + np.copysign(norm(offset), dot(offset, self._forward[node]))
            period = self.periods[self.skeleton.component[node]]
            arcs[rows] = np.mod(arc, period, out=arc, where=np.isfinite(period))

        map_blocks(place, len(points), max(1, 2**18 // points.shape[1]))
        return self.skeleton.component[node_of], arcs

    def _finish(self, number: int, nodes: Indices, closed: bool, row_arcs: Array) -> Curve:
        """Build a curve. An open one is stretched to its outermost rows, and starts at 0."""
        rows = self.order[self._starts[number] : self._starts[number + 1]]
        points, arcs = self.skeleton.nodes[nodes], self._arc[nodes]
        if not closed:
            first, last = rows[:1], rows[-1:]
            first, last = first[row_arcs[first] < arcs[0]], last[row_arcs[last] > arcs[-1]]
            outer = self.skeleton.points
            points = np.concatenate([outer[first], points, outer[last]])
            arcs = np.concatenate([row_arcs[first], arcs, row_arcs[last]])
            self._arc[nodes] -= arcs[0]
            row_arcs[rows] -= arcs[0]
            arcs = arcs - arcs[0]
        length = self.periods[number] if closed else arcs[-1]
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
