"""SWC files are read for their positions, and written as trees with radii."""

import gzip

import numpy as np
import pandas as pd
import pytest
from webs import quiet_fit

from nbbgeo.cli import main
from nbbgeo.datasets import make_circle, make_y
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.io import read_table

POINTS = np.random.default_rng(0).normal(size=(9, 3)).round(3)
ROWS = [f"{i + 1} 3 {x} {y} {z} 0.5 {i or -1}" for i, (x, y, z) in enumerate(POINTS)]
PLAIN = "\n".join(ROWS) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "# Traced with care by the old program\n" + PLAIN,
        "# SCALE 1.0 1.0 1.0\r\n\r\n " + PLAIN.replace("\n", " \r\n "),
        PLAIN.replace(" ", "\t").replace("\n", " # tip\n", 1),
        "n,type,x,y,z,r,parent\n" + PLAIN.replace(" ", ","),
        PLAIN.replace("\n", " 7 0\n"),
    ],
    ids=["plain", "seven words", "windows", "remark", "names", "more columns"],
)
def test_only_the_positions_of_a_skeleton_are_fitted(text, tmp_path):
    (tmp_path / "cell.SWC.gz").write_bytes(gzip.compress(text.encode()))
    table = read_table(tmp_path / "cell.SWC.gz")
    pd.testing.assert_frame_equal(table.numbers, pd.DataFrame(POINTS, columns=list("xyz")))
    assert {"type", "radius", "parent"} < set(table.carried)


def test_a_table_under_that_name_is_refused(tmp_path):
    np.savetxt(tmp_path / "cell.swc", POINTS)
    with pytest.raises(InputError, match="only 3"):
        read_table(tmp_path / "cell.swc")


def test_a_vessel_gets_its_radius_and_its_length(tmp_path):
    rng = np.random.default_rng(0)
    along, angle = rng.uniform(0, [30, 2 * np.pi], (900, 2)).T
    radius = 0.5 - along / 120
    wall = pd.DataFrame({"z": along, "x": radius * np.cos(angle), "y": 5 + radius * np.sin(angle)})
    net = quiet_fit(wall, dim=1, bandwidth=1).network(topology="tree")
    text = net.to_swc(tmp_path / "vessel.swc")
    number, _, x, y, z, found, parent = np.loadtxt(tmp_path / "vessel.swc").T
    assert text == (tmp_path / "vessel.swc").read_text()
    assert np.array_equal(parent, [-1, *number[:-1]]) and z[0] < 1 and z[-1] > 29
    assert np.hypot(x, y - 5).mean() < 0.1 and np.allclose(found, 0.5 - z / 120, atol=0.05)


def test_the_command_writes_a_tree_from_its_root(tmp_path):
    rows = make_y(300, random_state=0)
    np.savetxt(tmp_path / "y.csv", rows := rows[np.argsort(rows[:, 1])], delimiter=",")
    assert (
        main(["curves", str(tmp_path / "y.csv"), "--root", "1", "-o", str(tmp_path / "y.swc")]) == 0
    )
    table = np.loadtxt(tmp_path / "y.swc")
    parents = table[1:, 6].astype(int) - 1
    assert (parents < np.arange(1, len(table))).all() and parents.min() == 0
    assert np.count_nonzero(np.bincount(parents) == 2) == 1 and not table[:, 4].any()
    assert np.allclose(table[0, 2:4], [0, -1], atol=0.15)
    steps = np.linalg.norm(table[1:, 2:5] - table[parents, 2:5], axis=1)
    assert steps.sum() == pytest.approx(3, rel=0.1)


def test_a_loop_is_refused_until_the_topology_opens_it():
    model = quiet_fit(make_circle(300, noise=0.05, random_state=0), dim=1, bandwidth=0.15)
    with pytest.raises(GeometryError, match="topology='tree'"):
        model.network().to_swc()
    assert model.network(topology="tree").to_swc().count(" -1\n") == 1
