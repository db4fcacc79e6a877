"""The curved fibers of a ridge: the stable manifolds of its flow."""

import numpy as np

from nbbgeo._arrays import Array, Mask, combine, component, coordinates, norm
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo.errors import OffRidgeWarning
from nbbgeo.ridge.flow import SubspaceConstrainedFlow

_FOREVER = 4096.0
"""In squared length scales, the time by which a path has as good as reached its limit."""

_TOL = 1e-6
_MOST_STEPS = 8
_MOST_STAGES = 16


def stable_points(flow: SubspaceConstrainedFlow, base_points: Array, vectors: Array) -> Array:
    """Return ``exp_r(v + a)`` with the horizontal ``a`` for which the flow ends at ``r``.

    Newton's method finds ``a``, for ``v`` growing by about one length scale at a time. That keeps
    to the sheet of the stable manifold that passes through ``r``.
    """
    ambient, planes = flow.density.ambient, flow.horizontal_basis(base_points)
    vectors = ambient.to_tangent(vectors, base_points)
    vectors = vectors - component(vectors, planes)
    stages = np.clip(np.ceil(norm(vectors) / flow.density.length_scale), 1, _MOST_STAGES)
    shifts, found = np.zeros(planes.shape[:2]), np.ones(len(vectors), bool)
    for stage in range(1, int(stages.max(initial=0)) + 1):
        rows = np.flatnonzero(found & (stage <= stages))
        # The manifold touches the flat fiber, so the shift grows about as the square.
        guess = shifts[rows] * (stage / max(stage - 1, 1)) ** 2
        partial = vectors[rows] * (stage / stages[rows, None])
        shifts[rows], found[rows] = _aim(flow, base_points[rows], planes[rows], partial, guess)
    if not found.all():
        warn(
            f"For {np.sum(~found)} of {len(found)} vector(s) no point was found that flows to the "
            "base point, so they give NaN. The fiber may have left the basin of attraction, or "
            "turned back: use shorter vectors.",
            OffRidgeWarning,
        )
    return np.where(
        found[:, None], ambient.exp(vectors + combine(shifts, planes), base_points), np.nan
    )


def _aim(
    flow: SubspaceConstrainedFlow, base_points: Array, planes: Array, vectors: Array, shifts: Array
) -> tuple[Array, Mask]:
    """Correct the shifts ``[rows, dim]`` until the flow hits the base points; tell which do."""
    ambient, unit = flow.density.ambient, flow.density.length_scale
    tol = max(_TOL, 10 * flow.evaluator.precision)
    nudge, found = unit * np.sqrt(tol), np.zeros(len(shifts), bool)
    nudges, rows = nudge * np.eye(flow.dim + 1, flow.dim, -1), np.arange(len(shifts))
    last = np.full(len(shifts), np.inf)
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        bases = base_points[rows, None]
        starts = ambient.exp(
            vectors[rows, None] + (shifts[rows, None] + nudges) @ planes[rows], bases
        )
        with holding_warnings():  # A path that cannot be followed shows as a miss.
            offsets = flow.time_map(starts, _FOREVER * unit**2, tol=tol / 10) - bases
        miss = norm(offsets[:, 0])
        found[rows] = miss <= tol * unit
        going = ~found[rows] & (miss < last[rows])
        last[rows], rows = miss, rows[going]
        along = coordinates(offsets[going], planes[rows, None])
        slopes = (along[:, 1:] - along[:, :1]) / nudge
        step = (along[:, :1] @ np.linalg.pinv(slopes))[:, 0]
        shifts[rows] -= step * np.minimum(1, unit / (norm(step) + 1e-300))[:, None]
    return shifts, found
