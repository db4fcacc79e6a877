"""Join each loose end to the nearest line that rows lead to."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.spatial import cKDTree

from nbbgeo._arrays import Array, Indices, dot, norm, unit
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import STEPS, WeightedRows
from nbbgeo.geometry.network.significance import WINDOW, Evidence, excess

_LONGEST = 16.0
"""In bandwidths."""

_DETOUR, _LEAST_LOOP = 2.0, 5.0
"""Add a link only if the path that it shortens is at least the first number times as long as it,
plus the second number of bandwidths."""

_TAILS = 0.01
"""The share of a line's rows that its noise puts beside it, where they are no link's."""

_PLAIN_JOIN, _PLAIN_LOOP = 5.0, 3.0
"""A ridge may leave a hole of so many bandwidths between two pieces, or in a loop. A longer link
must be significant by the rows that no line has explained."""


class _Link(NamedTuple):
    cost: float
    end: int
    target: int


def linked(lines: Polylines, rows: WeightedRows, evidence: Evidence, threshold: float) -> Polylines:
    """Return the lines with a straight link from each end that has a use for one, cheapest first.

    A ridge is smooth, so it stops short of a fork and breaks at a sharp bend.
    """
    finder = _Finder(lines, rows, evidence, threshold)
    links, waiting = (
        [],
        sorted(filter(None, map(finder.best, np.flatnonzero(lines.degree == 1).tolist()))),
    )
    while waiting:
        link = waiting.pop(0)
        now = finder.best(link.end)
        if now == link:
            finder.add(link)
            links.append(link)
            now = finder.best(link.end)
        if now is not None:  # The first choice is made, or has lost its purpose.
            waiting = sorted([*waiting, now])
    return _with_links(lines, links, rows)


class _Finder:
    """Finds the best link from an end, given the graph so far. Lengths are in its bandwidths."""

    def __init__(
        self, lines: Polylines, rows: WeightedRows, evidence: Evidence, threshold: float
    ) -> None:
        self.lines, self.rows, self.threshold = lines, rows, threshold
        level = evidence.level_at(lines.points) + _TAILS * evidence.rate_at(lines.points)
        self.level, self.tree, self.widths = (
            level,
            cKDTree(lines.points),
            rows.bandwidth_at(lines.points),
        )
        self.graph = nx.from_scipy_sparse_array(lines.adjacency)
        self.is_loose = ~rows.in_tube(lines, lines.nearest(rows.points))
        self.headings = np.zeros_like(lines.points)
        for span in lines.spans():
            for path in (lines.path(span), lines.path(span)[::-1]):
                if lines.degree[path[0]] == 1:
                    tip, behind = lines.points[path[: STEPS + 1][[0, -1]]]
                    self.headings[path[0]] = unit(tip - behind)

    def add(self, link: _Link) -> None:
        """Make a link. The rows along it can then support no other."""
        rows, ends = self.rows, self.lines.points[[link.end, link.target]]
        line = Polylines.through([(ends, False)], ends.shape[1])
        length, width = float(line.lengths[0]), self.widths[link.end]
        self.graph.add_edge(link.end, link.target, weight=length)
        near = np.array(
            rows.tree.query_ball_point(ends[0], rows.radius(length / width + 1) * width), np.intp
        )
        self.is_loose[near] &= line.nearest(rows.points[near]).distance > rows.radius(1) * width

    def best(self, end: int) -> _Link | None:
        """Return the cheapest link that the rows hold, if any.

        A link costs its length, or up to twice that if it turns the ends back, and its holes.
        """
        rows, origin, width = self.rows, self.lines.points[end], self.widths[end]
        farthest = _DETOUR * _LONGEST + _LEAST_LOOP
        known = nx.single_source_dijkstra_path_length(self.graph, end, farthest * width)
        targets = np.array(self.tree.query_ball_point(origin, _LONGEST * width))
        chords = (self.lines.points[targets] - origin) / width
        lengths, ways = (
            norm(chords),
            np.array([known.get(each, np.inf) for each in targets]) / width,
        )
        turns = dot(chords, self.headings[targets] - self.headings[end])
        costs = 1.5 * lengths + turns / 4
        # Far away, one target to a bandwidth is enough.
        is_useful = (ways > _DETOUR * lengths + _LEAST_LOOP) & (
            (lengths < _PLAIN_JOIN) | (targets % STEPS == 0) | (self.lines.degree[targets] != 2)
        )
        if self.graph.degree[end] > 1:  # A second link may join another piece, but close no loop.
            is_useful &= np.isinf(ways) & (lengths < _PLAIN_JOIN)
        if not is_useful.any():
            return None
        near = np.array(
            rows.tree.query_ball_point(origin, rows.radius(lengths[is_useful].max() + 2) * width),
            np.intp,
        )
        offsets, found = (rows.points[near] - origin) / width, None
        squares = dot(offsets, offsets)
        tube, wider = (rows.radius(each) ** 2 for each in (1, 1.5))
        is_loose = self.is_loose[near]
        for choice in np.flatnonzero(is_useful)[np.argsort(costs[is_useful], kind="stable")]:
            if found is not None and costs[choice] >= found.cost:
                break
            along, length = offsets @ unit(chords[choice]), lengths[choice]
            inside, target = squares - along**2 < tube, int(targets[choice])
            plain = _PLAIN_JOIN if np.isinf(ways[choice]) else _PLAIN_LOOP
            level = width * min(self.level[end], self.level[target] * width / self.widths[target])
            if self._is_held(near[inside], along[inside], length, level, length <= plain):
                # The rows that lead across may bend away from a straight line, so look wider too.
                stops = (along[is_loose & (squares - along**2 < each)] for each in (tube, wider))
                link = _Link(costs[choice] + sum(_holes(s, length) for s in stops), end, target)
                found = link if found is None else min(link, found)
        return found

    def _is_held(
        self, near: Indices, places: Array, length: float, level: float, is_plain: bool
    ) -> bool:
        """Tell whether the rows at these places along a link show more than background."""
        weights, width = self.rows.weights[near], 2 * WINDOW / STEPS
        if not is_plain:
            own = weights @ (self.is_loose[near] & (places > 0) & (places < length))
            if excess(own, level * (length - 2)) < 0.75 * self.threshold:
                return False
        # The window of a short link reaches past both of its ends.
        first = min(width, length) / 2
        middles = np.linspace(first, length - first, 25)
        seen = weights @ (np.abs(places[:, None] - middles) < width / 2)
        return bool(excess(seen.min(), level * width) >= self.threshold / 4)


def _holes(places: Array, length: float) -> float:
    """Return the sum of the squares of the stretches of a link that have no row."""
    holes = np.diff(np.sort(np.r_[0, np.clip(places, 0, length), length]))
    return float(holes @ holes)


def _with_links(lines: Polylines, links: list[_Link], rows: WeightedRows) -> Polylines:
    points, segments, numbers = [lines.points], [lines.segments], [lines.link]
    first = len(lines.points)
    for number, (_, end, target) in enumerate(links):
        chord = lines.points[target] - lines.points[end]
        count = max(
            round(float(norm(chord)) * STEPS / rows.bandwidth_at(lines.points[[end]])[0]), 1
        )
        between = lines.points[end] + np.outer(np.arange(1, count) / count, chord)
        path = np.r_[end, first + np.arange(count - 1), target]
        points.append(rows.ambient.projection(between))
        segments.append(np.column_stack([path[:-1], path[1:]]))
        numbers.append(np.full(count, number))
        first += count - 1
    return Polylines.of(np.concatenate(points), np.concatenate(segments), np.concatenate(numbers))
