"""Sections as the user sees them: unscaled, with places and angles in their own columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, as_floats, as_points, combine, complement, coordinates, norm, unit
from nbbgeo.columns.charts import flat_rows
from nbbgeo.columns.maps import Map
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.normal_coordinates import NormalCoordinates

_POWER_STEPS = 50


class Units:
    """Takes a user's points into the model, and the model's lengths back out."""

    def __init__(
        self,
        embedding: TableTransform,
        columns: Sequence[Any] | None,
        point_shape: tuple[int, ...],
        map: Map | None = None,
    ) -> None:
        self.embedding, self.point_shape, self.labels = embedding, point_shape, columns
        self.names = list(columns) if columns else [f"x{i}" for i in range(len(embedding.scale))]
        self.map, self._stretch = map, embedding.stretch

    def encode(self, points: Any) -> Array:
        """Return the model's points for one row, any batch of rows, or a DataFrame."""
        points = points if self.map is None else self.map.coordinates(points)
        if isinstance(points, pd.DataFrame) and self.labels and list(points) != self.names:
            if missing := [name for name in self.labels if name not in points.columns]:
                raise InputError(
                    f"points has no column {missing[0]!r}. Pass the columns of the fit: "
                    f"{', '.join(map(str, self.labels))}."
                )
            points = points[list(self.labels)]
        values = flat_rows(as_floats(points, "points"), self.point_shape)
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
        if isinstance(space := self.embedding.ambient.in_metric, NormalCoordinates):
            return space.changes(vectors, points[:, None])
        return self.embedding.differential(vectors, points[:, None])

    def changes_across(self, planes: Array, points: Array) -> Array:
        """Return the most that a unit vector orthogonal to ``planes`` changes each column."""
        if not self.embedding.ambient.in_metric.is_embedded:
            each = zip(planes[:, None], points[:, None], strict=True)
            return np.vstack(
                [np.linalg.norm(self.changes(complement(q), p), axis=1) for q, p in each]
            )
        whole = self.embedding.sensitivity(points) ** 2
        return np.sqrt(np.maximum(whole - (self.changes(planes, points) ** 2).sum(axis=1), 0))
