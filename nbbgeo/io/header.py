"""The top of a table: titles, the row of names, a row of units, and where the data begin."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np

from nbbgeo.errors import InputError
from nbbgeo.io.delimited import Grid, usual_width
from nbbgeo.io.numerals import as_number, is_missing, is_number, is_word

_UNIT = re.compile(
    r"[(\[].*[)\]]|-+|.{0,6}[/%°^²³].{0,6}|[kcmµμnMG]?(m|g|s|l|L|Hz|Pa|N|J|W|V|eV|pc|mol|bar)[23]?"
    r"|(?i:deg(ree)?s?(_?[a-z]+)?|rad(ians?)?|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|days?|yrs?"
    r"|years?|met(er|re)s?|ft|in|lbs?|pp[mb]|mag|units?|usd|eur|a\.u\.)|[KCF$€]"
)
_KEYED = re.compile(r"#\W*(?P<key>[A-Z]{3,}\s|\w[\w ]*:)\s*(?P<names>.*)")
_RULE = re.compile(r"[-=:+| ]*(---|===)[-=:+| ]*")


@dataclass(frozen=True)
class Head:
    """What the first rows of a grid show."""

    names: list[str] | None
    names_row: int | None
    start: int  # The first row of data.
    width: int
    numeric: list[int]  # The columns that mostly hold numbers.
    is_keyed: bool = False  # Whether the names follow a keyword, which could be another's.


def cells_of(grid: Grid, row: int) -> list[str]:
    """Return a row's cells without stray spaces."""
    return [cell if cell == cell.strip() else cell.strip() for cell in grid.rows[row]]


def pick(cells: list[str], columns: list[int]) -> list[str]:
    """Return some of a row's cells; those beyond its end are empty."""
    return [cells[j] if j < len(cells) else "" for j in columns]


def is_comment(cell: str) -> bool:
    """Tell whether a row's first cell opens a comment, and is not an error such as #N/A."""
    return cell.lstrip().startswith("#") and not is_missing(cell.strip())


def find_head(grid: Grid, header: bool | None) -> Head:
    """Return the names of the columns and the first row of data."""
    count = max(30, min(300, 30_000 // len(grid.rows[-1])))
    plain = (i for i, row in enumerate(grid.rows) if not is_comment(row[0]))
    chosen = list(islice(plain, count))
    if len(chosen) < 3 and len(grid.rows) > 2 * len(chosen):  # Every row begins like "#12".
        chosen = list(range(min(count, len(grid.rows))))
    rows = {i: cells_of(grid, i) for i in chosen}
    width, numeric = _shape(list(rows.values()))
    first = next((i for i in rows if _is_data(rows[i], numeric)), None)
    if first is None:
        first = next((i for i in rows if any(map(is_number, pick(rows[i], numeric)))), None)
    if first is None:  # No numbers: the columns' own checks will say what is there instead.
        top = chosen[0]
        return Head(rows[top], top, top + 1, max(map(len, rows.values())), [])
    above = [i for i in rows if i < first and _may_name(rows[i], width, numeric)]
    mixed = [i for i in above if any(map(is_number, pick(rows[i], numeric)))]
    worded = [i for i in above if i not in mixed or _mostly_words(pick(rows[i], numeric))]
    if worded and header is not False:
        row = _best_names(grid, rows, worded)
        return Head(rows[row], row, _below_units(grid, row, first, numeric), width, numeric)
    start = above[-1] if above else _first_of_run(rows, first, width, numeric)
    if header is not False:
        keyed = _keyed_names(grid, start, width)
        names = _commented_names(grid, start, width, numeric)
        if keyed and (not names or keyed[0] == start - 1 or not names[0][:1].isalnum()):
            return Head(keyed[1], keyed[0], start, width, numeric, is_keyed=True)
        if names:
            return Head(names, start - 1, start, width, numeric)
    body = [pick(cells, numeric) for i, cells in rows.items() if i > start]
    if header is None:
        _refuse_narrow_names(grid, rows, start, width)
        header = _numbers_are_names(grid, start, pick(rows[start], numeric), body)
    if header:
        return Head(rows[start], start, start + 1, width, numeric)
    return Head(None, None, start, width, numeric)


def _shape(rows: list[list[str]]) -> tuple[int, list[int]]:
    """Return the table's width and its numeric columns, judged well below any titles."""
    numbered = [row for row in rows if any(map(is_number, row))]
    lower = numbered[len(numbered) // 3 :]
    width = usual_width(lower)
    columns = zip(*(row for row in lower if len(row) == width), strict=True)
    counts = [(sum(map(is_number, cells)), sum(map(is_word, cells))) for cells in columns]
    return width, [j for j, (numbers, words) in enumerate(counts) if numbers >= max(words, 1)]


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    values = pick(cells, numeric)
    return 2 * sum(map(is_number, values)) > len(values) and not any(map(is_word, values))


def _mostly_words(cells: list[str]) -> bool:
    return sum(map(is_word, cells)) > sum(map(is_number, cells))


def _may_name(cells: list[str], width: int, numeric: list[int]) -> bool:
    """Tell whether a row has a word over a numeric column, and fills too much for a title."""
    shifted = [""] * (len(cells) == width - 1 > 1) + cells  # R leaves out the index's name.
    filled = sum(map(bool, pick(shifted, numeric)))
    enough = 2 * filled >= len(numeric) and (len(numeric) == 1 or sum(map(bool, cells)) > 1)
    unnamed_index = len(cells) == width == 2 and not cells[0]
    return (
        len(shifted) >= width
        and (enough or unnamed_index)
        and any(map(is_word, pick(shifted, numeric)))
        and not _is_rule(cells)
    )


def _is_rule(cells: list[str]) -> bool:
    return all(_RULE.fullmatch(cell) for cell in cells if cell)


def _are_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells if cell)


def _best_names(grid: Grid, rows: dict[int, list[str]], candidates: list[int]) -> int:
    """Return the row of names among titles, names of groups and units."""
    block = [candidates[-1]]
    while block[0] - 1 in candidates and grid.lines[block[0]] - grid.lines[block[0] - 1] == 1:
        block.insert(0, block[0] - 1)
    block = [i for i in block if not rows[i][0].endswith(":")] or block
    if len(block) > 1 and _are_units(rows[block[-1]]):
        block.pop()
    distinct = {i: len(set(rows[i]) - {""}) for i in block}
    *rivals, best = [i for i in block if distinct[i] == max(distinct.values())]
    if rivals and rows[rivals[-1]] != rows[best] and len(rows[best]) > 1:
        raise InputError(
            f"Either {grid.quote(rivals[-1])} or {grid.quote(best)} could name the columns. "
            f"Leave out the other one, as with --skip {grid.lines[best]}."
        )
    return best


def _below_units(grid: Grid, names_row: int, first: int, numeric: list[int]) -> int:
    """Return the first row under the names that is not a rule or a row of units."""
    for row in range(names_row + 1, first):
        cells = cells_of(grid, row)
        only_words = sum(map(bool, cells)) == sum(map(is_word, pick(cells, numeric))) > 1
        if not (_is_rule(cells) or _are_units(cells) or only_words):
            return row
    return first


def _first_of_run(rows: dict[int, list[str]], first: int, width: int, numeric: list[int]) -> int:
    """Return the top of a table without names, whose first rows may lack values."""
    while len(cells := rows.get(first - 1, [])) == width:
        values = pick(cells, numeric)
        if any(map(is_word, values)) or not any(values):
            break
        first -= 1
    return first


def _keyed_names(grid: Grid, start: int, width: int) -> tuple[int, list[str]] | None:
    """Return the one comment that lists a word for each column, as ``#! FIELDS t x y`` does."""
    texts = ((grid.separator or " ").join(row).strip() for row in grid.rows[:start])
    keyed = {i: match for i, text in enumerate(texts) if (match := _KEYED.fullmatch(text))}
    keys = Counter(match["key"] for match in keyed.values())  # Settings repeat their keyword.
    found = []
    for i, match in keyed.items():
        names = re.split(r"[\s,;]+" if ":" in match["key"] else r"\s+", match["names"])
        fits = len(names) == width and not any(map(is_number, names)) and not _are_units(names)
        if fits and keys[match["key"]] == 1:
            found.append((i, names))
    return found[0] if len(found) == 1 and width > 1 else None


def _commented_names(grid: Grid, start: int, width: int, numeric: list[int]) -> list[str] | None:
    """Return names given in a comment just above the data, as ``numpy.savetxt`` writes them."""
    if start == 0 or not is_comment(grid.rows[start - 1][0]):
        return None
    cells = cells_of(grid, start - 1)
    if cells[0] == "#" and grid.separator == " ":
        del cells[0]
    elif not re.match("#$|# of ", cells[0]):
        cells[0] = cells[0].lstrip("# ")
    fits = len(cells) == width and _mostly_words(pick(cells, numeric))
    return cells if fits else None


def _refuse_narrow_names(grid: Grid, rows: dict[int, list[str]], start: int, width: int) -> None:
    """Refuse to take for a title what may be the names of numbers split at their commas."""
    above = rows.get(start - 1)
    if above is None or grid.lines[start] - grid.lines[start - 1] > 1 or not grid.separator:
        return
    if above[0].startswith(("`", "%", "//")) or len(above) == width:
        return
    joined = (grid.separator.join(cells) for i, cells in rows.items() if i >= start)
    if len(above) > 1 or all(map(is_number, joined)):
        raise InputError(
            f"There are {len(above)} name(s) on {grid.quote(start - 1)}, but {width} values on "
            f"{grid.quote(start)}. If the numbers hold commas or spaces, give the --separator, or "
            f"save them in quotes. If the first is a title, use --skip {grid.lines[start - 1]}."
        )


def _numbers_are_names(grid: Grid, row: int, cells: list[str], body: list[list[str]]) -> bool:
    """Tell whether a first row with numbers names the columns, as wavelengths and years do."""
    where = [j for j, cell in enumerate(cells) if is_number(cell)]
    top = np.array([as_number(cells[j]) for j in where], dtype=float)
    below = np.array([[as_number(other[j]) for j in where] for other in body], dtype=float)
    below = below.reshape(len(body), len(where))
    below = below[np.isfinite(below).all(axis=1)]
    certain, suspect = False, any(map(is_word, cells))
    if len(top) > 1 and len(below) > 1 and np.isfinite(top).all():
        with np.errstate(all="ignore"):
            steps, span = np.diff(top), np.ptp(below, axis=0)
            ordered = bool((steps > 0).all() or (steps < 0).all())
            even = ordered and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
            far = np.mean(np.abs(top - np.median(below, axis=0)) > 2 * span) > 0.8
            rounder = (top % 1 == 0).all() and np.mean(below % 1 == 0) < 0.5
            alone = not np.isclose(np.diff(below), steps).all(axis=1).any()
        series = even and alone and (len(top) > 2 or steps[0] == 1)
        certain = (series and len(top) > 2 and far) or (ordered and len(top) > 4 and far)
        certain = certain or (series and len(top) > 2 and rounder and top[0] == 0 < steps[0] == 1)
        suspect = suspect or (ordered and far and len(below) > 5)
        suspect = suspect or (series and (rounder or len(top) > 3 or top[0] == 0 or top[0] > 1800))
        certain = certain or (series and top[0] == 0 and not grid.rows[row][0])
    if suspect and not certain:
        raise InputError(
            f"It is not clear whether {grid.quote(row)} names the columns or holds data. "
            "Say which with --header or --no-header."
        )
    return bool(certain)
