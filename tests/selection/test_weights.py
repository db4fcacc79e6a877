import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from nbbgeo._weights import distinct, median, quantile, spaced_by_weight
from nbbgeo.datasets import make_circle, make_helix, make_sphere
from nbbgeo.density import GaussianKDE, likelihood
from nbbgeo.density.likelihood import LeaveOneOut
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.selection import (
    choose_bandwidth,
    choose_coverage_bandwidth,
    choose_dim,
    choose_scale,
    loo_bandwidth,
    ridge_doubt,
)


def auto(X, weights=None):
    return choose_bandwidth(X, FlatSpace(X.shape[1]), "auto", weights).value


def choices(X, weights=None):
    """Return the divisors, their gain, the bandwidth and the dimension, as one vector."""
    scale = choose_scale(X, "auto", FlatSpace(X.shape[1]), np.ones(X.shape[1], bool), weights)
    bandwidth = auto(X / scale.value, weights)
    dim = choose_dim(GaussianKDE(X / scale.value, bandwidth, weights=weights))
    return np.array([*scale.value, scale.evidence.get("gain", 0), bandwidth, dim.value])


def doubt(X, bandwidth, weights=None):
    kde = GaussianKDE(X, bandwidth, weights=weights)
    return ridge_doubt(kde, 1)


def counts_for(X, seed=0):
    return np.random.default_rng(seed).integers(1, 5, len(X))


def repeated(X, counts):
    return np.random.default_rng(1).permutation(X.repeat(counts, axis=0))


@pytest.mark.parametrize(
    "X",
    [
        np.random.default_rng(0).random((15, 30)),
        make_helix(200, random_state=0) * [1, 1000, 1],
        make_circle(300, random_state=0).round(1),
        make_helix(2500, random_state=0),
    ],
    ids=["15 by 30", "scaled", "rounded", "subsampled"],
)
def test_whole_weights_give_the_choices_of_repeated_rows(X):
    counts = counts_for(X)
    assert choices(X, 1.0 * counts) == pytest.approx(choices(repeated(X, counts)), rel=1e-9)


@given(st.integers(0, 1000), st.integers(3, 40), st.integers(1, 5), st.floats(-250, 250))
def test_any_multiple_of_whole_weights_means_repetition(seed, n_rows, n_columns, exponent):
    X = np.random.default_rng(seed).standard_normal((n_rows, n_columns))
    counts = counts_for(X, seed)
    expected = choices(repeated(X, counts))
    assert choices(X, counts * 10**exponent) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@given(
    arrays(float, (20, 2), elements=st.sampled_from([0.0, 1.0, -1.0, 1 + 1e-15, 1e-9, 1e9, 0.1])),
    arrays(float, 20, elements=st.sampled_from([1e-300, 1e-6, 1e-3, 1.0, 2.0, 1e300])),
)
def test_any_weights_on_rows_that_differ_give_finite_choices(X, weights):
    X[0, 0] = 3.0
    assert np.isfinite(choices(X, weights)).all()
    assert 0 < loo_bandwidth(X, weights=weights) < np.inf


def test_equal_and_nearly_equal_weights_give_the_unweighted_choices():
    X = make_helix(120, random_state=0) * [1, 1000, 1]
    assert (choices(X, np.full(120, 0.3)) == choices(X)).all()
    assert choices(X, 1 + 1e-7 * counts_for(X)) == pytest.approx(choices(X), rel=1e-5)


@pytest.mark.parametrize(("weight", "tolerance"), [(1e-6, 1e-6), (2e-4, 0.1)])
def test_light_clutter_has_next_to_no_say(weight, tolerance):
    helix = make_helix(200, random_state=0)
    X = np.vstack([helix, np.random.default_rng(0).uniform(-3, 3, (2500, 3))]) * [1, 1000, 1]
    weights = np.repeat([1.0, weight], [200, 2500])
    assert choices(X, weights) == pytest.approx(choices(X[:200]), rel=tolerance)
    assert choices(X) != pytest.approx(choices(X[:200]), rel=0.3)


def test_the_heavier_shape_sets_the_bandwidth_and_the_dimension():
    helix, sphere = make_helix(300, random_state=0), 3 * make_sphere(600, random_state=0) + 8
    X, weights = np.vstack([helix, sphere]), np.repeat([1.0, 0.01], [300, 600])
    assert auto(X, weights) == pytest.approx(auto(helix), rel=0.2)
    assert choose_dim(GaussianKDE(X, 0.6, weights=weights)).value == 1
    assert choose_dim(GaussianKDE(X, 0.6)).value == 2


def test_a_spike_counts_as_an_ordinary_row_in_the_bandwidth():
    X = np.vstack([[0, 0], make_circle(100, random_state=0)])
    assert auto(X, np.repeat([1e6, 1.0], [1, 100])) == pytest.approx(auto(X), rel=1e-6)


def test_the_divisors_are_weighted_standard_deviations():
    X = make_helix(100, random_state=0)
    weights = np.random.default_rng(0).exponential(size=100)
    divisors = choose_scale(X, True, FlatSpace(3), np.ones(3, bool), weights).value
    assert divisors == pytest.approx(np.sqrt(np.diag(np.cov(X.T, aweights=weights, ddof=0))))


def test_the_coverage_risk_is_that_of_repeated_rows():
    X = make_circle(40, random_state=0)
    weighted, plain = (
        choose_coverage_bandwidth(rows, FlatSpace(2), 1, weights).evidence["criterion"]
        for rows, weights in [(X, 1.0 * counts_for(X)), (repeated(X, counts_for(X)), None)]
    )
    assert np.isfinite(plain).any()
    assert weighted == pytest.approx(plain, rel=1e-9)


def test_light_clutter_raises_no_doubt_about_a_ridge():
    clutter = np.random.default_rng(0).uniform(3, 300, (600, 2))
    X = np.vstack([make_circle(200, random_state=0), clutter])
    assert "holds only" in doubt(X, 0.3)
    assert doubt(X, 0.3, np.repeat([1.0, 1e-3], [200, 600])) is None


def test_copies_do_not_fill_a_kernel_that_holds_one_row():
    assert "holds only" in doubt(np.tile(make_circle(random_state=0), (5, 1)), 0.005)


def test_loo_bandwidth_maximises_the_plain_weighted_likelihood(monkeypatch):
    X = make_circle(600, random_state=0)
    weights = np.random.default_rng(0).exponential(size=600) * (X[:, 0] > -0.5)
    squares = cdist(X, X, "sqeuclidean") + np.diag(np.full(len(X), np.inf))

    def loss(log_h):
        sums = logsumexp(-squares / 2 / np.exp(2 * log_h), b=weights, axis=1)
        return 2 * log_h - np.average(sums, weights=weights)

    expected = np.exp(minimize_scalar(loss, bounds=(-4, 1), options={"xatol": 1e-8}).x)
    assert loo_bandwidth(X, weights=weights) == pytest.approx(expected, rel=1e-3)
    twice = loo_bandwidth(np.vstack([X, X]), weights=np.tile(weights, 2))
    assert twice == pytest.approx(expected, rel=1e-3)
    monkeypatch.setattr(likelihood, "_EXACT_ROWS", 300)
    assert loo_bandwidth(X, weights=weights) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([1, -1, 1], "at least 0"), ([1, 1], "one weight for each"), ([0, 2, 0], "one row")],
)
def test_loo_bandwidth_names_what_is_wrong_with_its_weights(weights, cause):
    with pytest.raises(InputError, match=cause):
        loo_bandwidth(np.eye(3), weights=weights)


def test_weighted_effective_neighbors_match_the_plain_sum():
    X = make_circle(300, random_state=0)
    weights = np.random.default_rng(0).exponential(size=300)
    kernels = weights * np.exp(-cdist(X, X, "sqeuclidean") / 2 / 0.3**2)
    counts = kernels.sum(axis=1) ** 2 / (kernels**2).sum(axis=1)
    expected = np.median(counts.repeat((100 * weights).astype(int)))
    found = LeaveOneOut(X, 2, weights=weights).effective_neighbors(0.3)
    assert found == pytest.approx(expected, rel=0.02)


@given(arrays(float, (30, 2), elements=st.sampled_from([0.0, -0.0, 1.0, -1.0, 2.0])))
def test_distinct_rows_and_their_counts_match_numpy(X):
    rows, weights = distinct(X)
    expected, counts = np.unique(X + 0.0, axis=0, return_counts=True)
    order = np.lexsort(rows.T[::-1])
    assert np.array_equal(rows[order], expected)
    assert counts / counts.max() == pytest.approx(1 if weights is None else weights[order])


@given(arrays(float, st.integers(1, 30), elements=st.integers(-9, 9)))
def test_equal_weights_give_the_plain_median_and_quantile(values):
    weights = np.full(len(values), 0.1)
    assert median(values, weights) == pytest.approx(np.median(values), abs=1e-9)
    assert quantile(values, weights, 0.9) == np.quantile(values, 0.9, method="lower")


@given(arrays(float, 60, elements=st.floats(1e-3, 1e3)), st.integers(1, 59))
def test_thinning_keeps_the_weight_of_every_stretch_to_within_one_step(weights, size):
    picked, shares = spaced_by_weight(60, size, weights)
    errors = np.cumsum(np.bincount(picked, shares, minlength=60) - weights)
    assert len(picked) == size
    assert np.abs(errors).max() <= shares.min()
