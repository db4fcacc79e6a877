"""Mix a donor's residual with those of its cell."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, Indices, Mask, norm
from nbbgeo.geometry.bundle.connection import rotated
from nbbgeo.sampling.cells import Cells, runs
from nbbgeo.sampling.pool import DonorPool

_APART = 6
"""In median lengths of a cell's residuals: four deviations of Gaussian noise in one direction."""


def residual_mixer(
    pool: DonorPool,
    cells: Cells,
    weights: Array | None,
    donors: Indices,
    n_lenders: int | None,
    rng: np.random.Generator,
) -> Callable[[float], tuple[Array, Array]]:
    """Draw fresh residuals for some donors, and return what mixes those in at any novelty.

    It gives each residual's part in the donor's fiber, and the part that leans out. A cell's
    residuals meet in the fiber of its central row, by the smallest rotation.
    """
    distinct, cell = np.unique(cells.cell_of[donors], return_inverse=True)
    members, ends = cells.rows_of(distinct)
    normal, leaning, planes = pool.residuals(members)
    sizes, central = np.diff(ends), planes[ends[:-1]]
    residuals = np.hstack([rotated(normal, planes, np.repeat(central, sizes, axis=0)), leaning])

    is_apart = _are_apart(residuals, ends)
    shares = ~is_apart * (1.0 if weights is None else weights[members])
    shares = shares / np.repeat(np.add.reduceat(shares, ends[:-1]), sizes)
    means = np.add.reduceat(shares[:, None] * residuals, ends[:-1])
    residuals -= np.repeat(means, sizes, axis=0)

    if n_lenders is None:
        terms, stops = runs(ends[cell], ends[cell + 1])
        draws = rng.standard_normal(len(terms)) * np.sqrt(shares)[terms]
    else:
        own_cell, stops = np.repeat(cell, n_lenders), n_lenders * np.arange(len(donors) + 1)
        terms = np.searchsorted(np.cumsum(shares), own_cell + rng.random(len(own_cell)), "right")
        terms = terms.clip(ends[own_cell], ends[own_cell + 1] - 1)
        draws = rng.choice([-1, 1], len(terms)) / np.sqrt(n_lenders)
    fresh = sparse.csr_array((draws, terms, stops), (len(donors), len(members))) @ residuals
    order = np.argsort(members)
    own = order[np.searchsorted(members, donors, sorter=order)]

    def mix(novelty: float) -> tuple[Array, Array]:
        share = novelty * ~is_apart[own, None]
        mixed = means[cell] + np.sqrt(1 - share**2) * residuals[own] + share * fresh
        normal, leaning = np.hsplit(mixed, 2)
        return rotated(normal, central[cell], planes[own]), leaning

    return mix


def _are_apart(residuals: Array, ends: Indices) -> Mask:
    """Tell which rows belong to a tail or to another strand, where no Gaussian would put them."""
    sizes = np.diff(ends)
    means = np.add.reduceat(residuals, ends[:-1]) / sizes[:, None]
    cell = np.repeat(np.arange(len(sizes)), sizes).astype(np.min_scalar_type(len(sizes)))
    for _ in range(3):  # Such rows pull the mean, so it is found again from the nearer ones.
        lengths = norm(residuals - means[cell])
        order = np.argsort(lengths)
        order = order[np.argsort(cell[order], kind="stable")]
        medians = lengths[order[ends[:-1] + sizes // 2]][cell]
        nearer = sparse.csr_array((1.0 * (lengths <= medians), np.arange(len(cell)), ends))
        means = nearer @ residuals / nearer.sum(axis=1)[:, None]
    return lengths > _APART * medians
