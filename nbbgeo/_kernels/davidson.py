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
from nbbgeo._kernels.lanes import LANES, fill, if_greater, largest, load, sqrt, store, variable
from nbbgeo._kernels.steps import FLATTEST, REACH

_MOST_ROUNDS = 1000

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


@kernel(forceinline=True)
def _limits(whole: Any, normal: Any, flattest: Any, gap: Any, tol: float) -> tuple[Any, Any, Any]:
    """Return the residuals that a step allows the top pairs, the next pair, and Newton's system.

    ``whole`` and ``normal`` are the lengths of ``m`` and of its normal part. An error along the
    ridge stays, so it is held to ``tol``. Later steps mend one across it, which may be larger.
    """
    along = if_greater(flattest, _WIDE_NOISE, 5e-4 * tol, 0.5 * tol)
    across = along * (0.5 + 600.0 * normal)
    top = gap * _least(along / (normal + 1e-3), across / (whole + 1e-3))
    # The next eigenvalue matters where it nears 1, and at the limit, for the eigengap.
    last = if_greater(flattest, _WIDE_NOISE, 1e-4, 1e-2)
    following = if_greater(flattest, 0.9, 1e-6, gap * if_greater(normal, tol, 0.25, last))
    is_used = if_greater(normal, 2 * REACH, 0.0, if_greater(flattest, 1.0, 0.0, 1.0))
    newton = _least(0.05 * normal + 0.04 * along, 2.0 * across)
    return top, following, if_greater(is_used, 0.0, newton, np.inf)


@kernel()
def _choose(
    basis: Array,
    images: Array,
    a: Array,
    size: int,
    dim: int,
    accuracy: tuple[float, bool, float],
    rounding: Any,
    work: Array,
    along: Array,
) -> Any:
    """Find the residual that is furthest over its limit, and return by what factor.

    ``work`` holds ``m``, then gets its part outside the subspace, then that residual. ``along``
    gets the coordinates of ``m`` and of ``δ``.
    """
    tol, is_step, slack = accuracy
    shift, rest, chosen, residual = work[0], work[1], work[2], work[3]
    zero, one = fill(0.0, LANES), fill(1.0, LANES)
    _mix(one, shift, zero, shift, rest)
    _mix(zero, shift, zero, shift, chosen)
    normal = zero
    for j in range(size):
        slope, value = inner(basis[j], shift), load(a, (j, j), LANES)
        gain = slope / if_greater(1.0 - value, FLATTEST, 1.0 - value, FLATTEST)
        store(along, (0, j), slope)
        store(along, (1, j), gain)
        _mix(one, rest, zero - slope, basis[j], rest)
        if j >= dim:
            normal += slope * slope
            _mix(gain, images[j], zero - gain * value, basis[j], residual)
            _mix(one, chosen, one, residual, chosen)

    missed, flattest = sqrt(inner(rest, rest)), load(a, (dim, dim), LANES)
    gap = load(a, (dim - 1, dim - 1), LANES) - flattest if dim else fill(0.1, LANES)
    top, following, newton = tol * gap, 0.25 * gap, fill(np.inf, LANES)
    if is_step:
        whole, normal = sqrt(inner(shift, shift)), sqrt(normal + missed * missed)
        top, following, newton = _limits(whole, normal, flattest, gap, tol)

    share = if_greater(missed, newton + rounding, 1.0, 0.0)  # The subspace must hold m before δ.
    _mix(share, rest, 1.0 - share, chosen, chosen)
    worst = sqrt(inner(chosen, chosen)) / (newton + rounding)
    for j in range(dim + 1):
        _mix(one, images[j], zero - load(a, (j, j), LANES), basis[j], residual)
        limit = (top if j < dim else following) + slack * load(a, (0, 0), LANES) + rounding
        excess = sqrt(inner(residual, residual)) / limit
        share = if_greater(excess, worst, 1.0, 0.0)
        _mix(share, residual, 1.0 - share, chosen, chosen)
        worst = if_greater(excess, worst, excess, worst)
    return worst


@kernel(forceinline=True)
def _summarize(a: Array, gains: Array, kept: int, size: int, turn: Array) -> None:
    """Set ``turn[kept]`` to the direction of ``δ`` among the later pairs, and its Ritz value."""
    square = value = fill(0.0, LANES)
    for j in range(kept, size):
        gain = load(gains, (j,), LANES) + 1e-100
        square, value = square + gain * gain, value + gain * gain * load(a, (j, j), LANES)
    for j in range(size):
        gain = (load(gains, (j,), LANES) + 1e-100) / sqrt(square)
        store(turn, (kept, j), gain if j >= kept else 0.0 * gain)
    store(a, (kept, kept), value / square)


@kernel()
def leading_pairs(
    data: Array,
    offsets: Array,
    points: Array,
    guesses: Array,
    accuracy: tuple[float, bool, float],
    values: Array,
    vectors: Array,
    slopes: Array,
) -> None:
    """Write Ritz pairs of ``C - I`` in descending order, and the mean shift ``m`` along each.

    ``guesses`` is ``[rows, dim + 1, n]``, and ``accuracy`` has the fields of ``Accuracy``. The
    outputs come filled with -1, 0 and 0. Their last slot takes what is left of ``m``.
    """
    (n_rows, n), dim, room = points.shape, guesses.shape[1] - 1, values.shape[1] - 1
    shape = (data.shape[1], LANES)
    basis, images, work = np.empty((room, *shape)), np.empty((room, *shape)), np.empty((5, *shape))
    shift, rest, chosen, center = work[0], work[1], work[2], work[4]
    a, turn = np.empty((room, room, LANES)), np.empty((room, room, LANES))
    along, spare = np.empty((2, room, LANES)), np.empty((room, LANES))
    rows, w = np.empty(len(data), np.intp), np.empty((len(data), LANES))
    is_open, zero, one = np.empty(LANES), fill(0.0, LANES), fill(1.0, LANES)
    for start in range(0, n_rows, LANES):
        for lane in range(LANES):
            row, is_open[lane] = min(start + lane, n_rows - 1), start + lane < n_rows
            for k in range(len(shift)):
                shift[k, lane] = points[row, k] if k < n else 0.0
                for j in range(dim + 1):
                    basis[j, k, lane] = guesses[row, j, k] if k < n else 0.0
        live = rows[: weigh(data, offsets, shift, rows, w, center)]
        _mix(one, center, zero - one, shift, shift)
        rounding, size = 4e-15 * (1.0 + inner(center, center)), variable(0)
        for rounds_left in range(_MOST_ROUNDS + dim, -1, -1):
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
            _rotate(turn, basis, variable(0), size, size, spare)
            _rotate(turn, images, variable(0), size, size, spare)
            store(
                spare, (0,), _choose(basis, images, a, size, dim, accuracy, rounding, work, along)
            )
            store(spare, (1,), sqrt(inner(rest, rest)))

            # A lane's result is taken as soon as it is ready, so the other lanes cannot change it.
            for lane in range(LANES):
                if is_open[lane] and (spare[0, lane] <= 1 or rounds_left == 0):
                    row, is_open[lane] = start + lane, 0.0
                    for j in range(size):
                        values[row, j], slopes[row, j] = a[j, j, lane] - 1, along[0, j, lane]
                        for k in range(n):
                            vectors[row, j, k] = basis[j, k, lane]
                    slopes[row, room] = spare[1, lane]
                    for k in range(n):
                        vectors[row, room, k] = rest[k, lane] / (spare[1, lane] + 1e-300)
            if largest(load(is_open, (0,), LANES)) == 0:
                break

            if size == room:  # Start again from the leading pairs and the rest of δ.
                kept = dim + 1 + (room - dim - 3) // 3
                _summarize(a, along[1], kept, size, turn)
                _rotate(turn, basis, kept, kept + 1, size, spare)
                _rotate(turn, images, kept, kept + 1, size, spare)
                size = kept + 1
            _mix(one, chosen, zero, chosen, basis[size])
