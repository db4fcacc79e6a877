"""Covariance and correlation matrices. A vector at ``L Lᵀ`` is held by Cholesky's ``L``."""

from typing import final

import numpy as np
from scipy import special

from nbbgeo._arrays import Array, dot, norm, orthonormalize
from nbbgeo.geometry.base.geodesy import Geodesy, in_blocks, kept_horizontal
from nbbgeo.geometry.base.kendall import without_turn

_MOST_STEPS, _TOL = 40, 1e-8


class _Positive(Geodesy):
    def __init__(self, size: int) -> None:
        self.size, self.dim = size, size * (size + 1) // 2

    def _symmetric_units(self) -> Array:
        units = self._square(np.eye(self.size**2))[np.flatnonzero(np.tri(self.size))]
        return units + units.swapaxes(-1, -2)

    def _root(self, rows: Array) -> Array:
        return np.asarray(np.linalg.cholesky(self._square(rows)), float)

    def _square(self, rows: Array) -> Array:
        return rows.reshape(*rows.shape[:-1], self.size, self.size)


@final
class BuresWasserstein(_Positive):
    """Covariances as their square roots apart from turns. A vector is the velocity of ``L``."""

    def exp(self, vector: Array, base: Array) -> Array:
        root = self._root(base) + self._square(vector)
        return _flat(root @ root.swapaxes(-1, -2))

    def log(self, point: Array, base: Array) -> Array:
        start, end = self._root(base), self._root(point)
        left, _, right = np.linalg.svd(end.swapaxes(-1, -2) @ start)
        return _flat(end @ left @ right - start)

    def transport(self, vector: Array, direction: Array, base: Array) -> Array:
        start, way = self._root(base), self._square(direction)
        carried = kept_horizontal(
            vector, lambda rows, time: _flat(without_turn(self._square(rows), start + time * way))
        )
        return _flat(self._square(carried) @ _to_cholesky(start + way))

    def spanning(self, base: Array, known: Array) -> Array:
        return _flat(self._symmetric_units() @ self._root(base))


class Covariances(_Positive):
    """The affine-invariant metric. The vector ``L V Lᵀ`` is held as ``V``."""

    def exp(self, vector: Array, base: Array) -> Array:
        rates, axes = np.linalg.eigh(self._square(vector))
        frame = self._root(base) @ axes * np.exp(rates / 2)[..., None, :]
        return _flat(frame @ frame.swapaxes(-1, -2))

    def log(self, point: Array, base: Array) -> Array:
        rates, axes = _log_spectrum(_inverse(self._root(base)), self._square(point))
        return _flat(_turned_back(rates, axes))

    def transport(self, vector: Array, direction: Array, base: Array) -> Array:
        rates, axes = np.linalg.eigh(self._square(direction))
        start = self._root(base) @ axes
        carried = self._along(_congruent(axes.swapaxes(-1, -2), self._square(vector)), start, rates)
        end = start * np.exp(rates / 2)[..., None, :]
        return _flat(_congruent(_to_cholesky(end).swapaxes(-1, -2), carried))

    def spanning(self, base: Array, known: Array) -> Array:
        return _flat(self._symmetric_units())

    def _along(self, vector: Array, frame: Array, rates: Array) -> Array:
        """Return what becomes of a vector in the parallel frame ``frame exp(t rates / 2)``."""
        return vector


@final
class Correlations(Covariances):
    """Covariances apart from the scales of their variables, each held with a unit diagonal."""

    def __init__(self, size: int) -> None:
        self.size, self.dim = size, size * (size - 1) // 2

    def exp(self, vector: Array, base: Array) -> Array:
        ends = self._square(super().exp(vector, base))
        deviations = np.sqrt(np.diagonal(ends, axis1=-2, axis2=-1))
        ends = ends / (deviations[..., None] * deviations[..., None, :])
        return _flat(np.where(np.eye(self.size, dtype=bool), 1.0, ends))

    def log(self, point: Array, base: Array) -> Array:
        return in_blocks(self._nearest_log, point, base)

    def way_back(self, direction: Array, base: Array, end: Array) -> Array:
        return -Covariances(self.size).transport(direction, direction, base)

    def spanning(self, base: Array, known: Array) -> Array:
        root = self._root(base)
        return _flat(_horizontal(self._symmetric_units(), root, _inverse(root)))

    def _along(self, vector: Array, frame: Array, rates: Array) -> Array:
        inverse = _inverse(frame)

        def horizontal(rows: Array, time: float) -> Array:
            growth = np.exp(time * rates / 2)
            moved = frame * growth[..., None, :], inverse / growth[..., None]
            return _flat(_horizontal(self._square(rows), *moved))

        return self._square(kept_horizontal(_flat(vector), horizontal))

    def _nearest_log(self, points: Array, base: Array) -> Array:
        """Scale the variables of each point until it is nearest to the base, by Newton's method."""
        matrices, root = self._square(points), self._root(base)
        root, inverse = (np.broadcast_to(x, matrices.shape) for x in (root, _inverse(root)))
        logs, rows = np.empty(matrices.shape), np.arange(len(points))
        scales = np.zeros(matrices.shape[:2])
        for _ in range(_MOST_STEPS):
            rates, axes = _log_spectrum(inverse[rows] * np.exp(scales[:, None]), matrices[rows])
            logs[rows] = _turned_back(rates, axes)
            left, right = root[rows] @ axes, inverse[rows].swapaxes(1, 2) @ axes
            gradient = dot(left * right, rates[:, None])
            going = norm(gradient) > _TOL * norm(rates) + 1e-13
            if not going.any():
                break
            rows, hessian = rows[going], _hessian(left[going], right[going], rates[going])
            steps = np.linalg.solve(hessian, gradient[going, :, None])[..., 0]
            scales = scales[going] - steps / np.maximum(np.abs(steps).max(1, keepdims=True), 1)
        return _flat(logs)


def _hessian(left: Array, right: Array, rates: Array) -> Array:
    """Return the derivative of the gradient ``Σ_k left_ik right_ik rates_k`` in the scales.

    With ``P_ikl = left_ik right_il`` and ``x = rates_k - rates_l``, that of a matrix's logarithm
    makes it ``Σ_kl P_ikl x (P_jlk + exp(x) P_jkl) / (exp(x) - 1)``.
    """
    count, size = rates.shape
    weights = 1 / special.exprel(rates[:, None, None] - rates[:, None, :, None])
    pairs = left[..., None] * right[..., None, :]
    moves = pairs * weights
    moves = (moves + moves.swapaxes(2, 3)).reshape(count, size, -1)
    return pairs.reshape(count, size, -1) @ moves.swapaxes(1, 2)


def _horizontal(vectors: Array, frame: Array, inverse: Array) -> Array:
    """Return vectors without the part that only scales the variables, in a frame ``F Fᵀ``."""
    dual = inverse.swapaxes(-1, -2)
    gram = np.eye(frame.shape[-1]) + (frame @ frame.swapaxes(-1, -2)) * (dual @ inverse)
    half = inverse @ (np.linalg.solve(gram, dot(frame @ vectors, dual)[..., None]) * frame)
    return vectors - half - half.swapaxes(-1, -2)


def _to_cholesky(frames: Array) -> Array:
    """Return the orthogonal ``Q`` for which ``F Q`` is Cholesky's factor of ``F Fᵀ``."""
    return orthonormalize(frames).swapaxes(-1, -2)


def _inverse(matrices: Array) -> Array:
    return np.asarray(np.linalg.inv(matrices), float)


def _log_spectrum(whitening: Array, matrices: Array) -> tuple[Array, Array]:
    values, axes = np.linalg.eigh(_congruent(whitening, matrices))
    return np.log(np.maximum(values, 1e-16 * values[..., -1:])), axes


def _turned_back(values: Array, axes: Array) -> Array:
    return axes * values[..., None, :] @ axes.swapaxes(-1, -2)


def _congruent(frame: Array, matrices: Array) -> Array:
    return frame @ matrices @ frame.swapaxes(-1, -2)


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)
