"""Geodesics on polynomials and through the graph, held to closed forms and to the plain solver."""

import numpy as np
import pytest
from geomstats.learning.frechet_mean import FrechetMean
from geomstats.learning.geometric_median import GeometricMedian
from geomstats.learning.kmeans import RiemannianKMeans
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from shapes import Plane, fitted, grid, length, normalize, round_sphere, swiss_roll

from nbbgeo import datasets
from nbbgeo._parallel import using_threads
from nbbgeo.errors import NbbgeoWarning
from nbbgeo.geometry.metric.geodesics import follow
from nbbgeo.geometry.metric.paths import Paths, shortest_paths
from nbbgeo.geometry.metric.solver import GeodesicSolver


def angles(points):
    return np.arccos(np.clip(normalize(points) @ normalize(points).T, -1, 1))


def ridge_points(name):
    return fitted(name).ridge_.projected_sample.usable_points


@pytest.mark.parametrize(
    ("n", "count", "error"), [(2, 100, 1e-5), (3, 500, 0.015), (4, 600, 0.03), (5, 1000, 0.1)]
)
def test_quick_distances_on_a_sphere_of_any_dimension_are_near_its_arcs(n, count, error):
    points = datasets.make_sphere(60, n - 1, noise=0, random_state=1)
    metric = round_sphere(n, n_samples=count).metric
    distances, pairs = metric.dist_pairwise(points, exact=False), np.triu_indices(60, 1)
    assert np.quantile(np.abs(distances[pairs] / angles(points)[pairs] - 1), 0.95) < error
    assert (distances == distances.T).all()
    assert np.abs(np.diag(distances)).max() < 1e-9
    assert np.allclose(metric.dist(points[0], points, exact=False), distances[0], rtol=0.01)


def test_polynomials_give_what_the_ridge_itself_does():
    ridge, (p, q) = fitted("sphere").ridge_, ridge_points("sphere")[:12].reshape(2, 6, 3)
    plain = shortest_paths(ridge.checked, ridge.projected_sample.graph, p, q)
    assert np.allclose(ridge.metric.dist(p, q), plain.length, rtol=1e-5)
    vectors = ridge.tangent_basis(p)
    *quick, arrived = ridge.metric_cache.polynomials.follow(p, vectors)
    assert arrived.all()
    for ours, theirs in zip(quick, follow(ridge.checked, p, vectors)[:2], strict=True):
        assert np.abs(ours - theirs).max() < 1e-4


def test_a_fitted_sphere_needs_no_plain_geodesic(monkeypatch):
    monkeypatch.setattr("nbbgeo.geometry.metric.solver.shortest_paths", lambda *_: pytest.fail())
    metric, (p, q) = fitted("sphere").ridge_.metric, ridge_points("sphere")[:60].reshape(2, 30, 3)
    monkeypatch.setattr("nbbgeo.geometry.metric.solver.follow", lambda *_: pytest.fail())
    assert np.abs(metric.exp(metric.log(q, p), p) - q).max() < 1e-5


def test_a_geodesic_fits_few_polynomials_and_does_not_depend_on_those_fitted_before():
    p, q = datasets.make_sphere(40, noise=0, random_state=2).reshape(2, 20, 3)
    fresh, used = (round_sphere(3, n_samples=300) for _ in range(2))
    with using_threads(2):
        used.metric.log(q, p)
    assert np.array_equal(fresh.metric.log(q[0], p[0]), used.metric.log(q[0], p[0]))
    assert 0 < np.mean(fresh.metric_cache.polynomials.misses > 0) < 0.2


def test_geodesics_of_a_solid_match_the_closed_forms():
    cap = datasets.make_sphere(3000, 3, noise=0, random_state=0)
    cap = cap[cap[:, 0] > 0.6]
    p, q = cap[cap[:, 0] > 0.8][:20].reshape(2, 10, 4)
    sphere = round_sphere(4).with_sample_points(cap)
    cosine = (p * q).sum(-1, keepdims=True)
    velocity = np.arccos(cosine) * normalize(q - cosine * p)
    assert np.abs(sphere.metric.dist(p, q) - length(velocity)).max() < 1e-5
    assert np.abs(sphere.metric.log(q, p) - velocity).max() < 1e-5
    assert sphere.metric_cache.polynomials.follow(p, velocity[:, None])[2].all()


def test_distances_on_a_swiss_roll_are_finite_and_those_of_the_sheet():
    points, sheet = fitted("swiss_roll").project().points, swiss_roll()[1]
    a, b = np.random.default_rng(0).integers(3000, size=(2, 300))
    distances = fitted("swiss_roll").ridge_.metric.dist(points[a], points[b])
    assert np.abs(distances - length(sheet[a] - sheet[b])).max() < 2


@settings(max_examples=10)
@given(st.integers(0, 2**31))
def test_distance_on_a_surface_is_a_metric_whatever_the_batch(seed):
    metric = fitted("sphere").ridge_.metric
    points = np.random.default_rng(seed).choice(ridge_points("sphere"), 5, replace=False)
    distances = metric.dist_pairwise(points)
    assert distances[1, 3] == pytest.approx(metric.dist(points[1], points[3]), abs=1e-9)
    assert (distances >= cdist(points, points) - 1e-7).all()
    assert (distances[:, None] <= 1.01 * (distances[:, :, None] + distances) + 1e-7).all()
    assert np.allclose(metric.dist_pairwise(points, exact=False), distances, rtol=0.04)


def test_quick_distances_go_round_a_gap_and_are_infinite_between_pieces():
    square = grid(3, 3, step=0.04)
    bent = square[(square < 1.01).any(axis=1)]
    metric = Plane(np.concatenate([bent, grid(1, 1) + 5]), 0.16).metric
    distances = metric.dist([3, 1, 0], [[1, 3, 0], [5, 5, 0]], exact=False)
    # Straight across is 2.8, and round the corner 4; the supported part rounds that corner off.
    assert distances == pytest.approx([3.8, np.inf], abs=0.2)


def test_a_path_that_cannot_be_pulled_taut_is_still_finite_and_warns(monkeypatch):
    def torn(manifold, graph, start, end):
        paths = shortest_paths(manifold, graph, start, end)
        return paths._replace(length=np.full(len(start), np.inf))

    monkeypatch.setattr("nbbgeo.geometry.metric.solver.shortest_paths", torn)
    monkeypatch.setattr(GeodesicSolver, "_polynomials", lambda self: None)
    with pytest.warns(NbbgeoWarning, match="could not be pulled taut"):
        assert Plane(grid(2, 2)).metric.dist([0, 0, 0], [1.2, 1.6, 0]) == pytest.approx(2, rel=0.02)


def test_no_points_have_no_distances():
    metric, none = fitted("sphere").ridge_.metric, np.empty((0, 3))
    assert metric.dist(none, none).shape == metric.dist(none, none, exact=False).shape == (0,)


def test_geomstats_learners_find_the_centres_of_caps():
    ridge, rng = fitted("sphere").ridge_, np.random.default_rng(0)
    offsets = rng.normal(scale=0.2, size=(10, 3))
    # Each cap is symmetric about its axis, which is therefore its mean and its median.
    caps = [axis + np.r_[offsets, -offsets] * (1 - axis) for axis in np.eye(3)[:2]]
    points = ridge.projection(normalize(np.concatenate(caps)))
    for learner in (FrechetMean(ridge), GeometricMedian(ridge, epsilon=1e-3)):
        assert length(normalize(learner.fit(points[:20]).estimate_) - [1, 0, 0]) < 0.02
    clusters = RiemannianKMeans(ridge, 2, init=points[[0, 20]]).fit(points)
    assert np.abs(normalize(clusters.cluster_centers_) - np.eye(3)[:2]).max() < 0.02


def test_log_takes_the_paths_that_dist_has_just_found_and_neither_result_is_shared(monkeypatch):
    metric, (p, *q) = fitted("sphere").ridge_.metric, ridge_points("sphere")[:6]
    lengths = metric.dist(p, q)
    kept, lengths[:] = lengths.copy(), 0
    monkeypatch.delattr(GeodesicSolver, "_new_paths")
    assert np.array_equal(metric.dist(p, q), kept)
    assert length(metric.log(q, p)) == pytest.approx(kept, rel=1e-4)
    with pytest.raises(AttributeError, match="_new_paths"):
        metric.dist(p, q[1:])


def test_a_doubtful_path_warns_each_time_that_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(
        "nbbgeo.geometry.metric.solver.shortest_paths", lambda m, g, start, e: Paths.missing(start)
    )
    monkeypatch.setattr(GeodesicSolver, "_polynomials", lambda self: None)
    metric = Plane(grid(2, 2)).metric
    for _ in range(2):
        with pytest.warns(NbbgeoWarning, match="could not be pulled taut"):
            metric.dist([0, 0, 0], [1.2, 1.6, 0])
