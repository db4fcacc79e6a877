"""Row weights define the law whose target is covered, and each row stays one observation."""

import warnings

import numpy as np
import pytest
from scipy import stats

from nbbgeo import NbbgeoWarning, NormalBundleBootstrap, datasets
from nbbgeo.errors import ReliabilityWarning

EVERY_SET = [
    {},
    {"uniform": True},
    {"target": "mode"},
    {"target": 0.75},
    {"method": "pooled"},
    {"method": "pooled", "target": "mode"},
    {"method": "pooled", "target": 0.75},
    {"method": "bootstrap"},
]
X = datasets.make_circle(300, noise=0.1, random_state=0)
WEIGHTS = np.random.default_rng(1).uniform(0.3, 1, 300)
NOISE = 0.1
ANGLES = np.linspace(0, 2 * np.pi, 100, endpoint=False)
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])

ignoring_doubts = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")


def fit(rows, weights, bandwidth=0.3):
    model = NormalBundleBootstrap(1, bandwidth=bandwidth, random_state=0)
    return model.fit(rows, sample_weight=weights)


def assert_same_sets(first, second, arguments):
    one, other = (model.confidence_set(n_resamples=20, **arguments) for model in (first, second))
    np.testing.assert_allclose(one.center, other.center, atol=1e-4)
    np.testing.assert_allclose(one.radius, other.radius, rtol=1e-2)
    assert one.doubts == other.doubts
    return one


@pytest.mark.parametrize("arguments", EVERY_SET, ids=str)
def test_equal_weights_give_the_unweighted_set(arguments):
    assert_same_sets(fit(X, np.full(300, 7.0)), fit(X, None), arguments)


@pytest.mark.parametrize("arguments", EVERY_SET, ids=str)
def test_only_the_ratios_of_the_weights_matter(arguments):
    assert_same_sets(fit(X, 1e6 * WEIGHTS), fit(X, WEIGHTS), arguments)


@pytest.mark.parametrize("arguments", EVERY_SET, ids=str)
def test_a_row_of_weight_zero_changes_nothing_and_has_no_section(arguments):
    padded = fit(np.vstack([1.4 * X[:200], X]), np.append(np.zeros(200), WEIGHTS))
    found = assert_same_sets(padded, fit(X, WEIGHTS), arguments)
    np.testing.assert_array_equal(found.rows, np.arange(200, 500))


def ring(rng, radii):
    angles = rng.uniform(0, 2 * np.pi, len(radii))
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def reweighted(rng, size):
    """Rows about a wider circle, with the weights that take them to the unit circle."""
    drawn = stats.norm(1.1, 1.3 * NOISE)
    radii = drawn.rvs(size, rng)
    return ring(rng, radii), stats.norm.pdf(radii, 1, NOISE) / drawn.pdf(radii)


def unrelated(rng, size):
    return ring(rng, rng.normal(1, NOISE, size)), rng.exponential(size=size)


def oversampled_tails(rng, size):
    """The heavy rows have the small residuals, so a pooled variance would be far too large."""
    radii = rng.normal(1, 2.5 * NOISE, size)
    return ring(rng, radii), stats.norm.pdf(radii, 1, NOISE) / stats.norm.pdf(radii, 1, 2.5 * NOISE)


@pytest.fixture(scope="module", params=[reweighted, unrelated, oversampled_tails])
def models(request):
    tables = (request.param(np.random.default_rng(seed), 600) for seed in range(6))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NbbgeoWarning)
        return [NormalBundleBootstrap(1, random_state=0).fit(X, sample_weight=w) for X, w in tables]


def coverage(models, radius, **arguments):
    bands = (model.confidence_set(**arguments) for model in models)
    return np.mean([band.contains(radius * RING) for band in bands])


@ignoring_doubts
def test_the_local_set_holds_the_mean_of_the_weighted_law(models):
    assert 0.85 < coverage(models, 1.0) < 0.97


@ignoring_doubts
def test_the_local_set_holds_the_mode_of_the_weighted_law(models):
    assert 0.78 < coverage(models, (1 + np.sqrt(1 - 4 * NOISE**2)) / 2, target="mode") < 0.97


@ignoring_doubts
def test_both_quartiles_are_held_alike_on_whichever_side_the_heavy_rows_lie(models):
    lower, upper = (coverage(models, stats.norm.ppf(q, 1, NOISE), target=q) for q in (0.25, 0.75))
    assert 0.86 < (lower + upper) / 2 < 0.97
    assert abs(lower - upper) < 0.09


@ignoring_doubts
@pytest.mark.parametrize(
    ("target", "radius"), [("mean", 1.0), ("mode", 1.0), (0.75, stats.norm.ppf(0.75, 1, NOISE))]
)
def test_the_pooled_set_is_centred_on_the_weighted_law(target, radius):
    model = fit(*reweighted(np.random.default_rng(0), 2000))
    found = model.confidence_set(target=target, method="pooled", n_neighbors=60, n_resamples=20)
    assert np.linalg.norm(found.center, axis=1).mean() == pytest.approx(radius, abs=0.025)


@pytest.mark.parametrize(
    "arguments",
    [{"n_neighbors": 150}, {"method": "pooled", "n_neighbors": 100}, {"method": "bootstrap"}],
)
def test_uneven_weights_widen_a_set_by_the_root_of_their_design_effect(arguments):
    rng = np.random.default_rng(0)
    rows, weights = ring(rng, rng.normal(1, 0.05, 1500)), rng.choice([0.02, 1], 1500, p=[0.7, 0.3])
    weighted, plain = (
        fit(rows, each).confidence_set(n_resamples=60, **arguments).radius.mean()
        for each in (weights, None)
    )
    effect = np.mean(weights**2) / np.mean(weights) ** 2
    assert weighted / plain == pytest.approx(np.sqrt(effect), rel=0.2)


def test_windows_grow_to_hold_as_many_effective_rows():
    rng = np.random.default_rng(0)
    rows, is_heavy = ring(rng, rng.normal(1, NOISE, 1600)), rng.random(1600) < 0.25
    weighted = fit(rows, np.where(is_heavy, 1, 1e-6)).confidence_set()
    alone = fit(rows[is_heavy], None).confidence_set()
    assert weighted.radius[is_heavy[weighted.rows]].mean() == pytest.approx(
        alone.radius.mean(), rel=0.1
    )


@pytest.mark.parametrize("method", ["local", "pooled", "bootstrap"])
def test_a_set_that_rests_on_a_few_heavy_rows_warns(method):
    rows = np.column_stack([np.linspace(0, 1, 200), np.random.default_rng(0).normal(0, 0.02, 200)])
    model = fit(rows, np.where(np.arange(200) % 66 == 0, 1, 1e-4), bandwidth=0.25)
    with pytest.warns(ReliabilityWarning) as caught:
        found = model.confidence_set(method=method, n_resamples=20)
    assert any("effective neighbours" in str(warning.message) for warning in caught)
    assert np.isfinite(found.radius).all()


@ignoring_doubts
def test_a_second_strand_of_little_weight_is_no_second_mode():
    rows, radii = datasets.make_two_circles(600, return_parameter=True, random_state=0)
    for weights, has_two in ((None, True), (np.where(radii > radii.mean(), 1, 1e-4), False)):
        doubts = fit(rows, weights, bandwidth=0.35).confidence_set().doubts
        assert any("two modes" in doubt for doubt in doubts) == has_two


def test_the_largest_piece_is_served_though_a_tiny_one_outweighs_it():
    rows = np.vstack([[[9.0, 9.0], [9.2, 9.0], [9.4, 9.01]], X])
    model = fit(rows, np.append(np.full(3, 150.0), np.ones(300)))
    with pytest.warns(ReliabilityWarning):
        found = model.confidence_set(target=0.5, n_neighbors=300)
    np.testing.assert_array_equal(found.rows, np.arange(3, 303))
    assert found.contains(found.center).mean() > 0.9 and not found.contains(rows[:3]).any()
