"""The lowest eigenvalues of the Laplace-Beltrami operator, and their eigenfunctions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices, coordinates, flatten, groups
from nbbgeo._parallel import map_rows
from nbbgeo._warnings import warn
from nbbgeo.errors import GeometryError, InputError, OffRidgeWarning
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.meshes.net import EvenNet
from nbbgeo.geometry.metric.cache import MetricCache
from nbbgeo.geometry.sample import volume
from nbbgeo.geometry.sample.projected import ProjectedSample

_FEWEST_BUMPS = 250
_MOST_BUMPS = 3_000
_BUMPS_A_FUNCTION = 12
_OVERLAP = 4.0
"""A bump's radius, over the farthest that a node lies from a bump's centre."""

_GAUSS_POINTS = np.eye(3) / 2 + 1 / 6
"""The shares of a triangle's corners in three points, whose mean is exact for quadratics."""


class _Waves:
    """On curves the eigenfunctions are waves in arc length."""

    def __init__(self, sample: ProjectedSample, count: int) -> None:
        self._layout, lengths = sample.layout, np.array([each.length for each in sample.curves])
        is_closed = np.array([each.is_closed for each in sample.curves])[:, None]
        order, spans = np.arange(count), np.where(lengths > 0, lengths, np.nan)[:, None]
        rates = np.pi * np.where(is_closed, 2 * ((order + 1) // 2), order) / spans
        self._curve, order = np.divmod(np.argsort(rates, axis=None, kind="stable")[:count], count)
        self._rates = rates[self._curve, order]
        self._phases = np.pi / 2 * (is_closed[self._curve, 0] & (order > 0) & (order % 2 == 0))
        self._heights = np.sqrt((1 + (order > 0)) / spans[self._curve, 0])
        self.values = self._rates[np.isfinite(self._rates)] ** 2
        self.resolved = count

    def __call__(self, points: Array) -> Array:
        curve, arc = self._layout.locate(points)
        waves = self._heights * np.cos(self._rates * arc[:, None] - self._phases)
        return waves * (curve[:, None] == self._curve)


class _Bumps:
    """Galerkin's method, on smooth bumps that sum to 1 everywhere.

    It needs only a rule of quadrature, so it serves any dimension. It leaves the boundary free,
    which is Neumann's condition.
    """

    def __init__(self, cache: MetricCache, count: int) -> None:
        net = self._net = cache.net
        wanted = np.clip(_BUMPS_A_FUNCTION * count, _FEWEST_BUMPS, _MOST_BUMPS)
        self._centers, gap = _spread_out(net, int(wanted))
        self._radius = _OVERLAP * max(gap, net.spacing.max())
        # A bump keeps to the nodes that are near along the manifold, and spares other sheets.
        limit = 1.6 * self._radius + 2 * net.spacing.max()
        along = csgraph.dijkstra(net.adjacency, indices=self._centers, limit=limit)
        self._reaches = np.isfinite(along.T)
        mass, stiffness = np.zeros((2, len(self._centers), len(self._centers)))
        for points, volumes in _quadrature(cache):
            self._integrate(points, volumes, mass, stiffness)
        sizes, axes = eigh(mass)
        is_seen = sizes > 1e-9 * max(sizes[-1], 1e-290)
        whitened = axes[:, is_seen] / np.sqrt(sizes[is_seen])
        values, vectors = eigh(whitened.T @ stiffness @ whitened)
        self.values, vectors = np.maximum(values[:count], 0.0), whitened @ vectors[:, :count]
        self._vectors = vectors * np.where(vectors.max(axis=0) < -vectors.min(axis=0), -1, 1)
        self.resolved = len(values) // 5

    def __call__(self, points: Array) -> Array:
        result = np.empty((len(points), len(self.values)))
        for node, rows in groups(self._net.index.nearest(points)[1]):
            near = np.flatnonzero(self._reaches[node])
            rests = self._rests(points[rows], near)
            bumps = _bump(rests)
            with np.errstate(invalid="ignore"):
                result[rows] = bumps @ self._vectors[near] / bumps.sum(axis=1, keepdims=True)
        return result

    def _integrate(self, points: Array, volumes: Array, mass: Array, stiffness: Array) -> None:
        """Add these points' share of the products of the bumps, and of their gradients."""
        planes = self._net.manifold.tangents(points)
        for node, rows in groups(self._net.index.nearest(points)[1]):
            near, roots = np.flatnonzero(self._reaches[node]), np.sqrt(volumes[rows, None])
            values, slopes = self._with_slopes(points[rows], planes[rows], near)
            values, slopes = roots * values, (roots[..., None] * slopes).reshape(-1, len(near))
            mass[np.ix_(near, near)] += values.T @ values
            stiffness[np.ix_(near, near)] += slopes.T @ slopes

    def _rests(self, points: Array, near: Indices) -> Array:
        """Return the share of each bump's radius that lies beyond each point."""
        return np.maximum(1 - cdist(points, self._net.nodes[self._centers[near]]) / self._radius, 0)

    def _with_slopes(self, points: Array, planes: Array, near: Indices) -> tuple[Array, Array]:
        """Return the values ``[rows, bumps]``, and their gradients ``[rows, d, bumps]``."""
        rests, origin = self._rests(points, near), points[0]
        bumps = _bump(rests)
        toward = planes @ (self._net.nodes[self._centers[near]] - origin).T
        toward -= coordinates(points - origin, planes)[..., None]
        slopes = 20 / self._radius**2 * rests[:, None] ** 3 * toward
        total = np.maximum(bumps.sum(axis=1, keepdims=True), 1e-100)
        values = bumps / total
        slopes -= values[:, None] * slopes.sum(axis=2, keepdims=True)
        return values, slopes / total[..., None]


def _quadrature(cache: MetricCache) -> Iterator[tuple[Array, Array]]:
    """Yield batches of points and their volumes. A mesh needs far fewer than a random rule."""
    manifold = cache.sample.manifold
    if manifold.dim > 2:
        yield from volume.quadrature(cache.sample)
        return
    corners = cache.mesh.vertices[cache.mesh.faces]
    sides = corners[:, 1:] - corners[:, :1]
    areas = np.sqrt(np.abs(np.linalg.det(sides @ sides.swapaxes(1, 2)))) / 2
    points, reached = manifold.land(_GAUSS_POINTS @ corners)
    yield points[reached], areas[np.nonzero(reached)[0]] / len(_GAUSS_POINTS)


def _bump(rests: Array) -> Array:
    """Return Wendland's function, which has two derivatives and a bounded support."""
    return rests**4 * (5 - 4 * rests)


def _spread_out(net: EvenNet, count: int) -> tuple[Indices, float]:
    """Return nodes, each the farthest from those before it, and how far the next would be."""
    chosen, gaps = list[int](), np.full(len(net.nodes), np.inf)
    while (gap := gaps.max()) == np.inf or (len(chosen) < count and gap > 0):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, csgraph.dijkstra(net.adjacency, indices=chosen[-1], limit=gap))
    return np.array(chosen), float(gap)


@dataclass(frozen=True, eq=False)
class Eigenfunctions:
    """Takes points ``[..., n]`` to the eigenfunctions ``[..., k]`` at their projections."""

    manifold: CheckedManifold
    basis: _Waves | _Bumps

    def __call__(self, points: ArrayLike) -> Array:
        (rows,), shape = flatten(self.manifold.ambient_dim, points=points)
        base_points, reached = self.manifold.land(rows)
        values = np.full((len(rows), len(self.basis.values)), np.nan)
        if reached.any():
            values[reached] = map_rows(self.basis, base_points[reached], 2**16)
        if count := np.isnan(values[:, 0]).sum():
            warn(
                f"{count} of {len(rows)} point(s) do not project onto the supported part of the "
                f"{self.manifold.name}, so their values are NaN. Pass points nearer to the rows.",
                OffRidgeWarning,
            )
        return values.reshape(*shape, values.shape[1])


def laplacian_spectrum(cache: MetricCache, count: int) -> tuple[Array, Eigenfunctions]:
    """Return the lowest eigenvalues of the supported part, and their eigenfunctions."""
    manifold = cache.sample.manifold
    if manifold.dim == 0:
        raise GeometryError("Modes are single points, and have no Laplacian. Use dim=1 or more.")
    if manifold.dim > 1:
        manifold.require_embedded("The Laplacian")
    basis = _Waves(cache.sample, count) if manifold.dim == 1 else _Bumps(cache, count)
    if len(basis.values) < count:
        raise InputError(
            f"This {manifold.name} is too small to show {count} eigenfunctions: it has room for "
            f"{len(basis.values)}. Ask for fewer, or pass more rows."
        )
    if count > basis.resolved:
        warn(
            f"Only the first {basis.resolved} eigenfunctions are resolved, so later eigenvalues "
            "may be far off. Ask for fewer, or use more rows and a smaller bandwidth or resolution."
        )
    return basis.values.copy(), Eigenfunctions(manifold, basis)
