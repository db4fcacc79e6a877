import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from nbbgeo.datasets import make_circle, make_closed_curve, make_sphere
from nbbgeo.density import likelihood
from nbbgeo.density.likelihood import LeaveOneOut
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import Sphere
from nbbgeo.selection import loo_bandwidth


def plain_loo_bandwidth(X, dim):
    squares = cdist(X, X, "sqeuclidean") + np.diag(np.full(len(X), np.inf))

    def loss(log_h):
        return dim * log_h - logsumexp(-squares / 2 / np.exp(2 * log_h), axis=1).mean()

    return np.exp(minimize_scalar(loss, bounds=(-7, 2), options={"xatol": 1e-8}).x)


@pytest.mark.parametrize("name", ["circle", "parabola", "quakes2d", "faithful", "wheel_ext"])
def test_loo_bandwidth_matches_the_reference_to_a_thousandth(reference_dir, name):
    expected = json.loads((reference_dir / "cases.json").read_text())[name]["loo_bandwidth"]
    X = pd.read_csv(reference_dir / f"{name}.input.csv")
    assert loo_bandwidth(X) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "X",
    [
        make_circle(400, random_state=0),
        make_closed_curve(200, random_state=0),
        np.random.default_rng(0).standard_t(3, (300, 1)),
    ],
    ids=["circle", "20 columns", "heavy tails"],
)
def test_loo_bandwidth_maximises_the_plain_likelihood(X):
    assert loo_bandwidth(X) == pytest.approx(plain_loo_bandwidth(X, X.shape[1]), rel=1e-3)


def test_two_rows_give_their_distance_over_the_root_of_the_dimension():
    assert loo_bandwidth([[0, 0], [3, 4]]) == pytest.approx(5 / np.sqrt(2), rel=1e-5)


def test_on_a_sphere_the_kernel_has_the_dimension_of_the_sphere():
    X = make_sphere(300, noise=0, random_state=0) + np.array([0, 0, 3])
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    assert loo_bandwidth(X, space=Sphere(2)) == pytest.approx(plain_loo_bandwidth(X, 2), rel=1e-3)


def test_a_large_table_gets_nearly_the_exact_bandwidth(monkeypatch):
    X = make_circle(2000, random_state=0)
    exact = loo_bandwidth(X)
    monkeypatch.setattr(likelihood, "_EXACT_ROWS", 700)
    assert loo_bandwidth(X) == pytest.approx(exact, rel=0.2)


def test_effective_neighbors_match_the_plain_sum():
    X = make_circle(300, random_state=0)
    weights = np.exp(-cdist(X, X, "sqeuclidean") / 2 / 0.3**2)
    expected = np.median(weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1))
    fit = LeaveOneOut(X, 2)
    assert fit.effective_neighbors(0.3) == pytest.approx(expected, rel=0.01)
    assert fit.widened(0.01, expected) == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (np.tile(make_circle(20, random_state=0), (2, 1)), "identical copy"),
        ([[1.0, 2.0]], "at least 2"),
        ([[1.0, np.nan], [0.0, 0.0]], "NaN"),
        ([[1e200, 0.0], [0.0, 0.0]], "too extreme"),
    ],
)
def test_loo_bandwidth_names_why_there_is_none(X, cause):
    with pytest.raises(InputError, match=cause):
        loo_bandwidth(X)
