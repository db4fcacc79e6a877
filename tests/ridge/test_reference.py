"""The flow against ridges that the paper's authors' R package, and sconce, found."""

import json

import numpy as np
import pandas as pd
import pytest

from nbbgeo import FlowStatus, GaussianKDE, SubspaceConstrainedFlow
from nbbgeo._geomstats import Hypersphere

FLAT = ["circle", "parabola", "quakes2d", "faithful", "wheel_ext"]


@pytest.fixture
def case(reference_dir, name):
    """Return a function that runs the case, and the reference's points, both in bandwidths."""
    settings = json.loads((reference_dir / "cases.json").read_text())[name]
    X = pd.read_csv(reference_dir / f"{name}.input.csv").to_numpy()
    ridge = pd.read_csv(reference_dir / f"{name}.ridge.csv").to_numpy()[:, : X.shape[1]]
    space, bandwidth = Hypersphere(2) if "space" in settings else None, settings["bandwidth"]

    def run(algorithm="auto", **options):
        kde = GaussianKDE(X, bandwidth, space=space, algorithm=algorithm)
        result = SubspaceConstrainedFlow(kde, settings["dim"], **options).limit(X[: len(ridge)])
        return result.points / bandwidth, result.status

    return run, ridge / bandwidth


def distances(a, b):
    return np.linalg.norm(a - b, axis=1)


@pytest.mark.parametrize("name", FLAT)
def test_tight_mean_shift_matches_every_row(case, name):
    run, expected = case
    points, status = run(method="mean_shift", tol=1e-10)
    assert distances(points, expected).max() < 1e-6
    off = 26 if name == "quakes2d" else 0
    assert np.sum(status == FlowStatus.OFF_RIDGE) == np.sum(status != FlowStatus.ON_RIDGE) == off


@pytest.mark.parametrize("method", ["auto", "newton_frozen"])
@pytest.mark.parametrize("name", FLAT)
def test_newton_ends_near_the_limit_of_mean_shift(case, method):
    run, expected = case
    assert np.mean(distances(run(method=method)[0], expected) < 0.05) >= 0.98


@pytest.mark.parametrize("method", ["auto", "mean_shift"])
@pytest.mark.parametrize("name", ["globe"])
def test_the_globe_matches_directional_mean_shift(case, method):
    run, expected = case
    assert distances(run(method=method)[0], expected).max() < 0.01


@pytest.mark.parametrize("method", ["auto", "mean_shift"])
@pytest.mark.parametrize("name", [*FLAT, "globe"])
def test_every_engine_agrees_with_the_direct_sum(case, method):
    run, expected = case
    exact, statuses = run("direct", method=method)
    for algorithm in ["tree", "subspace", "grid"][: 3 if expected.shape[1] <= 3 else 2]:
        points, status = run(algorithm, method=method)
        assert distances(points, exact).max() < 1e-5
        assert np.array_equal(status, statuses)
