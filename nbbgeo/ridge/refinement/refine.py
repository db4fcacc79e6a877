"""The rounds of the refinement."""

from collections.abc import Callable

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo.ridge.refinement.cells import CellSums, Probe
from nbbgeo.ridge.refinement.method import Refinement
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.patches import Patches, local_quadratics, reach_of
from nbbgeo.ridge.refinement.regression import CellRegression

_FLOOR = 0.1
"""In bandwidths: shorter distances count as this, since a row may lie exactly on its node."""

_FARTHEST_ROW = 9
"""In usual distances: five standard deviations of Gaussian noise in one direction."""


def refined_patches(
    nodes: Nodes,
    measure: Callable[[Probe], CellSums],
    n_rows: float,
    gaps_at: Callable[[Array], Array],
    method: Refinement,
) -> Patches:
    """Return the patches of the manifold through the middle of the rows, near a pilot's nodes.

    ``measure`` sums all the rows, which are worth ``n_rows`` equal ones. Rows stay in the cells of
    the pilot: given out anew in each round, they would let the nodes wander after the noise.
    ``gaps_at`` gives the eigengaps of the rows' density at points.
    """
    scale, centers = nodes.scale, nodes.points
    space = None if nodes.ambient.in_metric.is_embedded else nodes.ambient.in_metric
    sums = measure(Probe(centers, np.full(len(centers), np.inf), _FLOOR * scale, space))
    row = sums.total.sum() / n_rows
    for number in range(method.n_rounds):
        noise = _usual_distance(nodes, sums)
        # The noise of many columns may put most rows past the cutoff.
        cutoffs = np.minimum(_FARTHEST_ROW * noise, np.maximum(method.cutoff * scale, 2 * noise))
        sums = measure(Probe(centers, cutoffs, _FLOOR * scale, space))
        offsets = sums.offsets / np.where(sums.mass > 0, sums.mass, 1.0)[:, None]
        means = centers + offsets if space is None else space.exp(offsets, centers)
        means = means if nodes.flat is None else nodes.flat.projection(means)
        regression = CellRegression(nodes, sums.mass / row, means, method)
        if number in (0, method.n_rounds - 1):  # This is the slowest step, and changes little.
            widths = regression.widest_good_widths()
        centers = regression.fitted_nodes(widths)
    return Patches(
        *local_quadratics(centers, nodes.planes, nodes.component, nodes.extent, scale),
        component=nodes.component,
        extent=nodes.extent,
        scale=scale,
        window=widths * scale,
        noise=_usual_distance(nodes, sums),
        mass=sums.total / row,
        eigengap=gaps_at(centers),
    )


def _usual_distance(nodes: Nodes, sums: CellSums) -> Array:
    """Return the geometric mean of the rows' distances near each node. Far rows barely move it."""
    is_held = sums.total > 0
    own = np.exp(sums.log_squares / np.where(is_held, 2 * sums.total, 1.0))
    # One cell may hold a whole cluster of far rows, such as a mark for lost readings.
    usual = np.median((own / nodes.scale)[is_held]) * nodes.scale
    is_held &= own < reach_of(usual, nodes.scale)
    kernel = nodes.kernel(2.0)
    totals, logs = kernel @ (is_held * sums.total), kernel @ (is_held * sums.log_squares)
    return np.exp(np.divide(logs, 2 * totals, np.log(usual), where=totals > 0))
