"""Choose how each geodesic is found: from a curve's table, on polynomials, or from its equation."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, component, dot, flatten, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.curves.arclength import ArcLength, Places
from nbbgeo.geometry.metric.cache import MetricCache
from nbbgeo.geometry.metric.chains import taut_chains
from nbbgeo.geometry.metric.geodesics import follow, shoot
from nbbgeo.geometry.metric.paths import Paths, shortest_paths
from nbbgeo.geometry.metric.polynomials import Polynomials

_TASK = "Measuring distances"

_MOST_KEPT = 2**17
"""The last paths are kept if their starts hold no more numbers than this."""


class GeodesicSolver:
    """Geodesics of a manifold. ``cache`` gives the tables of its sample, when first needed.

    What a table cannot answer, such as a path that leaves it, is asked of the manifold itself.
    """

    def __init__(
        self, manifold: CheckedManifold, cache: Callable[[], MetricCache] | None = None
    ) -> None:
        self.manifold, self._tabulated = manifold, cache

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
        start, end = self.landed(base_point, "base_point"), self.landed(point, "point")
        (end, start), shape = flatten(self.manifold.ambient_dim, point=end, base_point=start)
        length, direction, is_on_edge = self.paths(start, end)
        if np.isinf(length).any():
            raise GeometryError(
                f"{np.isinf(length).sum()} of {len(length)} pair(s) of points lie on different "
                "components, so no geodesic joins them. Keep the pairs whose dist is finite."
            )
        velocity = length[:, None] * direction
        if self.manifold.dim > 1:
            self.manifold.require_embedded("The geodesics")
            miss = np.full(len(start), np.inf)
            plain, polynomials = partial(follow, self.manifold), self._polynomials()
            for follower in (polynomials.follow, plain) if polynomials else (plain,):
                if len(rows := np.flatnonzero(np.isinf(miss) & ~is_on_edge)):
                    shots = shoot(self.manifold, follower, start[rows], end[rows], velocity[rows])
                    velocity[rows], miss[rows] = shots
            if (wide := miss > 1e-4 * self.manifold.length_scale).any():
                warn(
                    f"For {wide.sum()} of {len(miss)} pair(s) no geodesic was found that hits the "
                    "point, so log is only the start of the shortest path. That path may run along "
                    "an edge or over a crease: use nearer points, or a larger bandwidth."
                )
        return velocity.reshape(*shape, self.manifold.ambient_dim)

    def landed(self, points: ArrayLike, name: str) -> Array:
        """Check points before they are broadcast, so that each is projected once."""
        (rows,), shape = flatten(self.manifold.ambient_dim, **{name: points})
        return self.manifold.require(rows, name).reshape(*shape, rows.shape[1])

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
        self.manifold.require_embedded("These geodesics")
        ends, carried, arrived = points.copy(), vectors.copy(), np.zeros(len(points), bool)
        if polynomials := self._polynomials():
            near, carried, arrived = polynomials.follow(points, vectors)
            ends[arrived], reached = self.manifold.land(near[arrived])
            slack = 1e-2 * polynomials.net.spacing_at(ends[arrived])
            arrived[arrived] = reached & (norm(ends - near)[arrived] < slack)
            planes = self.manifold.tangents(ends[arrived])
            carried[arrived] = component(carried[arrived], planes[:, None])
        if len(rest := np.flatnonzero(~arrived)):
            plain = follow(self.manifold, points[rest], vectors[rest])
            ends[rest], carried[rest], arrived[rest] = plain
        if not arrived.all():
            raise GeometryError(
                f"{(~arrived).sum()} of {len(points)} geodesic(s) run off an edge of the "
                f"{self.manifold.name}, the first near {ends[~arrived][0].tolist()}. "
                "Use shorter vectors."
            )
        return ends, carried

    def paths(self, start: Array, end: Array) -> Paths:
        """Return the shortest path between each pair of rows."""
        if self._tabulated is None or start.size > _MOST_KEPT:
            return self._new_paths(start, end)
        cache, pairs = self._tabulated(), np.stack([start, end])
        if (last := cache.last_paths) is None or not np.array_equal(last[0], pairs):
            with holding_warnings() as doubts:
                last = cache.last_paths = pairs, self._new_paths(start, end), doubts
        for doubt in last[2]:
            warn(*doubt)
        return copy.deepcopy(last[1])

    def _new_paths(self, start: Array, end: Array) -> Paths:
        space, chord = self.manifold, norm(end - start)
        paths = Paths.missing(start)
        known = chord < 1e-4 * space.length_scale
        planes = space.tangents(start[known])
        stretch = space.ambient.stretch(start[known], end[known])
        paths.length[known] = stretch * chord[known] if space.dim else 0.0
        paths.direction[known] = unit(component((end - start)[known], planes))
        if table := self._table():
            a, b = table.locate(start), table.locate(end)
            way, listed = table.between(a, b), ~known & (a.curve >= 0) & (b.curve >= 0)
            paths.length[listed] = np.abs(way[listed])
            paths.direction[listed] = np.sign(way[listed, None]) * a.forward[listed]
            known |= listed
        rest = np.flatnonzero(~known & (space.dim > 0))
        if len(rest) and space.dim > 1 and not space.ambient.is_embedded and self._tabulated:
            paths.length[rest] = self._tabulated().routes.distances(start[rest], end[rest])
            return paths
        if len(rest) and (polynomials := self._polynomials()):
            rest = self._on_polynomials(polynomials, start, end, rest, paths)
        if len(rest):
            self._on_manifold(start, end, rest, paths)
        return paths

    def _on_polynomials(
        self, polynomials: Polynomials, start: Array, end: Array, rows: Indices, paths: Paths
    ) -> Indices:
        """Store the paths of these rows, and return the rows whose paths are still in doubt."""
        assert self._tabulated is not None
        cache, is_held = (
            self._tabulated(),
            polynomials.hold(start[rows]) & polynomials.hold(end[rows]),
        )
        routes, held = cache.routes, rows[is_held]

        def pull(block: slice) -> Indices:
            some = held[block]
            chains = taut_chains(polynomials, routes, start[some], end[some])
            is_on_edge = chains.meets_edge & cache.ends_with_rows
            paths.put(some, Paths(chains.length, chains.direction, is_on_edge))
            return some[chains.meets_crease | (chains.meets_edge & ~is_on_edge)]

        size = max(16, 2**11 // self.manifold.ambient_dim)
        doubtful = map_blocks(pull, len(held), size, _TASK) if len(held) else []
        return np.concatenate([rows[~is_held], *doubtful])

    def _on_manifold(self, start: Array, end: Array, rows: Indices, paths: Paths) -> None:
        """Store the paths of these rows. Where a chain tears, the graph's route stands in."""
        space = self.manifold
        space.require_embedded("The paths beyond the rows")
        graph = None if self._tabulated is None else self._tabulated().sample.graph

        def pull(block: slice) -> None:
            some = rows[block]
            paths.put(some, shortest_paths(space, graph, start[some], end[some]))

        map_blocks(pull, len(rows), max(1, 2**13 // (space.dim * space.ambient_dim)), _TASK)
        if self._tabulated is None:
            # A path longer than the half circle on its chord may not be the shortest.
            if (paths.length > 1.5709 * norm(end - start))[rows].any():
                raise GeometryError(
                    "These points are too far apart to find the shortest path without sample "
                    f"points. Pass sample_points= to the {space.name}, or use its "
                    "with_sample_points(X)."
                )
        elif space.dim > 1 and len(torn := rows[np.isinf(paths.length[rows])]):
            paths.put(torn, self._tabulated().routes.paths(start[torn], end[torn]))
            if count := np.isfinite(paths.length[torn]).sum():
                warn(
                    f"For {count} of {len(start)} pair(s) the shortest path could not be pulled "
                    "taut, so its length is only that of a path in a graph. It runs over a crease "
                    "or along an edge: a larger bandwidth gives a smoother surface."
                )

    def _table(self) -> ArcLength | None:
        return (
            self._tabulated().sample.arc_length
            if self._tabulated and self.manifold.dim == 1
            else None
        )

    def _polynomials(self) -> Polynomials | None:
        return self._tabulated().polynomials if self._tabulated else None
