import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import Box, Crossed, area, enclosed, on_box, topology
from scipy.spatial import Delaunay, cKDTree
from scipy.stats import ortho_group
from shapes import Plane, Torus, fitted, grid, length, normalize, round_sphere

from nbbgeo import ConstraintManifold, ParametricManifold, datasets
from nbbgeo._warnings import holding_warnings
from nbbgeo.errors import GeometryError, InputError, ReliabilityWarning, TooLargeError
from nbbgeo.geometry.meshes.corners import Corners
from nbbgeo.geometry.meshes.handles import short_girths
from nbbgeo.geometry.meshes.mending import without_small_handles
from nbbgeo.geometry.meshes.mesh import mesh_of


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sphere", (2, 0, True)),
        ("mobius_band", (0, 1, False)),
        ("cylinder", (0, 2, True)),
        ("swiss_roll", (1, 1, True)),
    ],
)
def test_the_mesh_of_a_fitted_surface_has_its_topology(name, expected):
    ridge = fitted(name).ridge_
    assert topology(ridge.mesh()) == expected
    assert ridge.belongs(ridge.mesh().vertices).all()


def test_a_klein_bottle_in_four_columns_is_closed_and_one_sided():
    def bottle(t):
        u, v = t[..., 0], t[..., 1]
        ring = (2 + np.cos(v)) * np.array([np.cos(u), np.sin(u)])
        return np.stack([*ring, np.sin(v) * np.cos(u / 2), np.sin(v) * np.sin(u / 2)], axis=-1)

    surface = ParametricManifold(bottle, [(0, 2 * np.pi)] * 2, [True, True], resolution=0.5)
    assert topology(surface.mesh()) == (0, 0, False)
    assert surface.mesh().normals is None
    with pytest.raises(GeometryError, match="three plain columns"):
        surface.mesh(closed=True)
    assert area(surface.mesh()) == pytest.approx(surface.volume(), rel=0.02)


def test_a_flat_torus_turned_into_ten_columns_has_no_edge():
    axes = ortho_group.rvs(10, random_state=0)

    def constraint(x):
        y = x @ axes.T
        return np.concatenate([y[..., 0:4:2] ** 2 + y[..., 1:4:2] ** 2 - 1, y[..., 4:]], axis=-1)

    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (600, 2))
    X = np.exp(1j * angles).view(float) @ axes[:4]
    assert topology(ConstraintManifold(constraint, None, 10, sample_points=X).mesh()) == (
        0,
        0,
        True,
    )


def test_holes_and_separate_pieces_are_kept():
    square = grid(3, 3)
    holed = square[length(square - 1.5) > 0.8]
    sheets = Plane(np.concatenate([holed, grid(1, 1) + 5]), 0.25)
    assert topology(sheets.mesh()) == (1, 3, True)
    assert area(sheets.mesh()) == pytest.approx(9 - np.pi * 0.8**2 + 1, rel=0.01)


def test_rows_without_weight_support_no_faces():
    X = datasets.make_sphere(800, noise=0, random_state=0)
    mesh = round_sphere(3).with_sample_points(X, X[:, 2] > 0).mesh()
    assert topology(mesh) == (1, 1, True)
    assert mesh.vertices[:, 2].min() > -0.05


@settings(max_examples=6)
@given(st.integers(0, 2**31), st.integers(20, 150), st.floats(0.1, 0.6), st.booleans())
def test_any_scatter_gives_a_manifold(seed, count, resolution, on_lattice):
    points = np.random.default_rng(seed).normal(scale=0.4, size=(count, 2))
    with holding_warnings():
        mesh = Plane(points.round(1) if on_lattice else points, resolution).mesh()
    assert topology(mesh)[2]
    assert np.allclose(mesh.normals, mesh.normals[0])


def test_the_faces_inside_a_flat_scatter_are_its_delaunay_triangles():
    points = np.random.default_rng(0).random((600, 2))
    with holding_warnings():
        mesh = Plane(points, 0.1).mesh(spacing=0.06)
    rows = np.flatnonzero(cKDTree(points).query(mesh.vertices[:, :2])[0] == 0)
    delaunay = {frozenset(face) for face in rows[Delaunay(mesh.vertices[rows, :2]).simplices]}
    whole = mesh.faces[np.isin(mesh.faces, rows).all(axis=1)]
    assert len(whole) > 50
    assert np.mean([frozenset(face) in delaunay for face in whole]) > 0.95


@pytest.mark.parametrize("sides", [(1, 1, 1), (1.5, 1.5, 0.15)])
def test_creases_and_thin_parts_do_not_tear_a_box(sides):
    mesh = Box(sides).with_sample_points(on_box(sides, 2500)).mesh()
    assert topology(mesh) == (2, 0, True)
    assert not len(mesh.singular)
    assert enclosed(mesh) == pytest.approx(np.prod(sides), rel=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_each_closed_piece_faces_outward(seed):
    shift = np.random.default_rng(seed).normal(size=3)
    X = np.random.default_rng(seed).normal(size=(800, 3))
    spheres = ConstraintManifold(
        lambda x: (length(x - shift) - 1) * (length(x - shift) - 2),
        None,
        3,
        sample_points=shift + np.concatenate([normalize(X[:200]), 2 * normalize(X)]),
        resolution=0.4,
    )
    mesh = spheres.mesh()
    assert topology(mesh) == (4, 0, True)
    assert (mesh.normals * normalize(mesh.vertices - shift)).sum(axis=1).min() > 0.97
    assert enclosed(mesh) == pytest.approx(4 / 3 * np.pi * 9, rel=0.03)


def test_normals_are_square_to_a_one_sided_surface_on_its_seam_too():
    ridge = fitted("mobius_band").ridge_
    mesh = ridge.mesh()
    cosines = (mesh.normals * ridge.normal_basis(mesh.vertices)[:, 0]).sum(axis=1)
    assert np.abs(cosines).min() > 0.9


@pytest.mark.parametrize("spacing", [0.03, 0.1, 0.35])
def test_the_vertices_keep_the_spacing_that_is_asked_for(spacing):
    mesh = round_sphere(3, n_samples=1000).mesh(spacing=spacing)
    edges = length(mesh.vertices[mesh.faces] - mesh.vertices[np.roll(mesh.faces, 1, axis=1)])
    assert spacing < np.median(edges) < 1.5 * spacing and edges.max() <= 2 * spacing
    assert (mesh.euler_characteristic, mesh.boundaries) == (2, ())
    assert np.allclose(length(mesh.vertices), 1)


def test_a_wide_sheet_keeps_half_its_resolution_between_vertices():
    points = np.random.default_rng(0).uniform(0, 100, (12_000, 2))
    mesh = Plane(points, 1.5).mesh()
    assert len(mesh.vertices) > 8000
    assert (mesh.euler_characteristic, len(mesh.boundaries)) == (1, 1)


def test_crossing_sheets_are_singular_along_their_crossing_and_nowhere_else():
    flat = np.random.default_rng(0).uniform(-1, 1, (1600, 3)) * [1, 1, 0]
    cross = Crossed().with_sample_points(np.concatenate([flat[:800], flat[800:, ::-1]]))
    with pytest.warns(ReliabilityWarning, match="cross or meet"):
        mesh = cross.mesh()
    topology(mesh)
    places = mesh.vertices[mesh.singular]
    assert length(places[:, ::2]).max() < 0.2
    assert np.diff(np.sort(np.r_[-1, places[:, 1], 1])).max() < 3 * cross.resolution
    assert all(np.abs(mesh.vertices[loop]).max() > 0.9 for loop in mesh.boundaries)


def test_a_hole_that_a_wider_spacing_closes_gets_a_warning_each_time():
    square = grid(3, 3)
    sheet = Plane(square[length(square - 1.5) > 0.45], 0.36)
    for _ in range(2):
        with pytest.warns(ReliabilityWarning, match="2 boundary loop.*1.4 times.*1 boundary"):
            assert len(sheet.mesh().boundaries) == 2


def test_a_handle_is_cut_round_its_tube_if_that_is_narrower_than_the_gaps():
    X = np.random.default_rng(0).normal(size=(3000, 3)) * [1, 1, 0.3]
    mesh = Torus().with_sample_points(X).with_resolution(0.2).metric_cache.mesh
    limits = np.full(len(mesh.vertices), 2 * np.pi * 0.4)
    assert not short_girths(mesh.vertices, mesh.faces, 0.9 * limits)
    (girth,) = short_girths(mesh.vertices, mesh.faces, 1.2 * limits)
    assert np.ptp(mesh.vertices[girth, 2]) > 0.75
    for gap, euler in ((0.35, 0), (0.5, 2)):
        corners = Corners(Torus().checked, mesh.vertices, limits, np.full(len(limits), gap))
        faces = without_small_handles(corners, mesh.faces)
        assert topology(mesh_of(mesh.vertices, faces, [])) == (euler, 0, True)


@pytest.mark.parametrize(("height", "n_loops"), [(0.3, 1), (1.0, 2)])
def test_a_small_fin_gets_a_second_side_and_a_large_one_keeps_its_edge(height, n_loops):
    flat = np.random.default_rng(0).uniform(-1, 1, (2000, 3)) * [1, 1, 0]
    fin = flat[1000:, ::-1]
    fin = fin[(np.abs(fin[:, 1]) < 0.6 * height**0.5) & (fin[:, 2] > 0) & (fin[:, 2] < height)]
    mesh = Crossed().with_sample_points(np.concatenate([flat[:1000], fin])).metric_cache.mesh
    assert topology(mesh)[1:] == (n_loops, True)
    assert mesh.vertices[:, 2].max() > 0.9 * height


def test_what_has_no_mesh_is_refused_with_the_remedy():
    with pytest.raises(GeometryError, match="dim=2"):
        round_sphere(2, n_samples=50).mesh()
    with pytest.raises(GeometryError, match="sample_points"):
        round_sphere(3).mesh()
    with pytest.raises(GeometryError, match="more rows"):
        Plane(grid(2, 0), 0.3).mesh()
    sphere = round_sphere(3, n_samples=200)
    with pytest.raises(GeometryError, match="Lower the spacing"):
        sphere.mesh(spacing=10)
    with pytest.raises(TooLargeError, match="Raise the spacing"):
        sphere.mesh(spacing=1e-9)
    for wrong in ({"spacing": 0}, {"spacing": np.nan}, {"closed": 0.1}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            sphere.mesh(**wrong)


def test_the_mesh_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        fitted("sphere").ridge_.mesh().faces[0] = 0
