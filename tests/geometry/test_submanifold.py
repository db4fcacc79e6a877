import inspect
import pickle

import numpy as np
import pytest
from geomstats.geometry.grassmannian import Grassmannian
from geomstats.geometry.hyperboloid import Hyperboloid
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.pre_shape import PreShapeSpace
from geomstats.geometry.product_manifold import ProductManifold
from geomstats.geometry.spd_matrices import SPDMatrices
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from geomstats.geometry.stiefel import Stiefel
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import ConvexHull
from shapes import Torus, length, normalize, round_sphere

from nbbgeo import (
    ConstraintManifold,
    NormalBundle,
    NormalBundleSampler,
    as_submanifold,
    datasets,
)
from nbbgeo.errors import GeometryError, InputError, OffRidgeWarning
from nbbgeo.testing import check_submanifold

SPACES = {
    "sphere": Hypersphere(3),
    "SO(3)": SpecialOrthogonal(3),
    "SO(4)": SpecialOrthogonal(4),
    "Stiefel": Stiefel(4, 2),
    "Grassmannian": Grassmannian(4, 2),
    "pre-shapes": PreShapeSpace(3, 2),
    "torus": ProductManifold([Hypersphere(1), Hypersphere(1)]),
}


def torus_points(count, seed=0):
    a, b = np.random.default_rng(seed).uniform(0, 2 * np.pi, (2, count))
    ring = 1 + 0.4 * np.cos(b)
    return np.column_stack([ring * np.cos(a), ring * np.sin(a), 0.4 * np.sin(b)])


def test_a_torus_in_under_25_lines_obeys_the_laws():
    assert len(inspect.getsource(Torus).splitlines()) < 25
    check_submanifold(Torus())


@pytest.mark.parametrize("fill", [False, True])
def test_new_rows_keep_the_spread_about_a_users_torus(fill):
    torus, rng = Torus(), np.random.default_rng(1)
    X = torus_points(1000) + rng.normal(0, 0.05, (1000, 3))
    new = NormalBundleSampler(NormalBundle(torus), X, 10).sample(5000, fill=fill, random_state=0)
    before, after = (length(rows - torus.core(rows)) - 0.4 for rows in (X, new))
    assert after.std() == pytest.approx(before.std(), rel=0.05)


@pytest.mark.parametrize("name", SPACES)
def test_geomstats_spaces_obey_the_laws_and_serve_the_sampler(name):
    space, rng = SPACES[name], np.random.default_rng(0)
    manifold = as_submanifold(space)
    check_submanifold(manifold)
    centre = manifold.random_point(random_state=0)
    clean = manifold.projection(centre + rng.normal(0, 0.1, (150, len(centre))))
    X = clean + rng.normal(0, 0.01, clean.shape)
    sampler = NormalBundleSampler(NormalBundle(space), X, 5)
    new, base, donor = sampler.augment(return_indices=True)
    base_points = manifold.projection(new)
    assert space.belongs(base_points.reshape(-1, *space.shape), atol=1e-8).all()
    assert np.allclose(base_points, manifold.projection(X)[base], atol=1e-8)
    assert np.allclose(length(new - base_points), length(X - manifold.projection(X))[donor])


def test_the_numerical_metric_on_rotations_matches_geomstats():
    space, manifold = SPACES["SO(3)"], as_submanifold(SPACES["SO(3)"])
    p, q = manifold.random_point(6, random_state=0).reshape(2, 3, 9)
    expected = space.metric.log(q.reshape(-1, 3, 3), p.reshape(-1, 3, 3)).reshape(-1, 9)
    assert np.allclose(manifold.metric.log(q, p), expected, atol=1e-5)


@pytest.mark.parametrize(
    "space",
    [
        Hyperboloid(2),
        SPDMatrices(2),
        SpecialOrthogonal(3, "vector"),
        Hypersphere(2, intrinsic=True),
    ],
)
def test_a_space_that_is_not_embedded_is_refused_with_the_reason(space):
    with pytest.raises(InputError, match="cannot be served: its"):
        as_submanifold(space)


def test_a_space_with_another_metric_is_refused():
    sphere = Hypersphere(2)
    sphere.equip_with_metric(2.0 * sphere.metric)
    with pytest.raises(InputError, match="metric other than its default"):
        as_submanifold(sphere)


@pytest.mark.parametrize(
    ("manifold", "expected"),
    [
        (round_sphere(2, n_samples=60), 2 * np.pi),
        (round_sphere(3, n_samples=300), 4 * np.pi),
        (round_sphere(4, n_samples=1500), 2 * np.pi**2),
        (Torus().with_sample_points(torus_points(2500)), 1.6 * np.pi**2),
    ],
)
def test_volume_matches_the_closed_form(manifold, expected):
    assert manifold.volume() == pytest.approx(expected, rel=0.01)


def test_volume_and_random_points_stop_where_the_sample_does():
    X = normalize(np.random.default_rng(0).normal(size=(6000, 3)))
    cap = round_sphere(3).with_sample_points(X[X[:, 2] > 0])
    assert cap.volume() == pytest.approx(2 * np.pi, rel=0.02)
    assert cap.random_point(300, random_state=0)[:, 2].min() > -0.01
    assert cap.is_supported([[0, 0, 1], [0.8, 0, -0.6], [0, 0, 2]]).tolist() == [True, False, False]


def test_the_supported_part_of_a_plane_is_about_the_convex_hull_of_its_sample():
    X = np.random.default_rng(0).random((1000, 3))
    plane = ConstraintManifold(lambda x: x[..., 2], lambda x: 0 * x + [0, 0, 1], 3, sample_points=X)
    assert plane.volume() == pytest.approx(ConvexHull(X[:, :2]).volume, rel=0.01)
    assert plane.is_supported(plane.projection(X)).all()


def test_random_points_are_uniform_though_the_sample_is_not():
    X = np.random.default_rng(0).normal(size=(3000, 3)) + [0, 0, 0.4]
    heights = round_sphere(3).with_sample_points(X).random_point(2000, random_state=0)[:, 2]
    assert stats.kstest(heights, stats.uniform(-1, 2).cdf).pvalue > 0.01
    circle = round_sphere(2).with_sample_points(X[:, 1:])
    angles = np.arctan2(*circle.random_point(2000, random_state=0).T)
    assert stats.kstest(angles, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01


def test_volume_asks_for_sample_points():
    with pytest.raises(GeometryError, match="with_sample_points"):
        Torus().volume()


def test_with_sample_points_leaves_the_original_alone():
    whole = round_sphere(2, n_samples=100)
    assert whole.curves()[0].is_closed
    half = whole.with_sample_points(whole.sample_points[whole.sample_points[:, 0] > 0])
    assert not half.curves()[0].is_closed
    assert half.metric._space is half
    assert whole.volume() == pytest.approx(2 * np.pi)


def test_a_users_submanifold_pickles():
    torus = pickle.loads(pickle.dumps(Torus(2.0).with_sample_points(2 * torus_points(50))))
    assert torus.metric.dist([2.4, 0, 0], [2.0, 0, 0.4]) == pytest.approx(0.2 * np.pi, abs=1e-5)


def ellipse():
    return ConstraintManifold(lambda x: (x**2 / [4, 1]).sum(-1) - 1, lambda x: 2 * x / [4, 1], 2)


@given(st.floats(0, 2 * np.pi), st.floats(-0.4, 30))
def test_projection_onto_a_constraint_finds_the_nearest_point(angle, height):
    base_point = np.array([2 * np.cos(angle), np.sin(angle)])
    point = base_point + height * normalize(base_point / [4, 1])
    assert np.allclose(ellipse().projection(point), base_point, atol=1e-7)


def test_the_frame_of_a_constraint_is_smooth_all_the_way_round():
    circle = ConstraintManifold(
        lambda x: np.stack([(x**2).sum(-1) - 1, x[..., 2]], -1),
        lambda x: np.stack([2 * x, np.broadcast_to([0.0, 0, 1], x.shape)], -2),
        3,
    )
    check_submanifold(circle)
    points = np.column_stack([np.cos(t := np.linspace(0, 7, 50)), np.sin(t), 0 * t])
    assert np.allclose(circle.normal_basis(points)[:, 0], points)
    assert np.allclose(circle.normal_basis(points)[:, 1], [0, 0, 1])


def test_a_singular_start_is_reported_and_disturbs_no_other():
    with pytest.warns(OffRidgeWarning, match="1 of 2"):
        base_points = round_sphere(2).projection([[0, 0], [0, 3]])
    assert np.isnan(base_points[0]).all()
    assert np.allclose(base_points[1], [0, 1])


def test_a_constraint_that_takes_one_point_only_is_refused():
    with pytest.raises(InputError, match="batch of points"):
        ConstraintManifold(lambda x: (x**2).sum() - 1, lambda x: 2 * x, 3)


def test_a_submanifold_of_dimension_zero_counts_its_points():
    X = datasets.make_circle(40, random_state=0)[:, :1]
    pair = round_sphere(1).with_sample_points(X)
    assert (pair.dim, pair.volume()) == (0, 2)
    assert pair.metric.dist([[1.0], [1.0]], [[1.0], [-1.0]]).tolist() == [0, np.inf]
