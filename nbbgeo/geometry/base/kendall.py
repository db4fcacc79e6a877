"""Kendall's shapes: landmarks apart from their place, size and orientation."""

from typing import final

import numpy as np

from nbbgeo._arrays import Array, dot, norm, unit
from nbbgeo.geometry.base.geodesy import Geodesy, kept_horizontal


@final
class Shapes(Geodesy):
    """Shapes of ``k`` landmarks in ``m`` dimensions, each held centred and with size 1.

    Geodesics are the great circles of that sphere along which nothing turns.
    """

    def __init__(self, k: int, m: int) -> None:
        self.shape, self.dim = (k, m), None

    def exp(self, vector: Array, base: Array) -> Array:
        angle = norm(vector)[..., None]
        return unit(np.cos(angle) * base + np.sinc(angle / np.pi) * vector)

    def log(self, point: Array, base: Array) -> Array:
        landmarks = self._landmarks(point)
        left, _, right = np.linalg.svd(landmarks.swapaxes(-1, -2) @ self._landmarks(base))
        left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
        aligned = self._flat(landmarks @ (left @ right))
        away = aligned - (cosine := dot(aligned, base))[..., None] * base
        return np.arctan2(norm(away), cosine)[..., None] * unit(away)

    def transport(self, vector: Array, direction: Array, base: Array) -> Array:
        # The part along the geodesic turns with it. On the sphere, the rest stays as it is.
        heading, angle = unit(direction), norm(direction)[..., None]
        along = dot(vector, heading)[..., None]
        across = kept_horizontal(
            vector - along * heading,
            lambda rows, time: self._horizontal(rows, self.exp(time * direction, base)),
        )
        return across + along * (np.cos(angle) * heading - np.sin(angle) * base)

    def spanning(self, base: Array, known: Array) -> Array:
        moves = self._landmarks(np.eye(len(base)))
        moves = self._flat(moves - moves.mean(axis=1, keepdims=True))
        return self._horizontal(moves - np.outer(moves @ base, base), base)

    def representative(self, point: Array) -> Array:
        """Return the shape turned to its principal axes, which point to its longer tails."""
        landmarks = self._landmarks(point)
        axes = np.linalg.svd(landmarks, full_matrices=True)[2].T
        axes *= np.copysign(1.0, ((landmarks @ axes) ** 3).sum(axis=0))
        axes[:, -1] *= np.sign(np.linalg.det(axes))
        return self._flat(landmarks @ axes)

    def _horizontal(self, vector: Array, base: Array) -> Array:
        return self._flat(without_turn(self._landmarks(vector), self._landmarks(base)))

    def _landmarks(self, rows: Array) -> Array:
        return rows.reshape(*rows.shape[:-1], *self.shape)

    def _flat(self, landmarks: Array) -> Array:
        return landmarks.reshape(*landmarks.shape[:-2], self.shape[0] * self.shape[1])


def without_turn(moves: Array, landmarks: Array) -> Array:
    """Return ``V - X W``, for the skew ``W`` with ``XᵀX W + W XᵀX = XᵀV - VᵀX``."""
    moments, axes = np.linalg.eigh(landmarks.swapaxes(-1, -2) @ landmarks)
    principal = landmarks @ axes
    torque = principal.swapaxes(-1, -2) @ moves @ axes
    inertia = np.maximum(
        moments[..., None] + moments[..., None, :], 1e-14 * moments[..., -1:, None]
    )
    return moves - principal @ ((torque - torque.swapaxes(-1, -2)) / inertia) @ axes.swapaxes(
        -1, -2
    )
