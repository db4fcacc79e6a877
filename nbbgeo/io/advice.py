"""What looks wrong among the numbers that were read, and the flags that would mend it."""

import re
import shlex
from collections.abc import Iterator
from itertools import groupby, product

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Mask
from nbbgeo.columns.axes import lonlat_among
from nbbgeo.io.numerals import is_missing
from nbbgeo.io.table import listed

DROP = "leave those rows out"

_FEW_CODES = 10
_LEAST_REPEATS = 4
_MOST_LEVELS = 50
_CUSTOMARY = re.compile(r"-\d+|9|(\d)\1+\d?|9[6-8]")
_WITH_UNIT = re.compile(r"[+-]?[\d.,]*\d ?([^\d\s.,][^\s.,]{0,7})")
_MOST_PLACEHOLDERS = 3  # At each end of a column, as in 97, 98 and 99.


def flag(name: str, chosen: list[str], labels: list[str]) -> str:
    """Return a flag with some of a table's columns, as one would type it in any shell.

    >>> flag("--carry", ["a", "wind speed"], ["a", "b", "wind speed"])
    '--carry "a,wind speed"'
    """
    keys = chosen
    if len(chosen) > 8 and not any(":" in label for label in chosen):
        runs = (list(run) for kept, run in groupby(labels, set(chosen).__contains__) if kept)
        keys = [key for run in runs for key in (run if len(run) < 3 else [f"{run[0]}:{run[-1]}"])]
    text = ",".join('"' + k.replace('"', '""') + '"' if re.search('[,"]', k) else k for k in keys)
    is_tame = shlex.quote(text) != text and not re.search(r'["$`!\\]', text)
    return f'{name} "{text}"' if is_tame else f"{name} {shlex.quote(text)}"


def doubtful_columns(values: Array, names: list[str], labels: list[str]) -> Iterator[str]:
    """Yield a warning if columns that nobody asked for by name may be no measurements."""
    doubts = [_doubt(x[~np.isnan(x)]) for x in values.T]
    sample = values[:: 1 + len(values) // 20_000]
    sound = sample[:, [why is None for why in doubts]]
    reasons = {
        name: why
        for name, x, why in zip(names, sample.T, doubts, strict=True)
        if why and not _is_setting(x, sound)
    }
    if reasons:
        rest = [name for name in names if name not in reasons]
        remedy = f"Choose the measurements with --columns, as in {flag('--columns', names, labels)}"
        if len(rest) > 1:
            remedy = f"To fit only the others, use {flag('--carry', list(reasons), labels)}"
        found = listed([f"{name!r} {why}" for name, why in reasons.items()])
        yield f"Warning: Some of what is fitted may be no measurement: {found}. {remedy}."


def _doubt(column: Array) -> str | None:
    """Say why a column looks like a counter, a clock or a code, if it does."""
    distinct, steps = np.unique(column), np.diff(column)
    is_whole = bool((distinct == np.rint(distinct)).all())
    if len(column) < 8 or len(distinct) < 2:
        return None
    if is_whole:  # A frame's number stands still over the rows of that frame.
        steps = steps[steps != 0]
    usual = np.median(steps)
    # A counter may start again, and a clock may be rounded or miss a beat.
    if (
        len(distinct) > 3
        and len(steps) > 6
        and np.mean(abs(steps - usual) < 0.4 * abs(usual)) > 0.7
    ):
        return "steps evenly (a counter or a clock?)"
    is_unique = len(distinct) == len(column)
    if is_whole and is_unique and np.ptp(distinct) < 1.25 * len(column):
        return "numbers the rows"
    if distinct[0] > 1e7 and distinct[-1] < 2 * distinct[0] and (is_whole or (steps >= 0).all()):
        return "holds long numbers that begin alike (serials or time stamps?)"
    in_blocks = len(steps) == len(distinct) - 1
    if is_whole and 4 * len(distinct) <= len(column) and (len(distinct) <= _FEW_CODES or in_blocks):
        return f"holds only {len(distinct):,} whole numbers (codes?)"
    return None


def _is_setting(column: Array, measured: Array) -> bool:
    """Tell whether a column is set to a few levels, as a dose is, and the measurements respond.

    Each level comes many times. A lone measurement is the response; of several, a fair share must
    have means that differ, and that change smoothly with the level.
    """
    levels = pd.DataFrame(measured).groupby(column)
    is_repeated = 2 < levels.ngroups <= min(_MOST_LEVELS, len(column) / _LEAST_REPEATS)
    if not is_repeated or measured.shape[1] < 2:
        return is_repeated and measured.shape[1] == 1
    means = levels.mean()
    differ = means.var() > _LEAST_REPEATS * (levels.var() / levels.count()).mean()
    # Neighbouring means of codes differ as any two do, by twice the variance.
    is_smooth = (means.diff() ** 2).mean() < means.var()
    return len(means) > 3 and bool((differ & is_smooth).mean() >= 0.2)


def units_in_cells(cells: list[str], name: str) -> Iterator[str]:
    """Yield a note if a column of text is numbers, each with the same unit after it."""
    found = [_WITH_UNIT.fullmatch(cell) for cell in cells[:200] if not is_missing(cell)]
    if len(units := {match and match[1] for match in found}) == 1 and None not in units:
        yield (
            f"Column {name!r} is carried as text, since its numbers end in {units.pop()!r}. To fit "
            "it, move that unit to the column's name."
        )


def placeholders(values: Array, names: list[str]) -> Iterator[str]:
    """Yield a note for each column in which a repeated value stands far from the rest."""
    for name, column in zip(names, values.T, strict=True):
        distinct, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        # A run of nines needs no repeat to be suspect.
        far = [i for i in _far(distinct) if counts[i] > 1 or f"{abs(distinct[i]):f}"[:2] == "99"]
        if len(distinct) <= _FEW_CODES and (distinct == np.rint(distinct)).all():
            # Codes may lie at any distance from each other, so only the customary marks count.
            far = [i for i in far if _CUSTOMARY.fullmatch(f"{distinct[i]:.0f}")]
        if far:
            marks = [f"{distinct[i]:.15g}" for i in far]
            yield (
                f"Column {name!r} holds {' or '.join(marks)} in {counts[far].sum():,} row(s), far "
                f"from its other values. If that means missing, use --na {','.join(marks)}."
            )


def _far(distinct: Array) -> list[int]:
    """Return the places of the few sorted values that a gap wider than the rest sets apart."""
    count, ends = len(distinct), range(_MOST_PLACEHOLDERS + 1)
    for low, high in sorted(product(ends, ends), key=sum, reverse=True):
        rest = distinct[low : max(count - high, 0)]
        if len(rest) > max(low + high, 1):
            width = (rest[-1] - rest[0]) * max(1, 5 / (len(rest) - 1))
            below = not low or rest[0] - distinct[low - 1] > width
            if below and (not high or distinct[-high] - rest[-1] > width):
                return [*range(low), *range(count - high, count)]
    return []


def kept_gaps(values: Array, names: list[str], labels: list[str]) -> Iterator[str]:
    """Yield a note if some values are missing, with any better choice of columns."""
    if not (absent := np.isnan(values)).any():
        return
    counts = [f"{n:,} in {name!r}" for name, n in zip(names, absent.sum(0), strict=True) if n]
    likeliest = [*remedies_for_gaps(values, names, labels), DROP][0]
    hint = f" You could instead {likeliest}." * (not likeliest.startswith(DROP))
    yield f"Kept {absent.any(axis=1).sum():,} row(s) with missing values: {listed(counts)}.{hint}"


def remedies_for_gaps(values: Array, names: list[str], labels: list[str]) -> list[str]:
    """Return the ways round missing values, the likeliest first.

    That is the one that keeps the most numbers. But a table of places that is full of gaps is a
    catalogue, of which the places are wanted.
    """
    absent = ~np.isfinite(values)
    order = [int(j) for j in np.argsort(-absent.sum(axis=0), kind="stable") if absent[:, j].any()]
    count, width = absent.shape
    # A row is kept if no column from the k-th of that order on has a gap in it.
    lost = np.logical_or.accumulate(absent[:, order[::-1]], axis=1).sum(axis=0)[::-1]
    kept = [*(count - lost).tolist(), count]
    possible = [k for k in range(len(order) + 1) if kept[k] and (k == 0 or width - k > 1)]
    best = max(possible, key=lambda k: kept[k] * (width - k), default=0)
    remedies = []
    for k in dict.fromkeys(k for k in (best, 0, len(order)) if k in possible):
        flags = [flag("--carry", [names[j] for j in sorted(order[:k])], labels)] if k else []
        what = f"fit {width - k} of the {width} columns" if k else DROP
        remedies.append(_remedy(what, flags, kept[k], count))
    if places := _places(values, absent, names):
        n_rows = count - int(absent[:, places].any(axis=1).sum())
        flags = [flag("--lonlat", [names[j] for j in places], labels)]
        remedies.insert(0 if best else 1, _remedy("fit only the places", flags, n_rows, count))
    return remedies


def _remedy(what: str, flags: list[str], n_rows: int, count: int) -> str:
    if n_rows == count:
        return f"{what} with {' '.join(flags)} (keeps every row)"
    return (
        f"{what} with {' '.join([*flags, '--missing drop'])} (keeps {n_rows:,} of {count:,} rows)"
    )


def _places(values: Array, absent: Mask, names: list[str]) -> list[int]:
    """Return a longitude and a latitude, if the table has one such pair and more beside it."""
    pair = lonlat_among(names, np.where(absent, 0, values))
    return pair if pair and len(names) > 2 and not absent[:, pair].any(1).all() else []


def lattice(values: Array, names: list[str]) -> str | None:
    """Say so if the rows are every combination of the columns' values, and so have no ridge."""
    sizes = [len(np.unique(column)) for column in values.T]
    cells = np.prod(sizes, dtype=float)
    if sum(size > 1 for size in sizes) < 2 or cells > len(values):
        return None
    if len(np.unique(values, axis=0)) < cells:
        return None
    return (
        f"The rows are a full lattice, {' by '.join(map(str, sizes))} in {listed(names)}. They "
        "fill space evenly, so no bandwidth gives them a ridge. Add what was measured at each "
        "node to --columns, or if that is a density or a count, give it as --weights."
    )
