"""The ways in which a donor's vector gets to a new base point."""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices, combine, component, coordinates, norm, unit
from nbbgeo.geometry.frames import FrameBundle


class Carrier(ABC):
    """Gives the ``vectors`` at the base points of ``frames`` to other base points."""

    def __init__(self, frames: FrameBundle, vectors: Array) -> None:
        self.frames = frames
        self.vectors = vectors

    @abstractmethod
    def carry(self, donor: Indices, base: Indices, rng: np.random.Generator) -> Array:
        """Return each donor's vector as it stands at its base."""

    def shift(self, vectors: Array, base: Indices, points: Array) -> Array:
        """Take vectors on from their bases, to points of the submanifold close by."""
        return self.frames._connection.carry_off(vectors, base, points)


@final
class Framed(Carrier):
    """Keeps a vector's coordinates in a smooth frame."""

    def carry(self, donor: Indices, base: Indices, rng: np.random.Generator) -> Array:
        return self.frames.transport(self.vectors.take(donor, 0), source=donor, target=base)


@final
class Projected(Carrier):
    """Keeps the part of a vector that lies in the new fiber."""

    def carry(self, donor: Indices, base: Indices, rng: np.random.Generator) -> Array:
        vectors = self.vectors[donor]
        return vectors - component(vectors, self.frames._connection.planes[base])


@final
class Raw(Carrier):
    """Keeps all of a vector that stays within the ambient space."""

    def carry(self, donor: Indices, base: Indices, rng: np.random.Generator) -> Array:
        return self.shift(self.vectors[donor], base, self.frames.base_points[base])

    def shift(self, vectors: Array, base: Indices, points: Array) -> Array:
        return self.frames.bundle.base.ambient.to_tangent(vectors, points)


@final
class Subframed(Carrier):
    """Keeps coordinates in a smooth frame of the leading directions, and the length of the rest."""

    def __init__(self, frames: FrameBundle, vectors: Array, n_leading: int) -> None:
        super().__init__(frames, vectors)
        self._leading = frames.bundle.base._leading_fiber(frames.base_points, n_leading)
        self._coordinates = coordinates(vectors, self._leading)
        self._rest = norm(self._outside(vectors, slice(len(vectors))))

    def _outside(self, vectors: Array, rows: Indices | slice) -> Array:
        vectors = vectors - component(vectors, self.frames._connection.planes[rows])
        return vectors - component(vectors, self._leading[rows])

    def carry(self, donor: Indices, base: Indices, rng: np.random.Generator) -> Array:
        carried, leading = (
            self.frames._carry(self._leading[donor], donor, base),
            self._leading[base],
        )
        left, _, right = np.linalg.svd(carried @ leading.swapaxes(1, 2))
        direction = unit(self._outside(rng.standard_normal((len(base), leading.shape[2])), base))
        kept = combine(self._coordinates[donor], left @ right @ leading)
        return kept + self._rest[donor, None] * direction
