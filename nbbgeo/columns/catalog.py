"""The chart for each of geomstats' spaces that needs one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nbbgeo.columns.charts import Chart
from nbbgeo.columns.matrices import PlainMatrices, PositiveMatrices, SymmetricMatrices
from nbbgeo.columns.motions import RigidMotions
from nbbgeo.columns.shapes import PlanarShapes
from nbbgeo.errors import InputError
from nbbgeo.geometry.manifolds.metrics import chart_kind, name_of
from nbbgeo.geometry.manifolds.spaces import ambient_of

_CHARTS: dict[str, Callable[[Any], Chart]] = {
    "matrices": lambda space: PlainMatrices(space.m, space.n),
    "symmetric": lambda space: SymmetricMatrices(space.n),
    "spd": lambda space: PositiveMatrices(space.n),
    "motions": lambda space: RigidMotions(space.n, np.sqrt(2)),
    "shapes": lambda space: PlanarShapes(space.k_landmarks),
}


def chart_of(space: Any) -> Chart | None:
    """Return the chart through which a space is served, if it is served through one."""
    if isinstance(space, Chart):
        return space
    kind = chart_kind(space)
    return None if kind is None else _CHARTS[kind](space)


def as_chart(space: Any) -> Chart:
    """Return the distance-keeping map through which the estimator serves a geomstats space.

    With it, densities and submanifolds work in these spaces too: give them ``chart.encode(X)``
    and ``space=chart.ambient``, and pass their points to ``chart.decode``.

    Parameters
    ----------
    space : geomstats space
        ``Matrices``, ``SymmetricMatrices``, ``SPDMatrices`` with the log-Euclidean metric,
        ``SpecialEuclidean`` in 2 or 3 dimensions, or a planar ``PreShapeSpace`` with its quotient.

    Examples
    --------
    >>> from geomstats.geometry.spd_matrices import SPDLogEuclideanMetric, SPDMatrices
    >>> chart = as_chart(SPDMatrices(2).equip_with_metric(SPDLogEuclideanMetric))
    >>> chart.encode([[1.0, 0.0], [0.0, 10.0]]).round(3)
    array([0.   , 0.   , 2.303])
    """
    if (chart := chart_of(space)) is not None:
        return chart
    ambient_of(space)  # A space that is not served at all is refused with its own reason.
    raise InputError(
        f"{name_of(space)} needs no chart, since its rows are points already. Pass it as space=."
    )
