"""Output loses nothing, runs nothing, and appears whole or not at all."""

import csv
import datetime
import errno
import io
import os
import stat
import sys
import tempfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nbbgeo.errors import InputError
from nbbgeo.io import read_table, write_table

ENDINGS = [".csv", ".tsv", ".csv.gz", ".xlsx", ".parquet", ".npy"]
_rng = np.random.default_rng(0)
NUMBERS = pd.DataFrame(_rng.normal(size=(30, 3)) * [1e-12, 1, 1e12], columns=["z", "a", "m"])
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_batches_read_back_exactly_and_in_order(tmp_path, ending):
    write_table((NUMBERS[i : i + 7] for i in range(0, 30, 7)), tmp_path / f"t{ending}")
    table = read_table(tmp_path / f"t{ending}")
    np.testing.assert_array_equal(table.numbers, NUMBERS)
    assert ending == ".npy" or table.names == ("z", "a", "m")


def test_awkward_text_survives_in_csv():
    texts = ["a,b", 'say "hi"', "two\nlines", "#1", "semi;colon", "灵", "-5", ""]
    file = io.BytesIO()
    write_table(pd.DataFrame({"note": texts, "x": 1.5}), file)
    assert [row[0] for row in csv.reader(io.StringIO(file.getvalue().decode()))][1:] == texts


def test_text_that_begins_like_a_formula_stays_text(tmp_path):
    frame = pd.DataFrame({"=name": FORMULAS})
    write_table(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        f"'{text}" for text in ["=name", *FORMULAS]
    ]
    write_table(frame, tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        (text, "s") for text in ["=name", *FORMULAS]
    ]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_write_that_fails_leaves_the_old_file_whole(tmp_path, ending, fault, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # Nothing may be left there either.

    def batches():
        yield NUMBERS
        raise fault

    path = tmp_path / f"t{ending}"
    path.write_text("old")
    with pytest.raises(type(fault)):
        write_table(batches(), path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path):
    (tmp_path / "t.csv").touch(mode=0o600)
    (tmp_path / "link.csv").symlink_to("t.csv")
    write_table(NUMBERS, tmp_path / "link.csv")
    assert stat.S_IMODE((tmp_path / "t.csv").stat().st_mode) == 0o600
    assert len(read_table(tmp_path / "t.csv").numbers) == 30


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("t.json", "End the name in"),
        ("t.geojson", "End the name in"),
        ("t.cvs.gz", "End the name in"),
        ("t.xlsx.gz", "End the name in"),
        ("absent/t.csv", "does not exist"),
        (".", "is a folder"),
        ("t.npy", "column 'note'"),
    ],
)
def test_an_output_that_cannot_be_written_says_why(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_table(NUMBERS.assign(note="text"), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [".xlsx", ".parquet"])
def test_carried_columns_keep_their_types_in_typed_formats(tmp_path, ending):
    frame = NUMBERS.assign(day=pd.date_range("2024-01-30", periods=30), id=range(30), code="007")
    save, load = {
        ".xlsx": (frame.to_excel, lambda path: pd.read_excel(path, dtype={"code": str})),
        ".parquet": (frame.to_parquet, pd.read_parquet),
    }[ending]
    save(tmp_path / f"in{ending}", index=False)
    table = read_table(tmp_path / f"in{ending}")
    write_table(table.with_numbers(table.numbers, typed=True), tmp_path / f"out{ending}")
    result = load(tmp_path / f"out{ending}")
    for name in ("day", "id", "code"):
        assert result[name].tolist() == frame[name].tolist()


@pytest.mark.parametrize("name", ["t", "t.txt", "t.dat", "width_0.25"])
def test_a_name_that_asks_for_no_other_format_gets_csv(tmp_path, name):
    write_table(NUMBERS, tmp_path / name)
    assert (tmp_path / name).read_text().startswith("z,a,m\n")


def test_parquet_takes_its_types_from_all_the_batches(tmp_path):
    day = datetime.date(2024, 1, 31)
    first = pd.DataFrame({"note": [None], "day": [np.nan], "size": [1], "gap": [np.nan]})
    second = pd.DataFrame({"note": ["late"], "day": [day], "size": [2.5], "gap": [np.nan]})
    write_table([first, second], tmp_path / "t.parquet")
    table = pd.read_parquet(tmp_path / "t.parquet")
    assert table.iloc[1, :3].tolist() == ["late", day, 2.5]
    assert table.iloc[0].isna().tolist() == [True, True, False, True]
    assert table["gap"].dtype == float
    with pytest.raises(InputError, match="Parquet cannot hold"):
        write_table([second, second.assign(size="large")], tmp_path / "t.parquet")


def test_excel_gets_dates_before_1900_as_text(tmp_path):
    days = [datetime.datetime(*day) for day in [(1850, 6, 1), (1899, 12, 31), (1900, 1, 1)]]
    write_table(pd.DataFrame({"day": days}), tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"][1:]
    assert [cell.value for cell in cells] == ["1850-06-01 00:00:00", "1899-12-31 00:00:00", days[2]]


def test_excel_refuses_text_that_it_would_cut(tmp_path):
    write_table(pd.DataFrame({"gene": ["A" * 32_767]}), tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="32,767 characters.*Write CSV"):
        write_table(pd.DataFrame({"gene": ["A" * 32_768]}), tmp_path / "t.xlsx")


def test_on_windows_a_file_that_another_program_holds_is_refused_at_once(tmp_path, monkeypatch):
    def held(*_):
        raise PermissionError(errno.EACCES, "The file is being used by another process")

    (tmp_path / "t.csv").write_text("old")
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(os, "rename", held)
    with pytest.raises(InputError, match="another program has it open"):
        write_table(NUMBERS, tmp_path / "t.csv")
