"""The paper's two methods, each against a plain version of its definition."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import cKDTree

from nbbgeo import DensityRidge, GaussianKDE, NormalBundleBootstrap
from nbbgeo.datasets import make_circle, make_helix


@pytest.fixture(scope="module")
def model():
    X = make_circle(150, noise=0.1, random_state=0)
    return NormalBundleBootstrap(1, bandwidth=0.25, n_neighbors=19, random_state=0).fit(X)


def pools(model):
    """Return each row with the 18 new rows that the sampler makes first on its fiber."""
    rows = model.augment().reshape(150, 19, 2)[:, :18]
    own = model.frames_.transport(model.sampler_.vectors, np.arange(150), np.arange(150))
    return np.concatenate([(model.sampler_.base_points + own)[:, None], rows], axis=1)


def test_the_pooled_mean_is_that_of_the_new_rows_and_its_radius_their_standard_error(model):
    found, rows = model.confidence_set(method="pooled", n_resamples=1000), pools(model)
    np.testing.assert_allclose(found.center, rows.mean(axis=1), atol=1e-9)
    error = np.sqrt(rows.var(axis=1).sum(axis=1) / 19)
    np.testing.assert_allclose(found.radius, 1.645 * error, rtol=0.12)


def test_the_pooled_quantile_is_that_of_the_new_rows(model):
    found = model.confidence_set(target=0.75, method="pooled")
    expected = np.quantile(np.linalg.norm(pools(model), axis=2), 0.75, 1, method="inverted_cdf")
    np.testing.assert_allclose(np.linalg.norm(found.center, axis=1), expected, atol=1e-9)


def test_the_pooled_mode_is_the_peak_of_a_kernel_estimate_of_the_new_rows(model):
    found = model.confidence_set(target="mode", method="pooled", n_resamples=20)
    radii, grid = np.linalg.norm(pools(model), axis=2), np.linspace(0.7, 1.3, 601)
    widths = 1.9 * 19 ** (-1 / 7) * radii.std(axis=1)[:, None, None]
    density = np.exp(-(((grid[:, None] - radii[:, None]) / widths) ** 2) / 2).sum(axis=2)
    peaks = grid[density.argmax(axis=1)]
    np.testing.assert_allclose(np.linalg.norm(found.center, axis=1), peaks, atol=0.003)


def test_the_bootstrap_radius_is_that_of_cold_refits_to_resampled_rows(model):
    rng, X = np.random.default_rng(1), model.ridge_.sample_points
    angles = np.linspace(0, 2 * np.pi, 3000)
    fitted = cKDTree(model.transform(np.column_stack([np.cos(angles), np.sin(angles)])))
    refits = (DensityRidge(GaussianKDE(rng.choice(X, len(X)), 0.25), 1) for _ in range(150))
    distances = np.array([fitted.query(ridge.flow.limit(X).points)[0] for ridge in refits])
    for uniform, sample in ((False, distances), (True, distances.max(axis=1))):
        found = model.confidence_set(0.8, method="bootstrap", uniform=uniform)
        np.testing.assert_allclose(found.radius, np.quantile(sample, 0.8), rtol=0.12)
    np.testing.assert_allclose(found.center, model.project().points)
    assert found.target == "smoothed ridge"


@pytest.mark.parametrize("method", ["local", "pooled", "bootstrap"])
def test_one_seed_gives_one_set_on_any_number_of_threads(method):
    model = NormalBundleBootstrap(1, bandwidth=0.2).fit(make_helix(600, random_state=0))
    one, two, other = (
        model.set_params(n_jobs=n_jobs).confidence_set(
            0.8, method=method, n_resamples=20, random_state=seed
        )
        for n_jobs, seed in ((1, 0), (2, 0), (1, 1))
    )
    np.testing.assert_array_equal(one.radius, two.radius)
    assert np.array_equal(one.radius, other.radius) == (method == "local")


def test_a_refitted_model_takes_and_gives_the_carried_columns_too():
    frame = pd.DataFrame(make_circle(200, noise=0.05, random_state=0), columns=["x", "y"])
    frame.insert(0, "side", np.where(frame["x"] > 0, "east", "west"))

    def reach(model):
        assert list(model.sample(3, novelty=0.5)) == ["side", "x", "y"]
        return model.transform(frame)["x"].max()

    model = NormalBundleBootstrap(1, bandwidth=0.2, refine=True, random_state=0).fit(frame)
    assert model.bootstrap(reach, 10, refit=True).estimate == pytest.approx(1, abs=0.05)
