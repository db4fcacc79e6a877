import functools

import numpy as np
import pytest
from formulas import SURFACES, TURN, circle, klein, mobius, surface, torus
from scipy import integrate, optimize
from scipy.spatial import cKDTree

from nbbgeo import FrameBundle, NormalBundle, ParametricManifold
from nbbgeo.errors import ConformanceError, GeometryError, InputError, ReliabilityWarning
from nbbgeo.testing import check_submanifold

built = functools.cache(surface)


def torus_jacobian(parameters):
    return np.stack([torus(parameters + 1e-30j * axis).imag / 1e-30 for axis in np.eye(2)], -1)


def area(formula, bounds):
    def element(v, u):
        a, b = (formula(np.array([u, v]) + 1e-30j * axis).imag / 1e-30 for axis in np.eye(2))
        return np.sqrt((a @ a) * (b @ b) - (a @ b) ** 2)

    return integrate.dblquad(element, *bounds[0], *bounds[1], epsabs=1e-6)[0]


@pytest.mark.parametrize("name", SURFACES)
def test_a_formula_obeys_the_laws_and_has_its_area_and_its_orientation(name):
    manifold = built(name)
    check_submanifold(manifold)
    assert manifold.volume() == pytest.approx(area(*SURFACES[name][:2]), rel=1e-6)
    frames = FrameBundle(NormalBundle(manifold), manifold.sample_points)
    assert frames.is_orientable == (name in ("torus", "globe"))


@pytest.mark.parametrize("name", SURFACES)
def test_no_point_of_the_surface_is_nearer_than_the_projection(name):
    manifold, (formula, bounds, _) = built(name), SURFACES[name]
    rows = np.random.default_rng(0).normal(0, 1.5, (1000, manifold.ambient_dim))
    grid = np.stack(np.meshgrid(*(np.linspace(*pair, 200) for pair in bounds)), -1)
    nearest = cKDTree(formula(grid.reshape(-1, 2))).query(rows)[0]
    parameters = manifold.parameters(rows)
    assert (np.linalg.norm(formula(parameters) - rows, axis=1) <= nearest + 1e-12).all()
    assert ((manifold.bounds[:, 0] <= parameters) & (parameters <= manifold.bounds[:, 1])).all()


def test_the_nearer_arm_of_a_spiral_wins_even_by_a_hair():
    spiral = ParametricManifold(lambda t: t * circle(t), [(1, 60)])
    t = np.linspace(20, 40, 40)

    def gap(row, near):
        def distance(s):
            return np.linalg.norm(s * circle(np.array([s])) - row)

        return optimize.minimize_scalar(distance, (near - 0.1, near + 0.1)).fun

    rows = (t + np.pi + np.tile([-2e-3, 2e-3], 20))[:, None] * circle(t[:, None])
    best = [min(gap(row, s), gap(row, s + 2 * np.pi)) for row, s in zip(rows, t, strict=True)]
    assert np.allclose(np.linalg.norm(spiral.projection(rows) - rows, axis=1), best, atol=1e-9)


@pytest.mark.parametrize(("name", "formula"), [("Möbius band", mobius), ("Klein bottle", klein)])
def test_parameters_are_found_on_both_sides_of_a_twisted_seam(name, formula):
    parameters = np.array([[1e-5, 0.3], [2 * np.pi - 1e-5, 0.3], [6.27, 0.2], [3, 0.1]])
    assert np.allclose(built(name).parameters(formula(parameters)), parameters, atol=1e-9)


def test_the_poles_of_a_globe_are_ordinary_points():
    rows = np.array([[0, 0, 2], [1e-4, -2e-4, 0.5], [-0.01, 0.003, -3]])
    points = built("globe").projection(rows)
    assert np.allclose(points, rows / np.linalg.norm(rows, axis=1, keepdims=True), atol=1e-7)
    assert np.abs(built("globe").tangent_basis(points) @ points[..., None]).max() < 1e-5


def test_distances_and_curvatures_do_not_need_the_jacobian():
    exact = ParametricManifold(*SURFACES["torus"], jacobian=torus_jacobian)
    a, b = torus(np.array([[[0, 0], [1, 2]], [[0, 2], [2, 1]]], float))
    assert np.allclose(built("torus").metric.dist(a, b), exact.metric.dist(a, b), 0, 1e-6)
    assert exact.metric.dist(a[0], b[0]) == pytest.approx(1.5, rel=1e-4)
    expected = np.sqrt((1 / 0.75**2 + 1 / 2.75**2) / 2)
    assert built("torus").curvature(a[0]) == pytest.approx(expected, rel=1e-6)


def test_a_wrong_jacobian_is_named():
    wrong = ParametricManifold(*SURFACES["torus"], jacobian=lambda u: torus_jacobian(u) * [1, 2])
    with pytest.raises(ConformanceError, match="derivative of the immersion"):
        check_submanifold(wrong)


def test_a_formula_is_never_called_past_an_edge():
    def arc(t):
        assert ((t >= 0) & (t <= 2)).all()
        return circle(t)

    curve = ParametricManifold(arc, [(0, 2)])
    assert np.allclose(curve.projection([1, -1]), [1, 0])
    assert np.allclose(curve.tangent_basis([1, 0]), [[0, 1]], atol=1e-10)
    assert curve.curves()[0].length == pytest.approx(2, rel=1e-4)


def test_a_geodesic_stops_at_an_edge():
    sheet = ParametricManifold(lambda u: u @ np.eye(2, 3), [(0, 1), (0, 1)])
    assert np.allclose(sheet.metric.exp([0.2, 0.1, 0], [0.5, 0.5, 0]), [0.7, 0.6, 0])
    with pytest.raises(GeometryError, match="run off an edge"):
        sheet.metric.exp([0.4, 0.1, 0], [0.5, 0.95, 0])


def test_a_part_that_is_covered_twice_or_not_sampled_counts_as_it_should():
    twice = ParametricManifold(circle, [(0, 4 * np.pi)], [True])
    assert twice.volume() == pytest.approx(2 * np.pi, rel=1e-4)
    once = ParametricManifold(circle, [TURN], [True])
    part = once.with_sample_points(circle(np.linspace(0, 1, 50)[:, None]))
    assert part.volume() == pytest.approx(1, rel=1e-3)


def test_a_formula_in_float32_has_its_curvature():
    rough = ParametricManifold(lambda t: circle(t.astype(np.float32)), [TURN], [True])
    points = rough.projection(np.random.default_rng(0).normal(size=(50, 2)))
    assert np.allclose(rough.curvature(points), 1, atol=0.02)


def test_a_formula_that_the_grid_cannot_follow_gives_a_warning():
    with pytest.warns(ReliabilityWarning, match="bends sharply"):
        ParametricManifold(lambda t: np.concatenate([circle(t), t / 1e3], -1), [(0, 5000)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((circle, [(1, 0)]), "low below high"),
        ((circle, [TURN], [2 * np.pi]), "True or False"),
        ((circle, [(0, 6)], [True]), "does not close up"),
        ((lambda t: np.array([np.cos(t), np.sin(t)]), [TURN]), "along the last axis"),
        ((lambda u: circle(u.sum(-1, keepdims=True)), [TURN, TURN]), "independent directions"),
        ((lambda t: np.concatenate([t, 1 / t], -1), [(0, 1)]), r"not finite at the parameters \[0"),
    ],
)
def test_a_formula_that_cannot_work_is_refused_with_the_reason(arguments, message):
    with pytest.raises(InputError, match=message):
        ParametricManifold(*arguments)
