"""The volume of a submanifold's supported part, and points drawn from it."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special
from scipy.stats import qmc

from nbbgeo._arrays import Array, Indices, combine, norm, unit
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.sample.projected import ProjectedSample

_RULE_SIZE = 2**19
_MOST_STRETCH = 2.0
_MOST_ROUNDS = 50


def total(sample: ProjectedSample) -> float:
    """Return the volume. Above dimension 1 it is the sum over the nodes' Voronoi cells."""
    manifold = sample.manifold
    if manifold.dim == 0:
        return float(len(sample.graph.nodes))
    if manifold.dim == 1:
        return float(sample.arc_length.lengths.sum())
    return float(sum(volumes.sum() for _, volumes in quadrature(sample)))


def quadrature(sample: ProjectedSample) -> Iterator[tuple[Array, Array]]:
    """Yield batches of quasi-random points of the supported part, and their volumes."""
    manifold, balls = sample.manifold, _ball_volumes(sample)
    share = max(16, 2 ** int(np.log2(_RULE_SIZE / len(balls))))
    pattern = qmc.Sobol(manifold.dim + 1, seed=0).random(share)
    shifts = np.random.default_rng(0).random((len(balls), 1, manifold.dim + 1))
    step = max(1, 2**22 // (share * manifold.dim * manifold.ambient_dim))
    for first in range(0, len(balls), step):
        cube = ((pattern + shifts[first : first + step]) % 1).reshape(-1, manifold.dim + 1)
        node = first + np.arange(len(cube)) // share
        points, stretch, node = _cell_points(sample, node, cube)
        yield points, stretch * balls[node] / share


def uniform_draws(sample: ProjectedSample, count: int, rng: np.random.Generator) -> Array:
    """Return points that are uniform on the supported part."""
    manifold = sample.manifold

    def on_curves(size: int) -> Array:
        lengths = sample.arc_length.lengths
        curve = rng.choice(len(lengths), size, p=lengths / lengths.sum())
        points, found = sample.arc_length.point(curve, lengths[curve] * rng.random(size))
        return points[found]

    def in_cells(size: int) -> Array:
        balls, size = _ball_volumes(sample), min(32 * size, 2**24 // manifold.ambient_dim)
        node = rng.choice(len(balls), size, p=balls / balls.sum())
        points, stretch, _ = _cell_points(sample, node, rng.random((size, manifold.dim + 1)))
        points = points[_MOST_STRETCH * rng.random(len(points)) < stretch]
        # At the very edge of a manifold, a projection may not be its own projection.
        again, reached = manifold.land(points)
        return points[reached & (norm(again - points) < 1e-3 * manifold.length_scale)]

    if manifold.dim == 0 or (manifold.dim == 1 and not sample.arc_length.lengths.any()):
        return rng.choice(sample.graph.nodes, count)
    return _collect(on_curves if manifold.dim == 1 else in_cells, count)


def projected_draws(
    manifold: CheckedManifold, count: int, deviation: float, rng: np.random.Generator
) -> Array:
    """Return projections of normal draws about the origin."""

    def draw(size: int) -> Array:
        points, reached = manifold.land(rng.normal(0, deviation, (size, manifold.ambient_dim)))
        return points[reached]

    return _collect(draw, count)


def _collect(draw: Callable[[int], Array], count: int) -> Array:
    parts, missing, empty_rounds = [], count, 0
    while missing > 0:
        parts.append(draw(missing + 8)[:missing])
        missing -= len(parts[-1])
        empty_rounds = 0 if len(parts[-1]) else empty_rounds + 1
        if empty_rounds == _MOST_ROUNDS:
            raise GeometryError(
                "No random draw reaches the submanifold. Give it sample points that lie near it, "
                "or more of them."
            )
    return np.concatenate(parts)


def _ball_volumes(sample: ProjectedSample) -> Array:
    dim, graph = sample.manifold.dim, sample.graph
    swelling = sample.manifold.ambient.swelling(graph.tangents, graph.nodes)
    return swelling * np.pi ** (dim / 2) / special.gamma(dim / 2 + 1) * graph.reach**dim


def _cell_points(
    sample: ProjectedSample, node: Indices, cube: Array
) -> tuple[Array, Array, Indices]:
    """Map a cube to a ball in each node's tangent space, and project that onto the submanifold.

    The result is the points that land in their own node's cell, how much the projection
    stretches volume there, and those nodes.
    """
    manifold, skeleton, dim = sample.manifold, sample.graph, sample.manifold.dim
    radius = skeleton.reach[node] * cube[:, 0] ** (1 / dim)
    direction = unit(special.ndtri(np.clip(cube[:, 1:], 1e-12, 1 - 1e-12)))
    flat = skeleton.nodes[node] + radius[:, None] * combine(direction, skeleton.tangents[node])
    # Most of a ball plainly belongs to other nodes, and need not be projected.
    hopeful = radius < 1.25 * skeleton.index.nearest(flat)[0]
    flat, node, radius = flat[hopeful], node[hopeful], radius[hopeful]
    points, kept = manifold.land(flat)
    kept &= (skeleton.index.nearest(points)[1] == node) & (norm(points - flat) < radius)
    kept[kept] = sample.covers(points[kept])
    flat, points, node = flat[kept], points[kept], node[kept]
    step = 1e-2 * skeleton.spacing[node, None, None]
    moved, _ = manifold.land(flat[:, None] + step * skeleton.tangents[node])
    edges = (moved - points[:, None]) / step
    stretch = np.sqrt(np.abs(np.linalg.det(edges @ edges.swapaxes(1, 2))))
    return points, np.minimum(stretch, _MOST_STRETCH), node
