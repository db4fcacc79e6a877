"""Mix a donor's residual with those of its cell."""

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, Indices
from nbbgeo.geometry.bundle.connection import rotated
from nbbgeo.sampling.cells import Cells, runs
from nbbgeo.sampling.pool import DonorPool


def mixed_residuals(
    pool: DonorPool,
    cells: Cells,
    weights: Array | None,
    donors: Indices,
    novelty: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return a residual for each donor: its part in the donor's fiber, and the part that leans out.

    A cell's residuals meet in the fiber of its central row, by the smallest rotation.
    """
    if not novelty:
        return pool.residuals(donors)[:2]
    distinct, cell = np.unique(cells.cell_of[donors], return_inverse=True)
    members, ends = cells.rows_of(distinct)
    normal, leaning, planes = pool.residuals(members)
    sizes, central = np.diff(ends), planes[ends[:-1]]
    residuals = np.hstack([rotated(normal, planes, np.repeat(central, sizes, axis=0)), leaning])

    shares = np.ones(len(members)) if weights is None else weights[members]
    shares = shares / np.repeat(np.add.reduceat(shares, ends[:-1]), sizes)
    means = np.add.reduceat(shares[:, None] * residuals, ends[:-1])
    residuals -= np.repeat(means, sizes, axis=0)

    terms, stops = runs(ends[cell], ends[cell + 1])
    draws = rng.standard_normal(len(terms)) * np.sqrt(shares)[terms]
    fresh = sparse.csr_array((draws, terms, stops), (len(donors), len(members))) @ residuals
    order = np.argsort(members)
    own = order[np.searchsorted(members, donors, sorter=order)]
    mixed = means[cell] + np.sqrt(1 - novelty**2) * residuals[own] + novelty * fresh
    normal, leaning = np.hsplit(mixed, 2)
    return rotated(normal, central[cell], planes[own]), leaning
