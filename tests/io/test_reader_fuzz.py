"""Whatever the bytes, the reader gives a table or one of our errors."""

import contextlib
import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from nbbgeo.errors import NbbgeoError
from nbbgeo.io import read_table, write_table

FRAME = pd.DataFrame({"a": [1.5, -2.25, 3e-4, 8], "b": [10, 2000, 30, 7], "c": list("wxyz")})
CELLS = st.sampled_from(
    ["", " ", "1", "0", "-2.5", "1,5", "1.234", "1,234", "1 000", "1e400", "1e308", "007", "nan"]
    + ["inf", "NA", "a", "b", "id", "Total", "#", "# x", '"', '"q"', "2024-01-31", "5%", "$3"]
    + ["(m)", "---", "sep=;", "\u0661", "\u00b2", "1_0", "=A1", "\0", "\ufeff", "9" * 400]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.lists(st.sampled_from(["a", "b", 1, 2, "1:3", ""]), max_size=2),
        "carry": st.lists(st.sampled_from(["a", 1]), max_size=1),
        "missing": st.just("drop"),
        "na": st.lists(CELLS, max_size=2),
        "separator": st.sampled_from(",; \t"),
        "decimal": st.sampled_from(".,"),
        "header": st.booleans(),
        "skip": st.sets(st.integers(1, 4), max_size=2),
    },
)


def saved(method, *args):
    file = io.BytesIO()
    method(file, *args)
    return file.getvalue()


def workbook(change=bytes):
    """Return a workbook without its time stamps, and with ``change`` made to the sheet's XML."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(EXCEL)) as old, zipfile.ZipFile(file, "w") as new:
        for name in sorted(set(old.namelist()) - {"docProps/core.xml"}):
            part = old.read(name)
            new.writestr(zipfile.ZipInfo(name), change(part) if "sheet1" in name else part)
    return file.getvalue()


EXCEL = saved(FRAME.to_excel)
FILES = {
    "csv": saved(FRAME.to_csv),
    "parquet": saved(FRAME.to_parquet),
    "excel": workbook(),
    "npy": saved(np.save, FRAME[["a", "b"]].to_numpy()),
    "records": saved(np.save, FRAME.to_records(column_dtypes={"c": "U1"})),
    "gzip": gzip.compress(saved(FRAME.to_csv), mtime=0),
    "utf-16": FRAME.to_csv().encode("utf-16"),
}


def check_table_or_our_error(data, **options):
    with contextlib.suppress(NbbgeoError):
        table = read_table(io.BytesIO(data), **options)
        assert table.numbers.size > 0
        assert not np.isinf(table.numbers.to_numpy()).any()
        assert table.summary()
        for typed in (False, True):
            write_table(table.with_numbers(table.numbers, typed=typed), io.BytesIO())


@settings(max_examples=100)
@given(st.lists(st.lists(CELLS, max_size=4), max_size=8), st.sampled_from(",;\t |"), OPTIONS)
def test_ragged_rows_of_awkward_cells_give_a_table_or_our_error(rows, separator, options):
    check_table_or_our_error("\n".join(map(separator.join, rows)).encode(), **options)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 2), CELLS), max_size=6), OPTIONS)
def test_a_table_with_a_few_awkward_cells_gives_a_table_or_our_error(changes, options):
    rows = [["a", "b", "c"]] + [[f"{i}.5", str(i * i), "text"] for i in range(8)]
    for row, column, cell in changes:
        rows[row][column] = cell
    check_table_or_our_error("\n".join(map(",".join, rows)).encode(), **options)


@settings(max_examples=100)
@given(st.sampled_from(list(FILES)), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=6))
def test_a_damaged_file_gives_a_table_or_our_error(kind, place, lost, inserted):
    data = FILES[kind]
    start = int(place * len(data))
    check_table_or_our_error(data[:start] + inserted + data[start + lost :])
    check_table_or_our_error(data[:start] + inserted + data[start + len(inserted) :])
    check_table_or_our_error(data[:start])


@settings(max_examples=60)
@given(st.integers(0, 18), st.sampled_from("nbdes"), CELLS)
def test_a_workbook_with_an_odd_cell_gives_a_table_or_our_error(position, kind, value):
    def change(xml):
        cells = list(re.finditer(rb'(<c r="\w+").*?</c>', xml))
        cell = cells[position % len(cells)]
        odd = cell[1] + f' t="{kind}"><v>{value}</v></c>'.encode()
        return xml[: cell.start()] + odd + xml[cell.end() :]

    check_table_or_our_error(workbook(change))


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=5
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
)
def test_any_float_reads_back_exactly(rows, marks):
    separator, decimal = marks
    text = pd.DataFrame(rows, columns=["x", "y"]).to_csv(
        index=False, sep=separator, decimal=decimal
    )
    np.testing.assert_array_equal(read_table(io.StringIO(text), decimal=decimal).numbers, rows)
