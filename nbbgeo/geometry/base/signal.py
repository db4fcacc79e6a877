"""The directions of a wide table that stand above its noise."""

from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._weights import effective_count, spaced
from nbbgeo.geometry.base.nearest import PointIndex

_SLACK = 1.3
"""White noise is allowed this much more than its largest variance, as its size may be uneven."""

_ALIKE = 0.35
"""The correlation between neighbours above which an axis holds signal."""

_FEWEST_NOISY = 3
"""Fewer equal variances than this may well be those of a round shape."""


@dataclass(frozen=True, eq=False)
class Flat:
    """An affine subspace, through an ``origin`` ``[n]`` along orthonormal ``axes`` ``[r, n]``."""

    origin: Array
    axes: Array

    def coordinates(self, points: Array) -> Array:
        """Return the coordinates ``[..., r]`` of the nearest points of the flat."""
        return (points - self.origin) @ self.axes.T

    def points(self, coordinates: Array) -> Array:
        """Return the points ``[..., n]`` that have these coordinates."""
        return self.origin + coordinates @ self.axes

    def projection(self, points: Array) -> Array:
        """Return the nearest points of the flat."""
        return self.points(self.coordinates(points))

    def first(self, count: int) -> "Flat":
        """Return the flat of the first axes."""
        return Flat(self.origin, self.axes[:count])


def principal_flat(rows: Array, weights: Array | None) -> tuple[Flat, int]:
    """Return the rows' principal axes, and how many of them stand above white noise.

    The rest are noise if their largest variance is within the edge of Marchenko and Pastur's law
    for their mean. They must also be at least half of all. Otherwise every axis counts.
    """
    origin, count = np.average(rows, 0, weights), effective_count(len(rows), weights)
    offsets = (rows - origin) * (1.0 if weights is None else np.sqrt(weights)[:, None])
    sizes, axes = _singular_pairs(offsets)
    size = min(len(rows) - 1, len(sizes))
    squares = np.maximum(sizes[:size] / (sizes[0] or 1.0), 1e-7) ** 2
    kept = np.arange(size)
    short, long = np.sort([np.maximum(count - 1 - kept, 1), rows.shape[1] - kept], axis=0)
    edges = np.cumsum(squares[::-1])[::-1] / (size - kept) * (1 + np.sqrt(short / long)) ** 2
    is_noise = (squares <= _SLACK * edges) & (size - kept >= np.maximum(kept, _FEWEST_NOISY))
    n_signal = int(is_noise.argmax()) or size  # A round cloud has no signal to keep to.
    flat = Flat(origin, axes[:size])
    return flat, n_signal if n_signal == size else _with_smooth_axes(flat, rows, n_signal)


def _singular_pairs(table: Array) -> tuple[Array, Array]:
    """Return singular values, exact to about 1e-8 of the first, and their right vectors."""
    if len(table) < table.shape[1]:
        return np.linalg.svd(table, full_matrices=False)[1:]
    scaled = table / (np.abs(table).max() or 1.0)
    squares, axes = np.linalg.eigh(scaled.T @ scaled)
    return np.sqrt(squares[::-1].clip(0)), np.ascontiguousarray(axes.T[::-1])


def _with_smooth_axes(flat: Flat, rows: Array, n_signal: int) -> int:
    """Count further axes on which rows are like their neighbours, as they never are in noise.

    A shape that winds through many columns can give them variances as equal as those of noise.
    """
    places = flat.coordinates(rows[spaced(len(rows), 2000)])
    near = PointIndex(places[:, :n_signal]).query(places[:, :n_signal], 3)[1][:, 1:]
    squares = (places**2).sum(axis=0)
    least = max(_ALIKE, 3 / np.sqrt(len(places)))
    is_smooth = (places * places[near].mean(axis=1)).sum(axis=0) > least * squares
    is_smooth &= squares > 1e-14 * squares[0]
    return max(n_signal, 1 + int(np.flatnonzero(is_smooth).max(initial=0)))
