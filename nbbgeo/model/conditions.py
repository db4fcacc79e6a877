"""The values that new rows are given, as a user states them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, as_floats
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.table import column_number
from nbbgeo.errors import InputError, InputTypeError


@dataclass(frozen=True, eq=False)
class Conditions:
    """One row of values for all new rows, or one for each. What is not given is missing.

    Attributes
    ----------
    numbers : array, shape [rows, n_columns]
    categories : DataFrame
        Only the columns that are given.
    """

    numbers: Array
    categories: pd.DataFrame

    @classmethod
    def of(
        cls, given: Any, count: int, labels: Sequence[Any] | None, n: int, carried: Carried | None
    ) -> "Conditions":
        """Check the argument ``given``, for ``count`` rows of a table with ``n`` numbers."""
        if not isinstance(given, Mapping | pd.DataFrame | pd.Series):
            raise InputTypeError(
                f"given must be a dict such as {{'dose': 2.0}}, or a DataFrame, not a "
                f"{type(given).__name__}. A column of an array goes by its number."
            )
        every = list(labels or range(n)) if carried is None else carried.labels(list(labels or []))
        names = None if labels is None else every
        columns: dict[int, Any] = {}
        for key, values in given.items():
            is_label = labels is not None and key in every
            place = every.index(key) if is_label else column_number(key, "given", len(every), names)
            if place in columns:
                raise InputError(f"given names the column {every[place]!r} twice. Name it once.")
            columns[place] = _cells(values, every[place], count)
        size = 1 if all(len(cells) == 1 for cells in columns.values()) else count
        numbers, categories = np.full((size, n), np.nan), pd.DataFrame(index=range(size))
        for place, cells in columns.items():
            if carried is None or place not in carried.places:
                own = place if carried is None else carried.among_numbers(place, "given")
                numbers[:, own] = _numbers(cells, every[place])
            elif carried.sorts_rows[carried.places.index(place)]:
                categories[every[place]] = np.broadcast_to(cells, size)
            else:
                raise InputError(
                    f"given names the column {every[place]!r}, which holds "
                    f"{carried.roles[carried.places.index(place)]}, and has no law. Convert it to "
                    "numbers or to categories, and fit again."
                )
        return cls(numbers, categories)


def _cells(values: Any, name: Any, count: int) -> Any:
    cells = np.atleast_1d(np.asarray(values, dtype=object))
    if cells.shape not in ((1,), (count,)):
        raise InputError(
            f"given has values of shape {cells.shape} for the column {name!r}. Give one value, or "
            f"one for each of the {count:,} new rows."
        )
    return cells


def _numbers(cells: Any, name: Any) -> Array:
    plain = np.where(pd.isna(cells), np.nan, cells).tolist()
    return as_floats(plain, f"The value given for the column {name!r}", gaps=True)
