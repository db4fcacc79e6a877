"""The statistics behind a section, each against a plain version or a simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from nbbgeo._arrays import monomials
from nbbgeo.inference.calibration import fiber_inflation, pointwise_risk
from nbbgeo.inference.regression import Regression
from nbbgeo.inference.sections import as_ball, as_ellipsoid
from nbbgeo.inference.targets import _quantiles

seeds = st.integers(0, 2**16)


def equivalent_kernel(dim, steps):
    """Return a local quadratic's weights on a grid with this many steps to the window's edge."""
    axis = np.arange(-steps, steps + 1) / steps
    places = np.stack(np.meshgrid(*[axis] * dim), axis=-1).reshape(-1, dim)
    design, weights = monomials(places, 2), np.maximum(1 - (places**2).sum(axis=1), 0)
    roots = np.sqrt(weights)
    return (np.linalg.pinv(roots[:, None] * design)[0] * roots).reshape([len(axis)] * dim)


@given(seeds, st.integers(0, 3), st.integers(1, 2), st.sampled_from([0.0, 1.0]))
def test_regression_agrees_with_its_dense_matrices(seed, dim, degree, unevenness):
    rng = np.random.default_rng(seed)
    design, kernel = monomials(rng.uniform(-1, 1, (30, dim)), degree), rng.random(30)
    values, row_weights = rng.standard_normal((30, 2)), rng.lognormal(0, unevenness, 30)
    regression = Regression(design[None], kernel[None], row_weights[None])
    weights = kernel * row_weights
    smoother = np.linalg.pinv(np.sqrt(weights)[:, None] * design) * np.sqrt(weights)
    leftover = np.eye(30) - design @ smoother
    residuals = regression.residuals(values, regression.smoother @ values)
    np.testing.assert_allclose(regression.covariance[0], smoother @ smoother.T, atol=1e-5)
    for diagonal, rows, freedom in (
        (weights, regression.noise(residuals)[0], regression.noise_freedom),
        (weights * row_weights, regression.scatter(residuals)[0], regression.freedom),
    ):
        form = leftover.T @ np.diag(diagonal) @ leftover
        np.testing.assert_allclose(freedom, form.trace() ** 2 / (form**2).sum(), 1e-6)
        np.testing.assert_allclose(rows.T @ rows, values.T @ form @ values / form.trace(), 0, 1e-6)


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("window", [0.5, 2.0])
def test_inflation_is_that_of_the_weights_with_the_fibers_turning(dim, window):
    steps, noise = 30, 0.3
    spacing, weights = window / steps, equivalent_kernel(dim, steps)
    half = int(5 / spacing)
    squares = sum(x**2 for x in np.meshgrid(*[spacing * np.arange(-half, half + 1)] * dim))
    laplacian = (squares - dim) * np.exp(-squares / 2) * (spacing / np.sqrt(2 * np.pi)) ** dim
    turned = np.pad(weights, half) - noise * signal.fftconvolve(weights, laplacian)
    expected = np.linalg.norm(turned) / np.linalg.norm(weights)
    found = fiber_inflation(np.array([noise]), np.array([window]), dim, lambda s: np.exp(-s / 2))[0]
    assert found - 1 == pytest.approx(expected - 1, rel=0.03)


@pytest.mark.parametrize(("dim", "side", "steps"), [(1, 512, 16), (2, 64, 8)])
def test_a_smoothed_field_leaves_the_uniform_bound_as_often_as_asked(dim, side, steps):
    weights, axes = equivalent_kernel(dim, steps), tuple(range(1, dim + 1))
    noise = np.random.default_rng(0).standard_normal((2000, *[side] * dim))
    gain = np.fft.rfftn(weights[None] / np.linalg.norm(weights), [side] * dim, axes)
    peaks = np.abs(np.fft.irfftn(np.fft.rfftn(noise, axes=axes) * gain, axes=axes)).max(axis=axes)
    n_windows = (side / steps) ** dim / (2, np.pi)[dim - 1]
    risk = pointwise_risk(0.1, n_windows, 1, dim, stats.chi2(1).isf)
    assert 0.06 < np.mean(peaks > stats.norm.isf(risk / 2)) < 0.11


@pytest.mark.parametrize(
    ("deviations", "has_axes"),
    [([1.0], True), ([1.0, 0.1, 3.0], True), ([1.0, 0.0], True), ([1.0] * 40, False)]
    + [([4.0, 2.0] + [0.3] * 20, False)],
)
def test_sections_hold_the_mean_of_gaussian_samples_at_their_level(deviations, has_axes):
    count, size, n = 3000, 15, len(deviations)
    samples = np.random.default_rng(0).standard_normal((count, size, n)) * deviations
    errors, freedom = samples.mean(axis=1), np.full(count, size - 1.0)
    scatter = (samples - errors[:, None]) / np.sqrt(size * (size - 1))
    if has_axes:
        shapes = as_ellipsoid(scatter, freedom, np.broadcast_to(np.eye(n), (count, n, n)))
        errors = np.einsum("san,sn->sa", shapes.axes, errors)
    else:
        shapes = as_ball(scatter, freedom)
    statistic = (errors**2 / np.maximum(shapes.variances, 1e-30)).sum(axis=1)
    held = statistic <= shapes.rank * stats.f.ppf(0.9, shapes.rank, shapes.freedom)
    assert held.mean() == pytest.approx(0.9, abs=0.02)


@given(seeds, st.floats(0.01, 0.99))
def test_weighted_quantiles_are_numpys(seed, share):
    rng = np.random.default_rng(seed)
    values, weights = rng.standard_normal(17), rng.dirichlet(np.ones(17))
    expected = np.quantile(values, share, weights=weights, method="inverted_cdf")
    found = _quantiles(values[None], weights[None, None], np.array([[share]]))
    assert found.item() == pytest.approx(expected)


def test_a_uniform_bound_stays_finite_with_one_degree_of_freedom():
    def statistic(chance):
        return stats.f.ppf(1 - chance, 1, 1)

    assert np.isfinite(statistic(pointwise_risk(0.1, 20.0, 1, 2, statistic)))
