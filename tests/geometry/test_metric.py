import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapes import Torus, length, normalize, ridge_of, round_sphere

from nbbgeo import ConstraintManifold, datasets
from nbbgeo.errors import GeometryError, InputError

SPHERES = [(n, count) for n in (2, 3) for count in (0, 300)] + [(4, 0)]


def pairs(n, count=10, seed=1):
    p, q, w = normalize(np.random.default_rng(seed).normal(size=(3, count, n)))
    cosine = (p * q).sum(-1, keepdims=True)
    return p, q, np.arccos(cosine) * normalize(q - cosine * p), w - (w * p).sum(-1)[:, None] * p


@pytest.mark.parametrize(("n", "n_samples"), SPHERES)
def test_the_metric_of_a_sphere_matches_the_closed_forms(n, n_samples):
    metric = round_sphere(n, n_samples=n_samples).metric
    p, q, velocity, w = pairs(n)
    carried = w - ((w * q).sum(-1) / (1 + (p * q).sum(-1)))[:, None] * (p + q)
    assert np.abs(metric.dist(p, q) - length(velocity)).max() < 1e-5
    assert np.abs(metric.exp(velocity, p) - q).max() < 1e-5
    assert np.abs(metric.log(q, p) - velocity).max() < 1e-5
    assert np.abs(metric.parallel_transport(w, p, end_point=q) - carried).max() < 1e-5


@pytest.mark.parametrize("radius", [1e-4, 1e4])
def test_the_metric_holds_at_any_scale_that_sample_points_show(radius):
    p, q, velocity, _ = pairs(3, 4)
    sphere = round_sphere(3, radius).with_sample_points(
        radius * datasets.make_sphere(random_state=0)
    )
    assert np.abs(sphere.metric.log(radius * q, radius * p) / radius - velocity).max() < 1e-5


@pytest.mark.parametrize("n_samples", [0, 200])
def test_a_geodesic_has_constant_speed_and_goes_on_round_a_circle(n_samples):
    path = round_sphere(2, n_samples=n_samples).metric.geodesic([1, 0], initial_tangent_vec=[0, 9])
    t = np.linspace(-1, 1, 7)
    assert np.allclose(path(t), np.column_stack([np.cos(9 * t), np.sin(9 * t)]), atol=1e-5)


def test_geodesics_between_batches_have_geomstats_shapes():
    p, q, _, _ = pairs(3, 2)
    points = round_sphere(3).metric.geodesic(p, q)([0.0, 0.5, 1.0])
    assert np.allclose(points, np.stack([p, normalize(p + q), q], axis=1), atol=1e-5)


def test_a_geodesic_on_a_torus_keeps_clairauts_constant():
    torus = Torus()
    p = torus.projection(np.array([1.3, 0.0, 0.3]))
    velocity = 3 * normalize(np.array([0.6, 0.8]) @ torus.tangent_basis(p))
    q = torus.metric.exp(velocity, p)
    arrival = torus.metric.parallel_transport(velocity, p, direction=velocity)
    assert np.cross(q, arrival)[2] == pytest.approx(np.cross(p, velocity)[2], abs=1e-5)


def test_distances_on_a_cylinder_are_those_of_the_unrolled_sheet():
    X = datasets.make_cylinder(600, noise=0.0, random_state=0)
    radius = length(X[0, :2])
    cylinder = ConstraintManifold(
        lambda x: (x[..., :2] ** 2).sum(-1) - radius**2, lambda x: x * [2, 2, 0], 3, sample_points=X
    )
    turn = np.angle((X[:8, 0] + 1j * X[:8, 1])[:, None] / (X[:8, 0] + 1j * X[:8, 1]))
    expected = np.hypot(radius * turn, X[:8, 2, None] - X[:8, 2])
    assert np.abs(cylinder.metric.dist_pairwise(X[:8]) - expected).max() < 1e-5


@pytest.mark.parametrize(
    ("name", "dim", "bandwidth"),
    [("circle", 1, 0.35), ("helix", 1, 0.2), ("sphere", 2, 0.25), ("mobius_band", 2, 0.15)],
)
def test_exp_undoes_log_on_a_fitted_ridge(name, dim, bandwidth):
    ridge = ridge_of(name, dim, bandwidth)
    p, q = ridge.random_point(12, random_state=0).reshape(2, 6, -1)
    if name == "mobius_band":  # Far shortest paths run along the band's edge.
        q = ridge.projection(p + 0.2 * ridge.metric.random_unit_tangent_vec(p, random_state=0))
    velocity = ridge.metric.log(q, p)
    assert length(ridge.metric.exp(velocity, p) - q).max() < 1e-3 * bandwidth
    assert np.allclose(length(velocity), ridge.metric.dist(p, q), rtol=1e-4)
    assert ridge.is_tangent(velocity, p).all()


def test_the_table_of_arc_length_agrees_with_the_geodesic_equation():
    ridge = ridge_of("helix", 1, 0.2)
    p = ridge.curves()[0].points[[20, 40]]
    ahead = ridge.curves()[0].points[[90, 130]]
    velocity = ridge.metric.log(ahead, p)
    ends, _ = ridge.metric._solver.follow(p, velocity[:, None])
    assert length(ends - ahead).max() < 1e-3 * 0.2


def test_geodesics_go_on_past_the_last_sample_point():
    X = np.column_stack([np.cos(t := np.linspace(0, 1, 50)), np.sin(t)])
    metric = round_sphere(2).with_sample_points(X).metric
    far = [np.cos(1.4), np.sin(1.4)]
    assert np.allclose(metric.exp([0, 1.4], [1, 0]), far, atol=1e-5)
    assert metric.dist([1, 0], far) == pytest.approx(1.4, abs=1e-5)


@given(st.integers(0, 2**31))
def test_distance_on_a_ridge_is_a_metric_that_no_chord_exceeds(seed):
    ridge = ridge_of("circle", 1, 0.35)
    points = ridge.random_point(5, random_state=seed)
    distances = ridge.metric.dist_pairwise(points)
    assert np.allclose(distances, distances.T)
    assert np.allclose(distances, ridge.metric.dist(points[:, None], points), atol=1e-7)
    assert (distances >= length(points[:, None] - points) - 1e-7).all()
    assert (distances[:, None] <= distances[:, :, None] + distances + 1e-7).all()


def two_spheres(n):
    X = normalize(np.random.default_rng(0).normal(size=(600, n))) * np.repeat([[1], [2]], 300, 0)
    return ConstraintManifold(
        lambda x: (length(x) - 1) * (length(x) - 2),
        lambda x: (2 * length(x)[..., None] - 3) * normalize(x),
        n,
        sample_points=X,
    )


@pytest.mark.parametrize("n", [2, 3])
def test_separate_components_are_infinitely_far_apart(n):
    metric, axis = two_spheres(n).metric, np.eye(n)
    distances = metric.dist_pairwise(np.array([axis[0], axis[1], 2 * axis[0]]))
    assert distances[0, 1] == pytest.approx(np.pi / 2, abs=1e-5)
    assert np.isinf(distances[2, :2]).all()
    with pytest.raises(GeometryError, match="different components"):
        metric.log(2 * axis[0], axis[0])


def test_far_points_need_sample_points():
    with pytest.raises(GeometryError, match="sample_points"):
        round_sphere(3).metric.log([0, 0, -1], [0, 0, 1])
    sphere = round_sphere(3, n_samples=300)
    assert sphere.metric.dist([0, 0, -1], [0, 0, 1]) == pytest.approx(np.pi, abs=1e-5)


def test_points_off_the_manifold_are_refused():
    with pytest.raises(GeometryError, match="projection"):
        round_sphere(3).metric.dist([0, 0, 2], [0, 1, 0])


def test_transport_needs_exactly_one_destination():
    with pytest.raises(InputError, match="either direction or end_point"):
        round_sphere(2).metric.parallel_transport([0, 1], [1, 0])


def test_the_curvatures_of_a_torus_match_the_closed_forms():
    torus = Torus()
    p = torus.random_point(20, random_state=0)
    ring = length(p[:, :2])
    principal = np.stack([(ring - 1) / 0.4 / ring, np.full(20, 1 / 0.4)])
    a, b = torus.tangent_basis(p).swapaxes(0, 1)
    inward = normalize(torus.core(p) - p)
    assert np.allclose(torus.metric.sectional_curvature(a, a + b, p), principal.prod(0), atol=1e-5)
    assert np.allclose(torus.metric.scalar_curvature(p), 2 * principal.prod(0), atol=1e-5)
    assert np.allclose(torus.mean_curvature(p), principal.mean(0)[:, None] * inward, atol=1e-5)
    assert np.allclose(torus.curvature(p), np.sqrt((principal**2).mean(0)), atol=1e-5)
