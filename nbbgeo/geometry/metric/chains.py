"""Shortest paths across local polynomials, as chains of points that lie end to end in arrays."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, component, norm, unit
from nbbgeo._kernels.chains import EDGE, pull_taut
from nbbgeo._kernels.polynomials import Coefficients
from nbbgeo.geometry.curves.arclength import arc_lengths
from nbbgeo.geometry.metric.polynomials import Polynomials
from nbbgeo.geometry.metric.routes import Routes

_LINK = 0.7
"""In spacings: the length of a chain's links, before any halving."""

_STEEPEST = 0.12
_MOST_HALVINGS = 3
"""Links are halved while one leaves the tangent space more steeply, and misjudges its arc."""

_CLOSE = 2e-3
"""In spacings: a polynomial that misses by more holds a crease, and gives no length."""


class Chains(NamedTuple):
    """Each chain's length, its unit starting direction, and what it ran into on its way."""

    length: Array
    direction: Array
    meets_edge: Mask
    meets_crease: Mask


def taut_chains(polynomials: Polynomials, routes: Routes, start: Array, end: Array) -> Chains:
    """Shorten the route between each pair of rows. It is infinite between components."""
    lengths, corners = routes.corners(start, end)
    spacing = np.minimum(polynomials.net.spacing_at(start), polynomials.net.spacing_at(end))
    rows, sizes = np.flatnonzero(np.isfinite(lengths)), lengths / (_LINK * spacing)
    chains = Chains(lengths, np.zeros_like(start), *np.zeros((2, len(start)), bool))
    for _ in range(_MOST_HALVINGS + 1):
        if not len(rows):
            break
        counts = 3 + sizes[rows].astype(np.intp)
        points, node = _spread(polynomials, start[rows], corners[rows], end[rows], counts)
        pulled, slopes = _pulled(polynomials, points, node, counts)
        for whole, part in zip(chains, pulled, strict=True):
            whole[rows] = part
        rows, sizes = rows[(slopes > _STEEPEST) & ~pulled.meets_crease], 2 * sizes + 2
    return chains


def _spread(
    polynomials: Polynomials, start: Array, corners: Indices, end: Array, sizes: Indices
) -> tuple[Array, Indices]:
    """Return evenly spaced points of each route, and a node near each."""
    net = polynomials.net
    first, last = net.index.nearest(start)[1], net.index.nearest(end)[1]
    inner = np.where(corners[..., None] < 0, start[:, None], net.nodes[corners])
    route = np.concatenate([start[:, None], inner, end[:, None]], axis=1)
    nodes = np.c_[first, np.where(corners < 0, first[:, None], corners), last]
    steps = norm(np.diff(route, axis=1))
    arcs, chain = np.cumsum(steps, axis=1), np.repeat(np.arange(len(sizes)), sizes)
    rank = np.arange(len(chain)) - (np.cumsum(sizes) - sizes)[chain]
    arc = rank / (sizes[chain] - 1) * arcs[chain, -1]
    leg = (arcs[chain, :-1] < arc[:, None]).sum(axis=1)
    left = (arcs[chain, leg] - arc) / np.maximum(steps[chain, leg], 1e-300)
    points = route[chain, leg + 1] + left[:, None] * (route[chain, leg] - route[chain, leg + 1])
    return points, nodes[chain, leg + (left < 0.5)]


def _pulled(
    polynomials: Polynomials, route: Array, near: Indices, sizes: Indices
) -> tuple[Chains, Array]:
    """Pull the chains taut, and return them with the slopes of their steepest links."""
    stops, dim = np.r_[0, np.cumsum(sizes)], polynomials.net.manifold.dim
    first, (count, n) = stops[:-1], route.shape

    def pull(table: Coefficients) -> tuple[Array, Indices, Array, Array]:
        chains = route.copy(), near.copy(), np.empty((count, dim)), np.empty((count, dim, n))
        pull_taut(table, polynomials.radius, stops, *chains)
        return chains

    points, node, places, planes = polynomials.run(pull)
    for i in range(dim):
        planes[:, i] = unit(planes[:, i] - component(planes[:, i], planes[:, :i]))
    chords, overhangs = np.diff(points, axis=0), norm(places) > EDGE
    lengths, slopes = arc_lengths(chords, planes[:-1], planes[1:])
    # The next term of a circle's arc over its chord.
    lengths += 0.45 * (lengths - norm(chords)) * slopes**2
    lengths[first[1:] - 1] = slopes[first[1:] - 1] = 0.0
    overhangs[first] = overhangs[stops[1:] - 1] = False
    chains = Chains(
        np.add.reduceat(lengths, first),
        unit(component(chords[first], planes[first])),
        np.logical_or.reduceat(overhangs, first),
        np.logical_or.reduceat(polynomials.misses[node] > _CLOSE, first),
    )
    return chains, np.maximum.reduceat(slopes, first)
