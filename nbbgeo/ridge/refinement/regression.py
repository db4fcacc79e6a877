"""Move each node to the value there of a local quadratic through the cells' means."""

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, component, dot, monomials
from nbbgeo._parallel import map_blocks
from nbbgeo.ridge.refinement.nodes import Nodes

_WIDTHS = 2.0 ** np.linspace(-1, 1, 5)
"""The windows' standard deviations that are tried, in bandwidths."""

_PRIOR = 0.1
"""Each node counts as this many rows where it lies, which holds the pilot across a gap."""

_PENALTY = 0.01
"""In rows, on every term but the constant. It settles a fit that has fewer nodes than terms."""

_CLEAR_GAIN = 2.25
"""A narrower window must gain this many standard errors, or chance would often choose it."""

_NEIGHBORHOOD = 3.0
"""In bandwidths: the standard deviation of the stretch over which windows are compared."""


def moved(nodes: Nodes, mass: Array, means: Array, widths: Array) -> Array:
    """Return the nodes, moved along their fibers. ``mass`` is in rows, ``widths`` in bandwidths."""
    shifts = _smoother(nodes, mass, widths) @ _responses(nodes, mass, means) - _centered(nodes)
    return nodes.ambient.projection(nodes.points + shifts - component(shifts, nodes.planes))


def choose_widths(nodes: Nodes, mass: Array, means: Array) -> Array:
    """Return, at each node, the widest window that no narrower one clearly beats nearby.

    A window is judged by how well it predicts each cell's mean from those of the other cells. So a
    tight bend that many rows show gets a narrow one, and a sparse, noisy stretch keeps a wide one.
    """
    responses, kernel = _responses(nodes, mass, means), nodes.kernel(_NEIGHBORHOOD)
    squared, narrower, chosen = kernel.power(2), list[Array](), np.empty(len(mass))
    for width in _WIDTHS:
        smoother = _smoother(nodes, mass, np.full(len(mass), width), leave_out=True)
        misses = means - nodes.points[0] - smoother @ responses
        misses = nodes.ambient.to_tangent(misses - component(misses, nodes.planes), nodes.points)
        loss = mass * dot(misses, misses) / nodes.bandwidth**2
        is_beaten = np.zeros(len(mass), bool)
        for gains in (loss - other for other in narrower):
            # The sum is judged against its own terms, so one or two cells cannot decide it.
            is_beaten |= kernel @ gains > _CLEAR_GAIN * np.sqrt(squared @ gains**2) + 1e-12
        chosen[~is_beaten] = width
        narrower.append(loss)
    return np.exp(nodes.averager(1.0) @ np.log(chosen))


def _centered(nodes: Nodes) -> Array:
    return nodes.points - nodes.points[0]


def _responses(nodes: Nodes, mass: Array, means: Array) -> Array:
    """Return the mean of each cell's rows and its node, about an origin that keeps their digits."""
    return _centered(nodes) + (mass / (mass + _PRIOR))[:, None] * (means - nodes.points)


def _smoother(
    nodes: Nodes, mass: Array, widths: Array, leave_out: bool = False
) -> sparse.csr_array:
    """Return the matrix that takes a value at each node to the local quadratics' constants."""
    windows, (count, k) = widths[:, None] * nodes.bandwidth, nodes.near.shape
    n_terms = monomials(nodes.places[0, 0], 2).size
    penalty = np.diag(np.r_[1e-12, np.full(n_terms - 1, _PENALTY)])

    def rows(block: slice) -> Array:
        weights = np.exp(-((nodes.distances[block] / windows[block]) ** 2) / 2)
        weights *= mass[nodes.near[block]] + _PRIOR
        if leave_out:
            weights[:, 0] *= 1e-9  # Not 0, so that a node with no neighbour predicts itself.
        design = monomials(nodes.places[block] / windows[block, None], 2)
        weighted = design * weights[..., None]
        first = np.linalg.solve(weighted.swapaxes(1, 2) @ design + penalty, np.eye(n_terms, 1))
        shares = (weighted @ first)[..., 0]
        return shares / shares.sum(axis=1, keepdims=True)

    return nodes.matrix(np.concatenate(map_blocks(rows, count, max(1, 2**19 // (k * n_terms)))))
