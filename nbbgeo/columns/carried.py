"""The columns of a DataFrame that are not measurements, and that new rows copy from a real one."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Indices
from nbbgeo.columns.roles import NUMBERS, role_of
from nbbgeo.columns.table import column_number
from nbbgeo.errors import InputError, InputTypeError

_NOT_CATEGORIES = ("dates", "weights", "lists")


@dataclass(frozen=True, eq=False)
class Carried:
    """Text, categories, dates and codes, with their ``places`` among all the columns.

    ``roles`` says in a word what each one holds.
    """

    columns: pd.DataFrame
    places: tuple[int, ...]
    roles: tuple[str, ...]

    @classmethod
    def of(
        cls, frame: pd.DataFrame, carry: Any = None, measured: Collection[Any] = ()
    ) -> "Carried | None":
        """Return a copy of the columns that hold no measurements, or that ``carry`` names.

        Numbers are measurements, whatever they look like, if ``carry`` is ``False`` or their name
        or number is among the ``measured``.
        """
        names, roles = [str(label) for label in frame.columns], {}
        keys = [] if carry is None or carry is False else carry if np.ndim(carry) else [carry]
        asked = {column_number(key, "carry", len(names), names) for key in keys}
        for place, (label, column) in enumerate(frame.items()):
            is_measured = carry is False or place in measured or names[place] in measured
            role = role_of(column, place == 0, is_measured)
            if role == "lists" and place not in asked:
                raise InputTypeError(
                    f"Column {label!r} holds lists or the like. Spread them over columns of their "
                    f"own, or copy them to new rows as they are with carry=[{label!r}]."
                )
            if role != NUMBERS or place in asked:
                roles[place] = role
        own = frame.iloc[:, list(roles)].reset_index(drop=True).copy()
        return cls(own, tuple(roles), tuple(roles.values())) if roles else None

    @property
    def sorts_rows(self) -> list[bool]:
        """Whether each column holds categories, as all do but dates, weights and lists."""
        return [role not in _NOT_CATEGORIES for role in self.roles]

    @property
    def categories(self) -> pd.DataFrame:
        """The columns that hold categories."""
        return self.columns.loc[:, self.sorts_rows]

    @property
    def is_numeric(self) -> bool:
        """Whether they all hold numbers, as the columns of an array do."""
        return all(dtype.kind in "iuf" for dtype in self.columns.dtypes)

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
        return replace(self, columns=self.columns.iloc[rows].reset_index(drop=True))

    def join(self, numbers: pd.DataFrame, rows: Indices) -> pd.DataFrame:
        """Return whole rows: these numbers, each with the other cells of one of the ``rows``."""
        whole = pd.concat([numbers, self.columns.iloc[rows].set_axis(numbers.index)], axis=1)
        return whole.iloc[:, self._order(numbers.shape[1])]

    def _order(self, n_numeric: int) -> Indices:
        return np.argsort([*self.other_places(n_numeric), *self.places])
