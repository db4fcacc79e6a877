"""Integrals of a density over the fibers of a normal bundle."""

import numpy as np
from scipy import special, stats

from nbbgeo._arrays import Array, component
from nbbgeo._warnings import warn
from nbbgeo.geometry.base.manifold import CheckedManifold, LogDensity
from nbbgeo.geometry.bundle.restriction import Restriction

_RULE_SIZE = 1024
_FREEDOM = 4
_FEWEST_EFFECTIVE = 30


def fiber_integrals(
    base: CheckedManifold,
    part: Restriction,
    density: LogDensity,
    base_points: Array,
    with_spreading: bool,
) -> Array:
    """Return the log integral over each fiber, by importance sampling from Student's law.

    That law has the width that the density's Hessian gives, and heavier tails.
    """
    if base.codim == 0:
        return density.log_density(base_points)
    draws, log_proposal = _student_rule(base.codim)
    integrals, effective = np.full(len(base_points), -np.inf), np.full(len(base_points), np.inf)
    for row, point in enumerate(base_points):
        basis = base.fiber_basis(point)
        bends, axes = np.linalg.eigh(-basis @ density.hessian(point) @ basis.T)
        widths = np.maximum(bends, (4 * density.length_scale) ** -2) ** -0.5
        vectors = (draws * widths) @ axes.T @ basis
        points = base.ambient.exp(vectors, point)
        inside = part.in_fiber(base, np.broadcast_to(point, points.shape), vectors, points)
        if not inside.any():
            continue
        terms = density.log_density(points[inside]) - log_proposal[inside]
        if with_spreading:
            terms += np.log(_spreading(base, point, vectors[inside]) + 1e-300)
        total = special.logsumexp(terms)
        integrals[row] = total + np.log(widths).sum() - np.log(len(draws))
        effective[row] = np.exp(2 * total - special.logsumexp(2 * terms))
    if (rough := effective < _FEWEST_EFFECTIVE).any():
        warn(
            f"The integral over {rough.sum()} of {len(rough)} fiber(s) rests on few points, and "
            "may be off by 20% or more: the density there is far from one bump. Use a smoother "
            "density, or fewer columns."
        )
    return integrals


def _student_rule(rank: int) -> tuple[Array, Array]:
    """Return quasi-random draws of a spherical Student's law, and its log density at them."""
    if rank == 1:
        draws = stats.t.ppf((np.arange(_RULE_SIZE)[:, None] + 0.5) / _RULE_SIZE, _FREEDOM)
    else:
        cube = stats.qmc.Sobol(rank + 1, seed=0).random(_RULE_SIZE).clip(1e-12, 1 - 1e-12)
        spread = np.sqrt(_FREEDOM / stats.chi2.ppf(cube[:, :1], _FREEDOM))
        draws = spread * special.ndtri(cube[:, 1:])
    return draws, stats.multivariate_t(np.zeros(rank), df=_FREEDOM).logpdf(draws)


def _spreading(base: CheckedManifold, point: Array, vectors: Array) -> Array:
    """Return the Jacobian of ``(base point, vector) -> point`` at one base point's vectors."""
    ambient, step = base.ambient, 1e-3 * base.length_scale
    sides = np.array([step, -step])[:, None, None]
    moved, _ = base.land(point + sides * base.tangents(point))
    carried = ambient.to_tangent(vectors[:, None, None], moved)
    ends = ambient.exp(carried - component(carried, base.horizontal_basis(moved)), moved)
    if ambient.is_flat:  # Moving along a fiber stretches nothing.
        edges = (ends[:, 0] - ends[:, 1]) @ base.horizontal_basis(point).T / (2 * step)
        return np.abs(np.linalg.det(edges))
    across = ambient.exp(vectors[:, None, None] + sides * base.fiber_basis(point), point)
    ends = np.concatenate([ends, across], axis=2)
    edges = (ends[:, 0] - ends[:, 1]) / (2 * step)
    volumes = np.sqrt(np.abs(np.linalg.det(edges @ edges.swapaxes(1, 2))))
    return volumes / ambient.swelling(base.tangents(point), point)
