import numpy as np
import pytest
from meshes import enclosed, topology
from shapes import Plane, Torus, fitted, grid, length, normalize, round_sphere

from nbbgeo import ConstraintManifold
from nbbgeo.errors import GeometryError, ReliabilityWarning
from nbbgeo.geometry.meshes.mesh import mesh_of
from nbbgeo.geometry.meshes.solids import skins

BALL = normalize(np.random.default_rng(0).normal(size=(1000, 3)))


def test_a_fitted_sphere_closes_onto_the_true_one():
    model = fitted("sphere")
    mesh = model.ridge_.mesh(closed=True)
    assert topology(mesh) == (2, 0, True)
    vertices = model.decode(mesh.vertices)
    assert np.sqrt(np.mean((length(vertices) - 1) ** 2)) < 0.015
    assert (mesh.normals * normalize(vertices)).sum(axis=1).min() > 0.95
    finer = model.ridge_.mesh(closed=True, spacing=model.bandwidth_ / 8)
    assert len(finer.faces) > 3 * len(mesh.faces) and finer.euler_characteristic == 2


def test_a_missing_cap_is_spanned():
    bowl = round_sphere(3).with_sample_points(BALL[BALL[:, 2] < 0.7])
    assert len(bowl.mesh().boundaries) == 1
    mesh = bowl.mesh(closed=True)
    assert topology(mesh) == (2, 0, True)
    assert enclosed(mesh) == pytest.approx(np.pi * (4 / 3 - 0.3**2 * 0.9), rel=0.03)


def test_two_halves_close_into_one_solid():
    halves = (
        round_sphere(3).with_sample_points(BALL[np.abs(BALL[:, 2]) > 0.3]).with_resolution(0.13)
    )
    assert topology(halves.mesh()) == (2, 2, True)
    assert topology(halves.mesh(closed=True)) == (2, 0, True)


def test_a_ring_whose_underside_is_missing_keeps_its_handle():
    around, across = np.random.default_rng(0).uniform([0, -0.7], [2 * np.pi, 3.84], (1500, 2)).T
    radii = 1 + 0.4 * np.cos(across)
    X = np.c_[radii * np.cos(around), radii * np.sin(around), 0.4 * np.sin(across)]
    ring = Torus().with_sample_points(X).with_resolution(0.15)
    assert topology(ring.mesh(closed=True)) == (0, 0, True)


def test_a_hollow_ball_keeps_its_inner_wall():
    X = np.concatenate([BALL[:300], 2 * BALL])
    walls = ConstraintManifold(
        lambda x: (length(x) - 1) * (length(x) - 2), None, 3, sample_points=X, resolution=0.4
    )
    mesh = walls.mesh(closed=True)
    assert mesh.euler_characteristic == 4
    assert enclosed(mesh) == pytest.approx(4 / 3 * np.pi * 9, rel=0.02)


def test_a_piece_that_is_wound_against_its_neighbours_is_turned():
    sphere = round_sphere(3, n_samples=1000).mesh()
    heights = sphere.vertices[sphere.faces].mean(axis=1)[:, 2]
    # The top is pressed in, so by itself it would face away from the hollow that it then has.
    points = sphere.vertices.copy()
    points[:, 2] = np.minimum(points[:, 2], 1.1 - points[:, 2])
    faces = sphere.faces[np.abs(heights - 0.55) > 0.07]
    mesh = mesh_of(*skins(points, faces, 0.08), np.empty(0, int))
    assert mesh.euler_characteristic == 2
    assert mesh.vertices[length(mesh.vertices[:, :2]) < 0.1, 2].max() < 0.25
    assert length(mesh.vertices[length(mesh.vertices[:, :2]) < 0.1]).min() > 0.15


@pytest.mark.filterwarnings("ignore:Setting the shape")  # warns() hides that skimage gave it.
def test_a_tube_gets_lids_and_a_warning_that_they_are_a_guess():
    with pytest.warns(ReliabilityWarning, match="spans places without rows"):
        can = fitted("cylinder").ridge_.mesh(closed=True)
    assert topology(can) == (2, 0, True)
    assert enclosed(can) == pytest.approx(np.pi, rel=0.2)


@pytest.mark.parametrize(
    "sheet", [lambda: Plane(grid(2, 2), 0.2), lambda: fitted("mobius_band").ridge_]
)
def test_a_sheet_that_encloses_nothing_is_refused(sheet):
    with pytest.raises(GeometryError, match="encloses nothing"):
        sheet().mesh(closed=True)
