"""A one-dimensional submanifold as ordered curves with arc length."""

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, frozen
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.curves.arclength import ArcLength, Chain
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
        self.skeleton, manifold, paths = skeleton, skeleton.manifold, _paths(skeleton)
        chains = [Chain.through(manifold, skeleton.nodes[nodes], loop) for nodes, loop in paths]
        self._table, self._vertex = ArcLength(manifold, chains), np.empty_like(skeleton.component)
        firsts = np.cumsum([0, *(len(chain.points) for chain in chains)])
        for first, (nodes, _) in zip(firsts, paths, strict=False):
            self._vertex[nodes] = first + np.arange(len(nodes))
        self.periods, curve = self._table.periods, self.row_curves
        self._block_size = 1 + 2**17 // manifold.ambient_dim

        def measure(rows: slice) -> Array:
            vertex = self._vertex[skeleton.node_of[rows]]
            return self._table.measure(skeleton.points[rows], vertex)[0]

        arcs = np.concatenate(map_blocks(measure, len(curve), self._block_size))
        self.order = np.argsort(arcs)
        if len(chains) > 1:
            self.order = self.order[np.argsort(curve[self.order], kind="stable")]
        members = np.split(self.order, np.cumsum(np.bincount(curve))[:-1])
        self._origins = np.minimum([arcs[rows[0]] for rows in members], 0)
        self.row_arcs = arcs - self._origins[curve]
        self.curves = [self._curve(*paths[n], rows, n) for n, rows in enumerate(members)]

    @property
    def row_curves(self) -> Indices:
        return self.skeleton.component[self.skeleton.node_of]

    def locate(self, base_points: Array) -> tuple[Indices, Array]:
        """Locate points that lie on the submanifold, among the rows or straight on past an end."""
        return self.locate_where(base_points, np.ones(len(base_points), bool))

    def _locate(self, base_points: Array) -> tuple[Indices, Array]:
        skeleton = self.skeleton
        distance, node = skeleton.index.nearest(base_points)
        curve = skeleton.component[node]
        arc, cosine = self._table.measure(base_points, self._vertex[node])
        is_end = np.diff(skeleton.adjacency.indptr)[node] < 2
        found = (distance <= skeleton.reach[node]) | (is_end & (cosine > 0.7))
        return np.where(found, curve, -1), np.where(found, arc - self._origins[curve], np.nan)

    def locate_where(self, points: Array, is_on_it: Mask) -> tuple[Indices, Array]:
        """Locate the points that are known to lie on the submanifold. Others get -1 and NaN."""
        curve, arc = np.full(len(points), -1), np.full(len(points), np.nan)

        def run(block: slice) -> None:
            if len(rows := block.start + np.flatnonzero(is_on_it[block])):
                curve[rows], arc[rows] = self._locate(points.take(rows, 0))

        map_blocks(run, len(points), self._block_size)
        return curve, arc

    def _curve(self, nodes: Indices, is_closed: bool, rows: Indices, number: int) -> Curve:
        """Return a curve. An open one is stretched to its outermost rows, and starts at 0."""
        points = self.skeleton.nodes[nodes]
        arcs = self._table.arcs[self._vertex[nodes]] - self._origins[number]
        if not is_closed:
            first, last, outer = rows[:1], rows[-1:], self.skeleton.points
            first, last = (
                first[self.row_arcs[first] < arcs[0]],
                last[self.row_arcs[last] > arcs[-1]],
            )
            points = np.concatenate([outer[first], points, outer[last]])
            arcs = np.concatenate([self.row_arcs[first], arcs, self.row_arcs[last]])
        length = self.periods[number] if is_closed else arcs[-1]
        return Curve(frozen(points), frozen(arcs), float(length), is_closed, len(rows))


def _paths(skeleton: Skeleton) -> list[tuple[Indices, bool]]:
    """Return each component's nodes in order, and whether they close a loop."""
    indptr, indices = skeleton.adjacency.indptr, skeleton.adjacency.indices
    by_component = np.lexsort((np.diff(indptr), skeleton.component))
    _, firsts = np.unique(skeleton.component[by_component], return_index=True)
    paths = []
    for start in by_component[firsts].tolist():
        path, seen = [start], {start}
        while onward := set(indices[indptr[path[-1]] : indptr[path[-1] + 1]].tolist()) - seen:
            path.append(min(onward))
            seen.add(path[-1])
        closed = bool(indptr[start + 1] - indptr[start] == 2)
        # An open curve runs up the coordinate in which its ends differ most, in any row order.
        span = skeleton.nodes[path[-1]] - skeleton.nodes[start]
        backward = not closed and span[np.abs(span).argmax()] < 0
        paths.append((np.array(path[::-1] if backward else path), closed))
    return paths
