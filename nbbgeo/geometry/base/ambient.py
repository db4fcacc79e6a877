"""The spaces that hold the data: flat space, spheres, rotations, and their products."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, final

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from nbbgeo._arrays import (
    Array,
    as_points,
    as_table,
    complement,
    component,
    dot,
    frozen,
    norm,
    unit,
)
from nbbgeo._kernels.sphere import sphere_bases, sphere_exp
from nbbgeo._objects import Frozen
from nbbgeo.errors import InputError

_FARTHEST_OFF = 1e-3
"""Rows may miss their space by this share of their length, as rounded ones do."""


class AmbientSpace(Frozen, ABC):
    """A manifold of dimension ``dim`` in ``embedding_dim`` coordinates.

    Points and vectors are ``[..., embedding_dim]``, and batches broadcast. The dot product of
    vectors is always the metric's. Unless the space ``is_embedded``, its coordinates distort it,
    and serve only for searching.
    """

    defined_by: ClassVar[tuple[str, ...]] = ("dim", "embedding_dim", "radius", "factors")
    is_flat = False
    is_embedded = True

    def __init__(self, dim: int, embedding_dim: int) -> None:
        self.dim = dim
        self.embedding_dim = embedding_dim

    @abstractmethod
    def projection(self, point: Array) -> Array:
        """Return the nearest point of the space."""

    @abstractmethod
    def tangent_basis(self, point: Array) -> Array:
        """Return an orthonormal basis of the tangent space, ``[..., dim, embedding_dim]``."""

    @abstractmethod
    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        """Return the end of the geodesic that leaves ``base_point`` with this velocity."""

    @abstractmethod
    def log(self, point: Array, base_point: Array) -> Array:
        """Return the velocity of the shortest geodesic from ``base_point`` to ``point``."""

    @abstractmethod
    def shape_operator(self, vector: Array, point: Array) -> Array:
        """Return ``<II(b_i, b_j), vector>`` in the tangent basis ``b``, ``[..., dim, dim]``.

        With a function's Euclidean gradient as ``vector``, this is what the space's bending
        adds to the Riemannian Hessian.
        """

    def normal_basis(self, point: Array) -> Array:
        """Return an orthonormal basis of the directions that leave the space."""
        return complement(self.tangent_basis(point))

    def to_tangent(self, vector: Array, base_point: Array) -> Array:
        """Return the part of a vector that is tangent to the space."""
        return component(vector, self.tangent_basis(base_point))

    @property
    def in_coordinates(self) -> "AmbientSpace":
        """The same points, with the lengths that their coordinates have."""
        return self

    @property
    def in_metric(self) -> "AmbientSpace":
        """The space that these coordinates stand for."""
        return self

    def velocity(self, steps: Array, points: Array) -> Array:
        """Return the vectors along which the coordinates of points change by these steps."""
        return steps

    def stretch(self, starts: Array, ends: Array) -> Array:
        """Return the lengths ``[...]`` of short chords, over those of their coordinates."""
        return np.ones(())

    def swelling(self, planes: Array, points: Array) -> Array:
        """Return the volumes ``[...]`` of unit cubes of coordinates, in planes at points."""
        return np.ones(())


def onto_space(space: AmbientSpace, points: Array, name: str) -> Array:
    """Return points that lie in the space to rounding, and refuse those that are far off."""
    if space.is_flat:
        return points
    nearest = space.projection(points)
    miss = norm(nearest - points)
    if (off := ~(miss <= _FARTHEST_OFF * norm(nearest))).any():
        raise InputError(
            f"{off.sum()} row(s) of {name} do not lie in the space: row {off.argmax()} is "
            f"{miss.flat[off.argmax()]:.3g} away from it. Project them onto the space first, or "
            "leave space=None."
        )
    return np.where((miss <= 1e-14 * norm(nearest))[..., None], points, nearest)


def as_sample(space: AmbientSpace, rows: ArrayLike, name: str = "sample_points") -> Array:
    """Return a read-only copy of a table whose rows lie in the space."""
    return frozen(
        onto_space(space, as_points(as_table(rows, name), space.embedding_dim, name), name)
    )


@final
class FlatSpace(AmbientSpace):
    """Euclidean space, which may hold the coordinates of a ``curved`` one."""

    is_flat = True
    _curved: AmbientSpace | None = None

    def __init__(self, dim: int, curved: AmbientSpace | None = None) -> None:
        super().__init__(dim, dim)
        self._curved = curved

    @property
    def in_metric(self) -> AmbientSpace:
        return self._curved or self

    def projection(self, point: Array) -> Array:
        return point

    def tangent_basis(self, point: Array) -> Array:
        return np.broadcast_to(np.eye(self.dim), (*point.shape, self.dim))

    def normal_basis(self, point: Array) -> Array:
        return np.empty((*point.shape[:-1], 0, self.dim))

    def to_tangent(self, vector: Array, base_point: Array) -> Array:
        return vector

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        return base_point + tangent_vec

    def log(self, point: Array, base_point: Array) -> Array:
        return point - base_point

    def shape_operator(self, vector: Array, point: Array) -> Array:
        return np.zeros((*point.shape, self.dim))


@final
class Sphere(AmbientSpace):
    """The sphere of a given radius about the origin."""

    def __init__(self, dim: int, radius: float = 1.0) -> None:
        super().__init__(dim, dim + 1)
        self.radius = radius

    def projection(self, point: Array) -> Array:
        pole = np.eye(self.embedding_dim)[0]
        return self.radius * unit(np.where(norm(point)[..., None] > 0, point, pole))

    def tangent_basis(self, point: Array) -> Array:
        bases = np.empty((*point.shape[:-1], self.dim, self.embedding_dim))
        sphere_bases(self._table(point), bases.reshape(-1, self.dim, self.embedding_dim))
        return bases

    def _table(self, points: Array) -> Array:
        """Return a fresh table of rows, so that a kernel is compiled for one kind of array."""
        return np.array(points, dtype=np.float64, order="C").reshape(-1, self.embedding_dim)

    def normal_basis(self, point: Array) -> Array:
        return unit(point)[..., None, :]

    def to_tangent(self, vector: Array, base_point: Array) -> Array:
        return vector - component(vector, self.normal_basis(base_point))

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        if tangent_vec.shape != base_point.shape:
            tangent_vec, base_point = np.broadcast_arrays(tangent_vec, base_point)
        ends = np.empty(base_point.shape)
        vectors, points = self._table(tangent_vec), self._table(base_point)
        sphere_exp(vectors, points, float(self.radius), ends.reshape(points.shape))
        return ends

    def log(self, point: Array, base_point: Array) -> Array:
        tangent = self.to_tangent(point - base_point, base_point)
        angle = np.arctan2(norm(tangent), dot(point, base_point) / self.radius)
        # Every direction leads to the antipode, and rounding picks none that is tangent.
        at_antipode = (angle > np.pi - 1e-12)[..., None]
        if at_antipode.any():
            tangent = np.where(at_antipode, self.tangent_basis(base_point)[..., 0, :], tangent)
        return self.radius * angle[..., None] * unit(tangent)

    def shape_operator(self, vector: Array, point: Array) -> Array:
        return -dot(vector, point)[..., None, None] / self.radius**2 * np.eye(self.dim)


_GENERATORS = np.cross(np.eye(3)[None, :, :], np.eye(3)[:, None, :])
"""The three matrices that generate rotations about the axes."""


@final
class Rotations(AmbientSpace):
    """SO(3), as flattened matrices. A turn by an angle ``t`` has length ``sqrt(2) t``."""

    def __init__(self) -> None:
        super().__init__(3, 9)

    def projection(self, point: Array) -> Array:
        left, _, right = np.linalg.svd(_matrices(point))
        left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
        return _rows(left @ right)

    def tangent_basis(self, point: Array) -> Array:
        return _rows(_matrices(point)[..., None, :, :] @ _GENERATORS) / np.sqrt(2)

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        base = _matrices(base_point)
        spin = base.swapaxes(-1, -2) @ _matrices(tangent_vec)
        axis = np.einsum("...ij,aij->...a", spin, _GENERATORS) / 2
        angle = norm(axis)[..., None, None]
        spin = np.einsum("...a,aij->...ij", axis, _GENERATORS)
        turn = np.sinc(angle / np.pi) * spin + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * spin @ spin
        return _rows(base + base @ turn)

    def log(self, point: Array, base_point: Array) -> Array:
        base = _matrices(base_point)
        turn = base.swapaxes(-1, -2) @ _matrices(point)
        if turn.size == 0:
            return _rows(turn)
        axis = Rotation.from_matrix(turn.reshape(-1, 3, 3)).as_rotvec().reshape(turn.shape[:-1])
        return _rows(base @ np.einsum("...a,aij->...ij", axis, _GENERATORS))

    def shape_operator(self, vector: Array, point: Array) -> Array:
        pulled = _matrices(point).swapaxes(-1, -2) @ _matrices(vector)
        form = np.einsum("...ij,aik,bkj->...ab", pulled, _GENERATORS, _GENERATORS)
        return (form + form.swapaxes(-1, -2)) / 4


def _matrices(rows: Array) -> Array:
    return rows.reshape(*rows.shape[:-1], 3, 3)


def _rows(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], 9)


@final
class ScaledSpace(AmbientSpace):
    """A space whose coordinates, and so its distances, are ``factor`` times those of another."""

    defined_by = (*AmbientSpace.defined_by, "space", "factor")

    def __init__(self, space: AmbientSpace, factor: float) -> None:
        super().__init__(space.dim, space.embedding_dim)
        self.space, self.factor = space, factor

    def projection(self, point: Array) -> Array:
        return self.factor * self.space.projection(point / self.factor)

    def tangent_basis(self, point: Array) -> Array:
        return self.space.tangent_basis(point / self.factor)

    def to_tangent(self, vector: Array, base_point: Array) -> Array:
        return self.space.to_tangent(vector, base_point / self.factor)

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        return self.factor * self.space.exp(tangent_vec / self.factor, base_point / self.factor)

    def log(self, point: Array, base_point: Array) -> Array:
        return self.factor * self.space.log(point / self.factor, base_point / self.factor)

    def shape_operator(self, vector: Array, point: Array) -> Array:
        return self.space.shape_operator(vector, point / self.factor) / self.factor


@final
class ProductSpace(AmbientSpace):
    """A product of spaces, whose points are those of its factors side by side."""

    def __init__(self, factors: Sequence[AmbientSpace]) -> None:
        self.factors = tuple(factors)
        super().__init__(sum(f.dim for f in factors), sum(f.embedding_dim for f in factors))
        self._cuts = np.cumsum([factor.embedding_dim for factor in factors])[:-1]

    def _each(self, method: Callable[..., Array], *arrays: Array) -> list[Array]:
        parts = (np.split(array, self._cuts, axis=-1) for array in np.broadcast_arrays(*arrays))
        return [method(*arguments) for arguments in zip(self.factors, *parts, strict=True)]

    def projection(self, point: Array) -> Array:
        return np.concatenate(self._each(lambda f, x: f.projection(x), point), axis=-1)

    def tangent_basis(self, point: Array) -> Array:
        return _block_diagonal(self._each(lambda f, x: f.tangent_basis(x), point))

    def normal_basis(self, point: Array) -> Array:
        return _block_diagonal(self._each(lambda f, x: f.normal_basis(x), point))

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        parts = self._each(lambda f, v, x: f.exp(v, x), tangent_vec, base_point)
        return np.concatenate(parts, axis=-1)

    def log(self, point: Array, base_point: Array) -> Array:
        return np.concatenate(self._each(lambda f, y, x: f.log(y, x), point, base_point), axis=-1)

    def shape_operator(self, vector: Array, point: Array) -> Array:
        return _block_diagonal(self._each(lambda f, v, x: f.shape_operator(v, x), vector, point))


def _block_diagonal(blocks: list[Array]) -> Array:
    height, width = np.sum([block.shape[-2:] for block in blocks], axis=0)
    matrix = np.zeros((*blocks[0].shape[:-2], height, width))
    row = column = 0
    for block in blocks:
        matrix[..., row : row + block.shape[-2], column : column + block.shape[-1]] = block
        row, column = row + block.shape[-2], column + block.shape[-1]
    return matrix
