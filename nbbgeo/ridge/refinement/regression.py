"""Move each node to the value there of a local quadratic through the cells' means."""

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, component, dot, monomials
from nbbgeo._parallel import map_blocks
from nbbgeo.ridge.refinement.nodes import Nodes

WIDTHS = 2.0 ** np.linspace(-1, 1, 5)
"""The windows' standard deviations that are tried, in bandwidths."""

_PRIOR = 0.1
"""Each node counts as this many rows where it lies, which holds the pilot across a gap."""

_PENALTY = 0.01
"""In rows, on every term but the constant. It settles a fit that has fewer nodes than terms."""

_CLEAR_GAIN = 1.5
"""A window narrower than the bandwidth must gain this many standard errors, or noise would win."""


def moved(nodes: Nodes, mass: Array, means: Array, width: float) -> Array:
    """Return the nodes, moved along their fibers. ``mass`` is in rows; ``width`` in bandwidths."""
    shifts = _smoother(nodes, mass, width) @ _responses(nodes, mass, means) - _centered(nodes)
    return nodes.ambient.projection(nodes.points + shifts - component(shifts, nodes.planes))


def choose_width(nodes: Nodes, mass: Array, means: Array) -> float:
    """Return the width that best predicts each cell's mean from those of the other cells."""
    responses, losses = _responses(nodes, mass, means), []
    for width in WIDTHS:
        smoother = _smoother(nodes, mass, width, leave_out=True)
        misses = means - nodes.points[0] - smoother @ responses
        misses = nodes.ambient.to_tangent(misses - component(misses, nodes.planes), nodes.points)
        losses.append(mass * dot(misses, misses))
    wide = min(np.flatnonzero(WIDTHS >= 1), key=lambda place: losses[place].sum())
    gains = losses[wide] - np.array(losses)
    is_clear = gains.sum(axis=1) > _CLEAR_GAIN * np.sqrt(len(mass)) * gains.std(axis=1)
    return float(WIDTHS[np.argmax(gains.sum(axis=1) * is_clear) if is_clear.any() else wide])


def _centered(nodes: Nodes) -> Array:
    return nodes.points - nodes.points[0]


def _responses(nodes: Nodes, mass: Array, means: Array) -> Array:
    """Return the mean of each cell's rows and its node, about an origin that keeps their digits."""
    return _centered(nodes) + (mass / (mass + _PRIOR))[:, None] * (means - nodes.points)


def _smoother(nodes: Nodes, mass: Array, width: float, leave_out: bool = False) -> sparse.csr_array:
    """Return the matrix that takes a value at each node to the local quadratics' constants."""
    window, (count, k) = width * nodes.bandwidth, nodes.near.shape
    n_terms = monomials(nodes.places[0, 0], 2).size
    penalty = np.diag(np.r_[1e-12, np.full(n_terms - 1, _PENALTY)])

    def rows(block: slice) -> Array:
        weights = np.exp(-((nodes.distances[block] / window) ** 2) / 2)
        weights *= mass[nodes.near[block]] + _PRIOR
        if leave_out:
            weights[:, 0] *= 1e-9  # Not 0, so that a node with no neighbour predicts itself.
        design = monomials(nodes.places[block] / window, 2)
        weighted = design * weights[..., None]
        first = np.linalg.solve(weighted.swapaxes(1, 2) @ design + penalty, np.eye(n_terms, 1))
        shares = (weighted @ first)[..., 0]
        return shares / shares.sum(axis=1, keepdims=True)

    shares = np.concatenate(map_blocks(rows, count, max(1, 2**19 // (k * n_terms))))
    return sparse.csr_array(
        (shares.ravel(), nodes.near.ravel(), k * np.arange(count + 1)), (count, count)
    )
