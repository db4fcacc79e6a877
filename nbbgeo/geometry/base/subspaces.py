"""Grassmannians and complex projective spaces, as projection matrices with closed geodesics."""

from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Array
from nbbgeo.geometry.base.ambient import AmbientSpace

Matrices: TypeAlias = NDArray[Any]


@final
class Subspaces(AmbientSpace):
    """The subspaces of dimension ``rank`` in ``size`` real or complex dimensions.

    A point is the projection matrix ``P``, as the row of the entries of ``Re P + Im P``. The first
    is symmetric and the second antisymmetric, so the row has the Frobenius norm of ``P``. A turn
    by the principal angles ``t`` has length ``sqrt(2) |t|``.
    """

    defined_by = (*AmbientSpace.defined_by, "size", "rank", "is_complex")

    def __init__(self, size: int, rank: int, is_complex: bool = False) -> None:
        super().__init__((1 + is_complex) * rank * (size - rank), size**2)
        self.size, self.rank, self.is_complex = size, rank, is_complex

    def spanned_by(self, frames: Matrices) -> Array:
        """Return the points for matrices ``[..., size, rank]`` with orthonormal columns."""
        return self._rows(frames @ _adjoint(frames))

    def frames(self, point: Array) -> Matrices:
        """Return orthonormal columns ``[..., size, rank]`` that span the nearest subspaces."""
        return self._split(point)[0]

    def projection(self, point: Array) -> Array:
        return self.spanned_by(self.frames(point))

    def tangent_basis(self, point: Array) -> Array:
        inside, outside = self._split(point)
        turns = np.einsum("...ia,...jb->...abij", outside, inside.conj()) / np.sqrt(2)
        count = self.rank * (self.size - self.rank)
        turns = turns.reshape(*point.shape[:-1], count, self.size, self.size)
        if self.is_complex:
            turns = np.concatenate([turns, 1j * turns], axis=-3)
        return self._rows(turns + _adjoint(turns))

    def to_tangent(self, vector: Array, base_point: Array) -> Array:
        projector = self._matrices(base_point)
        inward = self._matrices(vector) @ projector
        across = inward - projector @ inward
        return self._rows(across + _adjoint(across))

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        frame = self.frames(base_point)
        velocity = self._matrices(tangent_vec) @ frame
        velocity = velocity - frame @ (_adjoint(frame) @ velocity)
        headings, angles, mixing = np.linalg.svd(velocity, full_matrices=False)
        angles = angles[..., None, :]
        return self.spanned_by(
            frame @ _adjoint(mixing) * np.cos(angles) + headings * np.sin(angles)
        )

    def log(self, point: Array, base_point: Array) -> Array:
        start, end = self.frames(base_point), self.frames(point)
        left, cosines, right = np.linalg.svd(_adjoint(start) @ end)
        start, cosines = start @ left, cosines[..., None, :]
        away = end @ _adjoint(right) - start * cosines
        angles = np.arctan2(np.linalg.norm(away, axis=-2, keepdims=True), cosines)
        turn = away / np.sinc(angles / np.pi) @ _adjoint(start)
        return self._rows(turn + _adjoint(turn))

    def shape_operator(self, vector: Array, point: Array) -> Array:
        # II(A, B) = (I - 2P)(AB + BA).
        basis = self.tangent_basis(point)
        pull = (np.eye(self.size) - 2 * self._matrices(point)) @ self._matrices(vector)
        pulled = pull[..., None, :, :] @ self._matrices(basis)
        form = self._rows(pulled + _adjoint(pulled)) @ basis.swapaxes(-1, -2)
        return (form + form.swapaxes(-1, -2)) / 2

    def _split(self, point: Array) -> tuple[Matrices, Matrices]:
        axes = np.linalg.eigh(self._matrices(point))[1]
        return axes[..., self.size - self.rank :], axes[..., : self.size - self.rank]

    def _matrices(self, rows: Array) -> Matrices:
        square = rows.reshape(*rows.shape[:-1], self.size, self.size)
        symmetric = (square + square.swapaxes(-1, -2)) / 2
        return symmetric + 1j * (square - symmetric) if self.is_complex else symmetric

    def _rows(self, matrices: Matrices) -> Array:
        square = matrices.real + matrices.imag if self.is_complex else matrices
        return square.reshape(*matrices.shape[:-2], self.embedding_dim)


def _adjoint(matrices: Matrices) -> Matrices:
    return matrices.conj().swapaxes(-1, -2)
