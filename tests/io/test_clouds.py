import gzip
import io
import struct
from contextlib import suppress

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nbbgeo.errors import InputError
from nbbgeo.io import read_table

POINTS = np.random.default_rng(0).normal(size=(12, 3))
COLOURS = np.random.default_rng(0).integers(256, size=(12, 3))


def ply(layout, newline="\n"):
    """Return a scan with an element before the vertices, and a colour before the positions."""
    header = (
        f"ply\nformat {layout} 1.0\ncomment end_header\nelement camera 1\nproperty short focus\n"
        "element vertex 12\nproperty uchar red\nproperty double x\nproperty float64 y\n"
        "property double z\nproperty float nx\nelement face 0\n"
        "property list uchar int vertex_index\nend_header\n"
    )
    rows = [(red, *point, 0.5) for red, point in zip(COLOURS[:, 0], POINTS, strict=True)]
    if layout == "ascii":
        lines = "".join(" ".join(map(str, row)) + " \n" for row in [(35,), *rows])
        return (header + lines).replace("\n", newline).encode()
    order = "<" if "little" in layout else ">"
    body = struct.pack(order + "h", 35) + b"".join(struct.pack(order + "Bdddf", *r) for r in rows)
    return header.replace("\n", newline).encode() + body


LAYOUTS = ["ascii", "binary_little_endian", "binary_big_endian"]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_positions_of_a_ply_file_make_the_geometry(layout, newline):
    table = read_table(io.BytesIO(ply(layout, newline)))
    assert np.array_equal(table.numbers[["x", "y", "z"]], POINTS)
    assert table.carried == {"red": "not a position", "nx": "not a position"}
    assert table.with_numbers(POINTS)["red"].tolist() == COLOURS[:, 0].tolist()


@pytest.mark.parametrize("binary", [True, False])
def test_the_vertices_of_a_mesh_from_meshio_are_read(tmp_path, binary):
    faces = [("triangle", np.array([[0, 1, 2]], np.int32))]
    meshio.Mesh(POINTS, faces).write(tmp_path / "mesh.ply", binary=binary)
    assert np.array_equal(read_table(tmp_path / "mesh.ply").numbers, POINTS)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_ply_file_that_is_cut_off_is_refused(layout):
    for size in (40, -90):
        with pytest.raises(InputError, match="cut-off PLY"):
            read_table(io.BytesIO(ply(layout)[:size]))


@settings(max_examples=60)
@given(st.sampled_from(LAYOUTS), st.integers(0, 400), st.binary(max_size=3))
def test_a_damaged_ply_file_is_read_or_refused_in_our_words(layout, place, junk):
    data = ply(layout)
    with suppress(InputError):
        table = read_table(io.BytesIO(data[:place] + junk + data[place + 2 :]))
        assert np.isfinite(table.numbers.to_numpy()).all()


@pytest.mark.parametrize("name", ["scan.xyz", "SCAN.XYZ", "scan.xyz.gz"])
@pytest.mark.parametrize("header", ["", "12\n", "//X Y Z Nx Ny Nz R G B\n"])
def test_only_the_first_three_columns_of_an_xyz_file_make_the_geometry(tmp_path, name, header):
    rows = np.column_stack([POINTS, POINTS[::-1], COLOURS]).tolist()
    text = header + "".join(" ".join(map(repr, row)) + "\n" for row in rows)
    (tmp_path / name).write_bytes((gzip.compress if name.endswith("gz") else bytes)(text.encode()))
    table = read_table(tmp_path / name)
    assert np.array_equal(table.numbers, POINTS)
    assert list(table.carried.values()) == ["not a position"] * 6
    assert read_table(tmp_path / name, columns=["1:6"]).numbers.shape == (12, 6)
    assert np.array_equal(read_table(tmp_path / name, carry=[3]).numbers, POINTS[:, :2])


def test_the_same_text_under_another_name_is_an_ordinary_table(tmp_path):
    np.savetxt(tmp_path / "scan.txt", np.column_stack([POINTS, POINTS**2]))
    assert read_table(tmp_path / "scan.txt").numbers.shape == (12, 6)


@pytest.mark.parametrize("end", [b"\r", b"\r\n", b"\n"])
def test_the_lines_of_a_ply_file_may_end_in_any_way(end):
    head = b"ply\nformat %s 1.0\nelement vertex 2\nproperty uchar x\nproperty uchar y\nend_header\n"
    text = (head % b"ascii" + b"10 2\n3 4\n").replace(b"\n", end)
    binary = (head % b"binary_little_endian").replace(b"\n", end) + bytes([10, 2, 3, 4])
    for content in (text, binary):
        assert read_table(io.BytesIO(content)).numbers.to_numpy().tolist() == [[10, 2], [3, 4]]
