"""Choose how each geodesic is found: from the table of a curve, or from its equation."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, component, dot, flatten, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo._warnings import warn
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.curves.arclength import ArcLength, Places
from nbbgeo.geometry.metric.geodesics import follow, shoot
from nbbgeo.geometry.metric.paths import Paths, shortest_paths
from nbbgeo.geometry.sample.projected import ProjectedSample


class GeodesicSolver:
    """Geodesics of a manifold. ``sample`` gives its projected sample, when that is first needed."""

    def __init__(
        self, manifold: CheckedManifold, sample: Callable[[], ProjectedSample] | None = None
    ) -> None:
        self.manifold, self._sample = manifold, sample

    def exp(self, tangent_vec: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the ends of the geodesics that leave ``base_point`` with these velocities."""
        (vectors, points), shape = flatten(
            self.manifold.ambient_dim, tangent_vec=tangent_vec, base_point=base_point
        )
        points = self.manifold.require(points, "base_point")
        ends, found = points.copy(), np.zeros(len(points), bool)
        if table := self._table():
            curve, arc, forward = table.locate(points)
            ends, found = table.point(curve, arc + dot(vectors, forward))
        ends[~found] = self.follow(points[~found], vectors[~found, None])[0]
        return ends.reshape(*shape, self.manifold.ambient_dim)

    def log(self, point: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the velocities of the shortest geodesics from ``base_point`` to ``point``."""
        (end, start), shape = flatten(self.manifold.ambient_dim, point=point, base_point=base_point)
        start, end = self.manifold.require(start, "base_point"), self.manifold.require(end, "point")
        length, direction = self.paths(start, end)
        if np.isinf(length).any():
            raise GeometryError(
                f"{np.isinf(length).sum()} of {len(length)} pair(s) of points lie on different "
                "components, so no geodesic joins them. Keep the pairs whose dist is finite."
            )
        velocity = length[:, None] * direction
        if self.manifold.dim > 1:
            velocity, miss = shoot(self.manifold, start, end, velocity)
            if (wide := miss > 1e-4 * self.manifold.length_scale).any():
                warn(
                    f"For {wide.sum()} of {len(miss)} pair(s) no geodesic was found that hits the "
                    "point, so log is only the start of the shortest path. That path may run along "
                    "an edge or over a crease: use nearer points, or a larger bandwidth."
                )
        return velocity.reshape(*shape, self.manifold.ambient_dim)

    def pairwise(self, rows: Array) -> Array:
        """Return the distances ``[N, N]`` among points of the manifold."""
        count = len(rows)
        distances, known = np.zeros((count, count)), np.zeros(count, bool)
        if table := self._table():
            places = table.locate(rows)
            column = Places(places.curve[:, None], places.arc[:, None], places.forward)
            distances = np.abs(table.between(column, places))
            known = places.curve >= 0
            np.fill_diagonal(distances, 0.0)
        a, b = np.nonzero(np.triu(~(known[:, None] & known), 1))
        distances[a, b] = distances[b, a] = self.paths(rows[a], rows[b]).length
        return distances

    def follow(self, points: Array, vectors: Array) -> tuple[Array, Array]:
        """Follow the geodesics with velocity ``vectors[:, 0]``, and carry all the vectors along."""
        if self.manifold.dim == 0 or not len(points):
            return points, np.zeros_like(vectors)
        ends, carried, arrived = follow(self.manifold, points, vectors)
        if not arrived.all():
            raise GeometryError(
                f"{(~arrived).sum()} of {len(points)} geodesic(s) run off an edge of the "
                f"{self.manifold.name}, the first near {ends[~arrived][0].tolist()}. "
                "Use shorter vectors."
            )
        return ends, carried

    def paths(self, start: Array, end: Array) -> Paths:
        """Return the shortest path between each pair of rows."""
        space, chord = self.manifold, norm(end - start)
        paths = Paths(np.full(len(start), np.inf), np.zeros_like(start))
        known = chord < 1e-4 * space.length_scale
        planes = space.tangents(start[known])
        paths.length[known] = chord[known] if space.dim else 0.0
        paths.direction[known] = unit(component((end - start)[known], planes))
        if table := self._table():
            a, b = table.locate(start), table.locate(end)
            way, listed = table.between(a, b), ~known & (a.curve >= 0) & (b.curve >= 0)
            paths.length[listed] = np.abs(way[listed])
            paths.direction[listed] = np.sign(way[listed, None]) * a.forward[listed]
            known |= listed
        if space.dim and len(rest := np.flatnonzero(~known)):
            graph = None if self._sample is None else self._sample().graph
            size = max(1, 2**13 // (space.dim * space.ambient_dim))
            parts = map_blocks(
                lambda block: shortest_paths(space, graph, start[rest[block]], end[rest[block]]),
                len(rest),
                size,
                "Measuring distances",
            )
            paths.length[rest], paths.direction[rest] = map(
                np.concatenate, zip(*parts, strict=True)
            )
            # No path is longer than a half circle unless the chord says little about the way.
            if graph is None and (paths.length > 1.5709 * chord)[rest].any():
                raise GeometryError(
                    "These points are too far apart to find the shortest path without sample "
                    f"points. Pass sample_points= to the {space.name}, or use its "
                    "with_sample_points(X)."
                )
        return paths

    def _table(self) -> ArcLength | None:
        return self._sample().arc_length if self._sample and self.manifold.dim == 1 else None
