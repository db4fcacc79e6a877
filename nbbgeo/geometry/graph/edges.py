"""Decide which nodes of a submanifold are joined, by whether it runs between them."""

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, coordinates, dot, norm, unit
from nbbgeo._kernels.net import one_on_each_side
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex

_SHARPEST_TURN = np.cos(np.radians(50))
"""Planes that turn more than this on one edge leave the transport along it in doubt."""

_PLAINLY_TANGENT = np.cos(np.radians(20))


class EdgeFinder:
    """Joins the nodes of a net that has a given spacing."""

    def __init__(self, manifold: CheckedManifold, nodes: Array, spacing: float) -> None:
        self.manifold = manifold
        self.nodes = nodes
        self.spacing = spacing
        self.planes = manifold.horizontal_basis(nodes)
        self.index = PointIndex(nodes)

    def surface_edges(self, longest: float) -> Indices:
        """Return edges ``[count, 2]`` from each node to its nearest ones, for any dimension."""
        return self._sound(self._candidates(min(6 * self.manifold.dim, 24), longest))

    def curve_edges(self) -> Indices:
        """Return short edges that leave each node with two neighbours at most."""
        edges = self._sound(self._candidates(6, 3 * self.spacing))
        chords = self.nodes[edges[:, 1]] - self.nodes[edges[:, 0]]
        order = np.argsort(norm(chords), kind="stable")
        taken, is_kept = np.full((len(self.nodes), 2), -1), np.zeros(len(edges), bool)
        one_on_each_side(self.nodes, edges[order], taken, is_kept)
        return edges[order[is_kept]]

    def bridges(self, edges: Indices, longest: float) -> list[tuple[int, int, Array]]:
        """Follow a curve on from each loose end, and return the walks that reach another.

        A bridge is its two end nodes, and the points of the curve between them.
        """
        degree = np.bincount(edges.ravel(), minlength=len(self.nodes))
        origin, heading = self._loose_ends(edges, degree)
        point, plane = self.nodes[origin], self.planes[origin]
        trail = np.empty((len(origin), 0, point.shape[1]))
        at_ends = edges[(degree[edges] < 2).all(axis=1)]
        bridges, joined = [], {frozenset(edge) for edge in at_ends.tolist()}
        for _ in range(int(longest / self.spacing)):
            if not len(origin):
                break
            point, plane, heading, alive = self._advance(point, plane, heading)
            trail = np.concatenate([trail, point[:, None]], axis=1)
            end, arrived = self._landing(origin, point, plane, heading)
            for walk in np.flatnonzero(alive & arrived):
                pair = [int(origin[walk]), int(end[walk])]
                if degree[pair].max() < 2 and frozenset(pair) not in joined:
                    degree[pair] += 1
                    joined.add(frozenset(pair))
                    bridges.append((pair[0], pair[1], trail[walk]))
            going = alive & ~arrived
            origin, point, plane = origin[going], point[going], plane[going]
            heading, trail = heading[going], trail[going]
        return bridges

    def _candidates(self, count: int, longest: float) -> Indices:
        distances, near = self.index.query(self.nodes, count + 1)
        node, rank = np.nonzero(distances <= longest)
        pairs = np.sort(np.column_stack([node, near[node, rank]]), axis=1)
        keys = np.unique(pairs[pairs[:, 0] != pairs[:, 1]] @ [len(self.nodes), 1])
        return np.column_stack(np.divmod(keys, len(self.nodes)))

    def _sound(self, edges: Indices) -> Indices:
        a, b = edges.T
        return edges[self._joined(self.nodes[a], self.planes[a], self.nodes[b], self.planes[b])]

    def _joined(self, a: Array, plane_a: Array, b: Array, plane_b: Array) -> Mask:
        joined = turn_gently(plane_a, plane_b)
        chord = unit(b - a)
        tangency = np.minimum(norm(coordinates(chord, plane_a)), norm(coordinates(chord, plane_b)))
        doubtful = joined & ((tangency < _PLAINLY_TANGENT) | (norm(b - a) > 3 * self.spacing))
        joined[doubtful] = self._runs_between(a[doubtful], b[doubtful])
        return joined

    def _runs_between(self, a: Array, b: Array) -> Mask:
        """Halve each chord until it is short: every midpoint must lie close to the manifold."""
        if not len(a):
            return np.empty(0, bool)
        middle = self.manifold.ambient.projection((a + b) / 2)
        base_point, reached = self.manifold.project_nearby(middle)
        length = norm(b - a)
        runs = reached & (norm(base_point - middle) <= length / 4)
        long = runs & (length > 3 * self.spacing)
        halves = self._runs_between(
            np.concatenate([a[long], base_point[long]]), np.concatenate([base_point[long], b[long]])
        )
        runs[long] = halves.reshape(2, -1).all(axis=0)
        return runs

    def _loose_ends(self, edges: Indices, degree: Indices) -> tuple[Indices, Array]:
        both_ways = np.concatenate([edges, edges[:, ::-1]])
        end, inner = both_ways[degree[both_ways[:, 0]] == 1].T
        alone = np.flatnonzero(degree == 0)
        along = self.planes[alone, 0]
        headings = np.concatenate([unit(self.nodes[end] - self.nodes[inner]), along, -along])
        return np.concatenate([end, alone, alone]), headings

    def _advance(
        self, point: Array, plane: Array, heading: Array
    ) -> tuple[Array, Array, Array, Mask]:
        ambient = self.manifold.ambient
        guess = ambient.exp(self.spacing * ambient.to_tangent(heading, point), point)
        base_point, reached = self.manifold.project_nearby(guess)
        base_point = np.where(reached[:, None], base_point, point)
        next_plane = self.manifold.horizontal_basis(base_point)
        alive = (
            reached
            & (norm(base_point - guess) < 0.7 * self.spacing)
            & turn_gently(plane, next_plane)
        )
        return base_point, next_plane, unit(base_point - point), alive

    def _landing(
        self, origin: Indices, point: Array, plane: Array, heading: Array
    ) -> tuple[Indices, Mask]:
        """Return the nearest node ahead of each walk, and whether an edge reaches it."""
        distances, near = self.index.query(point, 4)
        ahead = dot(self.nodes[near] - point[:, None], heading[:, None]) > 0
        distances = np.where(ahead & (near != origin[:, None]), distances, np.inf)
        end = near[np.arange(len(near)), distances.argmin(axis=1)]
        close = distances.min(axis=1) < 2 * self.spacing
        close[close] = self._joined(
            point[close], plane[close], self.nodes[end[close]], self.planes[end[close]]
        )
        return end, close


def turn_gently(plane_a: Array, plane_b: Array) -> Mask:
    """Tell which planes are near enough that the smallest rotation between them is plain."""
    if plane_a.shape[-2] == 1:
        return np.abs(dot(plane_a, plane_b)[..., 0]) > _SHARPEST_TURN
    cosines = np.linalg.svd(plane_a @ plane_b.swapaxes(-1, -2), compute_uv=False)
    return cosines.min(axis=-1, initial=1.0) > _SHARPEST_TURN
