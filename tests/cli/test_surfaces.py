from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import ortho_group
from shapes import length, normalize

from nbbgeo import datasets


def sheet():
    """Return rows of a bent sheet, and their places on it."""
    angle, height = np.random.default_rng(0).uniform(0, [2, 1.5], (300, 2)).T
    return np.column_stack([np.cos(angle), np.sin(angle), height]), np.column_stack([angle, height])


def test_a_scan_becomes_a_mesh_in_its_own_units(run):
    X = datasets.make_sphere(400, noise=0.02, random_state=0)
    np.savetxt("scan.xyz", np.column_stack([100 * X + 500, X / length(X)[:, None]]))
    outcome = run("mesh scan.xyz -o ball.ply --save-model ball.nbb --plot ball.png")
    assert outcome.code == 0
    assert "Euler characteristic 2 and 0 boundary loop(s), and is orientable" in outcome.err
    assert not outcome.out
    mesh = meshio.read("ball.ply")
    assert np.allclose(length(mesh.points - 500), 100, atol=4)
    assert len(mesh.points) - len(mesh.cells_dict["triangle"]) / 2 == 2
    assert Path("ball.png").stat().st_size
    for name in ("again.ply", "ball.obj", "BALL.VTU"):
        assert run("mesh -q --model ball.nbb -o", name).err == ""
        again = meshio.read(name)
        assert np.array_equal(again.points, mesh.points)
        assert np.array_equal(again.cells_dict["triangle"], mesh.cells_dict["triangle"])
    assert Path("again.ply").read_bytes() == Path("ball.ply").read_bytes()


def test_a_closed_mesh_has_outward_normals_in_each_format_and_the_tables_units(run):
    X, sides = datasets.make_sphere(500, noise=0.02, random_state=0), np.array([1, 2, 4])
    pd.DataFrame(X[X[:, 2] < 0.7] * sides, columns=list("abc")).to_csv("bowl.csv", index=False)
    assert (
        "1 boundary" in run("mesh bowl.csv --dim 2 --scale yes -o open.ply --save-model m.nbb").err
    )
    for name, keys in {"ply": ["nx", "ny", "nz"], "obj": ["obj:vn"], "vtu": ["Normals"]}.items():
        assert "2 and 0 boundary" in run(f"mesh --model m.nbb --closed -o ball.{name}").err
        mesh = meshio.read(f"ball.{name}")
        normals = np.column_stack([mesh.point_data[key] for key in keys])
        cosines = (normals * normalize(mesh.points / sides**2)).sum(axis=1)
        assert cosines[mesh.points[:, 2] < 1].min() > 0.9
    assert "//" in Path("ball.obj").read_text().splitlines()[-1]
    assert run("mesh --model m.nbb --spacing 0.05 -o fine.ply").code == 0
    assert len(meshio.read("fine.ply").points) > 3 * len(meshio.read("open.ply").points)


def test_more_than_three_columns_go_with_the_vertices(run):
    axes, names = ortho_group.rvs(5, random_state=0)[:3], ["x", "a b", "c", "温度", "e"]
    pd.DataFrame(sheet()[0] @ axes, columns=names).to_csv("wide.csv", index=False)
    assert run("mesh wide.csv --dim 2 --bandwidth 0.25 -o wide.ply --save-model m.nbb").code == 0
    mesh = meshio.read("wide.ply")
    assert list(mesh.point_data) == ["x_2", "a_b", "c", "__", "e", "nx", "ny", "nz"]
    columns = np.column_stack(list(mesh.point_data.values())[:5])
    assert np.allclose(pdist(columns), pdist(mesh.points))
    assert "'温度' is written as '__'" in run("mesh --model m.nbb -o again.ply").err
    assert "温度' is written" not in run("mesh --model m.nbb -o wide.vtu").err
    assert np.array_equal(meshio.read("wide.vtu").point_data["温度"], columns[:, 3])
    refusal = run("mesh --model m.nbb --closed -o closed.ply")
    assert refusal.code == 2 and "three plain columns" in refusal.err
    assert "Write PLY or VTU" in run("mesh -q --model m.nbb -o wide.obj").err


def test_a_mesh_across_the_date_line_lies_on_the_globe(run):
    places = np.random.default_rng(0).uniform([160, 0], [200, 30], (200, 2))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    pd.DataFrame(places, columns=["lon", "lat"]).to_csv("sea.csv", index=False)
    assert run("mesh sea.csv --lonlat lon,lat --dim 2 -o sea.vtu").code == 0
    mesh = meshio.read("sea.vtu")
    assert np.allclose(length(mesh.points), 180 / np.pi)
    assert np.abs(mesh.point_data["lon"]).min() > 159


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("mesh ring.csv", "with -o"),
        ("mesh ring.csv -o ring.stl", ".ply, .obj or .vtu"),
        ("mesh ring.csv -o ring.ply --spacing 0", "--spacing"),
        ("mesh ring.csv -o ring.ply", "Use --dim 2"),
    ],
)
def test_a_mesh_that_cannot_be_written_is_refused(run, line, remedy):
    outcome = run(line)
    assert (outcome.code, remedy in outcome.err) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["ring.csv"]


def test_ridge_adds_coordinates_only_when_asked_and_for_new_rows_too(run):
    X, flat = sheet()
    frame = pd.DataFrame(X, columns=list("abc")).assign(w=1.0 + (X[:, 2] > 0.7))
    frame.to_csv("sheet.csv", index=False)
    frame[:20].to_csv("some.csv", index=False)
    outcome = run("ridge sheet.csv --weights w --scale no --coordinates --save-model m.nbb")
    assert list(outcome.table) == [*"abcw", "status", "coordinate_1", "coordinate_2"]
    places = outcome.table.iloc[:, -2:]
    assert np.linalg.norm(pdist(places) - pdist(flat)) < 0.03 * np.linalg.norm(pdist(flat))
    assert "keep distances to" in outcome.err
    some = run("ridge some.csv --model m.nbb --coordinates").table
    assert np.allclose(some.iloc[:, -2:], places[:20])
    assert list(run("ridge --model m.nbb").table) == [*"abcw", "status"]


def test_coordinates_of_a_ring_come_with_a_warning(run):
    outcome = run("ridge ring.csv --coordinates -q")
    assert "Warning: The shape is closed" in outcome.err
    assert np.ptp(outcome.table["coordinate_1"]) == pytest.approx(2 * np.pi, rel=0.05)


def test_coordinates_on_a_slab_under_the_earth_come_in_kilometres(run):
    east, north = np.random.default_rng(0).uniform(0, [2, 1.5], (300, 2)).T
    pd.DataFrame({"lon": east, "lat": north, "z": 50 * east}).to_csv("slab.csv", index=False)
    outcome = run("ridge slab.csv --lonlat lon,lat --depth z --dim 2 --coordinates --km")
    found = pdist(outcome.table[["coordinate_1_km", "coordinate_2_km"]].dropna())
    truth = pdist(np.column_stack([np.hypot(110.3, 50) * east, 110.3 * north]))
    assert np.median(found) == pytest.approx(np.median(truth), rel=0.03)


def test_ridge_adds_the_local_scales_last_and_only_when_asked(run):
    plain, table = (run(f"ridge ring.csv {flag}").table for flag in ("", "--local-scales"))
    assert list(table) == [*plain, "bandwidth", "noise", "dim"]
    assert (table["dim"] == 1).all() and (table["noise"] < table["bandwidth"]).all()
    wider = run("ridge ring.csv --local-scales --bandwidth global --bw-adjust 1.5").table
    assert np.allclose(wider["bandwidth"], 1.5 * table["bandwidth"])
