"""Every ordinary way of saving a table gives the clean file's numbers, or names a flag."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nbbgeo import _memory
from nbbgeo.errors import InputError, InputTypeError, MissingDependencyError, TooLargeError
from nbbgeo.io import read_table

_rng = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "x": _rng.normal(size=24).round(4),
        "price": _rng.uniform(1000, 90000, 24).round(2),
        "depth": _rng.integers(-900, 900, 24).astype(float),
        "site": ["Zürich", "São Paulo", "Málaga, Spain"] * 8,
    }
)
NUMBERS = CLEAN[["x", "price", "depth"]]
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
HEAD, *BODY = CSV.splitlines()


def read(content, **options):
    return read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def lines(*parts):
    return "\n".join(parts) + "\n"


def saved(method, *args, **options):
    file = io.BytesIO()
    method(file, *args, **options)
    return file.getvalue()


def priced(group, mark, separator):
    marks = str.maketrans({",": group, ".": mark})
    prices = [f"{price:,.2f}".translate(marks) for price in CLEAN.price]
    return CLEAN.assign(price=prices).to_csv(index=False, sep=separator, decimal=mark)


def zipped(*names):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in names:
            archive.writestr(name, CSV)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    return saved(book.save)


ROWS = [list(CLEAN), *CLEAN.to_numpy().tolist()]
SAME_TABLE = {
    "commas": CSV,
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "pipes": CLEAN.to_csv(index=False, sep="|"),
    "spaces": CLEAN.to_csv(index=False, sep=" "),
    "semicolons and decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "all quoted": CLEAN.to_csv(index=False, quoting=1),
    "declared separator": "sep=;\n" + CLEAN.to_csv(index=False, sep=";"),
    "thousands commas": priced(",", ".", ","),
    "thousands points": priced(".", ",", ";"),
    "thousands narrow spaces": priced("\u202f", ",", ";"),
    "thousands apostrophes": priced("'", ".", ";"),
    "typeset minus": CSV.replace("-", "\u2212"),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CLEAN.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "windows-1252": CSV.encode("cp1252"),
    "windows-1252 with padding": CSV.encode("cp1252") + bytes(512) + b"\x1a",
    "windows line ends": CSV.replace("\n", "\r\n"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "titles": "Survey of 2024\nExported 3 May,,,\n\n" + CSV,
    "comments": lines("# a, b; c", HEAD, *BODY[:5], "# resumed", *BODY[5:]),
    "blank rows": lines("", HEAD, "", *BODY[:5], ",,,", "  ", *BODY[5:], ""),
    "stray spaces": CLEAN.to_csv(index=False, sep=";").replace(";", " ;  "),
    "trailing separators": CSV.replace("\n", ",\n"),
    "units": lines(HEAD, "(m),(USD),(km),", *BODY),
    "joined files": lines(HEAD, *BODY[:9], HEAD, *BODY[9:]),
    "footer": CSV + "\nSource: the national survey\n",
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped("table.csv"),
    "parquet": saved(CLEAN.to_parquet),
    "excel": saved(CLEAN.to_excel, index=False),
    "excel with a margin": saved(CLEAN.to_excel, index=False, startrow=3, startcol=2),
    "excel after notes": workbook(Notes=[["Read me"]], Data=ROWS),
    "npy records": saved(np.save, CLEAN.to_records(index=False, column_dtypes={"site": "U20"})),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(form):
    table = read(SAME_TABLE[form])
    pd.testing.assert_frame_equal(table.numbers, NUMBERS, check_exact=True)
    assert table.with_numbers(table.numbers).to_numpy().tolist() == ROWS[1:]
    assert table.names == tuple(CLEAN)


@pytest.mark.parametrize(
    "content",
    [
        NUMBERS.to_csv(index=False, header=False),
        NUMBERS.to_csv(index=False, header=False, sep=";", decimal=","),
        NUMBERS.to_string(index=False, header=False),
        saved(np.savetxt, NUMBERS),
        saved(np.savetxt, NUMBERS, header="x price depth"),
        saved(np.save, NUMBERS.to_numpy()),
        saved(np.save, np.asfortranarray(NUMBERS.to_numpy().astype(">f8"))),
    ],
    ids=range(7),
)
def test_a_table_without_names_keeps_its_first_row(content):
    np.testing.assert_array_equal(read(content).numbers, NUMBERS)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.to_csv(),
        CLEAN.to_csv(index_label=False),
        CLEAN.set_axis(range(100, 4, -4)).to_csv(),
        pd.read_csv(io.StringIO(CLEAN.to_csv())).to_csv(index=False),
        saved(CLEAN.to_excel),
        saved(CLEAN.set_axis([3, 1, *range(9, 31)]).to_parquet),
    ],
    ids=range(6),
)
def test_an_unnamed_index_takes_no_part_in_the_geometry(content):
    table = read(content)
    pd.testing.assert_frame_equal(table.numbers, NUMBERS)
    assert list(table.carried.values()) == ["index", "text"]


@pytest.mark.parametrize(
    "top",
    [
        "#! FIELDS x price depth\n#! SET min_x -pi\n#! SET max_x pi",
        "#! FIELDS x price depth\n#! SET kernel type gaussian\n#! SET grid is off",
        "# A run of 2024\n# Columns: x, price, depth\n# Units: m usd km\n#",
        "#@ VARS x price depth",
    ],
    ids=range(4),
)
def test_names_are_found_after_a_keyword_in_any_comment_above_the_data(top):
    table = read(lines(top, NUMBERS.to_string(index=False, header=False)))
    pd.testing.assert_frame_equal(table.numbers, NUMBERS)
    assert "for the names (see --no-header)" in table.summary()


def test_a_parquet_folder_of_dask_is_read_in_order_without_its_index(tmp_path):
    import dask.dataframe as dd

    dd.from_pandas(CLEAN, npartitions=12).to_parquet(tmp_path, write_metadata_file=True)
    table = read_table(tmp_path)
    pd.testing.assert_frame_equal(table.numbers, NUMBERS)
    assert list(table.carried.values()) == ["index", "text"]


def test_a_parquet_folder_gives_the_columns_in_its_paths_and_the_widest_types(tmp_path):
    for site, x in [("north", [1, 2]), ("south", [2.5])]:
        (tmp_path / f"site={site}").mkdir()
        pd.DataFrame({"x": x}).to_parquet(tmp_path / f"site={site}/part.parquet")
    (tmp_path / "README").write_text("Sites")
    table = read_table(tmp_path)
    rows = table.with_numbers(table.numbers).to_numpy().tolist()
    assert rows == [[1, "north"], [2, "north"], [2.5, "south"]]


def test_a_folder_that_is_not_one_parquet_table_says_why(tmp_path):
    with pytest.raises(InputError, match="no Parquet file"):
        read_table(tmp_path)
    CLEAN.to_parquet(tmp_path / "a.parquet")
    NUMBERS.to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match="not parts of one table"):
        read_table(tmp_path)
    (tmp_path / "b.parquet").write_bytes(b"")
    with pytest.raises(InputError, match="damaged"):
        read_table(tmp_path)


def test_wavelengths_as_names_are_not_a_row_of_data():
    spectra = pd.DataFrame(np.random.default_rng(1).random((9, 6)), columns=range(400, 460, 10))
    table = read(spectra.to_csv(index=False))
    np.testing.assert_array_equal(table.numbers, spectra)
    assert table.names[0] == "400"


def test_text_dates_and_identifiers_are_named_and_carried_as_written():
    extra = {
        "id": range(700, 724),
        "zip": ["01234", "90210"] * 12,
        "when": ["31/01/2024", "01/02/2024"] * 12,
        "day": [20240131, 20240201] * 12,
    }
    table = read(CLEAN.assign(**extra).to_csv(index=False))
    assert list(table.numbers) == list(NUMBERS)
    assert "site (text), id (identifier), zip (identifier), when (dates), day (dates)" in (
        table.summary()
    )
    (row,) = table.with_numbers([[1, 2, 3]], base=[2]).to_numpy().tolist()
    assert row == [1, 2, 3, "Málaga, Spain", "702", "01234", "31/01/2024", "20240131"]


def test_columns_are_chosen_by_name_number_or_run():
    assert list(read(CSV, columns=["DEPTH", 1]).numbers) == ["depth", "x"]
    assert list(read(CSV, columns=["x:depth"], carry=["price"]).numbers) == ["x", "depth"]
    assert list(read(CLEAN.assign(id=range(24)).to_csv(), columns=["id"]).numbers) == ["id"]


def test_rows_keep_the_order_of_the_file_whatever_the_order_chosen():
    table = read(CSV, columns=["depth", "x"])
    (row,) = table.with_numbers([[7, 8]], base=[0], typed=True).to_numpy().tolist()
    assert row == [8, CLEAN.price[0], 7, "Zürich"]


def test_a_row_of_totals_is_left_out_and_noted():
    sums = ",".join(str(round(value, 4)) for value in NUMBERS.sum())
    for label in ("Total", ""):
        table = read(CSV + f"{sums},{label}\n")
        pd.testing.assert_frame_equal(table.numbers, NUMBERS)
        assert "line 26" in table.summary()


def test_missing_values_are_counted_located_and_dropped_on_request():
    content = lines("a,b,tag", "1.5,2,p", "NA,3,q", "2.5,7,r", "4,,s", "0.5,9,t")
    with pytest.raises(InputError, match=r"2 value.*1 in 'a', 1 in 'b'.*row 2 \(line 3\).*drop"):
        read(content, missing="error")
    assert read(content).numbers.isna().sum().tolist() == [1, 1]
    table = read(content, missing="drop")
    assert table.with_numbers(table.numbers).to_numpy().tolist() == [
        [1.5, 2, "p"],
        [2.5, 7, "r"],
        [0.5, 9, "t"],
    ]
    assert "Dropped 2 row(s)" in table.summary()


def test_a_placeholder_is_pointed_out_and_can_be_declared_missing():
    content = CLEAN.assign(x=[-999, *CLEAN.x[1:]]).to_csv(index=False)
    assert "--na -999" in read(content).summary()
    np.testing.assert_array_equal(read(content, na=["-999"], missing="drop").numbers, NUMBERS[1:])


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("a;b\n1,234;5\n2,345;7\n", "--decimal", {"decimal": ","}, [[1.234, 5], [2.345, 7]]),
        ("a;b\n1.234;5\n2.345;7\n", "--decimal", {"decimal": ","}, [[1234, 5], [2345, 7]]),
        ("a,b\n1.204,5\n870,7\n", "two ways.*--decimal", {"decimal": ","}, [[1204, 5], [870, 7]]),
        ('a,b\n"1,234",5\n"2,345",7\n', "--decimal", {"decimal": "."}, [[1234, 5], [2345, 7]]),
        ("0,1\n.5,.25\n.7,.75\n", "--header", {"header": True}, [[0.5, 0.25], [0.7, 0.75]]),
        ("a,b\n3,4,5\n1,2\n6,7\n", "line 2.*--skip 2", {"skip": {2}}, [[1, 2], [6, 7]]),
        ('a,b\n1,2\n"3,4\n6,7\n', "Line 3.*--skip 3", {"skip": {3}}, [[1, 2], [6, 7]]),
        ("a,b\n1,2\n3,oops\n6,7\n", r"'b'.*'oops' in row 2", {"carry": ["b"]}, [[1], [3], [6]]),
        (
            workbook(A=[["a"], [1], [2], [4]], B=[["b"], [5], [7], [9]]),
            "--sheet",
            {"sheet": "B"},
            [[5], [7], [9]],
        ),
    ],
    ids=range(9),
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options).numbers.to_numpy().tolist() == expected


@pytest.mark.parametrize("row", [0, 1, 12, 23])
def test_a_stray_word_is_located_wherever_it_stands(row):
    frame = CLEAN.astype({"price": object})
    frame.loc[row, "price"] = "tbd"
    with pytest.raises(InputError, match=rf"'price'.*'tbd' in row {row + 1} \(line {row + 2}\)"):
        read(frame.to_csv(index=False))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("a,b\n", {}, "no rows"),
        ("a,b\nx,y\nz,w\n", {}, "No column of measurements"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "2 name.*4 values"),
        ("a,b\n5%,1\n7,2\n9,4\n", {}, "'5%' in row 1"),
        (CSV, {"columns": ["site"]}, r"'site' holds text \('Zürich' in row 1"),
        (CSV, {"columns": ["prize"]}, "Did you mean 'price'"),
        (CSV, {"encoding": "klingon"}, "--encoding"),
        (CSV, {"separator": "::"}, "--separator"),
        (CLEAN.to_json(orient="records"), {}, "JSON"),
        (bytes(range(256)) * 4, {}, "binary"),
        (SAME_TABLE["gzip"][:-30], {}, "damaged"),
        (SAME_TABLE["parquet"][:-30], {}, "damaged"),
        (SAME_TABLE["excel"][:-30], {}, "damaged"),
        (SAME_TABLE["npy records"][:-30], {}, "damaged"),
        (zipped("a.csv", "b.csv"), {}, "2 files"),
        (saved(np.save, np.array([{}, {}])), {}, "pickled"),
        (saved(np.save, np.zeros((2, 2, 2))), {}, "Reshape"),
        (saved(np.save, np.zeros((3, 2), complex)), {}, "real numbers"),
    ],
    ids=range(19),
)
def test_a_file_that_cannot_be_used_says_why(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_source_that_cannot_be_opened_says_why(tmp_path):
    with pytest.raises(InputError, match="Cannot read .*absent.csv"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputTypeError, match="file name or an open file"):
        read_table(CLEAN)


def test_a_table_too_large_for_the_memory_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(_memory, "_free_bytes", lambda: 2 * len(CSV))
    (tmp_path / "t.csv").write_text(CSV, "utf-8")
    packed = gzip.compress(saved(np.save, np.zeros((1000, 2))))
    for source in (tmp_path / "t.csv", io.StringIO(CSV), io.BytesIO(packed)):
        with pytest.raises(TooLargeError, match="Reading this table would take"):
            read_table(source)


def test_a_format_without_its_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingDependencyError, match=r"nbbgeo\[formats\]"):
        read(SAME_TABLE["excel"])


def test_real_tables_read_as_pandas_reads_them(data_dir):
    for path in data_dir.glob("*.csv"):
        expected = pd.read_csv(path).select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(read_table(path).numbers, expected, rtol=1e-12, atol=0)


@pytest.mark.parametrize("n_settings", [5, 120])
def test_names_with_spaces_are_split_at_their_tabs_under_a_long_preamble(n_settings):
    names, values = ["f / Hz", "Re(Z)", "sweep number"], np.random.default_rng(0).random((30, 3))
    settings = [f"Gain of stage {k}      {k / 7:.4f}" for k in range(n_settings)]
    rows = ["\t".join(map(str, row)) for row in values.tolist()]
    table = read(lines("Export", *settings, "", "\t".join(names) + "\t", *rows))
    pd.testing.assert_frame_equal(table.numbers, pd.DataFrame(values, columns=names))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le"])
def test_one_accent_at_the_end_of_a_long_file_is_read_rightly(encoding):
    text = "x,site\n" + f"1.5,{'a' * 999}\n" * 300 + "2.5,é €\n"
    assert read(text.encode(encoding)).written[1].iloc[-1] == "é €"


@pytest.mark.parametrize("site", ["Torgersen", "Zürich"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_only_text_that_is_not_utf_8_gets_a_note(site, encoding):
    table = read(("species,island,length\n" + f"Adelie,{site},39.1\n" * 3).encode(encoding))
    assert len(table.notes) == (encoding == "cp1252" and not site.isascii())
