"""The chart for each of geomstats' spaces that needs one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nbbgeo.columns.charts import Chart
from nbbgeo.columns.matrices import PlainMatrices, PositiveMatrices, SymmetricMatrices
from nbbgeo.columns.motions import RigidMotions
from nbbgeo.columns.shapes import PlanarShapes
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.manifolds.metrics import chart_kind, has_geodesics, name_of
from nbbgeo.geometry.manifolds.spaces import ambient_of, is_embedded

_CHARTS: dict[str, Callable[[Any], Chart]] = {
    "matrices": lambda space: PlainMatrices(space.m, space.n),
    "symmetric": lambda space: SymmetricMatrices(space.n),
    "spd": lambda space: PositiveMatrices(space.n),
    "motions": lambda space: RigidMotions(space.n, np.sqrt(2)),
    "shapes": lambda space: PlanarShapes(space.k_landmarks),
}

_MOST_EMBEDDED_LANDMARKS = 5
"""The embedding of ``k`` landmarks has ``(k - 1)²`` coordinates, so more are quicker without it."""


def needs_normal_chart(space: Any) -> bool:
    """Tell whether a space is served by its geodesics, for want of a quick, isometric chart."""
    if space is None or isinstance(space, Chart | AmbientSpace) or not has_geodesics(space):
        return False
    if (kind := chart_kind(space)) is not None:
        return kind == "shapes" and space.k_landmarks > _MOST_EMBEDDED_LANDMARKS
    return not is_embedded(space)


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
    if needs_normal_chart(space):
        raise InputError(
            f"{name_of(space)} has no chart that keeps its distances, which as_chart, density= and "
            "manifold= need. Pass it to the estimator as space= without those, and use the fit's "
            "ridge_, bundle_, encode and decode."
        )
    ambient_of(space)  # A space that is not served at all is refused with its own reason.
    raise InputError(
        f"{name_of(space)} needs no chart, since its rows are points already. Pass it as space=."
    )
