"""Geodesics and parallel vectors on a submanifold, as solutions of their equations."""

from collections.abc import Callable

import numpy as np

from nbbgeo._arrays import Array, Mask, combine, complement, component, coordinates, norm, unit
from nbbgeo.geometry.base.curvature import turn
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.ode import integrate

_TOL = 1e-7
_NUDGE = 1e-4
_HIT = 1e-5
_NEARLY = 2e-3
_SAME_SHEET = 1e-2
"""In length scales. A smaller miss across the manifold is an error of integration, and ignored."""

_MOST_SHOTS = 12
_PAST_EDGE = 1e-9

_Follower = Callable[[Array, Array], tuple[Array, Array, Mask]]
"""Takes points and vectors to what :func:`follow` returns."""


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


def shoot(
    manifold: CheckedManifold, follower: _Follower, start: Array, end: Array, guess: Array
) -> tuple[Array, Array]:
    """Correct velocities by Newton's method until their geodesics hit ``end``.

    The result is the best velocities, and by how far each misses: 0 for a hit. A Jacobian is kept
    for as long as each shot comes much nearer than the last.
    """
    dim, length = manifold.dim, manifold.length_scale
    basis, target_basis = manifold.tangents(np.stack([start, end]))
    best, miss = coordinates(guess, basis), np.full(len(start), np.inf)
    rows, change = np.arange(len(start)), np.zeros_like(best)
    inverse, is_stale = np.zeros((len(start), dim, dim)), np.ones(len(start), bool)
    is_hit = np.zeros(len(start), bool)
    for _ in range(_MOST_SHOTS):
        if not len(rows):
            break
        trial, renewed = best[rows] + change[rows], is_stale[rows]
        along = unit(trial[renewed])[:, None]
        across = complement(along)
        nudged = (trial[renewed, None] + _NUDGE * length * across).reshape(-1, dim)
        shot = np.concatenate([rows, np.repeat(rows[renewed], dim - 1)])
        velocities = combine(np.concatenate([trial, nudged]), basis[shot])
        ends, carried, arrived = follower(start[shot], velocities[:, None])
        offsets, moved = np.split(coordinates(ends - end[shot], target_basis[shot]), [len(rows)])
        apart = np.where(arrived, norm(ends - end[shot]), np.inf)[: len(rows)]
        misses = np.maximum(norm(offsets), apart - _SAME_SHEET * length)
        better = misses < miss[rows]
        # A longer velocity carries the end straight on, so that direction needs no shot.
        onward = coordinates(unit(carried[: len(rows), 0]), target_basis[rows])[renewed, None]
        aside = (moved.reshape(-1, dim - 1, dim) - offsets[renewed, None]) / (_NUDGE * length)
        effects, causes = (
            np.hstack(x)[better[renewed]] for x in ((onward, aside), (along, across))
        )
        inverse[rows[renewed & better]] = np.linalg.pinv(effects, rcond=1e-4) @ causes
        newton = -combine(offsets[better], inverse[rows[better]])
        is_stale[rows] = ~(misses < miss[rows] / 30)
        best[rows[better]], miss[rows[better]] = trial[better], misses[better]
        change[rows[better]], change[rows[~better]] = newton, change[rows[~better]] / 3
        # With a new Jacobian, a small correction leaves a miss of about its square.
        small = np.where(renewed, _NEARLY, _HIT) * length
        is_hit[rows] = better & (misses <= small) & (norm(change[rows]) <= small)
        rows = rows[~is_hit[rows] & (miss[rows] > _HIT * length) & change[rows].any(axis=1)]
    return combine(best + change * is_hit[:, None], basis), np.where(is_hit, 0.0, miss)
