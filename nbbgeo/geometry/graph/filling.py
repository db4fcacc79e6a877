"""Fill the gaps that chance leaves in a net, by walking into them along the submanifold.

A curve is followed from each loose end, and a walk is kept if it reaches another. A surface has no
ends to aim for, so it is entered in every direction, for as long as the rows surround the step.
"""

from collections.abc import Callable

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, dot, norm, unit
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.edges import EdgeFinder, turn_gently
from nbbgeo.geometry.graph.net import evenly_spaced

_MOST_ADDED = 20_000

_SURFACE_STEP = 1.15
"""In spacings: the step on a surface, which must clear the node that it leaves."""

_STEEPEST = 0.7
"""A step whose end lies farther off than this share of its length has found another sheet."""


def stepped(manifold: CheckedManifold, starts: Array, offsets: Array) -> tuple[Array, Mask]:
    """Return where steps along the manifold land, and which of them stay on their sheet."""
    ambient = manifold.ambient.in_coordinates
    aims = ambient.exp(ambient.to_tangent(offsets, starts), starts)
    points, reached = manifold.project_nearby(aims)
    stays = reached & (norm(points - aims) < _STEEPEST * norm(offsets))
    return np.where(stays[:, None], points, starts), stays


def bridges(net: EdgeFinder, edges: Indices, n_steps: int) -> list[tuple[int, int, Array]]:
    """Return the walks between loose ends of curves: their two ends, and the points between."""
    nodes, degree = net.nodes, np.bincount(edges.ravel(), minlength=len(net.nodes))
    both_ways, alone = np.concatenate([edges, edges[:, ::-1]]), np.flatnonzero(degree == 0)
    (end, inner), along = both_ways[degree[both_ways[:, 0]] == 1].T, net.planes[alone, 0]
    origin, heading = (
        np.r_[end, alone, alone],
        np.r_[unit(nodes[end] - nodes[inner]), along, -along],
    )
    trail, plane = nodes[origin, None], net.planes[origin]
    found, joined = [], {frozenset(edge) for edge in edges[(degree[edges] < 2).all(1)].tolist()}
    while len(origin) and trail.shape[1] <= n_steps:
        spacing = net.spacing[origin]
        point, is_alive = stepped(net.manifold, trail[:, -1], spacing[:, None] * heading)
        heading, before = unit(point - trail[:, -1]), plane
        trail, plane = np.hstack([trail, point[:, None]]), net.manifold.horizontal_basis(point)
        is_alive &= turn_gently(before, plane)
        gaps, near = net.index.query(point, 4)
        gaps[
            (dot(nodes[near] - point[:, None], heading[:, None]) <= 0) | (near == origin[:, None])
        ] = np.inf
        end, arrived = (
            near[np.arange(len(near)), gaps.argmin(axis=1)],
            gaps.min(axis=1) < 2 * spacing,
        )
        arrived[arrived] = net.reaches(point[arrived], plane[arrived], end[arrived])
        for walk in np.flatnonzero(is_alive & arrived):
            pair = [int(origin[walk]), int(end[walk])]
            if degree[pair].max() < 2 and frozenset(pair) not in joined:
                degree[pair] += 1
                joined.add(frozenset(pair))
                found.append((pair[0], pair[1], trail[walk, 1:]))
        origin, trail, plane, heading = (
            x[is_alive & ~arrived] for x in (origin, trail, plane, heading)
        )
    return found


class GrowingNet:
    """Nodes of a surface or a solid, to which more are added where their spacings leave room.

    ``may_hold`` tells which points of the manifold may become nodes.

    Attributes
    ----------
    nodes : array, shape [M, n]
    spacing : array, shape [M]
    parent : array, shape [M]
        The node from which each was reached. One of the first nodes is its own parent.
    """

    def __init__(
        self,
        manifold: CheckedManifold,
        nodes: Array,
        spacing: Array,
        may_hold: Callable[[Array], Mask],
    ) -> None:
        self._manifold, self._may_hold = manifold, may_hold
        self.nodes, self.spacing, self.parent = nodes, spacing, np.arange(len(nodes))

    def fill(self) -> tuple[Indices, Array]:
        """Step in every direction from each node, old or new, while there is room.

        The result is the steps that found no place for a node: their origins and their offsets.
        """
        directions, most = (
            _SURFACE_STEP * _directions(self._manifold.dim),
            len(self.nodes) + _MOST_ADDED,
        )
        starts, origins, offsets = self.parent, [], []
        while len(starts) and (count := len(self.nodes)) <= most:
            origin = np.repeat(starts, len(directions))
            offset = np.concatenate(directions @ self._manifold.tangents(self.nodes[starts]))
            offset *= self.spacing[origin, None]
            has_room = self._gaps(self.nodes[origin] + offset) > self.spacing[origin]
            origin, offset = origin[has_room], offset[has_room]
            points, arrived = self.step(origin, offset)
            origins.append(origin[~arrived])
            offsets.append(offset[~arrived])
            self.add(origin[arrived], points[arrived])
            starts = np.arange(count, len(self.nodes))
        return np.concatenate(origins), np.concatenate(offsets)

    def step(self, origin: Indices, offset: Array) -> tuple[Array, Mask]:
        """Return where tangent steps from nodes land, and which of those points may be nodes."""
        if not len(origin):
            return offset, np.empty(0, bool)
        points, arrived = stepped(self._manifold, self.nodes[origin], offset)
        if arrived.any():
            arrived[arrived] = self._may_hold(points[arrived])
        return points, arrived

    def add(self, origin: Indices, points: Array, from_old: float = 1, from_new: float = 1) -> None:
        """Add the points that lie so many spacings from the old nodes, and from each other."""
        spacing = self.spacing[origin]
        if len(free := np.flatnonzero(self._gaps(points) > from_old * spacing)):
            kept = free[evenly_spaced(points[free], from_new * spacing[free])[0]]
            self.nodes = np.concatenate([self.nodes, points[kept]])
            self.spacing = np.concatenate([self.spacing, spacing[kept]])
            self.parent = np.concatenate([self.parent, origin[kept]])

    def _gaps(self, points: Array) -> Array:
        return PointIndex(self.nodes).nearest(points)[0]


def _directions(dim: int) -> Array:
    """Return unit vectors that are spread evenly round a circle, or over a sphere."""
    if dim == 2:
        angles = np.arange(16) * np.pi / 8
        return np.c_[np.cos(angles), np.sin(angles)]
    heights, angles = (np.arange(48) + 0.5) / 24 - 1, np.arange(48) * np.pi * (3 - np.sqrt(5))
    return np.c_[np.sqrt(1 - heights**2)[:, None] * np.c_[np.cos(angles), np.sin(angles)], heights]
