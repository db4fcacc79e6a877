"""The one way in for a table, whatever its format."""

from collections.abc import Collection, Container, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Mask, as_choice
from nbbgeo._files import PathLike
from nbbgeo.columns.roles import NUMBERS
from nbbgeo.errors import InputError, TooLargeError
from nbbgeo.io import advice, bulk, clouds, formats, h5ad, numerals, selection, skeletons
from nbbgeo.io.columns import Column, read_columns
from nbbgeo.io.delimited import split_text
from nbbgeo.io.layout import Sheet, lay_out
from nbbgeo.io.sources import SMALLER, as_folder, decode, has_ending, read_bytes, require_room
from nbbgeo.io.summaries import summary_rows
from nbbgeo.io.table import Table, labels_of

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


def read_table(
    source: PathLike | IO[Any],
    *,
    columns: Sequence[str | int] | None = None,
    carry: Sequence[str | int] = (),
    missing: str = "keep",
    na: Collection[str] = (),
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip: Container[int] = (),
    encoding: str | None = None,
    sheet: str | int | None = None,
    use_rep: str | None = None,
) -> Table:
    """Read delimited text, Excel, Parquet, ``.npy``, ``.h5ad``, a point cloud or a skeleton.

    The format is told from the content. Where a file can be read in two ways, the error names
    the flag of the command line that settles it, and each flag is an argument here.

    Parameters
    ----------
    source : path or open file
        A folder stands for the Parquet files in it, as Dask and Spark write them.
    columns : sequence of str or int, optional
        The columns of the geometry: names, numbers from 1, or runs such as ``"x1:x9"``.
        By default, all that hold measurements; in a cloud or a skeleton, the positions.
    carry : sequence of str or int
        Columns to keep out of the geometry.
    missing : {"keep", "drop", "error"}
        What to do about rows with a gap in the geometry. Only ``"drop"`` takes infinities.
    na : collection of str
        More marks of a missing value, such as ``"-999"``.
    separator : str, optional
        One character. A space stands for any run of blanks.
    decimal : {".", ","}, optional
    header : bool, optional
        Whether the table's first row names its columns.
    skip : container of int
        Numbers, from 1, of the lines or sheet rows to leave out.
    encoding : str, optional
    sheet : str or int, optional
        An Excel sheet's name, or its number from 1.
    use_rep : str, optional
        The key in an ``.h5ad`` file's ``obsm`` that has the geometry, or ``"X"``. The default is
        ``"X_pca"``.

    Returns
    -------
    Table

    Examples
    --------
    >>> from io import StringIO
    >>> print(read_table(StringIO("Survey\\n\\nname;x;y\\nA;1,5;2\\nB;2,5;4\\n")).summary())
    Read 2 rows. Geometry: x, y.
    Carried along: name (text).
    Left out line 1 ('Survey'), above the data.
    """
    as_choice(missing, "missing", ("keep", "drop", "error"))
    if decimal is not None:
        decimal = _DECIMALS[as_choice(decimal, "decimal", tuple(_DECIMALS))]
    marks = {str(mark).strip() for mark in ([na] if isinstance(na, str) else na)}
    notes: list[str] = []
    try:
        folder, is_h5ad = as_folder(source), has_ending(source, "h5ad")
        data = b"" if folder or is_h5ad else read_bytes(source)
        is_skeleton = has_ending(source, "e?swc")
        is_cloud = clouds.is_ply(data) or has_ending(source, "xyz|xyzn|xyzrgb") or is_skeleton
        if use_rep is not None and not is_h5ad:
            raise InputError("--use-rep is for .h5ad files. Choose a table's --columns.")
        if is_h5ad:
            cells, embedding = h5ad.read_h5ad(source, use_rep)
            columns = embedding if columns is None else columns
        elif folder:
            cells = formats.read_parquet_folder(folder)
        elif data.startswith(b"\x89HDF"):
            raise InputError("This is an HDF5 file. If it holds an AnnData, end its name in .h5ad.")
        elif data.startswith(b"\x93NUMPY"):
            cells = formats.read_npy(data)
        elif clouds.is_ply(data):
            cells = clouds.read_ply(data)
        elif data.startswith(b"PAR1") and b"\0" in data:
            cells = formats.read_parquet(data)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("This is an old or encrypted Excel file. Save it as .xlsx or CSV.")
        elif data.startswith(b"PK\x03\x04"):
            page = None if sheet is None else str(sheet)
            cells = lay_out(formats.read_excel(data, page, skip, notes), header, notes)
        elif is_skeleton:
            cells = skeletons.read_swc(decode(data, encoding, notes), separator, skip, notes)
        else:
            text, data = decode(data, encoding, notes), b""
            cells = _read_text(text, separator, decimal, header, skip, notes)
            del text
        del data
        return _table(cells, columns, carry, missing, marks, decimal, notes, is_cloud)
    except TooLargeError:
        raise
    except MemoryError as error:
        raise TooLargeError(f"The table does not fit in memory. {SMALLER}") from error


def _read_text(
    text: str,
    separator: str | None,
    decimal: str | None,
    header: bool | None,
    skip: Container[int],
    notes: list[str],
) -> Sheet:
    is_bulk = len(text) > bulk.LARGE and decimal != "," and not skip
    if is_bulk and (sheet := bulk.read_bulk(text, separator, header, notes)):
        return sheet
    require_room(4 * len(text) + 200 * text.count("\n"))
    return lay_out(split_text(text, separator, decimal, skip), header, notes)


def _table(
    sheet: Sheet,
    wanted: Sequence[str | int] | None,
    carry: Sequence[str | int],
    missing: str,
    na: Collection[str],
    decimal: str | None,
    notes: list[str],
    is_cloud: bool,
) -> Table:
    labels = labels_of(sheet.names)
    kept_out = selection.find_columns(carry, labels)
    chosen = [] if wanted is None else selection.find_columns(wanted, labels)
    chosen = [j for j in chosen if j not in kept_out]
    if wanted is not None and not chosen:
        raise InputError("No column is left for the geometry. Check --columns and --carry.")
    columns = read_columns(sheet, decimal, na, chosen)
    summaries, suspects = ([], []) if sheet.lines is None else summary_rows(columns)
    if suspects and sheet.lines is not None:
        notes.append(
            f"The table ends, from {sheet.place(suspects[0])}, in what may be statistics of the "
            f"rows above. If so, use --skip {','.join(map(str, sheet.lines[suspects]))}."
        )
    if summaries:
        sheet = sheet.without(summaries, "as sums or other statistics of the rows above", notes)
        columns = read_columns(sheet, decimal, na, chosen)
    unused = "not chosen"
    if is_cloud and wanted is None:
        chosen, unused = clouds.positions(columns, labels, kept_out), clouds.NOT_A_POSITION
    chosen = chosen or selection.measured_columns(columns, labels, kept_out)
    names = [labels[j] for j in chosen]
    values = np.column_stack([selection.numbers_of(columns[j], labels[j], sheet) for j in chosen])
    notes += [remark for j in chosen for remark in columns[j].remarks]
    rows = selection.complete_rows(values, names, sheet, missing, notes)
    with np.errstate(all="ignore"):  # Differences of huge numbers overflow.
        notes += advice.placeholders(values[rows], names)
        if wanted is None and not is_cloud:
            notes += advice.doubtful_columns(values[rows], names, labels)
    others = {j: columns[j] for j in sorted(set(range(len(columns))) - set(chosen))}
    for j, column in others.items():
        is_unasked = wanted is None and j not in kept_out
        if is_unasked and column.role == "text" and isinstance(column.cells, list):
            notes += advice.units_in_cells(column.cells, labels[j])
    typed = {j: _typed(column) for j, column in others.items()}
    return Table(
        pd.DataFrame(values[rows], columns=names),
        tuple(sheet.names),
        {labels[j]: unused if c.role == NUMBERS else c.role for j, c in others.items()},
        tuple(notes),
        tuple(chosen),
        {j: _kept(_written(column), rows) for j, column in others.items()},
        {j: _kept(cells, rows) for j, cells in typed.items() if cells is not None},
    )


def _kept(cells: pd.Series, rows: Mask) -> pd.Series:
    return cells.iloc[np.flatnonzero(rows)].reset_index(drop=True)


def _is_sure(column: Column) -> bool:
    """Tell whether a carried column holds measurements, each of which was understood."""
    understood = column.words is not None and not column.words.any() and column.doubt is None
    return column.role == NUMBERS and understood


def _written(column: Column) -> pd.Series:
    """Return a carried column's own text; its numbers take the decimal point of the output."""
    if isinstance(column.cells, pd.Series):
        return column.cells
    cells = column.cells
    if _is_sure(column) and not column.is_plain:
        read = ((cell, numerals.parse(cell, column.decimal)) for cell in cells)
        cells = [found.text if found and not found.unit else cell for cell, found in read]
    return pd.Series(list(map(str, cells)), dtype=object)


def _typed(column: Column) -> pd.Series | None:
    """Return a carried column as a format with types should hold it, if that is not as text."""
    if isinstance(column.cells, pd.Series):
        return None
    if any(column.cells) and all(isinstance(c, numerals.Stored) for c in column.cells if c):
        values = [
            cell.value if isinstance(cell, numerals.Stored) else None for cell in column.cells
        ]
        if len({type(value) for value in values if value is not None}) == 1:
            return pd.Series(pd.array(values))
    return pd.Series(column.values) if _is_sure(column) else None
