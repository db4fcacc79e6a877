"""The places where the branches of a curve-like shape meet."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fclusterdata
from scipy.spatial import cKDTree

from nbbgeo._arrays import Array, dot, groups, norm, unit
from nbbgeo.geometry.curves.curve import Curve

_GAP = 3.0
"""How far short of a fork a density ridge may stop, in bandwidths."""


@dataclass(frozen=True, eq=False)
class Junction:
    """A fork. A ridge is smooth, so there one curve ends beside another, or several end.

    Attributes
    ----------
    point : array, shape [n]
    curves : tuple of int
        The curves that meet. One that meets itself is listed twice.
    arc_lengths : tuple of float
        Where the fork lies on each of them.
    """

    point: Array
    curves: tuple[int, ...]
    arc_lengths: tuple[float, ...]


def find_junctions(curves: list[Curve], resolution: float) -> list[Junction]:
    """Return the forks among the curves that are longer than ``resolution``."""
    long = [number for number, curve in enumerate(curves) if curve.length > resolution]
    if not long:
        return []
    points = np.concatenate([curves[number].points for number in long])
    arcs = np.concatenate([curves[number].arc_lengths for number in long])
    owner = np.repeat(long, [len(curves[number].points) for number in long])
    tree, gap = cKDTree(points), _GAP * resolution
    meetings = []
    for number, own in groups(owner):
        if curves[number].is_closed:
            continue
        for end, inner in ((own[0], own[min(3, len(own) - 1)]), (own[-1], own[-min(4, len(own))])):
            near = np.array(tree.query_ball_point(points[end], gap))
            offsets = points[near] - points[end]
            facing = dot(unit(offsets), unit(points[end] - points[inner])) > 0.3
            facing &= (owner[near] != number) | (np.abs(arcs[near] - arcs[end]) > 2 * gap)
            if facing.any():
                meetings.append((end, near[facing][norm(offsets[facing]).argmin()]))
    if not meetings:
        return []
    pairs = np.array(meetings)
    clusters = (
        fclusterdata(points[pairs[:, 1]], gap, "distance") if len(pairs) > 1 else np.ones(1, int)
    )
    junctions = []
    for _, group in groups(clusters):
        places: list[int] = []
        for vertex in pairs[group].T.ravel():
            if all(owner[p] != owner[vertex] or abs(arcs[p] - arcs[vertex]) > gap for p in places):
                places.append(vertex)
        if sum(_branches(curves[owner[p]], arcs[p], resolution) for p in places) >= 3:
            fork = points[pairs[group[0], 1]]
            junctions.append(
                Junction(fork, tuple(owner[places].tolist()), tuple(arcs[places].tolist()))
            )
    return junctions


def _branches(curve: Curve, arc: float, resolution: float) -> int:
    """Count the ways in which a curve leads off from a place on it."""
    return 2 if curve.is_closed or resolution < arc < curve.length - resolution else 1
