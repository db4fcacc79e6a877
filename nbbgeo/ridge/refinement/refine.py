"""The rounds of the refinement."""

from collections.abc import Callable

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo.ridge.refinement.cells import Cells, Probe
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.regression import choose_widths, moved
from nbbgeo.ridge.refinement.support import Support

_ROUNDS = 4
_WIDEST_CUTOFF = 2.2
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
    for number in range(_ROUNDS):
        usual = _usual_distance(nodes, cells)
        cells = measure(Probe(centers, _cutoff(usual, bandwidth), _FLOOR * bandwidth))
        means = centers + cells.offsets / np.where(cells.mass > 0, cells.mass, 1.0)[:, None]
        if number in (0, _ROUNDS - 1):  # The choice is the slowest step, and changes little.
            widths = choose_widths(nodes, cells.mass / row, means)
        centers = moved(nodes, cells.mass / row, means, widths)
    reach = 3 * _usual_distance(nodes, cells) + 4 * bandwidth
    return Support.through(nodes, centers, reach, float(np.median(widths)) * bandwidth)


def _usual_distance(nodes: Nodes, cells: Cells) -> Array:
    """Return the geometric mean of the rows' distances near each node. Far rows barely move it."""
    kernel, overall = nodes.kernel(2.0), cells.log_squares.sum() / cells.total.sum()
    totals = kernel @ cells.total
    logs = np.divide(
        kernel @ cells.log_squares, totals, np.full(len(totals), overall), where=totals > 0
    )
    return np.exp(logs / 2)


def _cutoff(usual: Array, bandwidth: float) -> Array:
    """Return the distance past which a row has no say.

    Nine usual distances are five standard deviations of Gaussian noise in one direction. Rows over
    two bandwidths away are mostly background, of which the outside of any bend holds more, so they
    would deepen every chance wiggle. But the noise of many columns may put most rows that far.
    """
    return np.minimum(9 * usual, np.maximum(_WIDEST_CUTOFF * bandwidth, 2 * usual))
