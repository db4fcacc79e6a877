"""Join each loose end to the line that the rows beyond it lead to."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from nbbgeo._arrays import Array, Indices, dot, norm, unit
from nbbgeo.geometry.network import edits
from nbbgeo.geometry.network.mixture import Mixture
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import Pairs
from nbbgeo.geometry.network.tube import Tubes

_DETOUR, _LEAST_LOOP = 5.0, 3.0
"""A link may close a loop only if the path that it shortens is at least the first number times as
long as itself, plus the second number of bandwidths."""

_MOST_TARGETS = 12

_FORK = 3.0
"""In log likelihood: how much better a link that makes a junction must be than one to an end."""


class _Link(NamedTuple):
    merit: float
    end: int
    target: int


def linked(mixture: Mixture, longest: float) -> Tubes:
    """Return the tubes with a straight link from each end that gains by one, the best first.

    A ridge is smooth, so it stops short of a fork and breaks at a sharp bend. ``longest`` is in
    bandwidths.
    """
    finder, lines = _Finder(mixture), mixture.tubes.lines
    ends = np.flatnonzero(lines.degree == 1).tolist()
    offers = sorted((link for end in ends for link in finder.offers(end, longest)), reverse=True)
    if not (made := [link[1:] for link in offers if finder.add(link)]):
        return mixture.tubes
    return mixture.tubes.on(Polylines.of(lines.points, np.vstack([lines.segments, made])))


class _Finder:
    """Weighs links, and keeps the graph with those that were made."""

    def __init__(self, mixture: Mixture) -> None:
        import networkx as nx

        tubes, lines, seen = mixture.tubes, mixture.tubes.lines, mixture.seen
        self.mixture, self.points, self.is_end = mixture, lines.points, lines.degree == 1
        self.tree, self.graph = cKDTree(lines.points), nx.from_scipy_sparse_array(lines.adjacency)
        self.segment = np.empty(len(lines.points), np.intp)
        self.segment[lines.segments] = np.arange(len(lines.segments))[:, None]
        self.width, self.cost = tubes.width[self.segment], edits.length_cost(mixture)
        self.rate = lines.window(seen, 4) / lines.window(tubes.lengths, 4)
        self.clumping, self.headings = edits.clumping(lines, seen), np.zeros_like(lines.points)
        for span in lines.spans():
            for tip in (lines.path(span)[:3], lines.path(span)[:-4:-1]):
                if self.is_end[tip[0]]:
                    self.headings[tip[0]] = unit(lines.points[tip[0]] - lines.points[tip[-1]])

    def add(self, link: _Link) -> bool:
        """Make a link if it still has a purpose, and tell whether it had."""
        import networkx as nx

        ends, graph = [link.end, link.target], self.graph
        length = float(norm(np.diff(self.points[ends], axis=0))[0])
        if graph.degree[link.end] > 1:  # A second link may join another piece, as at a crossing.
            is_useful = length < 4 * self.width[link.end] and not nx.has_path(graph, *ends)
        else:
            is_useful = link.target not in self._ways(link.end, length)
        if is_useful:
            graph.add_edge(*ends, weight=length)
        return is_useful

    def offers(self, end: int, longest: float) -> list[_Link]:
        """Return the links from an end that would raise the penalised likelihood."""
        origin, width = self.points[end], self.width[end]
        near = np.array(self.tree.query_ball_point(origin, longest * width))
        lengths, ways = norm(self.points[near] - origin), unit(self.points[near] - origin)
        known = self._ways(end, lengths.max())
        detours = np.array([known.get(each, np.inf) for each in near.tolist()])
        useful = np.flatnonzero(detours > _DETOUR * lengths + _LEAST_LOOP * width)
        useful = useful[np.argsort(lengths[useful], kind="stable")][: 8 * _MOST_TARGETS]
        # A link does not pass one line to reach the side of another.
        is_behind = (ways[useful] @ ways.T > 0.85) & (lengths < lengths[useful, None] - 1.2 * width)
        useful = useful[~is_behind.any(axis=1) | self.is_end[near[useful]]][:_MOST_TARGETS]
        if not len(targets := near[useful]):
            return []
        gains = self._gains(end, targets, ways[useful], np.maximum(lengths[useful], width / 100))
        merits = gains - _FORK * ~self.is_end[targets]
        return [_Link(merits[k], end, int(targets[k])) for k in np.flatnonzero(gains > 0)]

    def _ways(self, end: int, length: float) -> dict[int, float]:
        import networkx as nx

        farthest = _DETOUR * length + _LEAST_LOOP * self.width[end]
        return nx.single_source_dijkstra_path_length(self.graph, end, farthest)

    def _gains(self, end: int, targets: Indices, ways: Array, lengths: Array) -> Array:
        """Return what each link adds to the penalised log likelihood, before any refitting."""
        mixture, tubes = self.mixture, self.mixture.tubes
        own, others = self.segment[end], self.segment[targets]
        starts, core = self.points[[end] * len(targets)], tubes.core[own]
        pairs = Pairs(mixture.rows, starts + ways * lengths[:, None] / 2, lengths / 2 + 2 * core)
        along, squares = pairs.about_lines(starts, ways)
        spread = tubes.spread(np.full(len(along), own), along, squares, lengths[pairs.ball])
        level = np.maximum(tubes.level[own], tubes.level[others])[pairs.ball]
        before = np.where(mixture.is_read[pairs.row], mixture.density[pairs.row], level)
        # The link may be sparser than its ends, which hold some of its rows already.
        gains = np.zeros(len(targets))
        for rate in np.outer([1, 1 / 4, 1 / 16], np.minimum(tubes.rate[own], tubes.rate[others])):
            logs = np.log1p(rate[pairs.ball] * spread.density / before)
            gains = np.maximum(gains, pairs.by_ball(pairs.weights * logs) - rate * lengths)
        seen = pairs.by_ball(pairs.weights * spread.inside * (squares < core**2))
        dips = edits.dip(seen, np.minimum(self.rate[own], self.rate[others]) * lengths)
        ends = 1 + self.is_end[targets]
        turns = ends + dot(ways, self.headings[targets] - self.headings[end])
        costs = self.cost[own] * lengths + edits.TURN * turns + dips / self.clumping
        return gains + edits.END * ends - costs
