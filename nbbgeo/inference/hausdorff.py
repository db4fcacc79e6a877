"""The Hausdorff distance between the supported parts of two submanifolds."""

from typing import Any

import numpy as np

from nbbgeo._arrays import Array, component, norm
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.manifolds.adapters import as_submanifold
from nbbgeo.geometry.manifolds.submanifold import Submanifold

_FEWEST_POINTS = 4096
_POINTS_A_NODE = 8
_STEPS = 3


def hausdorff_distance(a: Any, b: Any) -> float:
    """Return the farthest that a point of either submanifold lies from the other.

    Only the supported parts count, so a curve stops at its ends. The largest distance is taken
    over some thousands of points of each, and can fall short by about their spacing.

    Parameters
    ----------
    a, b : Submanifold
        In one space, in which distances are measured; their dimensions may differ. Each needs
        sample points, which a fitted ridge has and ``with_sample_points`` gives to any other.

    Examples
    --------
    >>> from nbbgeo import ConstraintManifold
    >>> from nbbgeo.datasets import make_circle
    >>> X = make_circle(random_state=0)
    >>> def circle(r):
    ...     constraint = lambda x: (x**2).sum(-1) - r**2
    ...     return ConstraintManifold(constraint, lambda x: 2 * x, 2, sample_points=X)
    >>> round(hausdorff_distance(circle(1.0), circle(1.25)), 6)
    0.25
    """
    first, second = as_submanifold(a), as_submanifold(b)
    spaces = [(each.ambient_dim, each.ambient.dim) for each in (first, second)]
    if spaces[0] != spaces[1]:
        raise InputError(
            "The submanifolds lie in different spaces: one has {} coordinates and dimension {}, "
            "and the other {} and {}. Give both the same columns and space.".format(
                *spaces[0], *spaces[1]
            )
        )
    if first.ambient is not second.ambient and not all(
        x.ambient.is_embedded for x in (first, second)
    ):
        raise InputError(
            "Each fit in this space has coordinates of its own. Compare one model's points with "
            "their images under the other's transform, by the space's dist."
        )
    of_first, of_second = _dense_points(first), _dense_points(second)
    there, back = _distances(of_first, second, of_second), _distances(of_second, first, of_first)
    return float(max(there.max(), back.max()))


def _dense_points(manifold: Submanifold) -> Array:
    """Return points all over the supported part, with those that mark its edge."""
    sample = manifold.projected_sample
    nodes = sample.graph.nodes
    count = max(_FEWEST_POINTS, _POINTS_A_NODE * len(nodes))
    if manifold.dim == 0:
        return nodes
    if manifold.dim > 1:
        some = sample.usable_points[:: -(-len(sample.usable) // count)]
        return np.concatenate([nodes, some, manifold.random_point(count, random_state=0)])
    lengths = sample.arc_length.lengths
    sizes = 2 + (count * lengths / (lengths.sum() or 1)).astype(np.intp)
    arcs = np.concatenate([np.linspace(0, *each) for each in zip(lengths, sizes, strict=True)])
    points, found = sample.arc_length.point(np.arange(len(sizes)).repeat(sizes), arcs)
    return np.concatenate([nodes, points[found]])


def _distances(points: Array, manifold: Submanifold, dense: Array) -> Array:
    """Return the distance from each point to the supported part.

    A ridge's own projection need not give the nearest point, so the search starts from the nearest
    of the dense points, and slides along the tangents for as long as that brings it closer.
    """
    ambient, nearest = manifold.ambient, dense[PointIndex(dense).nearest(points)[1]]
    offsets = ambient.log(points, nearest)
    for _ in range(_STEPS if manifold.dim else 0):
        slide = component(offsets, manifold.checked.tangents(nearest))
        moved, reached = manifold.checked.land(nearest + slide)
        reached[reached] = manifold.projected_sample.covers(moved[reached])
        rows = np.flatnonzero(reached)
        new = ambient.log(points[rows], moved[rows])
        is_closer = norm(new) < norm(offsets[rows])
        rows = rows[is_closer]
        nearest[rows], offsets[rows] = moved[rows], new[is_closer]
    return norm(offsets)
