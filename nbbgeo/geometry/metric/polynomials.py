"""A submanifold tabulated as local polynomials, which are far quicker than its projection."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np
from scipy.integrate import RK45
from scipy.stats import qmc

from nbbgeo._arrays import Array, Indices, Mask, component, norm
from nbbgeo._kernels.lanes import aligned_zeros
from nbbgeo._kernels.polynomials import BLOCK, Coefficients, follow_geodesics
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.graph.trees import nearest_nodes
from nbbgeo.geometry.meshes.net import EvenNet

Result = TypeVar("Result")

_DEGREE = {2: 8, 3: 6}
_RADIUS = 1.3
"""In spacings. Within a polynomial, the coordinates ``u`` fill the unit ball."""

_EXACT = 2e-4
"""In spacings: how far a polynomial may miss the submanifold, and still give its curvature."""

_STEP = 0.7
"""In spacings: the longest step along a geodesic."""

_MOST_STEPS = 2**20
_MOST_BYTES = 2**28
_TABLEAU = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])


class Polynomials:
    """At each node of a net, a polynomial over the tangent plane, fitted to projected points.

    A polynomial is fitted when it is first needed, and is its flat tangent plane until then.

    Attributes
    ----------
    misses : array, shape [M]
        How far each fitted polynomial lies from the submanifold, in spacings.
    """

    def __init__(self, net: EvenNet) -> None:
        self.net, self.radius, dim = net, _RADIUS * net.spacing, net.manifold.dim
        self._powers, self.misses = _powers(dim), np.zeros(len(net.nodes))
        self._is_fitted = np.zeros(len(net.nodes), bool)
        radii = self.radius[:, None, None]
        nodes, axes = (np.array(x, order="C") for x in (net.nodes, net.planes / radii))
        coefficients = aligned_zeros((*nodes.shape, -(-len(self._powers) // BLOCK) * BLOCK))
        coefficients[..., 0] = nodes
        coefficients[..., 1 : 1 + dim] = radii * net.planes.swapaxes(1, 2)
        near, tables = (
            nearest_nodes(net.adjacency, 4**dim // 2 + 5)[0],
            _derivative_tables(self._powers),
        )
        self._table = Coefficients(nodes, axes, near, coefficients, *tables, self._is_fitted.copy())

    @staticmethod
    def would_fit(net: EvenNet) -> bool:
        """Tell whether the polynomials of a net would be small enough to keep."""
        return 8 * net.nodes.size * len(_powers(net.manifold.dim)) <= _MOST_BYTES

    def hold(self, points: Array) -> Mask:
        """Tell which points of the submanifold lie within a polynomial."""
        distance, node = self.net.index.nearest(points)
        return distance <= self.radius[node]

    def run(self, work: Callable[[Coefficients], Result]) -> Result:
        """Repeat work on the table, and fit the polynomials that it used, until it uses no others.

        The result is therefore the same whichever polynomials were fitted before, by any thread.
        """
        size = max(1, 2**20 // (len(self._powers) * (len(self._powers) + self.net.nodes.shape[1])))
        while True:
            is_missing, is_used = ~self._is_fitted, np.zeros_like(self._is_fitted)
            result = work(self._table._replace(is_used=is_used))
            if not len(nodes := np.flatnonzero(is_used & is_missing)):
                return result
            map_blocks(partial(self._fit, nodes), len(nodes), size, "Tabulating the surface")

    def follow(self, points: Array, vectors: Array) -> tuple[Array, Array, Mask]:
        """Follow the geodesics with tangent velocities ``vectors[:, 0]``, and carry all along.

        The result is the ends, the vectors there, and which geodesics kept to exact polynomials.
        """
        first = self.net.index.nearest(points)[1].astype(np.intp)
        strides = norm(vectors[:, 0]) / (_STEP * self.net.spacing.min())
        n_steps = np.where(strides < _MOST_STEPS, 1 + strides, 0).astype(np.intp)

        def advance(table: Coefficients) -> tuple[Array, Array, Mask]:
            states = np.array(np.concatenate([points[:, None], vectors], axis=1), order="C")
            node, trust = first.copy(), np.where(self.misses < _EXACT, 1.0, -1.0)

            def block(rows: slice) -> None:
                follow_geodesics(table, trust, _TABLEAU, states[rows], node[rows], n_steps[rows])

            map_blocks(block, len(states), 1024)
            return states[:, 0], states[:, 1:], (node >= 0) & (n_steps > 0)

        return self.run(advance)

    def _fit(self, numbers: Indices, block: slice) -> None:
        """Fit the polynomials at some of these nodes, by least squares."""
        manifold, table, count = self.net.manifold, self._table, len(self._powers)
        some = numbers[block]
        radii = self.radius[some, None, None]
        nodes, planes = self.net.nodes[some, None], self.net.planes[some]
        aims = nodes + radii * _ball(manifold.dim, 2 * count) @ planes
        landed, reached = manifold.project_nearby(
            manifold.ambient.projection(aims.reshape(-1, manifold.ambient_dim))
        )
        offsets = landed.reshape(aims.shape) - nodes
        places = offsets @ table.axes[some].swapaxes(1, 2)
        heights = offsets - component(offsets, planes[:, None])
        reached = reached.reshape(aims.shape[:2]) & (norm(offsets) < 1.3 * radii[:, 0])
        terms = np.empty((count, *reached.shape))
        terms[0] = reached
        for k in range(1, count):
            terms[k] = terms[table.parent[k]] * places[..., table.axis[k]]
        design, heights = terms.swapaxes(0, 1), heights * reached[..., None]
        # Where the submanifold ends within a polynomial, the penalty keeps the rest of it tame.
        penalty = np.diag(1e-14 * 4.0 ** self._powers.sum(axis=1))
        fitted = np.linalg.solve(design @ design.swapaxes(1, 2) + penalty, design @ heights)
        squares = ((design.swapaxes(1, 2) @ fitted - heights) ** 2).sum(axis=(1, 2))
        spare = reached.sum(axis=1) - count / 2
        misses = np.where(spare > 0, np.sqrt(squares / np.maximum(spare, 1)), np.inf)
        fitted[:, :1] += nodes
        fitted[:, 1 : 1 + manifold.dim] += radii * planes
        table.coefficients[some, :, :count] = fitted.swapaxes(1, 2)
        self.misses[some], self._is_fitted[some] = misses / self.net.spacing[some], True


def _ball(dim: int, count: int) -> Array:
    """Return points that are spread through the unit ball, more closely towards its edge."""
    cube = 2 * qmc.Halton(dim, scramble=False).random(4 * count) - 1
    inside = cube[norm(cube) < 1][:count]
    return inside * (np.pi / 2 * np.sinc(norm(inside) / 2))[:, None]


def _powers(dim: int) -> Indices:
    """Return the exponents of the monomials: 1, then the coordinates in order, then the rest."""
    every = product(range(_DEGREE[dim], -1, -1), repeat=dim)
    return np.array(sorted((power for power in every if sum(power) <= _DEGREE[dim]), key=sum))


def _derivative_tables(powers: Indices) -> tuple[Indices, Indices, Indices, Array]:
    """Return ``parent``, ``axis``, ``lower`` and ``factor``, as in :class:`Coefficients`."""
    count, dim = powers.shape
    lowered = np.maximum(powers - np.eye(dim, dtype=int)[:, None], 0)
    once = (lowered[:, :, None] == powers).all(axis=-1).argmax(axis=-1)
    pairs, axis = list(product(range(dim), repeat=2)), powers.argmax(axis=1)
    lower = np.vstack([np.arange(count), once, *(once[j, once[i]] for i, j in pairs)])
    twice = (powers[:, i] * powers[once[i], j] for i, j in pairs)
    factor = np.array(np.vstack([np.ones(count), powers.T, *twice]), order="C")
    return once[axis, np.arange(count)], axis, lower, factor
