"""The places that users name on a network: by a fitted row's number or label, or as a point."""

from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, as_floats, as_integer
from nbbgeo.errors import InputError
from nbbgeo.model.record import Fit


def place_of(record: Fit, given: Any, name: str) -> Array:
    """Return the model's point ``[n]`` for one place. An integer is a position, and not a label."""
    if record.map is not None:
        given = record.map.coordinates(given)
    if np.ndim(given) == 0 and pd.api.types.is_number(given):
        last = len(record.points) - 1
        return record.points[as_integer(given, f"{name}, unless a label or a point,", 0, last)]
    if np.ndim(given) == 0 or (isinstance(given, tuple) and _is_nested_label(record, given)):
        return record.points[_row_of(record, given, name)]
    labels, size = record.labels or [], len(record.transform.scale)
    if isinstance(given, pd.Series | pd.DataFrame) and labels and set(labels) <= set(given.keys()):
        given = given[labels]
    point = as_floats(
        given, f"{name} (for several rows, pass roots=)", gaps=record.gaps is not None
    ).reshape(1, -1)
    if point.size != size:
        raise InputError(
            f"{name} must be a row's position or label, or one point of {size} finite numbers, but "
            f"has the shape {np.shape(given)}. Pass several as roots=[...]."
        )
    return record.transform.encode(record.filled(point))[0]


def could_be_rows(record: Fit, given: Any) -> bool:
    """Tell whether what was read as a point may have been meant as the positions of rows."""
    numbers = np.asarray(given)
    is_whole = numbers.ndim == 1 and numbers.dtype.kind in "iu"
    return is_whole and bool(((numbers >= 0) & (numbers < len(record.points))).all())


def _is_nested_label(record: Fit, given: tuple[Any, ...]) -> bool:
    """Tell a label of several levels from a point, which has only numbers."""
    return record.index is not None and not all(map(pd.api.types.is_number, given))


def require_one_row(count: int, label: Any, name: str) -> None:
    """Refuse a label, given as the argument ``name``, unless exactly one fitted row has it."""
    if count != 1:
        raise InputError(
            f"{name} is {label!r}, which labels {count or 'none'} of the fitted rows. Pass "
            "the label of one row of the fitted DataFrame, a row's position, or a point."
        )


def _row_of(record: Fit, label: Any, name: str) -> int:
    index = record.index
    rows = (
        [] if index is None or label not in index else np.arange(len(index))[index.get_loc(label)]
    )
    require_one_row(np.size(rows), label, name)
    return int(np.ravel(rows)[0])
