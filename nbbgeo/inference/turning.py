"""How far the fibers turn with the noise of the rows that they were estimated from."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.ridge import RefinedRidge

Response: TypeAlias = Callable[[Array], Array]
"""Takes a squared frequency along a manifold to the share of such noise that its fibers follow."""

_PLAIN_TURNING = 2.0
"""The factor by which a plain ridge's fibers turn more than first-order theory says.

They are eigenvectors of the rows' own density, so the chance changes in the number and the spread
of the rows turn them too, most of all on a bend. The value comes from simulation. A refined ridge
has the fibers of an even density, and needs no such factor.
"""


def fiber_response(manifold: Submanifold, points: Array) -> Response:
    """Return the transfer function of the smoother that made the manifold near some points.

    With ``u = ω² w² / 2`` for a Gaussian window of deviation ``w``, that of a kernel estimate is
    ``exp(-u)``, and that of a local quadratic is ``(1 + u) exp(-u)``. A manifold that was given,
    and not estimated, follows no noise.
    """
    if isinstance(manifold, RefinedRidge):
        patches = manifold.patches
        half = patches.window[patches.index.nearest(points)[1], None] ** 2 / 2
        return lambda squares: (1 + half * squares) * np.exp(-half * squares)
    if isinstance(manifold, DensityRidge) and isinstance(manifold.density, GaussianKDE):
        width = manifold.density.bandwidth
        return lambda squares: _PLAIN_TURNING * np.exp(-(width**2) * squares / 2)
    return np.zeros_like
