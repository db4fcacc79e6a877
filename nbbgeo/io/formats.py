"""Readers of the binary formats: NumPy's, Parquet and Excel."""

import datetime
import io
import math
import re
import warnings
from collections.abc import Container, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._extras import optional_module
from nbbgeo.errors import InputError
from nbbgeo.io.delimited import Grid, Row, make_grid
from nbbgeo.io.layout import Sheet, default_names
from nbbgeo.io.numerals import Stored, is_number
from nbbgeo.io.sources import reading, require_room

_UNNAMED_INDEX = re.compile(r"^__(index_level_\d+|null_dask_index)__$")


def read_npy(data: bytes) -> Sheet:
    """Return the columns of a ``.npy`` array: a matrix, a vector, or a vector of records."""
    stream = io.BytesIO(data)
    with reading(".npy"), warnings.catch_warnings(action="ignore"):
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
        if dtype.hasobject:
            raise InputError(
                "The .npy file holds pickled objects, which are not safe to open. "
                "Save an array of numbers."
            )
        if not 0 < math.prod(shape) * dtype.itemsize <= len(data):
            raise ValueError(f"an array of shape {shape} in {len(data)} bytes")
        array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.ndim not in ((1,) if dtype.names else (1, 2)):
        raise InputError(f"The array has shape {array.shape}. Reshape it to rows and columns.")
    if dtype.names:
        return Sheet(list(dtype.names), [_array_column(array[name]) for name in dtype.names])
    columns = array.reshape(len(array), -1).T
    return Sheet(default_names(len(columns)), [_array_column(column) for column in columns])


def _array_column(values: np.ndarray) -> list[str] | pd.Series:
    if values.ndim > 1 or values.dtype.kind not in "biufMmSU":
        raise InputError(f"The array holds values of type {values.dtype}. Save real numbers.")
    with reading(".npy"):
        if values.dtype.kind in "SU":
            return [cell.strip() for cell in values.astype(str).tolist()]
        return pd.Series(values.astype(values.dtype.newbyteorder("=")))


def read_parquet(data: bytes) -> Sheet:
    """Return the columns of a Parquet file, with a stored index first."""
    arrow = optional_module("pyarrow", "Parquet files")
    parquet = optional_module("pyarrow.parquet", "Parquet files")
    with reading("Parquet"):
        table = parquet.ParquetFile(arrow.BufferReader(data)).read(use_threads=False)
        return _arrow_sheet(arrow, table)


def read_parquet_folder(folder: Path) -> Sheet:
    """Return the rows of a folder's Parquet files in turn, with a column for each ``key=value``."""
    paths = sorted(filter(_is_parquet_part, _visible_files(folder)), key=_in_counting_order)
    if not paths:
        raise InputError(f"{folder} is a folder with no Parquet file in it. Name the table's file.")
    arrow = optional_module("pyarrow", "Parquet files")
    datasets = optional_module("pyarrow.dataset", "Parquet files")
    require_room(3 * sum(path.stat().st_size for path in paths))
    files = [path.as_posix() for path in paths]
    layout = {"format": "parquet", "partitioning": "hive", "partition_base_dir": folder.as_posix()}
    with reading("Parquet"):
        dataset = datasets.dataset(files, **layout)
        schemas = [part.physical_schema for part in dataset.get_fragments()]
        try:
            if len({frozenset(schema.names) for schema in schemas}) > 1:
                raise arrow.ArrowInvalid("their columns differ")
            schema = arrow.unify_schemas([dataset.schema, *schemas], promote_options="permissive")
        except (arrow.ArrowInvalid, arrow.ArrowTypeError) as error:
            raise InputError(
                f"The files in {folder} are not parts of one table ({error}). Name one of them."
            ) from error
        return _arrow_sheet(arrow, datasets.dataset(files, schema, **layout).to_table())


def _visible_files(folder: Path) -> Iterator[Path]:
    """Yield a folder's files, but for those that writers keep for themselves, such as _metadata."""
    for path in folder.rglob("*"):
        hidden = (p.startswith((".", "_")) and "=" not in p for p in path.relative_to(folder).parts)
        if path.is_file() and not any(hidden):
            yield path


def _is_parquet_part(path: Path) -> bool:
    if path.suffix.lower() in (".parquet", ".parq", ".pq"):
        return True  # Even if it is damaged: its rows must not go missing.
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _in_counting_order(path: Path) -> str:
    """Return a key under which part.2 comes before part.10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), path.as_posix())


def _arrow_sheet(arrow: Any, table: Any) -> Sheet:
    table.validate(full=True)
    if not table.num_rows or not table.num_columns:
        raise InputError("The Parquet file has no rows. Check that the table was saved.")
    names = [_UNNAMED_INDEX.sub("", name) for name in table.column_names]
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(names)), key=lambda j: table.column_names[j] not in index)
    columns = [_arrow_column(arrow.types, table.column(j)) for j in order]
    return Sheet([names[j] for j in order], columns)


def _arrow_column(types: Any, column: Any) -> list[str] | pd.Series:
    if types.is_string(column.type) or types.is_large_string(column.type):
        return [(cell or "").strip() for cell in column.to_pylist()]
    if types.is_decimal(column.type):
        return ["" if cell is None else _stored(cell) for cell in column.to_pylist()]
    if types.is_integer(column.type):  # NumPy would turn integers with gaps into floats.
        return column.to_pandas(types_mapper=pd.ArrowDtype)
    return column.to_pandas()


def read_excel(data: bytes, sheet: str | None, skip: Container[int], notes: list[str]) -> Grid:
    """Return the rows of the named sheet, or of the only sheet with a table of numbers."""
    openpyxl = optional_module("openpyxl", "Excel files")
    # openpyxl warns of styles and extensions that it drops, none of which holds a value.
    with reading("Excel"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        try:
            page = _choose_sheet(book.worksheets, sheet)
            if len(book.worksheets) > 1:
                notes.append(f"Read the sheet {page.title!r} (see --sheet).")
            rows = _sheet_rows(page)
        finally:
            book.close()
    rows = [() if number in skip else row for number, row in enumerate(rows, 1)]
    grid = make_grid(rows, np.arange(1, len(rows) + 1), None)
    margin = min((next(j for j, cell in enumerate(row) if cell) for row in grid.rows), default=0)
    width = max(map(len, grid.rows), default=0)
    return Grid([row[margin:] + ("",) * (width - len(row)) for row in grid.rows], grid.lines, None)


def _choose_sheet(pages: list[Any], wanted: str | None) -> Any:
    titles = [page.title for page in pages]
    if wanted is not None:
        if wanted in titles:
            return pages[titles.index(wanted)]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(pages):
            return pages[int(wanted) - 1]
        raise InputError(f"There is no sheet {wanted!r}. Give --sheet one of {titles}.")
    visible = [page for page in pages if page.sheet_state == "visible"] or pages
    tables = [
        page
        for page in visible
        if sum(any(map(is_number, row)) for row in _sheet_rows(page, 200)) >= 3
    ]
    if len(tables) > 1:
        raise InputError(
            f"The sheets {[page.title for page in tables]} each hold numbers. "
            "Choose one with --sheet."
        )
    return (tables or visible)[0]


def _sheet_rows(page: Any, limit: int | None = None) -> list[Row]:
    page.reset_dimensions()  # Some programs state a wrong size, which would cut the table off.
    rows = []
    for cells in islice(page.iter_rows(), limit):
        row = [_cell_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        rows.append(tuple(row))
    return rows


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return _stored(value)


def _stored(value: Any) -> Stored:
    text = Stored(value)
    text.value = value
    return text
