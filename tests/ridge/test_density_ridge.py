import numpy as np
import pytest
from geomstats.learning.frechet_mean import FrechetMean
from geomstats.learning.geometric_median import GeometricMedian
from geomstats.learning.kmeans import RiemannianKMeans
from geomstats.test_cases.geometry.manifold import ManifoldTestCase
from geomstats.test_cases.geometry.mixins import ProjectionTestCaseMixins
from shapes import length, normalize, ridge_of

from nbbgeo import DensityRidge, GaussianKDE, datasets
from nbbgeo.errors import InputTypeError, OffRidgeWarning
from nbbgeo.testing import check_submanifold

RIDGES = [("parabola", 1, 0.15), ("helix", 1, 0.2), ("sphere", 2, 0.25), ("closed_curve", 1, 0.25)]


@pytest.mark.parametrize("case", RIDGES)
def test_a_fitted_ridge_obeys_the_laws(case):
    check_submanifold(ridge_of(*case))


class Draws:
    """What geomstats' checks ask for, from a seed."""

    def __init__(self, ridge):
        self.ridge, self.rng = ridge, np.random.default_rng(0)

    def random_point(self, n_points=1):
        return self.ridge.random_point(n_points, random_state=self.rng)

    def random_tangent_vec(self, base_point):
        return self.ridge.random_tangent_vec(base_point, random_state=self.rng)

    def point_to_project(self, n_points=1):
        point = self.random_point(n_points)
        return point + self.rng.normal(0, 0.05, point.shape)


@pytest.mark.parametrize("n_points", [1, 3])
@pytest.mark.parametrize("case", RIDGES[1:3])
def test_geomstats_own_conformance_checks_pass(case, n_points):
    checks = type("Checks", (ProjectionTestCaseMixins, ManifoldTestCase), {})()
    checks.space = ridge_of(*case)
    checks.data_generator = Draws(checks.space)
    checks.test_dim(case[1])
    checks.test_random_point_shape(n_points)
    checks.test_random_tangent_vec_shape(n_points)
    for name in (
        "not_belongs",
        "random_point_belongs",
        "to_tangent_is_tangent",
        "regularize_belongs",
        "random_tangent_vec_is_tangent",
        "projection_belongs",
    ):
        getattr(checks, f"test_{name}")(n_points, 1e-6)
    checks.test_to_tangent_vec(n_points + 1, 1e-12)
    checks.test_projection_vec(n_points + 1, 1e-12)


def ring(angles, radius=1.0):
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.fixture(scope="module")
def round_ridge():
    """Evenly spaced rows make the ridge an exact circle."""
    return DensityRidge(GaussianKDE(ring(np.linspace(0, 2 * np.pi, 200, endpoint=False)), 0.2), 1)


def test_the_ridge_of_an_even_ring_has_the_curvature_and_length_of_its_radius(round_ridge):
    point = round_ridge.projection([0.6, 0.8])
    radius = length(point)
    assert round_ridge.curvature(point) == pytest.approx(1 / radius, rel=1e-4)
    assert np.allclose(round_ridge.mean_curvature(point), -point / radius**2, atol=1e-4)
    assert round_ridge.volume() == pytest.approx(2 * np.pi * radius, rel=1e-6)


def test_the_frechet_mean_on_a_ring_is_at_the_mean_angle(round_ridge):
    angles = np.array([0.1, 0.3, 0.4, 2.2])
    points = round_ridge.projection(ring(angles))
    mean = FrechetMean(round_ridge).set(epsilon=1e-10).fit(points).estimate_
    assert np.arctan2(mean[1], mean[0]) == pytest.approx(angles.mean(), abs=1e-4)
    median = GeometricMedian(round_ridge, max_iter=200).fit(points[[0, 2, 3]]).estimate_
    assert np.arctan2(median[1], median[0]) == pytest.approx(0.4, abs=0.01)


def test_the_frechet_mean_and_tangent_pca_on_a_fitted_sphere_find_the_centre_of_a_cross():
    ridge = ridge_of("sphere", 2, 0.25)
    centre = ridge.projection([0.0, 0.6, 0.8])
    axes = ridge.tangent_basis(centre)
    points = ridge.metric.exp(np.array([[0.8, 0], [-0.8, 0], [0, 0.3], [0, -0.3]]) @ axes, centre)
    mean = FrechetMean(ridge).set(epsilon=1e-8).fit(points).estimate_
    assert length(mean - centre) < 1e-3
    # geomstats' own module does not import with scikit-learn 1.10.
    module = pytest.importorskip("geomstats.learning.pca", exc_type=ImportError)
    pca = module.TangentPCA(ridge, n_components=2).fit(points, base_point=centre)
    assert abs(pca.components_[0] @ axes[0]) == pytest.approx(1, abs=1e-6)


def test_k_means_on_a_ring_finds_the_mean_angles_of_two_groups(round_ridge):
    angles = np.array([0.1, 0.2, 0.6, 2.8, 3.0, 3.5])
    points = round_ridge.projection(ring(angles))
    means = RiemannianKMeans(round_ridge, 2, init=points[[0, 5]], tol=1e-6).fit(points)
    assert means.labels_.tolist() == [0, 0, 0, 1, 1, 1]
    assert np.allclose(normalize(means.cluster_centers_), ring([0.3, 3.1]), atol=1e-2)


def test_the_ridge_runs_on_past_the_data_but_its_supported_part_does_not():
    X = np.column_stack([np.linspace(0, 3, 100).repeat(2), np.tile([-0.02, 0.02], 100)])
    ridge = DensityRidge(GaussianKDE(X, 0.2), 1)
    points = [[-0.1, 0], [0.01, 0], [1.5, 0], [3.1, 0]]
    assert ridge.belongs(points).all()
    assert ridge.is_supported(points).tolist() == [False, True, True, False]
    assert ridge.volume() == pytest.approx(3)
    drawn = ridge.random_point(500, random_state=0)[:, 0]
    assert 0 <= drawn.min() < 0.05 and 2.95 < drawn.max() <= 3


def test_the_area_of_a_fitted_sphere_is_that_of_its_radius():
    ridge = ridge_of("sphere", 2, 0.25, n_samples=3000)
    radius = length(ridge.projection(ridge.sample_points)).mean()
    assert ridge.volume() == pytest.approx(4 * np.pi * radius**2, rel=0.01)


def test_a_point_that_misses_the_ridge_is_counted_and_does_not_belong():
    X = np.vstack([datasets.make_helix(random_state=0), [200, 0, 0]])
    ridge = DensityRidge(GaussianKDE(X, 0.2), 1)
    with pytest.warns(OffRidgeWarning, match="1 of 2 rows did not reach the ridge: 1 isolated"):
        points = ridge.projection([[200.0, 0, 0], [1, 0, 1.57]])
    assert ridge.belongs(points).tolist() == [False, True]


def test_a_table_is_no_density():
    with pytest.raises(InputTypeError, match="GaussianKDE"):
        DensityRidge(datasets.make_circle(random_state=0), 1)
