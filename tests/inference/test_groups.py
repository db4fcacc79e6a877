"""Sets for rows that come in groups, and the warning when they need to."""

import numpy as np
import pytest
from scipy.signal import lfilter

from nbbgeo import NormalBundleBootstrap
from nbbgeo._arrays import monomials
from nbbgeo.errors import ReliabilityWarning
from nbbgeo.inference.clustered import ClusteredRegression

ignoring_doubts = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")


def ring(angles, radii=1.0):
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


RING = ring(np.linspace(0, 2 * np.pi, 100, endpoint=False))
ROWS = ring(
    np.random.default_rng(0).uniform(0, 6.28, 200), np.random.default_rng(1).normal(1, 0.1, 200)
)


def repeated(rng):
    rows = ring(rng.uniform(0, 2 * np.pi, 100), rng.normal(1, 0.1, 100))
    return rows.repeat(4, axis=0) + rng.normal(0, 0.005, (400, 2)), np.arange(400) // 4


def laps(rng):
    steps = np.arange(1000)
    noise = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(0, 0.1, 1100))[100:]
    return ring(2 * np.pi * (steps + rng.random(1000)) / 50, 1 + noise), steps // 50


def is_warned(found):
    return any("successive rows" in doubt for doubt in found.doubts)


@pytest.mark.parametrize("dim", [0, 1, 2])
def test_the_clustered_variance_agrees_with_its_dense_matrices(dim):
    rng = np.random.default_rng(dim)
    design, groups = (
        monomials(rng.uniform(-1, 1, (2, 40, dim)), 2),
        7 * rng.integers(12, size=(2, 40)),
    )
    kernel, weights, values = rng.random((2, 40)), rng.random((2, 40)), rng.normal(size=(2, 40, 3))
    regression = ClusteredRegression(design, kernel, weights, groups)
    scatter = regression.scatter(regression.residuals(values, regression.smoother @ values))
    for s in range(2):
        roots = np.sqrt(kernel[s] * weights[s])
        smoother = np.linalg.pinv(roots[:, None] * design[s]) * roots
        adder = (groups[s] == np.unique(groups[s])[:, None]) * smoother[0]
        sums = adder @ (np.eye(40) - design[s] @ smoother)
        form, found = sums @ sums.T, sums @ values[s]
        np.testing.assert_allclose(scatter[s].T @ scatter[s], found.T @ found / form.trace(), 1e-6)
        assert regression.freedom[s] == pytest.approx(form.trace() ** 2 / (form**2).sum())


@ignoring_doubts
@pytest.mark.parametrize(("draw", "replicates"), [(repeated, 4), (laps, 20)])
@pytest.mark.study
def test_groups_restore_the_level_and_their_absence_is_warned_of(draw, replicates):
    # The error of a lap lasts round much of the circle, so one table of laps says little.
    held = []
    for seed in range(replicates):
        X, labels = draw(np.random.default_rng(seed))
        model = NormalBundleBootstrap().fit(X)
        grouped, plain = model.confidence_set(groups=labels), model.confidence_set()
        assert is_warned(plain) and not is_warned(grouped)
        held.append([grouped.contains(RING).mean(), plain.contains(RING).mean()])
    with_groups, without = np.mean(held, axis=0)
    assert with_groups > max(0.8, without + 0.05)


@ignoring_doubts
@pytest.mark.parametrize(
    "arguments",
    [{}, {"target": "mode"}, {"target": 0.5}, {"method": "pooled"}, {"method": "bootstrap"}],
)
def test_copies_of_a_row_in_one_group_do_not_narrow_a_set(arguments):
    once, copied = (
        NormalBundleBootstrap(1, bandwidth=0.3, random_state=0).fit(ROWS.repeat(k, axis=0))
        for k in (1, 6)
    )
    arguments = arguments | {"n_resamples": 40}
    expected = once.confidence_set(**arguments).radius.mean()
    found = copied.confidence_set(groups=np.arange(1200) // 6, **arguments).radius.mean()
    assert 0.85 < found / expected < 1.35


def test_a_row_of_no_weight_needs_no_group():
    weights, labels = np.r_[0, np.arange(199) % 3 + 1], np.r_[np.nan, np.arange(199) // 2]
    found, expected = (
        NormalBundleBootstrap(1, bandwidth=0.3)
        .fit(ROWS[first:], sample_weight=weights[first:])
        .confidence_set(groups=labels[first:])
        for first in (0, 1)
    )
    np.testing.assert_allclose(found.radius, expected.radius)


def test_rows_that_are_only_sorted_along_a_biased_ridge_raise_no_warning():
    rng = np.random.default_rng(0)
    X = ring(np.linspace(0, 2 * np.pi, 120, endpoint=False), rng.normal(1, 0.005, 120))
    assert NormalBundleBootstrap(1, bandwidth=0.4).fit(X).confidence_set().doubts == ()


@pytest.mark.parametrize("labels", [np.arange(200) % 3, ROWS[:, 0] > 0])
def test_sections_that_rest_on_few_groups_warn(labels):
    with pytest.warns(ReliabilityWarning) as caught:
        found = NormalBundleBootstrap().fit(ROWS).confidence_set(groups=labels)
    assert any("effective groups" in str(warning.message) for warning in caught)
    assert np.isfinite(found.radius).all()
