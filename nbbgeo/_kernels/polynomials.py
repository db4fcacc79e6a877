"""Evaluate local polynomials of a submanifold, and follow geodesics across them."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, fill, load, total

BLOCK = 2 * LANES
"""The coefficients of a polynomial are padded with zeros to a multiple of this."""

inner_kernel = kernel(fastmath={"reassoc", "contract"}, _nrt=False)
"""For functions that allocate nothing: counting references would take most of their time."""


class Coefficients(NamedTuple):
    """A polynomial ``x(u)`` at each node, in the coordinates ``u = axes (x - node)``.

    Monomial ``k`` is monomial ``parent[k]`` times ``u[axis[k]]``. A jet is ``x``, its ``d`` first
    derivatives and its ``d²`` second ones. Its ``j``-th part takes monomial ``k`` to
    ``factor[j, k]`` times monomial ``lower[j, k]``. The kernels set ``is_used`` at each node whose
    polynomial they evaluate.
    """

    nodes: Array
    axes: Array
    near: Indices
    coefficients: Array
    parent: Indices
    axis: Indices
    lower: Indices
    factor: Array
    is_used: Mask


@inner_kernel
def fill_jet(table: Coefficients, x: Array, node: int, u: Array, work: Array, jet: Array) -> int:
    """Walk from a node to the one nearest ``x``, and return it. Fill ``u`` and ``jet`` there.

    ``work`` starts as zeros, with a row for each part of the jet and a column for each coefficient.
    """
    nodes, axes, near, coefficients, parent, axis, lower, factor, is_used = table
    last = -1
    while node != last:
        last, least = node, np.inf
        for k in range(near.shape[1]):
            other, square = near[last, k], 0.0
            for a in range(len(x)):
                square += (x[a] - nodes[other, a]) ** 2
            if square < least:
                node, least = other, square
    is_used[node] = True
    for i in range(len(u)):
        u[i] = 0.0
        for a in range(len(x)):
            u[i] += axes[node, i, a] * (x[a] - nodes[node, a])
    work[0, 0] = 1.0
    for k in range(1, len(parent)):
        work[0, k] = work[0, np.uintp(parent[k])] * u[np.uintp(axis[k])]
    for j in range(1, len(jet)):
        for k in range(len(parent)):
            work[j, k] = factor[j, k] * work[0, np.uintp(lower[j, k])]
    for j in range(len(jet)):
        for a in range(len(x)):
            sums = fill(0.0, BLOCK)
            for k in range(0, work.shape[1], BLOCK):
                sums += load(coefficients, (node, a, k), BLOCK) * load(work, (j, k), BLOCK)
            jet[j, a] = total(sums)
    return node


@inner_kernel
def _rates(axes: Array, jet: Array, state: Array, flat: Array, rates: Array) -> None:
    """Fill ``x' = v``, and ``w' = II(v, w)`` for each vector. The jet's tangents are overwritten.

    ``II(v, w)`` is the normal part of the second derivative of ``x(u)`` along ``v`` and ``w``.
    """
    d, n = axes.shape
    for w in range(1, len(state)):
        for i in range(d):
            flat[w, i] = 0.0
            for a in range(n):
                flat[w, i] += axes[i, a] * state[w, a]
        for a in range(n):
            rates[0, a], bend = state[1, a], 0.0
            for i in range(d):
                for j in range(d):
                    bend += flat[1, i] * flat[w, j] * jet[1 + d + i * d + j, a]
            rates[w, a] = bend
    for i in range(1, d + 1):  # Gram and Schmidt's method.
        for j in range(i + 1, d + 1):
            _remove(jet, j, jet, i)
        for w in range(1, len(state)):
            _remove(rates, w, jet, i)


@inner_kernel
def _remove(vectors: Array, row: int, others: Array, other: int) -> None:
    """Take from one vector its part along another."""
    along, square = 0.0, 0.0
    for a in range(vectors.shape[1]):
        along += vectors[row, a] * others[other, a]
        square += others[other, a] ** 2
    for a in range(vectors.shape[1]):
        vectors[row, a] -= along / square * others[other, a]


@kernel()
def follow_geodesics(
    table: Coefficients,
    trust: Array,
    tableau: Array,
    states: Array,
    node: Indices,
    n_steps: Indices,
) -> None:
    """Advance each state (a point, its velocity, parallel vectors) by unit time.

    ``tableau`` holds the Runge-Kutta weights of each stage, and then those of the step. A geodesic
    stops where ``|u|²`` passes its node's ``trust``, and that node becomes -1.
    """
    (_, count, n), d, n_stages = states.shape, table.axes.shape[1], tableau.shape[1]
    u, flat = np.empty(d), np.empty((count, d))
    work = np.zeros((len(table.lower), table.coefficients.shape[2]))
    jet, trial = np.empty((len(table.lower), n)), np.empty((count, n))
    slopes = np.empty((n_stages, count, n))
    for row in range(len(states)):
        for turn in range(n_steps[row] * (n_stages + 1)):
            stage = turn % (n_stages + 1)
            for w in range(count):
                for a in range(n):
                    rate = 0.0
                    for earlier in range(stage):
                        rate += tableau[stage, earlier] * slopes[earlier, w, a]
                    trial[w, a] = states[row, w, a] + rate / n_steps[row]
                    if stage == n_stages:
                        states[row, w, a] = trial[w, a]
            if stage == n_stages:
                continue
            node[row], square = fill_jet(table, trial[0], node[row], u, work, jet), 0.0
            for i in range(d):
                square += u[i] ** 2
            if not square <= trust[node[row]]:
                node[row] = -1
                break
            _rates(table.axes[node[row]], jet, trial, flat, slopes[stage])
            if stage == 0:
                _settle(jet, d, trial, states[row])


@inner_kernel
def _settle(jet: Array, d: int, normals: Array, state: Array) -> None:
    """Put a state back on the graph, whose tangents are square. ``normals`` starts as its copy."""
    for w in range(1, len(state)):
        for i in range(1, d + 1):
            _remove(normals, w, jet, i)
        for a in range(state.shape[1]):
            state[0, a] = jet[0, a]
            state[w, a] -= normals[w, a]
