from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ortho_group
from shapes import Plane, fitted, grid, length, round_sphere

from nbbgeo import ConstraintManifold, ParametricManifold, datasets
from nbbgeo.errors import GeometryError


def directed_edges(mesh):
    return [(face[i], face[i - 1]) for face in mesh.faces.tolist() for i in range(3)]


def area(mesh):
    a, b = (mesh.vertices[mesh.faces[:, i]] - mesh.vertices[mesh.faces[:, 0]] for i in (1, 2))
    return np.sqrt((length(a) * length(b)) ** 2 - (a * b).sum(-1) ** 2).sum() / 2


def topology(mesh):
    """Check by plain counting that the mesh is a manifold and is what it says; return that."""
    edges = Counter(map(frozenset, directed_edges(mesh)))
    assert max(edges.values()) <= 2
    rim = {
        frozenset(e) for loop in mesh.boundaries for e in zip(loop, np.roll(loop, 1), strict=True)
    }
    assert rim == {edge for edge, count in edges.items() if count == 1}
    links = [nx.Graph() for _ in mesh.vertices]
    for face in mesh.faces.tolist():
        for i in range(3):
            links[face[i]].add_edge(face[i - 1], face[i - 2])
    assert all(map(nx.is_connected, links))
    assert mesh.euler_characteristic == len(mesh.vertices) - len(edges) + len(mesh.faces)
    assert mesh.is_orientable == (len(set(directed_edges(mesh))) == mesh.faces.size)
    return mesh.euler_characteristic, len(mesh.boundaries), mesh.is_orientable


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
    assert area(sheets.mesh()) == pytest.approx(sheets.volume(), rel=0.02)


def test_rows_without_weight_support_no_faces():
    X = datasets.make_sphere(800, noise=0, random_state=0)
    mesh = round_sphere(3).with_sample_points(X, X[:, 2] > 0).mesh()
    assert topology(mesh) == (1, 1, True)
    assert mesh.vertices[:, 2].min() > -0.05


@settings(max_examples=6)
@given(st.integers(0, 2**31), st.integers(20, 150), st.floats(0.1, 0.6), st.booleans())
def test_any_scatter_gives_a_manifold(seed, count, resolution, on_lattice):
    points = np.random.default_rng(seed).normal(scale=0.4, size=(count, 2))
    assert topology(Plane(points.round(1) if on_lattice else points, resolution).mesh())[2]


def test_what_has_no_mesh_is_refused_with_the_remedy():
    with pytest.raises(GeometryError, match="dim=2"):
        round_sphere(2, n_samples=50).mesh()
    with pytest.raises(GeometryError, match="sample_points"):
        round_sphere(3).mesh()
    with pytest.raises(GeometryError, match="more rows"):
        Plane(grid(2, 0), 0.3).mesh()


def test_the_mesh_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        fitted("sphere").ridge_.mesh().faces[0] = 0
