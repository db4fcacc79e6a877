"""A shape as local quadratics, each with what the rows near it are like."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices, dot, monomials, norm, orthonormalize, unit
from nbbgeo._parallel import map_blocks
from nbbgeo._weights import spaced
from nbbgeo.density.base import Density, evaluator_of
from nbbgeo.density.batches import map_points
from nbbgeo.density.spectrum import ROUGH
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.base.signal import Flat

_FIT_RADIUS = 1.2
"""In radii of the blend: how far from a patch's centre the nodes that shape it may lie."""

_PENALTY = 1e-4
"""On slopes and bends. It keeps a patch flat in a direction that no node shows."""

_MOST_NEIGHBORS = 256

_WIDE, _MOST_AXES, _OFF_FLAT = 16, 128, 1e-7
"""The fewest columns in which a flat is sought, its most axes, and its slack in bandwidths."""


@dataclass(frozen=True, eq=False)
class Patches:
    """All that defines a refined ridge. Patch ``j`` is the graph ``c + u T + II(u, u) / 2``.

    Attributes
    ----------
    centers : array, shape [M, n]
    planes : array, shape [M, d, n]
        Orthonormal tangents ``T`` at the centres.
    forms : array, shape [M, d, d, n]
        The second fundamental forms ``II`` there, in the embedding.
    component : array, shape [M]
        Only the patches of one component are blended with each other.
    extent : array, shape [M]
        How far from its centre each patch's share of the ridge may reach.
    scale, window : array, shape [M]
        The bandwidth, and the standard deviation of the regression's window.
    noise : array, shape [M]
        The geometric mean of the distances of the rows nearby from their own patches' centres.
    mass : array, shape [M]
        The number of rows in each patch's cell, by weight.
    eigengap : array, shape [M]
        That of the rows' density at the centres, as in :class:`FlowResult`.
    """

    centers: Array
    planes: Array
    forms: Array
    component: Indices
    extent: Array
    scale: Array
    window: Array
    noise: Array
    mass: Array
    eigengap: Array

    @property
    def dim(self) -> int:
        return self.planes.shape[1]

    @cached_property
    def index(self) -> PointIndex:
        """The centres, for searching."""
        return PointIndex(self.centers)

    @cached_property
    def reach(self) -> Array:
        """How far from each centre a row may lie, and still belong to the shape."""
        return reach_of(self.noise, self.scale)

    def flat(self) -> Flat | None:
        """Return the flat that holds all the patches, if it has at most half of many columns."""
        if (n := self.centers.shape[1]) < _WIDE:
            return None
        origin, scale = self.centers[0], self.scale[:, None]
        parts = (self.centers - origin) / scale, self.planes, self.forms * scale[..., None, None]
        vectors = np.concatenate([part.reshape(-1, n) for part in parts])
        some = vectors[spaced(len(vectors), _MOST_AXES)]
        sizes, axes = np.linalg.svd(some, full_matrices=False)[1:]
        axes = axes[sizes > _OFF_FLAT / 100]
        if not self.dim < len(axes) <= n / 2:
            return None
        misses = np.abs(vectors @ axes.T @ axes - vectors)
        return Flat(origin, axes) if misses.max() < _OFF_FLAT else None

    def within(self, flat: Flat) -> "Patches":
        """Return the same patches in the coordinates of a flat that holds them."""
        planes, forms = self.planes @ flat.axes.T, self.forms @ flat.axes.T
        return replace(self, centers=flat.coordinates(self.centers), planes=planes, forms=forms)


def reach_of(noise: Array, scale: Array) -> Array:
    """Return the distance past which a row is isolated, for this noise and bandwidth."""
    return 3 * noise + 4 * scale


def blend_radii(extent: Array, dim: int) -> Array:
    """Return how far each patch has a weight. The overlap then grows slowly with dim."""
    return extent * (1 + 2 / max(dim, 1))


def local_quadratics(
    points: Array, guesses: Array, component: Indices, extent: Array, scale: Array
) -> tuple[Array, Array, Array]:
    """Return the centres, planes and forms of the smooth manifold that a net of points outlines.

    A point with too few neighbours to span a plane keeps the one in ``guesses``.
    """
    size, dim, n = guesses.shape
    n_terms = (dim + 1) * (dim + 2) // 2
    near = PointIndex(points, on_manifold=True).query(points, min(5 * n_terms, _MOST_NEIGHBORS))[1]
    radii = _FIT_RADIUS * blend_radii(extent, dim)[:, None, None]
    first, second = np.triu_indices(dim)
    penalty = np.diag(np.r_[0, np.full(n_terms - 1, _PENALTY)])

    def fit(block: slice) -> tuple[Array, Array, Array]:
        chords = (points[near[block]] - points[block, None]) / radii[block]
        room = (1 - dot(chords, chords)) * (component[near[block]] == component[block, None])
        roots = np.maximum(room, 0)[..., None] ** 2
        spans = np.hstack([roots * chords, 1e-9 * guesses[block]])
        planes = np.linalg.svd(spans, full_matrices=False)[2][:, :dim]
        for _ in range(3):
            along = chords @ planes.swapaxes(1, 2)
            # With places as long as the chords, the height of any circle or sphere is a quadratic.
            design = monomials(unit(along) * norm(chords)[..., None], 2)
            heights, weighted = chords - along @ planes, (roots**2 * design).swapaxes(1, 2)
            terms = np.linalg.solve(weighted @ design + penalty, weighted @ heights)
            planes = orthonormalize(planes + terms[:, 1 : 1 + dim])
            # As in the blend, a point that lies a bandwidth off the patch is on another sheet.
            misses = (heights - design @ terms) * radii[block] / scale[block, None, None]
            roots = np.maximum(room - dot(misses, misses), 0)[..., None] ** 2
            roots[:, 0] = 1.0
        forms = np.zeros((len(chords), dim, dim, n))
        forms[:, first, second] = terms[:, 1 + dim :] / radii[block]
        centers = points[block] + radii[block, 0] * terms[:, 0]
        return centers, planes, forms + forms.swapaxes(1, 2)

    parts = map_blocks(fit, size, max(1, 2**19 // (near.shape[1] * max(n, n_terms))))
    centers, planes, forms = map(np.concatenate, zip(*parts, strict=True))
    return centers, planes, forms


def eigengaps(density: Density, dim: int, points: Array) -> Array:
    """Return the gaps below the Hessian's top ``dim`` eigenvalues, as in a flow's result."""
    if not dim:
        return np.full(len(points), np.inf)
    evaluator = evaluator_of(density)

    def at(rows: Array) -> Array:
        values = evaluator.leading_spectrum(rows, dim + 1, accuracy=ROUGH).values
        return values[:, dim - 1] - values[:, dim]

    return map_points(evaluator, at, points)
