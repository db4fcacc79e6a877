"""Newton's step towards the foot of a point on a blend of quadratic patches.

Eight points that share their nearest patch advance together, one in each lane. A vector is an
array ``[n, LANES]``, and a basis is a stack of vectors.
"""

from typing import Any, NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, fill, if_greater, largest, load, sqrt, store

_LEAST_WEIGHT = 1e-30
"""Every weight of the nearest patch is at least this, so that their sum is never 0."""

_SOFTEST = 0.2
"""The least second derivative of half the squared distance. It vanishes at a centre of a bend."""

_SWEEPS = 2

_inner = kernel(_nrt=False, forceinline=True)


class PatchArrays(NamedTuple):
    """Patch ``j`` is ``c + u T + II(u, u) / 2``, and has a weight within its radius of ``c``.

    The patches that reach into the share of ``j`` are ``near[starts[j]:starts[j + 1]]``, and ``j``
    itself comes last among them.
    """

    centers: Array
    planes: Array
    forms: Array
    radii: Array
    scales: Array
    starts: Indices
    near: Indices


class Feet(NamedTuple):
    """Points on their way to the blend, each with the blend's plane there and its nearest patch.

    ``gaps`` are the distances from that patch's centre, and ``moves`` the lengths of the last
    steps, in its length scale.
    """

    points: Array
    planes: Array
    nearest: Indices
    gaps: Array
    moves: Array


@kernel(_nrt=False)
def step_to_feet(
    patches: PatchArrays,
    aims: Array,
    rows: Indices,
    feet: Feet,
    is_blended: bool,
    vectors: Array,
    numbers: Array,
) -> None:
    """Move these rows of ``feet`` towards where their ``aims`` lie square to the blend.

    The rows should be sorted by their nearest patch. Unless the step ``is_blended``, only that
    patch counts. ``vectors`` is room for ``4 + 3 d`` vectors, and ``numbers`` for ``3 + d`` lanes.
    """
    dim, n, first = patches.planes.shape[1], aims.shape[1], 0
    x, pull, offset, rest = vectors[0], vectors[1], vectors[2], vectors[3]
    old, plane, slopes = (
        vectors[4 : 4 + dim],
        vectors[4 + dim : 4 + 2 * dim],
        vectors[4 + 2 * dim :],
    )
    found, u = numbers[:3], numbers[3:]
    while first < len(rows):
        home, count = feet.nearest[rows[first]], 1
        while count < min(LANES, len(rows) - first) and feet.nearest[rows[first + count]] == home:
            count += 1
        for lane in range(LANES):
            row = rows[first + min(lane, count - 1)]
            for a in range(n):
                x[a, lane], pull[a, lane] = feet.points[row, a], aims[row, a] - feet.points[row, a]
                for i in range(dim):
                    old[i, a, lane] = feet.planes[row, i, a]
        stop = patches.starts[home + 1]
        near = patches.near[patches.starts[home] if is_blended else stop - 1 : stop]
        _blend(patches, near, x, old, offset, plane, slopes, rest, u, found)
        _newton(patches.forms[home], slopes, plane, pull, offset, rest, old, u)
        length = sqrt(_dot(rest, rest))
        _scale(rest, if_greater(length, patches.radii[home], patches.radii[home] / length, 1.0))
        store(found, (2, 0), length / patches.scales[home])
        for lane in range(count):
            row = rows[first + lane]
            feet.nearest[row], feet.gaps[row] = int(found[0, lane]), found[1, lane]
            feet.moves[row] = found[2, lane]
            for a in range(n):
                feet.points[row, a] += rest[a, lane]
                for i in range(dim):
                    feet.planes[row, i, a] = plane[i, a, lane]
        first += count


@_inner
def _blend(
    patches: PatchArrays,
    near: Indices,
    x: Array,
    old: Array,
    offset: Array,
    plane: Array,
    slopes: Array,
    rest: Array,
    u: Array,
    found: Array,
) -> None:
    """Fill the mean ``offset`` of ``x`` from the patches, and their mean ``plane`` there.

    The plane is one step of subspace iteration, from ``old``, on the weighted sum of ``Jᵀ J``.
    ``slopes`` is left with the last patch's Jacobian ``J``, and ``found`` with the nearest patch
    and the distance from its centre.
    """
    total, least, nearest = fill(0.0, LANES), fill(np.inf, LANES), fill(float(near[-1]), LANES)
    _clear(offset)
    for i in range(len(plane)):
        _clear(plane[i])
    for j in near:
        for a in range(len(x)):
            store(rest, (a, 0), load(x, (a, 0), LANES) - patches.centers[j, a])
        square = _dot(rest, rest)
        nearest = if_greater(least, square, float(j), nearest)
        least = if_greater(least, square, square, least)
        room = 1.0 - square * (1 / patches.radii[j] ** 2)
        if j != near[-1] and largest(room) <= 0:
            continue
        _subtract_patch(patches.planes[j], patches.forms[j], rest, u, slopes)
        room -= _dot(rest, rest) * (1 / patches.scales[j] ** 2)
        weight = if_greater(room, 0.0, room * room, 0.0)
        weight = weight * weight + (_LEAST_WEIGHT if j == near[-1] else 0.0)
        total += weight
        _add(offset, weight, rest)
        for i in range(len(plane)):
            for k in range(len(plane)):
                _add(plane[k], weight * _dot(slopes[i], old[k]), slopes[i])
    _scale(offset, 1.0 / total)
    for i in range(len(plane)):
        for k in range(i):
            _add(plane[i], 0.0 - _dot(plane[i], plane[k]), plane[k])
        _scale(plane[i], 1.0 / sqrt(_dot(plane[i], plane[i])))
    store(found, (0, 0), nearest)
    store(found, (1, 0), sqrt(least))


@_inner
def _subtract_patch(plane: Array, form: Array, chord: Array, u: Array, slopes: Array) -> None:
    """Turn a chord from a patch's centre into the height above the patch, and fill ``J`` there."""
    for i in range(len(plane)):
        store(u, (i, 0), _along(plane[i], chord))
    for a in range(len(chord)):
        height = load(chord, (a, 0), LANES)
        for i in range(len(plane)):
            slope = fill(plane[i, a], LANES)
            for k in range(len(plane)):
                slope += form[i, k, a] * load(u, (k, 0), LANES)
            store(slopes, (i, a, 0), slope)
            height -= 0.5 * load(u, (i, 0), LANES) * (plane[i, a] + slope)
        store(chord, (a, 0), height)


@_inner
def _newton(
    form: Array,
    slopes: Array,
    plane: Array,
    pull: Array,
    offset: Array,
    move: Array,
    spare: Array,
    u: Array,
) -> None:
    """Fill the ``move`` that cancels ``offset`` across the plane, and ``pull`` along it.

    Along the manifold it is ``u J``, where Gauss-Seidel sweeps solve ``(J Jᵀ - <II, pull>) u = J
    pull``. The matrix is the nearest patch's, which sets the speed and not the limit.
    """
    _clear(move)
    _clear(u)
    if len(plane):  # Modes have no plane, and so no spare vector.
        _clear(spare[0])
    for i in range(len(plane)):
        _add(spare[0], _dot(plane[i], pull), plane[i])
    for _ in range(_SWEEPS if len(plane) > 1 else 1):
        for i in range(len(plane)):
            force = _dot(slopes[i], spare[0]) - _dot(slopes[i], move)
            for k in range(len(plane)):
                force += _along(form[i, k], pull) * load(u, (k, 0), LANES)
            stiffness = _dot(slopes[i], slopes[i]) - _along(form[i, i], pull)
            change = force / if_greater(stiffness, _SOFTEST, stiffness, _SOFTEST)
            store(u, (i, 0), load(u, (i, 0), LANES) + change)
            _add(move, change, slopes[i])
    _add(move, -1.0, offset)
    for i in range(len(plane)):
        _add(move, _dot(plane[i], offset), plane[i])


@_inner
def _dot(first: Array, second: Array) -> Any:
    total = fill(0.0, LANES)
    for a in range(len(first)):
        total += load(first, (a, 0), LANES) * load(second, (a, 0), LANES)
    return total


@_inner
def _along(direction: Array, vector: Array) -> Any:
    """Return the inner products with a direction ``[n]`` that all the lanes share."""
    total = fill(0.0, LANES)
    for a in range(len(vector)):
        total += direction[a] * load(vector, (a, 0), LANES)
    return total


@_inner
def _add(vector: Array, factor: Any, other: Array) -> None:
    for a in range(len(vector)):
        store(vector, (a, 0), load(vector, (a, 0), LANES) + factor * load(other, (a, 0), LANES))


@_inner
def _clear(vector: Array) -> None:
    for a in range(len(vector)):
        store(vector, (a, 0), fill(0.0, LANES))


@_inner
def _scale(vector: Array, factor: Any) -> None:
    for a in range(len(vector)):
        store(vector, (a, 0), factor * load(vector, (a, 0), LANES))
