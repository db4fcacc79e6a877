"""Any Riemannian space, in the coordinates that its logarithm at one point gives it."""

from collections.abc import Callable
from typing import NamedTuple, final

import numpy as np
from scipy import linalg

from nbbgeo._arrays import Array, Indices, norm, unit
from nbbgeo._weights import part, spaced
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace
from nbbgeo.geometry.base.geodesy import Geodesy

_MOST_STEPS, _TOL, _FEW = 60, 1e-7, 2000
_MOST_HALVINGS = 30


class Frame(NamedTuple):
    """A point, and an orthonormal basis there. ``vector @ dual.T`` gives a vector's coordinates."""

    origin: Array
    basis: Array
    dual: Array

    @classmethod
    def of(cls, geodesy: Geodesy, rows: Array, weights: Array | None) -> "Frame":
        """Return the rows' principal axes at their Fréchet mean.

        An isometry moves this frame with the rows, and so leaves their coordinates as they are.
        """
        origin = rows[0]
        if len(rows) > _FEW:
            some = spaced(len(rows), _FEW)
            origin = _mean(geodesy, rows[some], part(weights, some), origin)
        origin = geodesy.representative(_mean(geodesy, rows, weights, origin))
        vectors = geodesy.log(rows, origin)
        if not np.isfinite(vectors).all():
            raise InputError(
                "The space's log is not finite between some of the rows. They lie outside the "
                "space, or spread too far, past its injectivity radius. Drop the farthest."
            )
        basis, dual = _orthonormal(geodesy, geodesy.spanning(origin, vectors), origin)
        places, shares = vectors @ dual.T, np.ones(len(rows)) if weights is None else weights
        axes = np.linalg.eigh(shares * places.T @ places)[1][:, ::-1]
        axes = axes * np.copysign(1.0, shares @ (places @ axes) ** 3)
        return cls(origin, axes.T @ basis, axes.T @ dual)


@final
class NormalCoordinates(AmbientSpace):
    """A space whose point ``x`` is the end of the geodesic with the velocity ``x`` in a frame.

    A vector is given in the frame as it arrives at the base point by parallel transport. So dot
    products of vectors are those of the metric, but a difference of points is no vector: see
    :meth:`velocity`. ``radius`` is a length over which the data spread.
    """

    is_embedded = False

    def __init__(self, geodesy: Geodesy, frame: Frame, radius: float) -> None:
        super().__init__(len(frame.basis), len(frame.basis))
        self.geodesy, self.frame, self._nudge = geodesy, frame, geodesy.nudge * radius
        self._flat = FlatSpace(self.dim, self)

    @property
    def in_coordinates(self) -> AmbientSpace:
        return self._flat

    def points(self, rows: Array) -> Array:
        """Return the coordinates of rows of the space."""
        return self.geodesy.log(rows, self.frame.origin) @ self.frame.dual.T

    def rows(self, points: Array) -> Array:
        """Return the rows of the space that have these coordinates."""
        return self.geodesy.exp(points @ self.frame.basis, self.frame.origin)

    def projection(self, point: Array) -> Array:
        return point

    def tangent_basis(self, point: Array) -> Array:
        return self._flat.tangent_basis(point)

    def normal_basis(self, point: Array) -> Array:
        return self._flat.normal_basis(point)

    def to_tangent(self, vector: Array, base_point: Array) -> Array:
        return vector

    def shape_operator(self, vector: Array, point: Array) -> Array:
        return self._flat.shape_operator(vector, point)

    def exp(self, tangent_vec: Array, base_point: Array) -> Array:
        """Return the ends of geodesics. One that would leave the space is shortened."""
        base = self.rows(base_point)
        vectors = self._outward(tangent_vec, base_point)
        ends, bases = self.geodesy.exp(vectors, base), np.broadcast_to(base, vectors.shape)
        lost = np.array(~self.geodesy.holds(ends))
        for halving in range(1, _MOST_HALVINGS):
            if not lost.any():
                break
            ends[lost] = self.geodesy.exp(vectors[lost] / 2**halving, bases[lost])
            lost[lost] = ~self.geodesy.holds(ends[lost])
        return self.points(ends)

    def log(self, point: Array, base_point: Array) -> Array:
        geodesy, (origin, basis, dual), base = self.geodesy, self.frame, self.rows(base_point)
        home = geodesy.way_back(base_point @ basis, origin, base)
        return geodesy.transport(geodesy.log(self.rows(point), base), home, base) @ dual.T

    def velocity(self, steps: Array, points: Array) -> Array:
        ahead = points + self._nudge * unit(steps)
        return self.log(ahead, points) * (norm(steps)[..., None] / self._nudge)

    def stretch(self, starts: Array, ends: Array) -> Array:
        middles, nudges = (starts + ends) / 2, self._nudge * unit(ends - starts)
        ways = self.geodesy.distance(self.rows(middles + nudges), self.rows(middles - nudges))
        return np.where(nudges.any(axis=-1), ways / (2 * self._nudge), 1.0)

    def swelling(self, planes: Array, points: Array) -> Array:
        edges = self.velocity(planes, points[..., None, :])
        return np.sqrt(np.linalg.det(edges @ edges.swapaxes(-1, -2)))

    def changes(self, vectors: Array, points: Array) -> Array:
        """Return how fast the rows' own numbers change along vectors at points."""
        base, nudges = self.rows(points), self._outward(self._nudge * unit(vectors), points)
        return (self.geodesy.exp(nudges, base) - base) * (norm(vectors)[..., None] / self._nudge)

    def approach(self, targets: Array) -> Callable[[Indices, Array, Array], Array]:
        """Return what gives the steps, within planes of coordinates, towards some of the targets.

        It takes their numbers, the points and the planes. A step is 0 where the geodesic to the
        target is normal to the plane.
        """
        geodesy, rows = self.geodesy, self.rows(targets)

        def steps(which: Indices, points: Array, planes: Array) -> Array:
            ahead = self.rows(points[:, None] + self._nudge * planes)
            base = self.rows(points)[:, None]
            ways = geodesy.log(np.hstack([ahead, rows[which, None]]), base)
            inner = geodesy.inner(ways[:, :-1, None], ways[:, None], base[:, None])
            shares = np.linalg.pinv(inner[..., :-1], hermitian=True) @ inner[..., -1:]
            return self._nudge * (shares * planes).sum(axis=1)

        return steps

    def _outward(self, vectors: Array, points: Array) -> Array:
        origin, basis, _ = self.frame
        return self.geodesy.transport(vectors @ basis, points @ basis, origin)


def _mean(geodesy: Geodesy, rows: Array, weights: Array | None, point: Array) -> Array:
    """Return the Fréchet mean, by steps down the gradient whose sizes the secant rule gives."""

    def survey(at: Array) -> tuple[Array, float, Array]:
        vectors = geodesy.log(rows, at)
        squares = geodesy.inner(vectors, vectors, at)
        variance, nearest = np.average(squares, 0, weights), rows[squares.argmin()]
        return np.average(vectors, 0, weights), float(variance), nearest

    (pull, variance, nearest), size = survey(point), 1.0
    for _ in range(_MOST_STEPS):
        if not size * (slope := float(geodesy.inner(pull, pull, point))) > _TOL**2 * variance:
            break
        # Rounding grows from step to step, and leaves the space, unless each ends from a row.
        trial = geodesy.exp(geodesy.log(geodesy.exp(size * pull, point), nearest), nearest)
        new_pull, new_variance, nearest = survey(trial)
        if not new_variance <= variance * (1 + 1e-9):
            size /= 2
            continue
        left = -geodesy.inner(new_pull, geodesy.log(point, trial), trial) / size
        size = float(np.clip(size / np.maximum(1 - left / slope, 1e-9), size / 4, 4 * size))
        point, pull, variance = trial, new_pull, new_variance
    return point


def _orthonormal(geodesy: Geodesy, vectors: Array, point: Array) -> tuple[Array, Array]:
    """Return an orthonormal basis of the span of vectors at a point, and its dual."""
    triangle, order = linalg.qr(vectors.T, mode="r", pivoting=True)
    sizes = np.abs(np.diagonal(triangle))
    vectors = vectors[order[: np.sum(sizes > 1e-9 * sizes.max(initial=0))]]
    gram = geodesy.gram(vectors, point)
    lengths = np.sqrt(np.abs(np.diagonal(gram)) + 1e-300)
    values, axes = np.linalg.eigh(gram / np.outer(lengths, lengths))
    if not len(values) or not values[0] > -1e-6 * values[-1]:
        raise InputError(
            "The space's inner product is not positive at the rows' mean, so it gives no lengths. "
            "Pass a space with a Riemannian metric."
        )
    # A quotient gives no length to the directions that lead to the same point.
    kept = np.flatnonzero(values > 1e-13 * values[-1])[-(geodesy.dim or 0) :]
    roots, axes = np.sqrt(values[kept, None]), axes[:, kept].T
    return axes / roots / lengths @ vectors, axes * roots * lengths @ np.linalg.pinv(vectors).T
