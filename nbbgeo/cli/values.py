"""The values that flags take. Each parser raises ``ValueError`` with what it expected."""

import csv
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import click


class Value(click.ParamType):
    """A flag's type: one of a few words, or else what a parser makes of the text."""

    def __init__(self, name: str, parse: Callable[[str], Any], *words: str) -> None:
        self.name = "|".join([name, *words])
        self._parse, self._words = parse, words

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str) or value in self._words:
            return value
        try:
            return self._parse(value.strip())
        except ValueError as expected:
            words = "".join(f", or {word}" for word in self._words)
            self.fail(f"Give {expected}{words}, not {value!r}.", param, ctx)


def _number(text: str) -> float:
    """Return the number that is written, or NaN, which fails every comparison."""
    with suppress(ValueError):
        return float(text)
    return math.nan


def whole(least: int) -> Callable[[str], int]:
    """Return a parser of whole numbers, which also reads 1e6 and 1,000,000."""

    def parse(text: str) -> int:
        grouped = re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+", text)
        value = _number(text.replace(",", "") if grouped else text)
        if not (least <= value < 2**53 and value.is_integer()):
            raise ValueError(f"a whole number from {least} to 1e15")
        return int(value)

    return parse


def positive(text: str) -> float:
    """Return a finite number above zero."""
    if not 0 < (value := _number(text)) < math.inf:
        raise ValueError("a number above 0, with a decimal point if it needs one")
    return value


def share(text: str) -> float:
    """Return a number between 0 and 1, from ``0.9`` or ``90%``."""
    value = _number(text[:-1]) / 100 if text.endswith("%") else _number(text)
    if not 0 < value < 1:
        raise ValueError("a share between 0 and 1, such as 0.9 or 90%")
    return value


def zero_to_one(text: str) -> float:
    """Return a number from 0 to 1."""
    if not 0 <= (value := _number(text)) <= 1:
        raise ValueError("a number from 0 to 1")
    return value


def bounds(text: str) -> list[Any]:
    """Return each column with its bounds, from ``age=0:120,score=none``; or one word for all."""
    if text in ("auto", "none"):
        return [text]
    found: list[Any] = []
    for entry in names(text):
        name, _, written = (part.strip() for part in entry.rpartition("="))
        first, colon, last = (part.strip() for part in written.partition(":"))
        low, high = _number(first or "-inf"), _number(last or "inf")
        if not name or not (written == "none" or (colon and low <= high)):
            raise ValueError("auto, none, or columns with ranges, as in age=0:120,dose=0:,x=none")
        found.append((name, None if written == "none" else (low, high)))
    return found


def condition(text: str) -> tuple[str, str]:
    """Return a column and its value, from ``dose=2.5`` or ``income=<=50K``."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise ValueError("a column and its value, as in dose=2.5 or species=Adelie")
    return name, value


def names(text: str) -> list[str]:
    """Return the names in a list. One that holds a comma stands in double quotes."""
    with suppress(csv.Error):
        if found := [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]:
            return found
    raise ValueError("names with commas between them")


def pair(text: str) -> list[str]:
    """Return the names of a longitude and a latitude."""
    found = names(text)
    if len(found) != 2 or found[0] == found[1]:
        raise ValueError("two columns, the longitude and then the latitude, as in lon,lat")
    return found


def length_column(text: str) -> tuple[str, str]:
    """Return a column and its unit, from ``depth`` or ``altitude=m``."""
    name, unit = text.rsplit("=", 1) if "=" in text else (text, "km")
    if not name.strip() or unit.strip() not in ("km", "m", "mi", "ft"):
        raise ValueError("a column, or a column and one of km, m, mi and ft, as in altitude=m")
    return name.strip(), unit.strip()


def periods(text: str) -> list[tuple[str, float]]:
    """Return each column with its period, from ``hour=24,phi=2pi``."""
    found = []
    for entry in names(text):
        name, _, written = entry.rpartition("=")
        turns = re.fullmatch(r"([0-9.]*) ?\*? ?(pi|π)", written.strip().lower())
        period = _number(turns[1] or "1") * math.pi if turns else _number(written)
        if not name or not 0 < period < math.inf:
            raise ValueError("a column and its period, as in hour=24, heading=360 or phi=2pi")
        found.append((name.strip(), period))
    return found


@dataclass(frozen=True)
class Lines:
    """Runs of line numbers."""

    runs: list[range]

    def __contains__(self, number: object) -> bool:
        return any(number in run for run in self.runs)


def lines(text: str) -> list[range]:
    """Return the runs of line numbers in ``1-3,7``."""
    runs = []
    for entry in text.split(","):
        ends = re.fullmatch(r" *([0-9]+)(?:-([0-9]+))? *", entry)
        if not ends or not 0 < int(ends[1]) <= int(ends[2] or ends[1]):
            raise ValueError("line numbers from 1, as in 7 or 1-3,7")
        runs.append(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return runs
