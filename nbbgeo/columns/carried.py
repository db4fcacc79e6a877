"""The columns of a DataFrame that are not measurements, and that new rows copy from a real one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Indices
from nbbgeo.errors import InputError

_CELLS_JUDGED = 200


@dataclass(frozen=True, eq=False)
class Carried:
    """Text, categories, truth values and dates, with their places among all the columns."""

    columns: pd.DataFrame
    places: tuple[int, ...]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Carried | None":
        """Return a copy of the columns that hold no measurements, if there are any."""
        places = [place for place, (_, column) in enumerate(frame.items()) if _is_carried(column)]
        own = frame.iloc[:, places].reset_index(drop=True).copy()
        return cls(own, tuple(places)) if places else None

    @property
    def categories(self) -> pd.DataFrame:
        """The columns that sort rows into kinds: all but dates and durations."""
        return self.columns.loc[:, [dtype.kind not in "mM" for dtype in self.columns.dtypes]]

    def other_places(self, n_numeric: int) -> list[int]:
        """Return the places of the numeric columns."""
        return [p for p in range(n_numeric + len(self.places)) if p not in self.places]

    def numeric_part(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return a frame of all the columns without the carried ones."""
        return frame.iloc[:, self.other_places(frame.shape[1] - len(self.places))]

    def labels(self, numeric: list[Any]) -> list[Any]:
        """Return the labels of all the columns, given those of the numeric ones."""
        labels = [*numeric, *self.columns.columns]
        return [labels[k] for k in self._order(len(numeric))]

    def among_numbers(self, column: Any, argument: str) -> Any:
        """Return a column's name as it is, or its number among the numeric columns."""
        is_number = isinstance(column, int | np.integer)
        if column in (self.places if is_number else list(self.columns.columns)):
            raise InputError(
                f"{argument} names the column {column!r}, which holds no measurements, and is "
                "copied from real rows. Convert it to numbers, or name another."
            )
        return column - sum(place < column for place in self.places) if is_number else column

    def take(self, rows: Indices) -> "Carried":
        """Return the same columns of some rows."""
        return Carried(self.columns.iloc[rows].reset_index(drop=True), self.places)

    def join(self, numbers: pd.DataFrame, rows: Indices) -> pd.DataFrame:
        """Return whole rows: these numbers, each with the other cells of one of the ``rows``."""
        whole = pd.concat([numbers, self.columns.iloc[rows].set_axis(numbers.index)], axis=1)
        return whole.iloc[:, self._order(numbers.shape[1])]

    def _order(self, n_numeric: int) -> Indices:
        return np.argsort([*self.other_places(n_numeric), *self.places])


def _is_carried(column: pd.Series) -> bool:
    """Text that is mostly numerals is a column of numbers, with some faulty cells perhaps."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "bmM":
        return True
    if column.dtype.kind in "iufc":
        return False
    cells = column.dropna()
    cells = cells.iloc[:: max(1, len(cells) // _CELLS_JUDGED)].astype(object)
    if pd.api.types.infer_dtype(cells) == "boolean":
        return True
    return bool(pd.to_numeric(cells, errors="coerce").isna().mean() > 0.5)
