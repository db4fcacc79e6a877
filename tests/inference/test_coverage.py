"""Confidence sets of default fits hold the truth at their level.

Each correction to the local set has a test here, on a shape where it matters so much that a few
replicates show it. benchmarks/coverage_ablation.py takes out each correction, and runs its test.
"""

from functools import cache

import numpy as np
import pytest
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from scipy import special, stats
from scipy.spatial.transform import Rotation

from nbbgeo import NormalBundleBootstrap, datasets

pytestmark = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")

ANGLES = np.linspace(0, 2 * np.pi, 200, endpoint=False)
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
TRUE_RIDGE = 0.958
"""The radius at which the density of the unit circle with radial noise 0.2 peaks."""


def assert_between(low, value, high):
    """Check a test's one figure. The ablation reads it from here."""
    assert low < value < high


def fits(draw, size, replicates, **arguments):
    """Fit to independent tables. Chance doubts count like any other replicate."""
    tables = (
        draw(size, random_state=np.random.default_rng([size, seed])) for seed in range(replicates)
    )
    return [NormalBundleBootstrap(random_state=0, **arguments).fit(X) for X in tables]


def sets(models, **arguments):
    return [model.confidence_set(**arguments) for model in models]


def coverage(bands, truth):
    return np.mean([band.contains(truth) for band in bands])


def mean_radius(bands):
    return np.mean([band.radius.mean() for band in bands])


def widening(models, target):
    """Return a target's radius over that of the mean."""
    return mean_radius(sets(models, target=target)) / mean_radius(sets(models))


def center_radius(bands):
    return np.mean([np.linalg.norm(band.center, axis=1).mean() for band in bands])


def errors(band, radius=1.0):
    """Return the distance of each centre from a true circle or sphere, in the section's radii."""
    return np.abs(np.linalg.norm(band.center, axis=1) - radius) / band.radius


def round_coverage(bands, radius=1.0):
    """Return the coverage of a circle or a sphere, which needs no flow."""
    return np.mean([np.mean(errors(band, radius) <= 1) for band in bands])


def worst_error(models):
    """Return the 0.9 quantile of the largest error of a uniform set, which should be 1 radius."""
    return np.quantile([errors(band).max() for band in sets(models, uniform=True)], 0.9)


def ring_with(noise):
    """Return a generator of the unit circle, with ``noise(size, rng)`` added to its radius."""

    def draw(size, random_state):
        angles, radii = random_state.uniform(0, 2 * np.pi, size), 1 + noise(size, random_state)
        return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    return draw


def sphere_with(noise):
    return lambda size, random_state: datasets.make_sphere(
        size, noise=noise, random_state=random_state
    )


def lobes(angles, count):
    return (1 + 0.2 * np.cos(count * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)]


@cache
def circles():
    return fits(datasets.make_circle, 512, 16)


@cache
def noisy_circles(replicates, **arguments):
    """Circles whose noise is wide enough to turn the fibers, above all those of a plain ridge."""
    draw = ring_with(lambda size, rng: rng.normal(0, 0.24, size))
    return fits(draw, 160, replicates, **arguments)


@cache
def smoothed_circles():
    """The paper's methods are judged on the paper's ridge, which a given bandwidth asks for."""
    return fits(datasets.make_circle, 256, 12, dim=1, bandwidth=0.37)


@pytest.mark.parametrize(("level", "slack"), [(0.8, 0.06), (0.9, 0.045)])
def test_the_default_set_holds_the_circle_at_its_level(level, slack):
    assert_between(level - slack, coverage(sets(circles(), level=level), RING), level + slack)


def test_the_default_set_is_narrow_enough_to_miss_a_wrong_circle():
    bands = sets(circles()[:4])
    assert mean_radius(bands) < 0.1
    assert coverage(bands, 1.2 * RING) < 0.05


@pytest.mark.study
def test_the_level_holds_on_lobes_with_much_noise():
    def draw(size, random_state):
        angles = random_state.uniform(0, 2 * np.pi, size)
        normals = (lobes(angles + 1e-6, 3) - lobes(angles, 3))[:, ::-1] * [1, -1]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return lobes(angles, 3) + random_state.normal(0, 0.18, (size, 1)) * normals

    assert_between(0.85, coverage(sets(fits(draw, 2048, 8)), lobes(ANGLES, 3)), 0.95)


@pytest.mark.study
def test_the_level_holds_on_a_plain_ridge_whose_fibers_turn_more():
    assert_between(0.86, round_coverage(sets(noisy_circles(50, refine=False))), 0.93)


def test_the_uniform_set_holds_the_whole_circle():
    assert_between(0.6, worst_error(circles()), 1.2)


def test_the_uniform_set_allows_for_the_places_where_the_fibers_turn_most():
    assert_between(0.7, worst_error(noisy_circles(50, refine=False)), 1)


def test_the_level_holds_where_a_window_turns_far_from_its_plane():
    assert_between(0.87, round_coverage(sets(fits(sphere_with(0.03), 80, 25, dim=2))), 0.95)


def test_a_wide_window_follows_a_sphere_with_little_noise():
    assert_between(0.78, round_coverage(sets(fits(sphere_with(0.002), 150, 6))), 0.97)


def test_a_window_stops_before_the_curve_winds_within_it():
    def draw(size, random_state):
        angles = random_state.uniform(0, 2 * np.pi, size)
        return lobes(angles, 5) + random_state.normal(0, 0.02, (size, 2))

    assert_between(0.82, coverage(sets(fits(draw, 300, 6)), lobes(ANGLES, 5)), 0.97)


def test_rows_in_a_long_tail_that_miss_a_plain_ridge_count_towards_the_mean():
    draw = ring_with(lambda size, rng: rng.normal(0, 0.05, size) + 0.35 * (rng.random(size) < 0.05))
    bias = center_radius(sets(fits(draw, 1000, 6, refine=False))) - (1 + 0.35 * 0.05)
    assert_between(-0.004, bias, 0.004)


def test_far_outliers_do_not_count_towards_the_mean():
    def draw(size, random_state):
        X = datasets.make_circle(size, noise=0.05, random_state=random_state)
        return np.vstack([X, 3 * RING[::40]])

    assert_between(-0.007, center_radius(sets(fits(draw, 400, 3))) - 1, 0.007)


def test_an_ellipsoid_allows_for_the_error_of_its_own_covariance():
    def draw(size, random_state, noise=0.05):
        return datasets.make_closed_curve(size, 5, noise=noise, random_state=random_state)

    assert_between(0.87, coverage(sets(fits(draw, 128, 14)), draw(200, 0, noise=0)), 0.97)


def test_a_ball_in_many_columns_is_no_wider_than_its_level_needs():
    truth = datasets.make_closed_curve(200, noise=0, random_state=0)
    assert_between(0.86, coverage(sets(fits(datasets.make_closed_curve, 128, 5)), truth), 0.98)


def test_the_mode_lies_inside_the_bend_on_the_true_ridge():
    assert_between(0.86, round_coverage(sets(circles(), target="mode"), TRUE_RIDGE), 0.97)


def test_the_mode_of_skewed_noise_is_found_and_not_its_mean():
    # The density in the plane is that of the radius over the radius, which moves the peak a little.
    radii = np.linspace(0.8, 1.2, 4001)
    mode = radii[np.argmax(stats.gamma.pdf(radii, 3, 0.85, 0.05) / radii)]
    models = fits(ring_with(lambda size, rng: rng.gamma(3, 0.05, size) - 0.15), 1500, 2)
    assert_between(0.7, round_coverage(sets(models, target="mode"), mode), 0.99)


def test_the_mode_of_few_rows_is_not_much_less_sure_than_their_mean():
    assert_between(1, widening(noisy_circles(8), "mode"), 1.75)


def test_wider_windows_make_up_for_the_noise_of_a_mode():
    assert_between(1, widening(circles()[:6], "mode"), 1.64)


def test_wider_windows_make_up_for_the_noise_of_a_quantile():
    assert_between(0.8, widening(circles()[:6], 0.5), 1.15)


def test_a_noisier_target_may_reach_more_bandwidths_along_a_thin_curve():
    models = fits(ring_with(lambda size, rng: rng.normal(0, 0.05, size)), 400, 6)
    assert_between(0.8, widening(models, 0.5), 1.25)


@pytest.mark.parametrize("share", [0.25, 0.9])
def test_a_quantile_counts_outward_from_within_the_circle(share):
    radius = 1 + 0.2 * stats.norm.ppf(share)
    assert_between(0.85, round_coverage(sets(circles(), target=share), radius), 0.98)


def test_the_pooled_set_covers_less_than_it_says():
    assert_between(0.7, round_coverage(sets(smoothed_circles(), method="pooled")), 0.87)


def test_the_bootstrap_holds_the_smoothed_ridge_and_not_the_circle():
    sources, radii = np.linspace(0.1, 1.9, 181), np.linspace(0.7, 1.0, 301)[:, None]
    kernel = stats.norm.pdf(sources, radii, 0.37) * special.i0e(sources * radii / 0.37**2)
    smoothed = radii[np.argmax(kernel @ stats.norm.pdf(sources, 1, 0.2))]
    bands = sets(smoothed_circles(), method="bootstrap", n_resamples=20)
    assert 0.78 < round_coverage(bands, smoothed) < 0.99
    assert round_coverage(bands) < 0.1


@pytest.mark.parametrize(
    ("make", "size", "replicates"),
    [
        (datasets.make_parabola, 256, 8),
        (datasets.make_helix, 400, 4),
        (datasets.make_sphere, 512, 3),
    ],
)
def test_the_level_holds_in_any_dimension_and_codimension(make, size, replicates):
    truth = make(300, noise=0, random_state=99)
    assert_between(0.84, coverage(sets(fits(make, size, replicates)), truth), 0.97)


def test_the_set_of_a_cluster_holds_its_mean():
    means = 12.0 * np.indices((4, 4)).reshape(2, -1).T

    def draw(size, random_state):
        return means.repeat(size // 16, axis=0) + random_state.normal(0, [1, 0.3], (size, 2))

    assert_between(0.82, coverage(sets(fits(draw, 400, 7, dim=0)), means), 0.97)


def on_the_globe(t, noise):
    """A wavy loop round the pole, which crosses the date line."""
    latitude = 60 + 5 * np.sin(2 * t) + 1.5 * noise[:, 0]
    return np.column_stack([np.degrees(t) - 180, latitude])


def on_a_torus(t, noise):
    return (np.degrees(np.column_stack([t, t + 0.4 * np.sin(t)])) + 6 * noise[:, :2]) % 360


def among_rotations(t, noise):
    turns = Rotation.from_rotvec(np.outer(t, [0.6, 0, 0.8])) * Rotation.from_rotvec(0.06 * noise)
    return turns.as_matrix()


@pytest.mark.parametrize(
    ("shape", "arguments"),
    [
        (on_the_globe, {"lonlat": (0, 1)}),
        (on_a_torus, {"periodic": {0: 360, 1: 360}}),
        (among_rotations, {"space": SpecialOrthogonal(3)}),
    ],
)
def test_the_level_holds_on_curved_spaces(shape, arguments):
    def draw(size, random_state):
        return shape(random_state.uniform(0, 2 * np.pi, size), random_state.normal(size=(size, 3)))

    bands = sets(fits(draw, 200, 4, **arguments))
    assert_between(0.83, coverage(bands, shape(ANGLES, np.zeros((200, 3)))), 0.98)
