"""Choose an engine from the data alone, so that no point's result depends on its batch."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array
from nbbgeo.density.engines.base import Engine
from nbbgeo.density.engines.direct import DirectEngine, direct_cost
from nbbgeo.density.engines.grid import GRID_COST, build_grid, plan_grid
from nbbgeo.density.engines.span import SpanEngine
from nbbgeo.density.engines.subspace import SubspaceEngine, subspace_cost
from nbbgeo.density.engines.tree import TreeEngine, tree_cost, tree_order
from nbbgeo.errors import InputError

ALGORITHMS = ("auto", "direct", "grid", "tree", "subspace")

_REACH = 7.5
"""About how far the tree looks, in bandwidths."""

_LARGEST_GRID = 2**28
_BYTES_A_ROW = 256
_NARROW = 12
"""With so few columns, Davidson's subspace would soon be the whole space."""

_MARGIN = 1.3
"""The direct sum needs no setting up, so another engine must be this much faster."""


def make_engine(data: Array, log_weights: Array, algorithm: str, is_flat: bool = True) -> Engine:
    """Return the engine with this name, or for ``"auto"`` the one that should be fastest."""
    n_rows, n = data.shape
    if algorithm == "grid" and n not in GRID_COST:
        raise InputError(
            f"algorithm='grid' serves up to 3 columns, but X has {n}. Use algorithm='auto'."
        )
    if algorithm == "grid":
        return build_grid(data, log_weights, plan_grid(data))
    if n_rows < n and n not in GRID_COST:
        make = partial(make_engine, algorithm=algorithm, is_flat=is_flat)
        return SpanEngine(data, log_weights, make)
    if algorithm == "direct":
        return DirectEngine(data, log_weights)
    share = _share_within_reach(data)
    if algorithm == "auto":
        costs = {"direct": direct_cost(n_rows, n) / _MARGIN, "tree": tree_cost(n_rows, n, share)}
        if n in GRID_COST and min(costs.values()) > _MARGIN * GRID_COST[n]:
            plan = plan_grid(data)
            if plan.share_served > 0.8 and plan.n_bytes < max(_LARGEST_GRID, _BYTES_A_ROW * n_rows):
                return build_grid(data, log_weights, plan)
        if is_flat and n > _NARROW:  # In a curved space, every step needs the whole Hessian.
            costs["subspace"] = subspace_cost(n_rows, n) - _eigenproblem_cost(n)
        algorithm = min(costs, key=costs.__getitem__)
    if algorithm == "tree":
        order = tree_order(data)
        return TreeEngine(data[order], log_weights[order], share)
    return (SubspaceEngine if algorithm == "subspace" else DirectEngine)(data, log_weights)


def _share_within_reach(data: Array) -> float:
    probes, others = (data[:: 1 + len(data) // count] for count in (16, 512))
    return float(np.mean(cdist(probes, others, "sqeuclidean") < _REACH**2))


def _eigenproblem_cost(n: int) -> float:
    return 80.0 * n**2 + 0.15 * n**3
