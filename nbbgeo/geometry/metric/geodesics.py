"""Geodesics and parallel vectors on a submanifold, as solutions of their equations."""

import numpy as np

from nbbgeo._arrays import Array, Mask, combine, component, coordinates, norm
from nbbgeo.geometry.base.curvature import turn
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.ode import integrate

_TOL = 1e-7
_NUDGE = 1e-4
_HIT = 1e-6
_MOST_SHOTS = 12
_PAST_EDGE = 1e-9


def follow(manifold: CheckedManifold, points: Array, vectors: Array) -> tuple[Array, Array, Mask]:
    """Follow the geodesic with velocity ``vectors[:, 0]``, and carry all the vectors along it.

    A parallel vector obeys ``w' = P'[x'] w``, and a geodesic's velocity is parallel. The result
    is the ends, the vectors there, and which geodesics stayed on the submanifold.
    """
    length = manifold.length_scale

    def field(state: Array) -> Array:
        here, stack = length * state[:, 0], state[:, 1:]
        rates = turn(manifold, here, length * stack[:, 0], stack)
        return np.concatenate([stack[:, :1], rates], axis=1)

    def settle(state: Array) -> tuple[Array, Mask]:
        base_points, reached = manifold.land(length * state[:, 0])
        planes, misses = manifold.tangents(base_points), base_points / length - state[:, 0]
        stack = component(state[:, 1:], planes[:, None])
        is_stopped = norm(coordinates(misses, planes)) > _PAST_EDGE
        is_stopped[is_stopped] = manifold.clearance(base_points[is_stopped]) == 0
        near = (norm(misses) < 1e-2) & ~is_stopped
        return np.concatenate([base_points[:, None] / length, stack], axis=1), reached & near

    sizes = norm(vectors)[..., None]
    sizes[:, 0], sizes[sizes == 0] = length, length
    vectors = component(vectors, manifold.tangents(points)[:, None]) / sizes
    start = np.concatenate([points[:, None] / length, vectors], axis=1)
    first_step = 0.1 / np.maximum(norm(vectors[:, 0]), 1e-3)
    state, arrived = integrate(field, start, first_step, max(_TOL, manifold.precision), settle)
    return length * state[:, 0], sizes * state[:, 1:], arrived


def shoot(manifold: CheckedManifold, start: Array, end: Array, guess: Array) -> tuple[Array, Array]:
    """Correct velocities by Newton's method until their geodesics hit ``end``.

    The result is the best velocities, and by how far each misses.
    """
    dim, length = manifold.dim, manifold.length_scale
    basis, target_basis = manifold.tangents(start), manifold.tangents(end)
    nudges = _NUDGE * length * np.eye(dim + 1, dim, -1)
    best, miss = coordinates(guess, basis), np.full(len(start), np.inf)
    rows, change = np.arange(len(start)), np.zeros_like(best)
    for _ in range(_MOST_SHOTS):
        if not len(rows):
            break
        trial = best[rows] + change[rows]
        velocities = (trial[:, None] + nudges) @ basis[rows]
        origins = np.repeat(start[rows], dim + 1, axis=0)
        ends, _, arrived = follow(manifold, origins, velocities.reshape(len(origins), 1, -1))
        offsets = ends.reshape(velocities.shape) - end[rows, None]
        misses = np.where(arrived[:: dim + 1], norm(offsets[:, 0]), np.inf)
        better = misses < miss[rows]
        offsets = coordinates(offsets[better], target_basis[rows[better], None])
        jacobian = (offsets[:, 1:] - offsets[:, :1]) / (_NUDGE * length)
        newton = -(offsets[:, :1] @ np.linalg.pinv(jacobian, rcond=1e-4))[:, 0]
        best[rows[better]], miss[rows[better]] = trial[better], misses[better]
        change[rows[better]], change[rows[~better]] = newton, change[rows[~better]] / 3
        rows = rows[(miss[rows] > _HIT * length) & change[rows].any(axis=1)]
    # A hit's last correction is too small to need a shot of its own.
    return combine(best + change * (miss <= _HIT * length)[:, None], basis), miss
