"""The ways in which a donor's vector gets to a new base point."""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices, as_choice, combine, component, coordinates, norm, unit
from nbbgeo.errors import InputError
from nbbgeo.geometry.bundle.frames import FrameBundle


class Transport(ABC):
    """A rule that gives a normal vector to another base point, which a sampler takes.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> class Halved(Transport):
    ...     def carry(self, frames, vectors, source, target, rng):
    ...         return frames.transport(vectors, source, target) / 2
    >>> NormalBundleBootstrap(transport=Halved()).fit(make_circle(random_state=0)).sample(5).shape
    (5, 2)
    """

    @abstractmethod
    def carry(
        self,
        frames: FrameBundle,
        vectors: Array,
        source: Indices,
        target: Indices,
        rng: np.random.Generator,
    ) -> Array:
        """Return the vectors ``[count, n]`` at ``source`` as they stand at ``target``.

        Both number rows of ``frames.base_points``. Anything random must come from ``rng``.
        """

    def shift(self, frames: FrameBundle, vectors: Array, source: Indices, points: Array) -> Array:
        """Take vectors on to points of the submanifold close by, as ``fill=True`` needs.

        The default turns them by the smallest rotation between the fibers.
        """
        return frames.connection.carry_off(vectors, source, points)


@final
class Framed(Transport):
    """Keeps a vector's coordinates in a smooth frame."""

    def carry(
        self,
        frames: FrameBundle,
        vectors: Array,
        source: Indices,
        target: Indices,
        rng: np.random.Generator,
    ) -> Array:
        return frames.transport(vectors, source, target)


@final
class Projected(Transport):
    """Keeps the part of a vector that lies in the new fiber."""

    def carry(
        self,
        frames: FrameBundle,
        vectors: Array,
        source: Indices,
        target: Indices,
        rng: np.random.Generator,
    ) -> Array:
        return vectors - component(vectors, frames.connection.planes[target])


@final
class Raw(Transport):
    """Keeps all of a vector that stays within the ambient space."""

    def carry(
        self,
        frames: FrameBundle,
        vectors: Array,
        source: Indices,
        target: Indices,
        rng: np.random.Generator,
    ) -> Array:
        return self.shift(frames, vectors, source, frames.base_points[target])

    def shift(self, frames: FrameBundle, vectors: Array, source: Indices, points: Array) -> Array:
        return frames.bundle.base.ambient.to_tangent(vectors, points)


@final
class Subframed(Transport):
    """Keeps coordinates in a smooth frame of the leading directions, and the length of the rest."""

    def __init__(self, frames: FrameBundle, n_leading: int) -> None:
        self._leading = frames.bundle.base.checked.leading_fiber(frames.base_points, n_leading)

    def carry(
        self,
        frames: FrameBundle,
        vectors: Array,
        source: Indices,
        target: Indices,
        rng: np.random.Generator,
    ) -> Array:
        old, new = self._leading[source], self._leading[target]
        left, _, right = np.linalg.svd(frames.atlas.carry(old, source, target) @ new.swapaxes(1, 2))
        direction = unit(self._rest(frames, rng.standard_normal(vectors.shape), target))
        kept = combine(coordinates(vectors, old), left @ right @ new)
        return kept + norm(self._rest(frames, vectors, source))[:, None] * direction

    def _rest(self, frames: FrameBundle, vectors: Array, rows: Indices) -> Array:
        vectors = vectors - component(vectors, frames.connection.planes[rows])
        return vectors - component(vectors, self._leading[rows])


TRANSPORTS: dict[str, Transport] = {"frame": Framed(), "projected": Projected(), "raw": Raw()}


def as_transport(transport: str | Transport, n_leading: int | None) -> Transport:
    """Return a transport as it is, or the one with this name, if it suits ``n_leading``."""
    if not isinstance(transport, Transport):
        transport = TRANSPORTS[as_choice(transport, "transport", tuple(TRANSPORTS))]
    if n_leading is not None and transport is not TRANSPORTS["frame"]:
        raise InputError("n_leading shortens the smooth frame, so it needs transport='frame'.")
    return transport
