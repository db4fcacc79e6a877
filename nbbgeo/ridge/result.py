"""What the flow returns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Array, Indices, Mask


class FlowStatus(IntEnum):
    """Where the flow left a point.

    Examples
    --------
    >>> FlowStatus(2).name
    'ISOLATED'
    """

    ON_RIDGE = 0
    """It converged, and the density falls away in every normal direction."""
    OFF_RIDGE = 1
    """It stopped where the density does not fall away (``λ_c ≥ 0``). Try a larger bandwidth."""
    ISOLATED = 2
    """It has next to no data within reach. Try a larger bandwidth, or drop the row."""
    NOT_CONVERGED = 3
    """It was still moving after ``max_iter`` steps. Raise that, ``tol`` or the bandwidth."""


@dataclass(frozen=True, eq=False)
class FlowResult:
    """The limits of a batch of points, and how each was reached.

    Attributes
    ----------
    points : array, [..., n]
    status : int8 array, [...]
        Values of :class:`FlowStatus`.
    on_ridge : bool array, [...]
    n_iter : int array, [...]
    residual : array, [...]
        The length of the normal mean-shift vector before the last step, in length scales.
    eigengap : array, [...]
        The gap below the Hessian's top ``dim`` eigenvalues, times the squared length scale. It is
        infinite if ``dim`` is 0 or the dimension of the space.

    Examples
    --------
    >>> from nbbgeo.density import GaussianKDE
    >>> from nbbgeo.ridge.flow import SubspaceConstrainedFlow
    >>> kde = GaussianKDE([[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [50.0, 50.0]], 1.0)
    >>> SubspaceConstrainedFlow(kde, 1).limit([[1.0, 0.5], [50.0, 50.0]]).on_ridge
    array([ True, False])
    """

    points: Array
    status: NDArray[np.int8]
    on_ridge: Mask
    n_iter: Indices
    residual: Array
    eigengap: Array


def columns_of(result: FlowResult) -> list[NDArray]:
    """Return the fields of a result in order."""
    return [getattr(result, field.name) for field in fields(result)]


def joined(parts: Sequence[FlowResult]) -> FlowResult:
    """Return the results for some tables of rows as one."""
    if len(parts) == 1:
        return parts[0]
    return FlowResult(*map(np.concatenate, zip(*map(columns_of, parts), strict=True)))


def write_into(whole: FlowResult, rows: slice | Indices, part: FlowResult) -> None:
    """Set some rows of a result."""
    for column, values in zip(columns_of(whole), columns_of(part), strict=True):
        column[rows] = values
