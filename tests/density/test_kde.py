import pickle

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, vonmises_fisher

from nbbgeo import GaussianKDE
from nbbgeo._geomstats import Hypersphere
from nbbgeo.datasets import make_circle, make_closed_curve, make_sphere
from nbbgeo.errors import InputError, TooLargeError
from nbbgeo.geometry.base.ambient import FlatSpace, ProductSpace, Rotations, Sphere
from nbbgeo.testing import check_density

X = make_circle(200, random_state=0)


def test_log_density_is_that_of_a_weighted_mixture_of_normals():
    weights = np.random.default_rng(0).random(len(X))
    points = make_circle(20, noise=0.5, random_state=1)
    logs = [multivariate_normal(row, 0.3**2).logpdf(points) for row in X]
    expected = logsumexp(logs, b=weights[:, None] / weights.sum(), axis=0)
    assert np.allclose(GaussianKDE(X, 0.3, weights=weights).log_density(points), expected, 0, 1e-9)


def test_on_a_sphere_the_kernel_is_von_mises_fisher():
    rows = make_sphere(30, noise=0.0, random_state=0)
    logs = [vonmises_fisher(row, 1 / 0.4**2).logpdf(rows) for row in rows]
    kde = GaussianKDE(rows, 0.4, space=Hypersphere(2))
    assert np.allclose(kde.log_density(rows), logsumexp(logs, axis=0) - np.log(30), 0, 1e-10)


@pytest.mark.parametrize(
    ("space", "volume"),
    [
        (Rotations(), 16 * np.sqrt(2) * np.pi**2),
        (ProductSpace([Sphere(1), Sphere(1, 2.0)]), 8 * np.pi**2),
    ],
)
def test_a_density_on_a_compact_space_integrates_to_one(space, volume):
    draws = space.projection(np.random.default_rng(0).normal(size=(40_000, space.embedding_dim)))
    kde = GaussianKDE(draws[:50], 0.8, space=space)
    assert np.exp(kde.log_density(draws)).mean() * volume == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("algorithm", ["direct", "grid", "tree", "subspace"])
def test_derivatives_agree_with_finite_differences(algorithm):
    check_density(GaussianKDE(make_sphere(500, random_state=0), 0.3, algorithm=algorithm))


@pytest.mark.parametrize("space", [Sphere(2), Rotations(), ProductSpace([Sphere(1), FlatSpace(1)])])
def test_riemannian_derivatives_agree_with_differences_along_geodesics(space):
    rows = space.projection(np.random.default_rng(0).normal(size=(60, space.embedding_dim)))
    check_density(GaussianKDE(rows, 0.6, space=space))


def test_whole_weights_act_as_copies_and_zero_drops_a_row():
    counts = np.arange(len(X)) % 3
    weighted, copied = GaussianKDE(X, 0.3, weights=counts), GaussianKDE(X.repeat(counts, 0), 0.3)
    assert np.allclose(weighted.hessian(X), copied.hessian(X), atol=1e-7)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_only_the_ratios_of_weights_matter(scale):
    weights = 1.0 + np.arange(len(X))
    plain, scaled = (GaussianKDE(X, 0.3, weights=w) for w in (weights, scale * weights))
    assert np.allclose(plain.log_density(X), scaled.log_density(X), atol=1e-9)


@pytest.mark.parametrize("algorithm", ["direct", "grid", "tree"])
def test_effective_neighbors_is_the_inverse_sum_of_squared_shares(algorithm):
    weights = 1 + np.arange(len(X)) % 4
    terms = weights * np.exp(-((X[:, None] - X) ** 2).sum(-1) / (2 * 0.2**2))
    kde = GaussianKDE(X, 0.2, weights=weights, algorithm=algorithm)
    assert np.allclose(kde.effective_neighbors(X), terms.sum(1) ** 2 / (terms**2).sum(1), 1e-7)
    assert kde.effective_neighbors([1e12, 0.0]) >= 1


@pytest.mark.parametrize(("n", "error"), [(40, 1e-12), (150, 1e-2)])
def test_local_spectrum_holds_the_top_eigenvalues_of_the_hessian(n, error):
    rows = make_closed_curve(300, n, random_state=0)
    kde = GaussianKDE(rows, 0.3, algorithm="subspace")
    expected = 1 + 0.3**2 * np.linalg.eigvalsh(kde.hessian(rows[:20]))[:, ::-1]
    assert np.allclose(kde.local_spectrum(rows[:20], 5), expected[:, :5], atol=error)


@pytest.mark.parametrize("algorithm", ["direct", "grid", "tree", "subspace"])
@pytest.mark.parametrize("batch", [(), (0,), (3,), (2, 0), (2, 3)])
def test_results_keep_the_shape_of_the_batch(algorithm, batch):
    kde, points = GaussianKDE(X, 0.3, algorithm=algorithm), np.ones((*batch, 2))
    shapes = [method(points).shape for method in (kde.log_density, kde.gradient, kde.hessian)]
    assert shapes == [batch, (*batch, 2), (*batch, 2, 2)]


def test_any_layout_or_type_of_numbers_gives_the_same_density():
    whole = (100 * X).astype(int)
    expected = GaussianKDE(whole.astype(float), 30).gradient(whole[:5])
    for rows in (whole, whole.tolist(), np.asfortranarray(whole), whole.astype(np.float32)):
        assert np.array_equal(GaussianKDE(rows, 30).gradient(rows[:5]), expected)


@pytest.mark.parametrize("algorithm", ["direct", "grid", "tree", "subspace"])
def test_a_density_owns_its_rows_and_survives_pickling(algorithm):
    rows = X.copy()
    kde = GaussianKDE(rows, 0.3, algorithm=algorithm)
    before = kde.hessian(X + 5), kde.hessian(X)
    rows[:] = 0
    copy = pickle.loads(pickle.dumps(kde))
    assert np.array_equal((copy.hessian(X + 5), copy.hessian(X)), before)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"X": [[0.0, np.nan]]}, "NaN"),
        ({"X": [[0.0, np.inf]]}, "infinity"),
        ({"X": [["a", "b"]]}, "text"),
        ({"X": np.empty((0, 2))}, "0 row"),
        ({"X": [1.0, 2.0]}, "table"),
        ({"bandwidth": 0}, "bandwidth must be a positive"),
        ({"bandwidth": -1.0}, "bandwidth must be a positive"),
        ({"bandwidth": np.nan}, "bandwidth must be a positive"),
        ({"bandwidth": "auto"}, "bandwidth must be a positive"),
        ({"weights": [1.0]}, "one weight for each row"),
        ({"weights": -np.ones(200)}, "at least 0"),
        ({"weights": np.zeros(200)}, "above 0"),
        ({"algorithm": "fast"}, "algorithm must be one of"),
        ({"X": np.eye(4), "algorithm": "grid"}, "up to 3 columns"),
        ({"space": Hypersphere(1)}, "do not lie in the space"),
    ],
)
def test_bad_arguments_get_an_error_that_names_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        GaussianKDE(**{"X": X, "bandwidth": 0.3, **arguments})


def test_points_of_the_wrong_width_are_refused():
    with pytest.raises(InputError, match="2 coordinates"):
        GaussianKDE(X, 0.3).gradient([1.0, 2.0, 3.0])


def test_hessians_that_cannot_fit_in_memory_are_refused_at_once():
    kde = GaussianKDE(np.eye(3, 50_000), 1.0)
    with pytest.raises(TooLargeError, match="fewer points"):
        kde.hessian(np.zeros((200, 50_000)))
