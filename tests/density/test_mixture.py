import numpy as np
import pytest
from sklearn import mixture

from nbbgeo import DensityRidge, GaussianMixture, NormalBundle, NormalBundleSampler
from nbbgeo.datasets import make_circle, make_helix
from nbbgeo.errors import InputError
from nbbgeo.testing import check_density


@pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
def test_a_mixture_from_sklearn_has_its_density_and_true_derivatives(kind):
    X = make_helix(200, random_state=0)
    fitted = mixture.GaussianMixture(3, covariance_type=kind, random_state=0).fit(X)
    density = GaussianMixture.from_sklearn(fitted)
    assert np.allclose(density.log_density(X), fitted.score_samples(X), rtol=0, atol=1e-9)
    check_density(density)


def test_default_sample_points_follow_the_mixture():
    covariance = np.array([[2.0, 1.0], [1.0, 1.0]])
    rows = GaussianMixture([3, 0], [[5.0, 0.0], [99.0, 0.0]], [covariance] * 2).sample_points
    assert np.allclose(rows.mean(axis=0), [5, 0], atol=0.15)
    assert np.allclose(np.cov(rows.T), covariance, atol=0.2)


def test_far_points_have_finite_derivatives():
    density = GaussianMixture([1, 1], [[0.0], [1.0]], [[[1.0]], [[1.0]]])
    assert density.gradient([1e6]) == pytest.approx(1 - 1e6)
    assert density.hessian([1e6]) == pytest.approx(-1)


def test_the_sampler_runs_on_the_ridge_of_a_mixture():
    X = make_circle(600, noise=0.1, random_state=0)
    density = GaussianMixture.from_sklearn(mixture.GaussianMixture(6, random_state=0).fit(X))
    ridge = DensityRidge(density, 1)
    X = X[ridge.flow.in_basin(X)]
    radii = np.linalg.norm(NormalBundleSampler(NormalBundle(ridge), X, 5).augment(), axis=1)
    assert len(X) > 550
    assert radii.mean() == pytest.approx(1, abs=0.03)
    assert radii.std() == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(
    ("weights", "covariances", "cause"),
    [
        ([1, 1], [np.eye(2)], "one weight for each component"),
        ([-1], [np.eye(2)], "at least 0"),
        ([1], np.eye(2), "one matrix for each"),
        ([1], [[[1, 2], [0, 1]]], "not symmetric"),
        ([1], [[[1, 2], [2, 1]]], "not positive definite"),
        ([1], [np.zeros((2, 2))], "not positive definite"),
    ],
)
def test_bad_parameters_get_an_error_that_names_the_cause(weights, covariances, cause):
    with pytest.raises(InputError, match=cause):
        GaussianMixture(weights, [[0.0, 0.0]], covariances)


def test_an_unfitted_mixture_is_refused():
    with pytest.raises(InputError, match="not a fitted"):
        GaussianMixture.from_sklearn(mixture.GaussianMixture())
