"""The last steps of every new row: carry a vector to another base point, and place it there.

A sampler first *pairs* a base with a donor, and may *mix* the donor's residual with others.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, combine, norm
from nbbgeo.errors import InputError
from nbbgeo.geometry.bundle.frames import FrameBundle
from nbbgeo.sampling.transport import Transport

_SHORT = 1e-2
"""A chord shorter than this many length scales keeps to the submanifold as closely as a flow."""


class Anchors(NamedTuple):
    """The ``points`` over which new rows stand, each at or beside the base point ``base``.

    ``far`` lists those that lie so far from it that their fibers differ.
    """

    base: Indices
    points: Array
    far: Indices


@dataclass(frozen=True, eq=False)
class Pipeline:
    """Makes rows of normal vectors. Rows are numbered as the frames' base points are."""

    frames: FrameBundle
    transport: Transport

    def carry(
        self, vectors: Array, source: Indices, target: Indices, rng: np.random.Generator
    ) -> Array:
        """Return vectors as the transport leaves them at other base points."""
        carried = self.transport.carry(self.frames, vectors, source, target, rng)
        if np.shape(carried) != vectors.shape:
            raise InputError(
                f"{type(self.transport).__name__}.carry gave shape {np.shape(carried)}. It "
                f"must return a vector for each that it is given: shape {vectors.shape}."
            )
        return carried

    def anchors_at(self, base: Indices) -> Anchors:
        """Return the base points themselves."""
        return Anchors(base, self.frames.base_points.take(base, 0), base[:0])

    def anchors_among(self, corners: Indices, rng: np.random.Generator) -> Anchors:
        """Return a random point of the submanifold among each row of base points.

        It counts as beside the first of them, and stays there if the submanifold has no such point.
        """
        bundle, vertices = self.frames.bundle, self.frames.base_points[corners]
        start, shares = vertices[:, 0], rng.dirichlet(np.ones(corners.shape[1]), len(corners))
        edges = vertices[:, 1:] - start[:, None]
        move = combine(shares[:, 1:], edges)
        points, reached = bundle.base.ambient.projection(start + move), np.ones(len(start), bool)
        far = np.flatnonzero(norm(edges).max(axis=1) > _SHORT * bundle.base.checked.length_scale)
        if len(far):
            points[far], reached[far] = bundle.base.checked.in_coordinates.project(points[far])
        reached[far] &= norm((points - start - move)[far]) <= norm(move[far])
        reached[reached] = bundle.restriction.keeps(points[reached])
        return Anchors(corners[:, 0], np.where(reached[:, None], points, start), far)

    def place(self, vectors: Array, anchors: Anchors, leaning: Array | None = None) -> Array:
        """Return the rows that vectors of the fibers over ``anchors.base`` reach from the anchors.

        ``leaning`` is added as it is: the part of a residual that leaves its fiber, as past an end.
        """
        (base, points, far), bundle = anchors, self.frames.bundle
        if len(far):
            vectors = np.array(vectors)
            vectors[far] = self.transport.shift(self.frames, vectors[far], base[far], points[far])
        if leaning is not None:
            vectors = bundle.base.ambient.to_tangent(vectors + leaning, points)
        if np.isfinite(radius := bundle.restriction.radius):
            # What passes the wall of a tube is folded back, since cutting it would pile rows there.
            vectors = vectors * ((radius / np.maximum(norm(vectors), radius)) ** 2)[:, None]
        return bundle.add(points, vectors)
