"""Kendall's shapes of landmarks in the plane."""

from typing import Any, final

import numpy as np
from scipy import linalg

from nbbgeo._arrays import Array, as_integer, norm
from nbbgeo.columns.charts import Chart, refuse_rows
from nbbgeo.geometry.base.ambient import ScaledSpace
from nbbgeo.geometry.base.subspaces import Subspaces

_FACTOR = np.sqrt(0.5)
"""Projection matrices lie √2 times as far apart as their shapes do."""


def as_pre_shapes(landmarks: Array) -> Array:
    """Return shapes ``[rows, k, m]`` centred, and with size 1."""
    centred = landmarks - landmarks.mean(axis=1, keepdims=True)
    sizes = norm(norm(centred))
    refuse_rows(
        sizes <= 1e-14 * norm(norm(landmarks)),
        "have all their landmarks in one place, and so no shape",
        "Drop those rows.",
    )
    return centred / sizes[:, None, None]


@final
class PlanarShapes(Chart):
    """Landmarks ``[k, 2]`` apart from their place, size and orientation.

    As complex numbers, the centred landmarks span a line in ``k - 1`` complex dimensions, which
    turning and scaling leave alone. The point is the projection onto that line: the embedding of
    Veronese and Whitney. A decoded shape is centred, has size 1, and is turned to fit a reference.
    """

    def __init__(self, k: int, reference: Array | None = None) -> None:
        k = as_integer(k, "The number of landmarks in a shape", 3)
        self._lines, self._contrasts = Subspaces(k - 1, 1, is_complex=True), linalg.helmert(k)
        words = f"shapes of {k} landmarks in the plane, Kendall's metric"
        super().__init__((k, 2), ScaledSpace(self._lines, _FACTOR), words)
        self._reference = None if reference is None else reference.reshape(k, 2) @ [1, 1j]

    def gauge_of(self, rows: Array, weights: Array | None) -> Array:
        """Return the full Procrustes mean, which no turn of any row changes."""
        return PlanarShapes(self.shape[0]).decode(np.average(self.encode(rows), 0, weights))

    def with_gauge(self, gauge: Array) -> "PlanarShapes":
        return PlanarShapes(self.shape[0], gauge)

    def _forward(self, values: Array) -> Array:
        centred = self._contrasts @ as_pre_shapes(values)
        return _FACTOR * self._lines.spanned_by(centred @ [[1], [1j]])

    def _backward(self, points: Array) -> Array:
        landmarks = self._lines.frames(points)[..., 0] @ self._contrasts
        landmarks = landmarks * np.exp(-1j * np.angle(self._bearing(landmarks)))[:, None]
        return np.stack([landmarks.real, landmarks.imag], axis=-1)

    def _bearing(self, landmarks: Any) -> Any:
        """Return a complex number for each shape, which points along the x axis once it fits."""
        if self._reference is not None:
            return landmarks @ self._reference.conj()
        # The farthest landmark would be picked by rounding, in a symmetric shape.
        radii = np.abs(landmarks)
        first = np.argmax(radii > 0.6 * radii.max(axis=1, keepdims=True), axis=1)
        return landmarks[np.arange(len(landmarks)), first]
