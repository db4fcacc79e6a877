"""The mixture and its conditionals, against SciPy's laws and against quadrature."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from nbbgeo.geometry.base.ambient import FlatSpace, ProductSpace, Sphere
from nbbgeo.law.charts import LocalCharts
from nbbgeo.law.mixture import Mixture

DF = 7.0
SEEDS = st.integers(0, 2**32 - 1)


def random_mixture(rng, ambient, count=3):
    dim = ambient.dim
    roots = rng.normal(size=(count, dim, dim + 2)) / 2
    scales = roots @ roots.swapaxes(1, 2)
    origins = ambient.projection(rng.normal(size=(count, ambient.embedding_dim)))
    mixture = Mixture(
        LocalCharts(ambient, origins),
        DF,
        np.log(rng.dirichlet(np.full(count, 3.0))),
        rng.normal(size=(count, dim)) / 3,
        np.linalg.inv(np.linalg.cholesky(scales)),
        np.zeros((count, 0)),
        np.ones(count),
    )
    return mixture, scales


@given(SEEDS, st.lists(st.booleans(), min_size=4, max_size=4).filter(any))
def test_a_margin_is_the_mixture_of_the_components_margins(seed, is_known):
    mixture, scales = random_mixture(rng := np.random.default_rng(seed), FlatSpace(4))
    points, known = 3 * rng.normal(size=(5, 4)), np.flatnonzero(is_known)
    parts = zip(mixture.log_weights, mixture.charts.origins + mixture.means, scales, strict=True)
    expected = sum(
        np.exp(log) * stats.multivariate_t(m[known], s[known][:, known], DF).pdf(points[:, known])
        for log, m, s in parts
    )
    found = mixture.log_density(np.where(is_known, points, np.nan))
    np.testing.assert_allclose(found, np.log(expected), atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_means_quantiles_and_draws_are_those_of_a_slice_of_the_density(seed):
    mixture, _ = random_mixture(rng := np.random.default_rng(seed), FlatSpace(3))
    point, grid = np.array([[rng.normal(), np.nan, np.nan]]), np.linspace(-40, 40, 16001)
    slices = np.column_stack([np.full(len(grid), point[0, 0]), grid, np.full(len(grid), np.nan)])
    density = np.exp(mixture.log_density(slices) - mixture.log_density(point))
    below = cumulative_trapezoid(density, grid, initial=0)
    assert below[-1] == pytest.approx(1, abs=1e-6)
    mean = mixture.map(lambda law, _: law.mean(), point)[0, 1]
    assert mean == pytest.approx(np.trapezoid(grid * density, grid), abs=1e-5)
    for level in (0.01, 0.5, 0.9):
        value = mixture.map(lambda law, _, q=level: law.quantile(q), point)[0, 1]
        assert np.interp(value, grid, below) == pytest.approx(level, abs=1e-4)
    draws = mixture.draws(point.repeat(20_000, 0), rng)
    assert (draws[:, 0] == point[0, 0]).all()
    assert stats.kstest(draws[:, 1], lambda x: np.interp(x, grid, below)).statistic < 0.015


def test_on_a_sphere_the_density_is_normalised_and_draws_follow_it():
    mixture, _ = random_mixture(rng := np.random.default_rng(0), sphere := Sphere(2, 1.5))
    heights, turns = (np.arange(40_000) + 0.5) / 20_000 - 1, np.arange(40_000) * 2.399963229728653
    rings = np.sqrt(1 - heights**2)
    points = 1.5 * np.column_stack([rings * np.cos(turns), rings * np.sin(turns), heights])
    masses = np.exp(mixture.log_density(points)) * 4 * np.pi * 1.5**2 / len(points)
    assert masses.sum() == pytest.approx(1, abs=1e-3)
    draws = mixture.draws(np.full((40_000, 3), np.nan), rng)
    np.testing.assert_allclose(draws, sphere.projection(draws), atol=1e-12)
    np.testing.assert_allclose(draws.mean(axis=0), masses @ points, atol=0.015)


def test_an_antipode_is_the_least_likely_point_and_no_pole():
    mixture, _ = random_mixture(np.random.default_rng(0), Sphere(1), count=1)
    assert mixture.log_density(-mixture.charts.origins)[0] < -50


@given(SEEDS)
def test_the_gradient_is_the_slope_along_geodesics(seed):
    space, rng = (
        ProductSpace([Sphere(2, 2.0), Sphere(1), FlatSpace(2)]),
        np.random.default_rng(seed),
    )
    mixture, _ = random_mixture(rng, space)
    points = mixture.draws(np.full((4, 7), np.nan), rng)
    vectors = space.to_tangent(rng.normal(size=points.shape), points)
    ahead, behind = (mixture.log_density(space.exp(t * vectors, points)) for t in (1e-6, -1e-6))
    slopes = (mixture.gradient(points) * vectors).sum(axis=1)
    np.testing.assert_allclose(slopes, (ahead - behind) / 2e-6, rtol=1e-5, atol=1e-5)
