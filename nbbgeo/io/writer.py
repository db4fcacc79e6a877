"""Tables written in batches, at full precision, and all or nothing."""

import datetime
import gzip
import io
import os
import pickle
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import PurePath
from typing import IO, Any, cast

import numpy as np
import pandas as pd

from nbbgeo._extras import optional_module
from nbbgeo._files import PathLike, as_path, atomic_write, is_stream
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.io.numerals import is_missing, is_number
from nbbgeo.io.table import labels_of

_FORMATS = {
    **dict.fromkeys(["", ".csv", ".txt", ".dat"], "csv"),
    ".tsv": "tsv",
    ".tab": "tsv",
    ".xlsx": "excel",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".npy": "npy",
}
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_575, 16_384, 32_767
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_BLOCK_CELLS = 200_000


def output_format(path: PathLike) -> str:
    """Return the format that a file's ending asks for, if it can be written here."""
    name = as_path(path).name.lower()
    ending = PurePath(name.removesuffix(".gz")).suffix
    is_free = ending[1:].isdigit() or is_stream(as_path(path))  # The 5 of run_0.5 is no ending.
    kind = _FORMATS.get(ending, "csv" if is_free else None)
    if kind is None or (name.endswith(".gz") and kind not in ("csv", "tsv")):
        raise InputError(
            f"Cannot write a table as {path}. End the name in .csv, .tsv, .csv.gz, .tsv.gz, "
            ".xlsx, .parquet or .npy."
        )
    if kind in ("excel", "parquet"):
        optional_module("openpyxl" if kind == "excel" else "pyarrow", f"{kind.title()} files")
    return kind


def check_size(kind: str, n_rows: int, n_columns: int) -> None:
    """Refuse a table that is too large for its format."""
    if kind == "excel" and (n_rows > _EXCEL_ROWS or n_columns > _EXCEL_COLUMNS):
        raise InputError(
            f"An Excel sheet holds {_EXCEL_ROWS:,} rows of {_EXCEL_COLUMNS:,} columns, not "
            f"{n_rows:,} of {n_columns:,}. Write CSV or Parquet."
        )


def write_table(rows: pd.DataFrame | Iterable[pd.DataFrame], target: PathLike | IO[bytes]) -> None:
    """Write a DataFrame, or batches with the same columns, without the index.

    A file appears only when it is whole: after an error, an older file of that name is as it
    was. Numbers read back exactly. In delimited text, which is UTF-8, text that a spreadsheet
    would run as a formula gets an apostrophe in front.

    Parameters
    ----------
    rows : DataFrame or iterable of DataFrame
    target : path or binary file
        The ending chooses the format: ``.csv``, ``.tsv``, ``.xlsx``, ``.parquet`` or ``.npy``.
        Text is compressed if ``.gz`` follows. CSV also goes to ``.txt``, ``.dat``, a name with no
        ending, and an open file. Any other ending is an error.

    Examples
    --------
    >>> file = io.BytesIO()
    >>> write_table(pd.DataFrame({"x": [0.1 + 0.2], "note": ["=A1"]}), file)
    >>> print(file.getvalue().decode())
    x,note
    0.30000000000000004,'=A1
    """
    if not isinstance(target, str) and isinstance(target, io.IOBase):
        if isinstance(target, io.TextIOBase):
            raise InputTypeError("target must be open in binary mode, as with open(path, 'wb').")
        return _write_text(_blocks(rows), cast(IO[bytes], target), ",")
    path = cast(PathLike, target)
    kind = output_format(path)
    with ExitStack() as stack:
        file: Any = stack.enter_context(atomic_write(path))
        if str(path).lower().endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile("", "wb", 4, file, mtime=0))
        if kind in _WRITERS:
            return _WRITERS[kind](_blocks(rows), file)
        return _write_text(_blocks(rows), file, "\t" if kind == "tsv" else ",")


def _blocks(rows: pd.DataFrame | Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Yield one block of rows at least, none of them large."""
    names = None
    for batch in [rows] if isinstance(rows, pd.DataFrame) else rows:
        if not isinstance(batch, pd.DataFrame):
            raise InputTypeError(f"rows must be DataFrames, not {type(batch).__name__}.")
        if names is not None and list(batch.columns) != names:
            raise InputError("The batches have different columns. Give each the same ones.")
        names = list(batch.columns)
        size = max(1000, _BLOCK_CELLS // max(len(names), 1))
        for start in range(0, max(len(batch), 1), size):
            yield batch.iloc[start : start + size]
    if names is None:
        raise InputError("There is no batch of rows to write. Pass one DataFrame at least.")


def _write_text(blocks: Iterator[pd.DataFrame], file: IO[bytes], separator: str) -> None:
    needs_quotes = re.compile(f'[{separator};"\n\r]|^#').search

    def field(text: str) -> str:
        if text.lstrip().startswith(("=", "+", "-", "@")) and not (
            is_number(text) or is_missing(text)
        ):
            text = "'" + text
        return '"' + text.replace('"', '""') + '"' if needs_quotes(text) else text

    for count, block in enumerate(blocks):
        lines: Iterable[Sequence[str]] = zip(
            *(_fields(column, field) for _, column in block.items()), strict=True
        )
        if count == 0:
            lines = chain([[field(str(name)) for name in block.columns]], lines)
        text = "\n".join(chain(map(separator.join, lines), [""]))
        file.write(text.encode(errors="replace"))
    file.flush()


def _fields(column: pd.Series, field: Callable[[str], str]) -> list[str]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        texts = list(map(repr, column.tolist()))
    elif isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        texts = list(map(str, column.tolist()))
    else:
        texts = list(map(str, column.astype(object).tolist()))
        fields = {text: field(text) for text in set(texts)}
        texts = [fields[text] for text in texts]
    for row in np.flatnonzero(column.isna()):
        texts[row] = ""
    return texts


def _write_excel(blocks: Iterator[pd.DataFrame], file: IO[bytes]) -> None:
    openpyxl = optional_module("openpyxl", "Excel files")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet()

    def cell(value: Any) -> Any:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return None
        is_exact = type(value) is float or (type(value) is int and abs(value) < 10**15)
        if is_exact and np.isfinite(value):
            text, kind = repr(value), "n"  # Left to itself, openpyxl drops the last digit.
        elif isinstance(value, bool) or _is_excel_date(value):
            return value
        else:
            text, kind = excel_text(str(value)), "s"
        result = openpyxl.cell.WriteOnlyCell(page, text)
        result.data_type = kind
        return result

    try:
        n_rows = 0
        for count, block in enumerate(blocks):
            check_size("excel", n_rows := n_rows + len(block), block.shape[1])
            if count == 0:
                page.append([cell(str(name)) for name in block.columns])
            for row in block.astype(object).to_numpy().tolist():
                page.append([cell(value) for value in row])
        book.save(file)
    except BaseException:
        # openpyxl removes its temporary file at a normal exit, which a signal does not reach.
        with suppress(Exception):
            page.close()
        with suppress(AttributeError, OSError, ValueError):
            page._writer.cleanup()
        raise


def excel_text(text: str) -> str:
    """Return text as a workbook holds it, with Excel's own escapes for control characters."""
    text = _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(text) > _EXCEL_CHARACTERS:
        raise InputError(
            f"An Excel cell holds {_EXCEL_CHARACTERS:,} characters, and the text that begins "
            f"{text[:30]!r} has {len(text):,}. Write CSV or Parquet."
        )
    return text


def _is_excel_date(value: Any) -> bool:
    """Tell whether Excel can hold a value as a date. It knows no zone, and no year before 1900."""
    is_date = isinstance(value, datetime.date | datetime.time)
    return is_date and not getattr(value, "tzinfo", None) and getattr(value, "year", 1900) >= 1900


def _write_parquet(blocks: Iterator[pd.DataFrame], file: IO[bytes]) -> None:
    """Set the blocks aside until the last has shown which types the columns need."""
    arrow = optional_module("pyarrow", "Parquet files")
    parquet = optional_module("pyarrow.parquet", "Parquet files")
    # The output's disk has room for the rows, which the system's temporary folder may not.
    folder = None if is_stream(file.name) else os.path.dirname(file.name)
    with tempfile.TemporaryFile(dir=folder) as spool:
        try:
            schemas, first = [], None
            for block in blocks:
                names = labels_of([str(name) for name in block.columns])
                arrays = [arrow.array(column) for _, column in block.items()]
                first = first or arrays
                # A column of gaps says nothing of its type, though pandas may call it float.
                known = [arrow.nulls(len(a)) if a.null_count == len(a) else a for a in arrays]
                pickle.dump(table := arrow.table(known, names), spool)
                schemas.append(table.schema)
            common = arrow.unify_schemas(schemas, promote_options="permissive")
            schema = arrow.schema(
                field.with_type(array.type) if field.type == arrow.null() else field
                for field, array in zip(common, first or [], strict=True)
            )
            spool.seek(0)
            with parquet.ParquetWriter(file, schema) as writer:
                for _ in schemas:
                    writer.write_table(pickle.load(spool).cast(schema))
        except (
            arrow.ArrowInvalid,
            arrow.ArrowTypeError,
            NotImplementedError,
            OverflowError,
        ) as error:
            raise InputError(f"Parquet cannot hold these rows ({error}). Write CSV.") from error


def _write_npy(blocks: Iterator[pd.DataFrame], file: IO[bytes]) -> None:
    def write_header(shape: tuple[int, int]) -> None:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)

    n_rows = n_columns = 0
    for count, block in enumerate(blocks):
        n_rows, n_columns = n_rows + len(block), block.shape[1]
        if count == 0:
            write_header((0, n_columns))
        file.write(as_matrix(block).tobytes())
    file.seek(0)  # NumPy pads the header, so that the count of rows can grow in place.
    write_header((n_rows, n_columns))


def as_matrix(block: pd.DataFrame) -> np.ndarray:
    """Return rows as the floats that a ``.npy`` file holds."""
    for name, column in block.items():
        if column.dtype.kind not in "biuf":
            raise InputError(
                f"A .npy file holds only numbers, and column {name!r} does not. "
                "Write CSV or Parquet."
            )
    return np.asarray(block.to_numpy(dtype=np.float64, na_value=np.nan), dtype="<f8")


_WRITERS = {"excel": _write_excel, "parquet": _write_parquet, "npy": _write_npy}
