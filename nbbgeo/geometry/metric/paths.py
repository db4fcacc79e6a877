"""Shortest paths on a submanifold, as chains of points that are pulled taut."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, combine, component, coordinates, dot, norm, unit
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.curves.arclength import arc_lengths
from nbbgeo.geometry.graph.skeleton import Skeleton

_FINE_SLOPE = 0.03
"""A chain is fine enough once no chord leaves the tangent spaces at its ends more steeply."""

_MOST_LINKS = 1024
_MOST_PULLS = 60


class Paths(NamedTuple):
    """The lengths of paths, infinite where none was found, and their unit starting directions.

    A path that is known to run along an edge of the manifold is no geodesic.
    """

    length: Array
    direction: Array
    is_on_edge: Mask

    @classmethod
    def missing(cls, start: Array) -> "Paths":
        """Return paths from these points, of which none is found yet."""
        return cls(np.full(len(start), np.inf), np.zeros_like(start), np.zeros(len(start), bool))

    def put(self, rows: Indices, paths: "Paths") -> None:
        """Take over, for these rows, those of the paths that were found."""
        found = np.isfinite(paths.length)
        for whole, part in zip(self, paths, strict=True):
            whole[rows[found]] = part[found]


def shortest_paths(
    manifold: CheckedManifold, skeleton: Skeleton | None, start: Array, end: Array
) -> Paths:
    """Shorten a first path between each pair of rows: the graph's, or else the projected chord."""
    paths = Paths.missing(start)
    routes = _routes(skeleton, start, end)
    entry = np.array([0 if route is None else _links(route) for route in routes])
    rows, chains = np.empty(0, np.intp), np.empty((0, 3, start.shape[1]))
    links = 2
    while links <= _MOST_LINKS and (len(rows) or links <= entry.max(initial=0)):
        new = np.flatnonzero(entry == links)
        fresh = np.array([_resample(routes[row], links) for row in new])
        rows = np.concatenate([rows, new])
        chains = np.concatenate([chains, fresh.reshape(-1, *chains.shape[1:])])
        chains[:, 1:-1], reached = manifold.land(chains[:, 1:-1])
        rows, chains = rows[reached.all(axis=1)], chains[reached.all(axis=1)]
        chains, planes = _pull_taut(manifold, chains)
        chords = np.diff(chains, axis=1)
        lengths, slopes = arc_lengths(chords, planes[:, :-1], planes[:, 1:])
        total, longest = lengths.sum(axis=1), lengths.max(axis=1)
        tiny = total < 1e-4 * manifold.length_scale
        fine = (slopes.max(axis=1) < _FINE_SLOPE) & (longest < manifold.length_scale / 2)
        # A link that does not shrink as the chain is divided spans a gap.
        whole = (longest <= 8 * total / links) | tiny
        done = whole & (fine | tiny | (links == _MOST_LINKS))
        paths.length[rows[done]] = total[done]
        paths.direction[rows[done]] = unit(component(chords[done, 0], planes[done, 0]))
        rows, chains, links = rows[whole & ~done], _divide(chains[whole & ~done]), 2 * links
    return paths


def _routes(skeleton: Skeleton | None, start: Array, end: Array) -> list[Array | None]:
    """Return the corners of a path for each pair, or ``None`` between separate components."""
    if skeleton is None:
        return list(np.stack([start, end], axis=1))
    sources, source = np.unique(skeleton.index.nearest(start)[1], return_inverse=True)
    distance, predecessor = skeleton.distances_from(sources)
    routes: list[Array | None] = []
    for row, node in enumerate(skeleton.index.nearest(end)[1]):
        if distance[source[row], node] == np.inf:
            routes.append(None)
            continue
        passed = []
        while (node := predecessor[source[row], node]) >= 0:
            passed.append(node)
        routes.append(np.vstack([start[row], skeleton.nodes[passed[-2::-1]], end[row]]))
    return routes


def _links(route: Array) -> int:
    """Return a power of two that keeps the first chain as close to the manifold as the route."""
    return int(np.clip(2 ** np.ceil(np.log2(len(route) - 1)), 2, _MOST_LINKS))


def _resample(route: Array | None, links: int) -> Array:
    assert route is not None
    arcs = np.concatenate([[0], np.cumsum(norm(np.diff(route, axis=0)))])
    place = np.interp(np.linspace(0, arcs[-1], links + 1), arcs, np.arange(len(arcs)))
    corner = np.minimum(place.astype(np.intp), len(route) - 2)
    return route[corner] + (place - corner)[:, None] * (route[corner + 1] - route[corner])


def _divide(chains: Array) -> Array:
    finer = np.repeat(chains, 2, axis=1)
    return (finer[:, :-1] + finer[:, 1:]) / 2


def _pull_taut(manifold: CheckedManifold, chains: Array) -> tuple[Array, Array]:
    """Lower each chain's sum of squared links; return the chains, and their tangent bases.

    In parallel frames the Hessian of that sum is nearly the chain's Laplacian, whose inverse is
    known. Steps of Barzilai and Borwein's length make up for the curvature that it leaves out.
    """
    links = chains.shape[1] - 1
    inner = np.arange(1, links)
    green = np.minimum.outer(inner, inner) * (links - np.maximum.outer(inner, inner)) / links
    planes, energy = manifold.tangents(chains), _energy(chains)
    rows, stride = np.arange(len(chains)), np.ones(len(chains))
    for _ in range(_MOST_PULLS):
        frames = _parallel(planes[rows, 1:-1])
        force = coordinates(np.diff(chains[rows], 2, axis=1), frames)
        move = green @ force
        gain = (move * force).sum(axis=(1, 2))
        slack: Mask = (gain > 1e-9 * energy[rows]) & (stride[rows] > 1e-3)
        rows, move, gain = rows[slack], combine(move[slack], frames[slack]), gain[slack]
        if not len(rows):
            break
        trial = chains[rows]
        trial[:, 1:-1], reached = manifold.land(trial[:, 1:-1] + stride[rows, None, None] * move)
        lower = reached.all(axis=1) & (_energy(trial) < energy[rows])
        moved, trial = rows[lower], trial[lower]
        chains[moved], energy[moved] = trial, _energy(trial)
        planes[moved, 1:-1] = manifold.tangents(trial[:, 1:-1])
        left = component(np.diff(trial, 2, axis=1), planes[moved, 1:-1])
        spent = 1 - dot(left, move[lower]).sum(axis=1) / gain[lower]
        stride[moved] = np.clip(stride[moved] / np.maximum(spent, 0.1), 0.05, 50.0)
        stride[rows[~lower]] /= 4
    return chains, planes


def _energy(chains: Array) -> Array:
    return (np.diff(chains, axis=1) ** 2).sum(axis=(1, 2))


def _parallel(planes: Array) -> Array:
    """Turn each basis along a chain, ``[rows, count, dim, n]``, to match the one before it."""
    left, _, right = np.linalg.svd(planes[:, :-1] @ planes[:, 1:].swapaxes(-1, -2))
    turns = left @ right
    shift = 1
    while shift < turns.shape[1]:  # Running products, by doubling.
        turns[:, shift:] = turns[:, :-shift] @ turns[:, shift:]
        shift *= 2
    return np.concatenate([planes[:, :1], turns @ planes[:, 1:]], axis=1)
