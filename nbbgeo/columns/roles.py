"""What a column holds: measurements, or text, dates and identifiers to carry along.

Files and DataFrames are both judged here, so that they agree.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array

NUMBERS = "numbers"
DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b|\d\d?:\d\d|\d\d?[ -][A-Za-z]{3,9}[ -]\d\d")

_IDENTIFIER = re.compile(
    r"(.* )?(id|uid|uuid|guid|key|code|zip|zipcode|postcode|fips|isbn|sku|phone)|id .*"
    r"|(obj|object|user|row|spec|event|sample)id|(row|serial) ?(names?|no|num|number)?|index|idx"
)
_RECORD = re.compile(r"obs|record|case|sample|subject|patient|participant|name")
_NUMBER_OF = re.compile(r"(^| )(no|nr|num|number)$")
_LABEL = re.compile(r"(.* )?(label|class|cluster|group|category|species|batch|fold)")
_DATE_NAME = re.compile(r"(.* )?(date|datetime|timestamp|datum|fecha)( .*)?")
_PADDED = re.compile(r"^0[0-9]+$", re.MULTILINE)

_CELLS_JUDGED = 200


def role_of(column: pd.Series, is_first: bool = False, takes_numbers: bool = False) -> str:
    """Return the role of a DataFrame's column. If it ``takes_numbers``, none of those is a code.

    Text that is mostly numerals is a column of numbers, with some faulty cells perhaps.
    """
    kind = column.dtype.kind
    if kind in "mM":
        return "dates"
    if isinstance(column.dtype, pd.CategoricalDtype) or kind == "b":
        return "text"
    if kind == "c":
        return NUMBERS
    numbers, cells = column, column
    if kind not in "iuf":
        if not len(cells := column.dropna().astype(object)):
            return "empty"
        some = cells.iloc[:: max(1, len(cells) // _CELLS_JUDGED)]
        if any(isinstance(cell, list | tuple | set | dict | np.ndarray) for cell in some):
            return "lists"
        if pd.api.types.infer_dtype(some) == "boolean":
            return "text"
        if pd.to_numeric(some, errors="coerce").isna().mean() > 0.5:
            return (
                "dates" if 2 * sum(bool(DATE.match(str(c))) for c in some) > len(some) else "text"
            )
        numbers = pd.to_numeric(cells, errors="coerce")
    values = numbers.to_numpy(np.float64, na_value=np.nan)
    written = cells if kind in "iuf" else list(map(str, cells))
    role = role_of_numbers(str(column.name), values, written, is_first)
    return NUMBERS if takes_numbers and role != "empty" else role


def role_of_numbers(name: str, values: Array, cells: list[str] | pd.Series, is_first: bool) -> str:
    """Tell measurements from numbers that only name, date or count the rows."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower().strip()
    present = values[np.isfinite(values)]
    if not len(present):
        return "empty" if np.isnan(values).all() else NUMBERS
    if (is_first and not name) or re.fullmatch(r"unnamed 0( \d+)?|level 0", words):
        return "index"
    if _DATE_NAME.fullmatch(words) and present.min() > 10_000:  # Serial days, or Unix time.
        return "dates"
    if (present != np.rint(present)).any():
        return NUMBERS
    thing = _NUMBER_OF.sub("", words)  # A phone number names a row, but a Reynolds number does not.
    if name == "#" or _IDENTIFIER.fullmatch(thing):
        return "identifier"
    if _LABEL.fullmatch(words):
        return "labels"
    if _are_calendar_days(present):
        return "dates"
    if _are_codes(cells, present):
        return "identifier"
    # Both signs are needed: consecutive numbers may be weeks, and "lipid" ends in "id" too.
    counts_rows = present.max() == present.min() + len(present) - 1
    is_named = _RECORD.fullmatch(thing) or (counts_rows and (not thing or thing.endswith("id")))
    is_key = is_named and len(present) > 2 and len(pd.unique(present)) == len(present)
    return "identifier" if is_key else NUMBERS


def _are_calendar_days(values: Array) -> bool:
    """Tell whether whole numbers all read as days like 20240131."""
    if values.min() < 19_000_101 or values.max() > 21_001_231:
        return False
    month, day = values // 100 % 100, values % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def _are_codes(cells: Sequence[Any] | pd.Series, values: Array) -> bool:
    """Tell whether whole numbers have leading zeros, or more digits than a float holds."""
    if isinstance(cells, pd.Series):
        return cells.dtype.kind in "iu" and bool(np.abs(values).max() >= 2**53)
    sample = [cell for cell in cells[:100] if cell]
    if len(set(map(len, sample))) == 1 and all(len(c) > 15 and c.isdigit() for c in sample):
        return True
    largest = np.abs(values).max() >= 2**53 and all(c.lstrip("-").isdigit() for c in sample)
    return bool(largest or _PADDED.search("\n".join(cells)))
