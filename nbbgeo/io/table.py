"""A table that has been read: its numbers, and the columns that are carried along."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_indices, as_weights
from nbbgeo.columns.carried import Carried
from nbbgeo.errors import InputError


@dataclass(frozen=True, eq=False)
class Table:
    """The result of :func:`read_table`.

    Attributes
    ----------
    numbers : DataFrame
        The columns of the geometry, as floats, with NaN in any gaps.
    names : tuple of str
        The names of all the file's columns, in its order.
    carried : dict of str to str
        Each other column, and why it takes no part in the geometry.
    notes : tuple of str
        What the reader left out or decided.

    Examples
    --------
    >>> from io import StringIO
    >>> from nbbgeo.io import read_table
    >>> table = read_table(StringIO("site;x;y\\n007;1,5;2\\n008;2,5;4\\n"))
    >>> table.carried
    {'site': 'identifier'}
    >>> table.with_numbers([[2.4, 4.1]], base=[1])
      site    x    y
    0  008  2.4  4.1
    """

    numbers: pd.DataFrame = field(repr=False)
    names: tuple[str, ...]
    carried: dict[str, str]
    notes: tuple[str, ...]
    # The places of the geometry's columns, and the others as text and with their types.
    positions: tuple[int, ...] = field(repr=False)
    written: dict[int, pd.Series] = field(repr=False)
    typed: dict[int, pd.Series] = field(repr=False)

    def with_numbers(
        self, numbers: ArrayLike, base: ArrayLike | None = None, *, typed: bool = False
    ) -> pd.DataFrame:
        """Return whole rows: new numbers, and the other columns of each one's base row.

        Parameters
        ----------
        numbers : array-like of shape [M, n]
            Values for the columns of :attr:`numbers`, in that order.
        base : array-like of shape [M], optional
            Positions in :attr:`numbers`. By default, each row in turn.
        typed : bool
            Give carried numbers as numbers, and not as the text that the file had.
        """
        values = np.asarray(numbers, dtype=np.float64)
        count = len(self.numbers)
        rows = np.arange(count) if base is None else as_indices(base, count, "base")
        if rows.ndim != 1 or values.shape != (len(rows), len(self.positions)):
            raise InputError(
                f"numbers has shape {values.shape}, but {(rows.size, len(self.positions))} is "
                "needed: a row for each base row, and a value for each column of the geometry."
            )
        carried = self.written | self.typed if typed else self.written
        columns = {j: cells.take(rows).reset_index(drop=True) for j, cells in carried.items()}
        columns |= dict(zip(self.positions, values.T, strict=True))
        return pd.DataFrame(dict(sorted(columns.items()))).set_axis(self.names, axis="columns")

    def as_carried(self) -> Carried | None:
        """Return the other columns as a model holds them, with their types and gaps.

        :meta private:
        """
        labels, places = labels_of(list(self.names)), sorted(self.written)
        cells = {labels[j]: self.typed.get(j, self.written[j]) for j in places}
        frame = pd.DataFrame({name: x.mask(x.astype(str) == "") for name, x in cells.items()})
        roles = tuple(self.carried[labels[j]] for j in places)
        return Carried(frame, tuple(places), roles) if places else None

    def weights(self, label: str) -> Array:
        """Return the numbers in a carried column, as weights for the rows.

        :meta private:
        """
        position = labels_of(list(self.names)).index(label)
        cells = self.typed.get(position, self.written[position])
        values = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(
            float, na_value=np.nan
        )
        if cells.dtype.kind in "mM" or not (is_sound := np.isfinite(values) & (values >= 0)).all():
            row = 0 if cells.dtype.kind in "mM" else int(is_sound.argmin())
            raise InputError(
                f"Column {label!r} holds {self.written[position].iloc[row]!r} in row {row + 1}, "
                "but --weights needs a number of at least 0 in each. Write 0 to leave a row out."
            )
        return as_weights(values, len(values), name=f"The weights in {label!r}")

    def groups(self, label: str) -> pd.Series:
        """Return the cells of a carried column, as labels for groups of rows.

        :meta private:
        """
        if label not in self.carried:
            raise InputError(
                f"--groups names the column {label!r}, which is in the model's geometry. Fit "
                "again with that column in --carry."
            )
        cells = self.written[labels_of(list(self.names)).index(label)]
        if (is_empty := (cells.isna() | (cells.astype(str).str.strip() == "")).to_numpy()).any():
            raise InputError(
                f"Column {label!r} is empty in row {is_empty.argmax() + 1}, but --groups needs a "
                "label in each. Give a row that belongs to no group a label of its own."
            )
        return cells

    def summary(self) -> str:
        """Return the size of the table, the part that each column takes, and the notes."""
        lines = [f"Read {len(self.numbers):,} rows. Geometry: {listed(list(self.numbers))}."]
        if self.carried:
            described = [f"{name} ({why})" for name, why in self.carried.items()]
            lines.append(f"Carried along: {listed(described, 40)}.")
        return "\n".join([*lines, *self.notes])


def listed(names: list[str], limit: int = 12) -> str:
    """Return names with commas between, and a long list cut short in the middle."""
    if len(names) > limit:
        return (
            f"{', '.join(names[: limit - 4])}, ..., {', '.join(names[-3:])} ({len(names)} in all)"
        )
    return ", ".join(names)


def distinct_names(names: list[str], taken: tuple[str, ...] = ()) -> list[str]:
    """Return the names, with a number after each that is repeated or ``taken``."""
    seen, given, result = set(taken), set(names), []
    for name in names:
        candidate, count = name, 1
        while candidate in seen or (count > 1 and candidate in given):
            count += 1
            candidate = f"{name}_{count}"
        seen.add(candidate)
        result.append(candidate)
    return result


def labels_of(names: list[str]) -> list[str]:
    """Return a distinct label for each column, also where names repeat or are empty."""
    return distinct_names([name or f"column_{j + 1}" for j, name in enumerate(names)])
