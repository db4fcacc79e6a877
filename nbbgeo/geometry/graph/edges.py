"""Decide which nodes of a submanifold are joined, by whether it runs between them."""

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, Indices, Mask, coordinates, dot, norm, unit
from nbbgeo._kernels.net import one_on_each_side
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex

_SHARPEST_TURN = np.cos(np.radians(50))
"""Planes that turn more than this on one edge leave the transport along it in doubt."""

_PLAINLY_TANGENT = np.cos(np.radians(20))

_ROUNDS = 4

_SHORT, _LONGEST = 3, 8
"""In spacings: the longest edge that needs no test of its midpoint, and the longest of all."""


class EdgeFinder:
    """Joins the nodes of a net, each of which has its own spacing."""

    def __init__(self, manifold: CheckedManifold, nodes: Array, spacing: Array) -> None:
        self.manifold, self.nodes, self.spacing = manifold.in_coordinates, nodes, spacing
        self.planes, self.index = self.manifold.horizontal_basis(nodes), PointIndex(nodes)

    def surface_edges(self) -> Indices:
        """Return edges ``[count, 2]`` from each node to its nearest ones, for any dimension."""
        edges, size = self._candidates(min(6 * self.manifold.dim, 24), _LONGEST), len(self.nodes)
        lengths = (
            norm(self.nodes[edges[:, 0]] - self.nodes[edges[:, 1]]) / self.spacing[edges[:, 1]]
        )
        is_sound = np.zeros(len(edges), bool)
        # The shortest go first. An edge that closes a triangle of sound ones crosses no gap.
        for some in np.array_split(np.argsort(lengths, kind="stable"), _ROUNDS):
            known = sparse.csr_array((np.ones(is_sound.sum()), edges[is_sound].T), (size, size))
            (a, b), known = edges[some].T, known + known.T
            is_spanned = (known[a] * known[b]).sum(axis=1) > 0
            is_sound[some] = self.reaches(self.nodes[a], self.planes[a], b, is_spanned)
        return edges[is_sound]

    def curve_edges(self) -> Indices:
        """Return short edges that leave each node with two neighbours at most."""
        edges = self._sound(self._candidates(6, _SHORT))
        chords = self.nodes[edges[:, 1]] - self.nodes[edges[:, 0]]
        order = np.argsort(norm(chords), kind="stable")
        taken, is_kept = np.full((len(self.nodes), 2), -1), np.zeros(len(edges), bool)
        one_on_each_side(self.nodes, edges[order], taken, is_kept)
        return edges[order[is_kept]]

    def reaches(
        self, a: Array, plane_a: Array, nodes: Indices, is_known: Mask | bool = False
    ) -> Mask:
        """Tell from which points, with these planes, the manifold runs on to these nodes.

        Where a path between the two ``is_known``, a tangent chord serves however long it is.
        """
        b, plane_b, short = self.nodes[nodes], self.planes[nodes], _SHORT * self.spacing[nodes]
        joined, chord = turn_gently(plane_a, plane_b), unit(b - a)
        tangency = np.minimum(norm(coordinates(chord, plane_a)), norm(coordinates(chord, plane_b)))
        may_cross_gap = (norm(b - a) > short) & np.logical_not(is_known)
        doubtful = joined & ((tangency < _PLAINLY_TANGENT) | may_cross_gap)
        joined[doubtful] = self._runs_between(a[doubtful], b[doubtful], short[doubtful])
        return joined

    def _candidates(self, count: int, longest: float) -> Indices:
        distances, near = self.index.query(self.nodes, count + 1)
        node, rank = np.nonzero(distances <= longest * self.spacing[:, None])
        pairs = np.sort(np.column_stack([node, near[node, rank]]), axis=1)
        keys = np.unique(pairs[pairs[:, 0] != pairs[:, 1]] @ [len(self.nodes), 1])
        return np.column_stack(np.divmod(keys, len(self.nodes)))

    def _sound(self, edges: Indices) -> Indices:
        a, b = edges.T
        return edges[self.reaches(self.nodes[a], self.planes[a], b)]

    def _runs_between(self, a: Array, b: Array, short: Array) -> Mask:
        """Halve each chord until it is short: every midpoint must lie close to the manifold."""
        if not len(a):
            return np.empty(0, bool)
        middle = self.manifold.ambient.projection((a + b) / 2)
        base_point, reached = self.manifold.project_nearby(middle)
        length = norm(b - a)
        runs = reached & (norm(base_point - middle) <= length / 4)
        # A curve has one way across a gap, so it is tested more finely than a surface's many edges.
        long = runs & (length > min(self.manifold.dim, 2) * short)
        starts, ends = (np.concatenate([x[long], base_point[long]]) for x in (a, b))
        halves = self._runs_between(starts, np.roll(ends, long.sum(), 0), np.tile(short[long], 2))
        runs[long] = halves.reshape(2, -1).all(axis=0)
        return runs


def turn_gently(plane_a: Array, plane_b: Array) -> Mask:
    """Tell which planes are near enough that the smallest rotation between them is plain."""
    if plane_a.shape[-2] == 1:
        return np.abs(dot(plane_a, plane_b)[..., 0]) > _SHARPEST_TURN
    cosines = np.linalg.svd(plane_a @ plane_b.swapaxes(-1, -2), compute_uv=False)
    return cosines.min(axis=-1, initial=1.0) > _SHARPEST_TURN
