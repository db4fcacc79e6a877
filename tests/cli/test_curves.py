import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from webs import made


@pytest.fixture
def fork():
    lines = [made.segment((10, 0), end) for end in [(0, 0), (17, 7), (17, -7)]]
    case = made.scatter(lines, [], 400, 0.2, 0, starts=[0, 0, 0])
    frame = pd.DataFrame({"id": [f"{row:03}" for row in range(400)], "distance": case.time})
    frame[["lon", "lat"]] = case.rows
    frame["z"] = np.random.default_rng(0).normal(30, 5, 400)
    frame.iloc[np.argsort(frame["lon"])].round(4).to_csv("fork.csv", index=False)
    return pd.read_csv("fork.csv", dtype={"id": str})


def test_the_vertices_of_a_ring_go_once_round_it(run):
    table = run("curves ring.csv").table
    assert list(table) == ["y", "x", "branch", "arc_length", "length", "n_rows", "significance"]
    assert table["arc_length"].max() == pytest.approx(2 * np.pi, rel=0.03)
    assert np.allclose(np.hypot(table["x"], table["y"]), 1, atol=0.08)


def test_rows_keep_their_columns_and_gain_their_places_in_kilometres(run, fork):
    outcome = run(
        "curves fork.csv --lonlat lon,lat --depth z --km --root 1 -o net.geojson "
        "--rows-output rows.csv --plot net.png --save-model fork.nbb"
    )
    assert outcome.code == 0, outcome.err
    assert "3 branch(es) and 1 junction(s)" in outcome.err and " km (" in outcome.err
    rows = pd.read_csv("rows.csv", dtype={"id": str})
    pd.testing.assert_frame_equal(rows[list(fork)], fork)
    added = ["branch", "arc_length_km", "distance_km", "membership", "pseudotime_km"]
    assert list(rows)[5:] == added and rows["pseudotime_km"][0] == 0
    assert rows["pseudotime_km"].max() == pytest.approx(19.9 * 111, rel=0.05)
    features = json.loads(Path("net.geojson").read_text())["features"]
    assert [f["properties"]["unit"] for f in features] == ["km"] * 3
    assert Path("net.png").stat().st_size > 10_000

    fork[:5].to_csv("few.csv", index=False)
    assert run("curves few.csv --model fork.nbb --km --root 1 --rows-output again.csv").code == 0
    pd.testing.assert_frame_equal(pd.read_csv("again.csv", dtype={"id": str}), rows[:5])


def test_an_empty_network_is_written_with_a_warning(run):
    outcome = run("curves ring.csv --threshold 100 --root 1 --rows-output rows.csv --plot net.png")
    assert outcome.table.empty and "network is empty" in outcome.err
    rows = pd.read_csv("rows.csv")
    assert rows["branch"].isna().all() and not rows["membership"].any()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--root 81", "has 80 rows"),
        ("--root 0", "from 1"),
        ("--root NE", "names 20 of the rows"),
        ("--km", "needs --lonlat"),
        ("--dim 0", "--dim 1"),
        ("--rows-output ring.csv", "write over the input"),
        ("-o a.csv --rows-output a.csv", "its own file"),
        ("--depth x=leagues", "km, m, mi and ft"),
    ],
)
def test_a_bad_request_names_its_remedy(run, flags, message):
    outcome = run(f"curves ring.csv {flags}")
    assert outcome.code == 2 and message in outcome.err and not outcome.out


def test_flags_state_a_topology_and_ask_for_support_and_several_roots(run, fork):
    fork[(fork["lon"] < 4) | (fork["lon"] > 6)].to_csv("cut.csv", index=False)
    command = "curves cut.csv --columns lon,lat --root 1 --rows-output rows.csv"
    assert "--topology connected" in run(command).err
    last = len(pd.read_csv("cut.csv"))
    outcome = run(
        f"{command} --root {last} --topology tree --background no --support 4 --plot a.png"
    )
    assert "The junctions have a support of 1.00" in outcome.err and "0% of the rows" in outcome.err
    table, rows = outcome.table, pd.read_csv("rows.csv")
    assert (
        list(table)[-3:] == ["is_bridge", "pseudotime", "support"] and table["support"].min() > 0.7
    )
    assert table["is_bridge"].any() and table["lon"][table["is_bridge"]].between(3.4, 6.3).all()
    assert rows["pseudotime"].notna().all() and rows["pseudotime"].iloc[[0, -1]].tolist() == [0, 0]
