"""Davidson's method for the leading eigenpairs of the local covariance ``C``, a point to a lane.

One small subspace is grown until it holds the top eigenvectors and the solution of Newton's
system ``(I - C) δ = m`` across them. Its Ritz pairs then stand in for the whole spectrum.
"""

from typing import Any

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._kernels.covariance import inner, multiply, weigh
from nbbgeo._kernels.eigen import diagonalize_lanes
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, fill, if_greater, largest, load, sqrt, store
from nbbgeo._kernels.steps import FLATTEST, REACH

_MOST_ROUNDS = 1000
_ROUGH = 3e-3
"""The residual of the first normal eigenpair at a limit, where only its value is needed."""

_WIDE_NOISE = 0.25
"""With a normal variance above this, paths can part fast, and need more digits to agree."""


@kernel()
def _mix(a: Any, x: Array, b: Any, y: Array, out: Array) -> None:
    """Write ``a x + b y``."""
    for k in range(len(out)):
        store(out, (k,), a * load(x, (k,), LANES) + b * load(y, (k,), LANES))


@kernel()
def _rotate(turn: Array, vectors: Array, first: int, stop: int, count: int, old: Array) -> None:
    """Set each vector from ``first`` to ``stop`` to its combination of the ``count`` vectors."""
    for k in range(vectors.shape[1]):
        for j in range(count):
            store(old, (j,), load(vectors, (j, k), LANES))
        for i in range(first, stop):
            entry = fill(0.0, LANES)
            for j in range(count):
                entry += load(turn, (i, j), LANES) * load(old, (j,), LANES)
            store(vectors, (i, k), entry)


@kernel(forceinline=True)
def _least(a: Any, b: Any) -> Any:
    return if_greater(a, b, b, a)


@kernel()
def leading_pairs(
    data: Array,
    offsets: Array,
    points: Array,
    guesses: Array,
    tol: float,
    slack: float,
    is_step: bool,
    values: Array,
    vectors: Array,
    slopes: Array,
) -> None:
    """Write Ritz pairs of ``C - I`` in descending order, and the mean shift ``m`` along each.

    ``guesses`` is ``[rows, dim + 1, n]``. The top ``dim`` vectors are right to an angle of ``tol``,
    or leave residuals of ``slack``. If ``is_step``, the flow's step is right to ``tol`` instead.
    The outputs come filled with -1, 0 and 0; their last slot takes what is left of ``m``.
    """
    (n_rows, n), dim, room = points.shape, guesses.shape[1] - 1, values.shape[1] - 1
    shape = (data.shape[1], LANES)
    basis, images, work = np.empty((room, *shape)), np.empty((room, *shape)), np.empty((6, *shape))
    shift, center, rest, residual, newton, chosen = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    a, turn = np.empty((room, room, LANES)), np.empty((room, room, LANES))
    along, gains, old = np.empty((room, LANES)), np.empty((room, LANES)), np.empty((room, LANES))
    rows, w = np.empty(len(data), np.intp), np.empty((len(data), LANES))
    is_open, errors = np.empty(LANES), np.empty(LANES)
    zero, one = fill(0.0, LANES), fill(1.0, LANES)
    for start in range(0, n_rows, LANES):
        for lane in range(LANES):
            row, is_open[lane] = min(start + lane, n_rows - 1), start + lane < n_rows
            for k in range(len(shift)):
                shift[k, lane] = points[row, k] if k < n else 0.0
                for j in range(dim + 1):
                    basis[j, k, lane] = guesses[row, j, k] if k < n else 0.0
        live = rows[: weigh(data, offsets, shift, rows, w, center)]
        _mix(one, center, zero - one, shift, shift)
        rounding = 4e-15 * (1.0 + inner(center, center))
        leverage = 0.3 / (sqrt(inner(shift, shift)) + 0.01) if is_step else one
        size = np.intp(0)
        for round_ in range(_MOST_ROUNDS):
            new = basis[size]
            for _ in range(2):
                for j in range(size):
                    _mix(one, new, zero - inner(new, basis[j]), basis[j], new)
                _mix(1.0 / (sqrt(inner(new, new)) + 1e-150), new, zero, new, new)
            multiply(data, live, w, center, new, images[size])
            for j in range(size + 1):
                entry = inner(basis[j], images[size])
                store(a, (size, j), entry)
                store(a, (j, size), entry)
            size += 1
            if size <= dim:
                continue
            diagonalize_lanes(a, turn, size)
            _rotate(turn, basis, np.intp(0), size, size, old)
            _rotate(turn, images, np.intp(0), size, size, old)

            _mix(one, shift, zero, shift, rest)
            _mix(zero, shift, zero, shift, newton)
            normal = zero
            for j in range(size):
                slope, value = inner(basis[j], shift), load(a, (j, j), LANES)
                gain = slope / if_greater(1.0 - value, FLATTEST, 1.0 - value, FLATTEST)
                store(along, (j,), slope)
                store(gains, (j,), gain)
                _mix(one, rest, zero - slope, basis[j], rest)
                if j >= dim:
                    normal += slope * slope
                    _mix(gain, images[j], zero - gain * value, basis[j], residual)
                    _mix(one, newton, one, residual, newton)
            missed, flattest = sqrt(inner(rest, rest)), load(a, (dim, dim), LANES)
            normal = sqrt(normal + missed * missed)

            # The next vector is the residual that is furthest over its limit.
            fine = if_greater(flattest, _WIDE_NOISE, 1e-3 * tol, tol) if is_step else tol * one
            limit = _least(0.05 * normal + 0.02 * fine, fine) + rounding
            share = if_greater(missed, limit, 1.0, 0.0)  # The subspace must hold m before δ.
            _mix(share, rest, 1.0 - share, newton, chosen)
            error = sqrt(inner(chosen, chosen)) / limit if is_step else zero
            error = if_greater(normal, 2 * REACH, 0.0, if_greater(flattest, 1.0, 0.0, error))
            gap = load(a, (dim - 1, dim - 1), LANES) - flattest if dim else 0.04 * one
            for j in range(dim + 1):
                limit = leverage * fine * gap if j < dim else 0.25 * gap
                if j == dim and is_step:
                    limit = _least(limit, if_greater(normal, tol, limit, _ROUGH))
                    limit = _least(limit, if_greater(flattest, 0.9, 1e-6, limit))
                _mix(one, images[j], zero - load(a, (j, j), LANES), basis[j], residual)
                excess = sqrt(inner(residual, residual)) / (limit + slack + rounding)
                share = if_greater(excess, error, 1.0, 0.0)
                _mix(share, residual, 1.0 - share, chosen, chosen)
                error = if_greater(excess, error, excess, error)

            store(errors, (0,), error)
            store(old, (0,), missed)
            for lane in range(LANES):
                if is_open[lane] and (errors[lane] <= 1 or round_ == _MOST_ROUNDS - 1):
                    row, is_open[lane] = start + lane, 0.0
                    for j in range(size):
                        values[row, j], slopes[row, j] = a[j, j, lane] - 1, along[j, lane]
                        for k in range(n):
                            vectors[row, j, k] = basis[j, k, lane]
                    slopes[row, room] = old[0, lane]
                    for k in range(n):
                        vectors[row, room, k] = rest[k, lane] / (old[0, lane] + 1e-300)
            if largest(load(is_open, (0,), LANES)) == 0:
                break

            if size == room:  # Keep the leading pairs, and the part of δ that lies in the others.
                kept, length, value = dim + 1 + (room - dim - 3) // 3, zero, zero
                for j in range(kept, size):
                    gain = load(gains, (j,), LANES) + 1e-100
                    length, value = (
                        length + gain * gain,
                        value + gain * gain * load(a, (j, j), LANES),
                    )
                for j in range(size):
                    gain = (load(gains, (j,), LANES) + 1e-100) / sqrt(length)
                    store(turn, (kept, j), gain if j >= kept else zero)
                _rotate(turn, basis, kept, kept + 1, size, old)
                _rotate(turn, images, kept, kept + 1, size, old)
                store(a, (kept, kept), value / length)
                size = kept + 1
            _mix(one, chosen, zero, chosen, basis[size])
