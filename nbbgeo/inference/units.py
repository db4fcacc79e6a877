"""Sections as the user sees them: unscaled, with places and angles in their own columns."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Mask, as_floats, as_points, combine, coordinates, norm, unit
from nbbgeo.errors import InputError

_POWER_STEPS = 50


class Embedding(Protocol):
    """The estimator's map from a table to the model: the globe, then circles, then the rest."""

    @property
    def scale(self) -> Array: ...
    @property
    def lonlat(self) -> tuple[int, ...]: ...
    @property
    def periodic(self) -> tuple[tuple[int, float], ...]: ...
    @property
    def is_flat(self) -> Mask: ...
    def encode(self, table: Array) -> Array: ...
    def decode(self, points: Array) -> Array: ...


class Units:
    """Takes a user's points into the model, and the model's lengths back out."""

    def __init__(
        self, embedding: Embedding, columns: Sequence[Any] | None, point_shape: tuple[int, ...]
    ) -> None:
        self.embedding, self.point_shape, self._columns = embedding, point_shape, columns
        scale, circles = embedding.scale, [column for column, _ in embedding.periodic]
        self.names = list(columns) if columns else [f"x{i}" for i in range(len(scale))]
        is_embedded = embedding.lonlat or circles
        self._plain = np.flatnonzero(embedding.is_flat | (not is_embedded))
        globe = np.ones(3 if embedding.lonlat else 0)
        self._stretch = np.concatenate([globe, scale[circles].repeat(2), scale[self._plain]])

    def encode(self, points: Any) -> Array:
        """Return the model's points for one row, any batch of rows, or a DataFrame."""
        if isinstance(points, pd.DataFrame) and self._columns and list(points) != self.names:
            if missing := [name for name in self._columns if name not in points.columns]:
                raise InputError(
                    f"points has no column {missing[0]!r}. Pass the columns of the fit: "
                    f"{', '.join(map(str, self._columns))}."
                )
            points = points[list(self._columns)]
        values = as_floats(points, "points")
        if len(self.point_shape) == 2 and values.shape[-2:] == self.point_shape:
            values = values.reshape(*values.shape[:-2], len(self.names))
        return self.embedding.encode(as_points(values, len(self.names), "points"))

    def longest(self, semi_axes: Array) -> Array:
        """Return the longest semi-axis ``[S]`` of each ellipsoid ``[S, c, n]``, once unscaled."""
        largest = self._stretch.max()
        return largest * np.linalg.norm(semi_axes * self._stretch / largest, 2, axis=(1, 2))

    def longest_across(self, planes: Array) -> Array:
        """Return :meth:`longest` for the unit ball that is orthogonal to planes ``[S, q, n]``."""
        stretch = self._stretch / self._stretch.max()
        if stretch.min() == 1 or not planes.shape[1]:
            return np.full(len(planes), self._stretch.max())
        vectors = np.broadcast_to(np.eye(len(stretch))[stretch.argmax()] + 1e-3, planes[:, 0].shape)
        for _ in range(_POWER_STEPS):
            vectors = vectors * stretch**2
            vectors = unit(vectors - combine(coordinates(vectors, planes), planes))
        return self._stretch.max() * norm(vectors * stretch)

    def changes(self, vectors: Array, points: Array) -> Array:
        """Return how vectors ``[S, count, n]`` at points ``[S, n]`` change each user's column."""
        embedding = self.embedding
        moves, points = vectors * self._stretch, points[:, None]
        changes = np.empty((*moves.shape[:2], len(self.names)))
        changes[..., self._plain] = moves[..., len(self._stretch) - len(self._plain) :]
        turns = [(column, 2 * place) for place, (column, _) in enumerate(embedding.periodic)]
        if embedding.lonlat:
            turns = [(embedding.lonlat[0], 0), *((column, 3 + first) for column, first in turns)]
        for column, first in turns:
            x, y = np.moveaxis(unit(points[..., first : first + 2]), -1, 0)
            changes[..., column] = x * moves[..., first + 1] - y * moves[..., first]
        if embedding.lonlat:
            cosine = np.maximum(norm(points[..., :2]) / norm(points[..., :3]), 1e-12)
            changes[..., embedding.lonlat[0]] /= cosine
            changes[..., embedding.lonlat[1]] = moves[..., 2] / cosine
        return changes

    def changes_across(self, planes: Array, points: Array) -> Array:
        """Return the most that a unit vector orthogonal to ``planes`` changes each column."""
        n, curved = len(self._stretch), len(self._stretch) - len(self._plain)
        basis = np.broadcast_to(np.eye(n)[:curved], (len(points), curved, n))
        whole = (self.changes(basis, points) ** 2).sum(axis=1)
        whole[:, self._plain] = self._stretch[curved:] ** 2
        return np.sqrt(np.maximum(whole - (self.changes(planes, points) ** 2).sum(axis=1), 0))
