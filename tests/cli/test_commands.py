"""What each command writes."""

import gzip
import io
import re
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pandas as pd
import pytest

import nbbgeo
from nbbgeo.cli import session
from nbbgeo.io import read_table


def fitted(ring, **arguments):
    return nbbgeo.NormalBundleBootstrap(**{"random_state": 0, **arguments}).fit(ring[["y", "x"]])


def test_augment_writes_the_papers_rows_with_their_base_rows_text(run, ring):
    outcome = run("augment ring.csv --paper")
    rows, base, _ = fitted(ring).augment(return_indices=True)
    assert list(outcome.table) == list(ring)
    np.testing.assert_array_equal(read_table(io.StringIO(outcome.out)).numbers, rows)
    np.testing.assert_array_equal(outcome.table[["id", "side"]], ring[["id", "side"]].iloc[base])
    assert "id (identifier), side (text)" in outcome.err
    assert "closed curve" in outcome.err


def test_flags_reach_the_estimator(run, ring):
    flags = "--dim 1 --oversmoothing 2 --neighbors 3 --scale yes --transport raw --algorithm tree"
    outcome = run(f"augment ring.csv --rows 1e2 --novelty 0 --fill --seed 4 --jobs 1 {flags}")
    arguments = {"oversmoothing": 2, "n_neighbors": 3, "transport": "raw", "algorithm": "tree"}
    model = nbbgeo.NormalBundleBootstrap(scale=True, random_state=4, **arguments)
    expected = model.fit(ring.drop(columns="id")).sample(100, novelty=0, fill=True)
    np.testing.assert_allclose(outcome.table[["y", "x"]], expected[["y", "x"]], atol=1e-12)


def test_one_seed_gives_one_result_whatever_the_batches(run, monkeypatch):
    whole = run("augment ring.csv --rows 1000").out
    monkeypatch.setattr(session, "_BATCH_CELLS", 1)
    assert run("augment ring.csv --rows 1000").out == whole
    assert run("augment ring.csv --rows 1000 --seed 1").out != whole


def test_fill_alone_makes_as_many_rows_as_augment_but_other_ones(run):
    filled, plain = (run(f"augment ring.csv --paper {flag}").table for flag in ("--fill", ""))
    assert len(filled) == len(plain)
    assert not set(filled.x) & set(plain.x)


def test_ridge_writes_points_statuses_and_arc_lengths(run, ring):
    pd.concat([ring, ring[:1].assign(x=1e4)]).to_csv("far.csv", index=False)
    outcome = run("ridge far.csv --bandwidth 0.2")
    near, far = outcome.table[:-1], outcome.table.iloc[-1]
    assert list(near) == [*ring, "status", "curve", "arc_length"]
    assert (set(near.status), set(near.curve)) == ({"on_ridge"}, {0})
    np.testing.assert_allclose(np.hypot(near.x, near.y), 0.98, atol=0.05)
    steps = np.abs(np.diff(near.arc_length))
    np.testing.assert_allclose(np.sort(steps)[:-1], 2 * np.pi / 80, atol=0.02)
    assert (far.status, np.isnan(far.curve), np.isnan(far.arc_length)) == ("isolated", True, True)
    assert "\nWarning: 1 of 81 rows did not reach the ridge" in outcome.err


def test_added_columns_do_not_take_the_names_of_the_tables_own(run, ring):
    ring.rename(columns={"side": "status"}).to_csv("in.csv", index=False)
    assert list(run("ridge in.csv --dim 0").table) == ["id", "y", "status", "x", "status_2"]


def test_a_ridge_that_no_row_reaches_is_still_written(run):
    table = run("ridge ring.csv --dim 1 --bandwidth 1e-5").table
    assert set(table.status) == {"isolated"}


def test_the_equator_is_forty_thousand_kilometres_long(run):
    places = {"depth": np.arange(72) % 7, "lat": [1, -1] * 36, "lon": np.arange(-177.5, 180, 5)}
    pd.DataFrame(places).to_csv("in.csv", index=False)
    outcome = run("ridge in.csv --lonlat LON,lat --dim 1 --bandwidth 8 --km")
    assert "depth (not chosen)" in outcome.err
    assert "40,030" in outcome.err
    np.testing.assert_allclose(outcome.table.lat, 0, atol=1e-3)
    np.testing.assert_allclose(np.diff(np.sort(outcome.table.arc_length_km)), 556, atol=0.5)
    line = "confidence in.csv --lonlat lon,lat --dim 1 --bandwidth 8"
    degrees, km = run(line).table, run(f"{line} --km").table
    np.testing.assert_allclose(km.radius_km, 111.195 * degrees.radius, rtol=1e-5)
    np.testing.assert_allclose(km.arc_length_km, outcome.table.arc_length_km)


def test_a_periodic_column_closes_the_curve_and_keeps_its_range(run):
    phase = np.linspace(-3.1, 3.1, 70)
    pd.DataFrame({"phi": phase, "v": [0.1, -0.1] * 35}).to_csv("in.csv", index=False)
    assert "open curve" in run("augment in.csv --bandwidth 0.4").err
    outcome = run("augment in.csv --bandwidth 0.4 --periodic phi=2pi --fill")
    assert "closed curve" in outcome.err
    assert outcome.table.phi.abs().max() <= np.pi


def test_confidence_writes_the_estimators_set(run, ring):
    table = run("confidence ring.csv --level 80% --uniform --neighbors 14").table
    expected = fitted(ring).confidence_set(0.8, uniform=True, n_neighbors=14).to_frame()
    assert list(table)[:5] == [*ring, "radius"]
    np.testing.assert_allclose(table[list(expected)], expected, atol=1e-12)
    assert table.id.tolist() == ring.id[expected.index].tolist()


@pytest.mark.parametrize("command", ["ridge", "augment", "confidence"])
def test_each_command_draws_a_picture(run, command):
    assert run(f"{command} ring.csv -o out.csv --plot out.png").out == ""
    assert matplotlib.image.imread("out.png")[..., :3].std() > 0.02


def test_the_demo_shows_a_command_that_repeats_it(run):
    outcome = run("demo")
    made = Path("nbbgeo-demo/new.csv").read_bytes()
    (line,) = (line for line in outcome.err.splitlines() if line.startswith("  nbbgeo "))
    Path("nbbgeo-demo/new.csv").unlink()
    assert Path("nbbgeo-demo/new.png").stat().st_size > 10_000
    assert run(line.removeprefix("  nbbgeo ")).code == 0
    assert Path("nbbgeo-demo/new.csv").read_bytes() == made


@pytest.mark.parametrize("ending", [".tsv", ".csv.gz", ".xlsx", ".parquet"])
def test_every_output_format_holds_the_same_ridge(run, ending):
    for name in (f"out{ending}", "out.csv"):
        assert run("ridge ring.csv -o", name).code == 0
    ours, plain = read_table(f"out{ending}"), read_table("out.csv")
    pd.testing.assert_frame_equal(ours.numbers, plain.numbers, check_exact=True)
    assert ours.carried == plain.carried


def test_npy_output_gives_the_status_as_a_number(run, ring):
    np.save("in.npy", ring[["x", "y"]])
    assert run("ridge in.npy -o out.npy").code == 0
    np.testing.assert_array_equal(np.load("out.npy")[:, 2:4], np.zeros((80, 2)))


def test_a_spreadsheets_export_on_standard_input_gives_the_clean_result(run, ring, monkeypatch):
    text = "Survey\n\n" + ring.to_csv(index=False, sep=";", decimal=",") + "080;;NE;1\n9;9;9;9;9\n"
    data = gzip.compress(text.encode("utf-16"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    outcome = run("augment - --missing drop --skip 85 --quiet")
    assert outcome.out == run("augment ring.csv").out
    assert "Dropped 1 row(s)" in outcome.err
    assert "bandwidth" not in outcome.err


@pytest.mark.parametrize("command", ["ridge", "augment", "augment --rows 50 --fill", "confidence"])
def test_a_saved_model_gives_the_same_output_with_or_without_its_table(run, command):
    first = run(f"{command} ring.csv --oversmoothing 3 --seed 7 --save-model m.nbb")
    assert len(first.table) >= 50
    assert run(f"{command} --model m.nbb").out == first.out
    assert run(f"{command} ring.csv --model m.nbb").out == first.out


def test_a_saved_model_takes_new_rows_to_its_ridge_by_column_name(run):
    run("ridge ring.csv --save-model m.nbb")
    new = pd.DataFrame({"x": [1.1, 0.0], "weight": [5.5, 6.5], "y": [0.0, -0.9]})
    new.to_csv("new.csv", index=False)
    table = run("ridge new.csv --model m.nbb").table
    model = nbbgeo.load("m.nbb")
    np.testing.assert_allclose(table[["y", "x"]], model.transform(new[["y", "x"]]), atol=1e-12)
    np.testing.assert_allclose(table.arc_length, model.locate(new[["y", "x"]])[1], atol=1e-12)
    assert table.weight.tolist() == [5.5, 6.5]
    refusal = run("augment new.csv --model m.nbb")
    assert (refusal.code, "not the one" in refusal.err) == (2, True)


def test_a_model_saved_in_python_serves_the_command_line(run, ring):
    model = nbbgeo.NormalBundleBootstrap().fit(ring[["y", "x"]].to_numpy())
    model.save("m.nbb")
    rows = run("augment --model m.nbb --paper").table
    np.testing.assert_allclose(rows, model.augment(), atol=1e-12)
    assert list(run("augment ring.csv --model m.nbb").table) == list(ring)
    assert "The model has 2 columns" in run("ridge ring.csv --model m.nbb --carry x").err


def test_a_version_1_file_keeps_its_text_column(run):
    table = run("ridge --model", Path(__file__).parents[1] / "estimators/version_1.nbb").table
    assert table.site.tolist() == ["north", "Zürich", "007"] * 12


def test_every_real_table_is_augmented_with_no_flag_but_the_output(run, data_dir):
    paths = sorted(data_dir.glob("*.csv"))
    assert paths
    for path in paths:
        lines = path.read_bytes().splitlines(keepends=True)
        Path("some.csv").write_bytes(b"".join([lines[0], *lines[1 :: 1 + len(lines) // 500]]))
        assert run("augment -o out.csv some.csv").code == 0
        old, new = pd.read_csv("some.csv"), pd.read_csv("out.csv")
        assert list(new) == list(old)
        assert len(new) > len(old)
        old, new = old.select_dtypes("number"), new.select_dtypes("number")
        assert ((new.mean() - old.mean()).abs() < 0.2 * old.std()).all()
        assert new.notna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("quakes_usgs", "--lonlat longitude,latitude"),
        ("penguins", "--missing drop"),
        ("mpg", "--missing drop"),
    ],
)
def test_the_first_suggestion_for_a_real_table_with_gaps_works_as_typed(run, data_dir, name, flags):
    path = data_dir / f"more/{name}.csv"
    refusal = run("augment --missing error -o out.csv", path)
    assert re.search(r"with (--[^;]*?) \(", refusal.err)[1] == flags
    assert run(f"augment -o out.csv {flags}", path).code == 0
    assert len(pd.read_csv("out.csv")) > len(pd.read_csv(path))
