"""The rounds of the refinement."""

from collections.abc import Callable

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo.ridge.refinement.cells import Cells, Probe
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.regression import choose_width, moved
from nbbgeo.ridge.refinement.support import Support

_ROUNDS = 3
_FLOOR = 0.1
"""In bandwidths: shorter distances count as this, since a row may lie exactly on its node."""


def refine(nodes: Nodes, measure: Callable[[Probe], Cells], n_rows: float) -> Support | None:
    """Return the support of the manifold through the middle of the rows, near a pilot's nodes.

    ``measure`` sums all the rows, which are worth ``n_rows`` equal ones. Rows stay in the cells of
    the pilot: given out anew in each round, they would let the nodes wander after the noise.
    """
    bandwidth, centers = nodes.bandwidth, nodes.points
    cells = measure(Probe(centers, np.full(len(centers), np.inf), _FLOOR * bandwidth))
    row = cells.total.sum() / n_rows
    for _ in range(_ROUNDS):
        usual = _usual_distance(nodes, cells)
        cells = measure(Probe(centers, _cutoff(usual, bandwidth), _FLOOR * bandwidth))
        means = centers + cells.offsets / np.where(cells.mass > 0, cells.mass, 1.0)[:, None]
        width = choose_width(nodes, cells.mass / row, means)
        centers = moved(nodes, cells.mass / row, means, width)
    reach = 3 * _usual_distance(nodes, cells) + 4 * bandwidth
    return Support.through(nodes, centers, reach, width * bandwidth)


def _usual_distance(nodes: Nodes, cells: Cells) -> Array:
    """Return the geometric mean of the rows' distances near each node. Far rows barely move it."""
    logs = nodes.smooth(cells.log_squares, cells.total, 2 * nodes.bandwidth)
    return np.exp(np.where(np.isnan(logs), cells.log_squares.sum() / cells.total.sum(), logs) / 2)


def _cutoff(usual: Array, bandwidth: float) -> Array:
    """Return the distance past which a row has no say.

    Nine usual distances are five standard deviations of Gaussian noise in one direction. Past three
    bandwidths, rows are background or belong to another strand, unless the noise of many columns
    puts most rows there.
    """
    return np.minimum(9 * usual, np.maximum(3 * bandwidth, 2 * usual))
