"""A short, seeded version of the coverage study in benchmarks/."""

import warnings

import numpy as np
import pytest
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from scipy import special, stats
from scipy.spatial.transform import Rotation

from nbbgeo import NbbgeoWarning, NormalBundleBootstrap, datasets

ANGLES = np.linspace(0, 2 * np.pi, 200, endpoint=False)
RING = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


@pytest.fixture(autouse=True)
def chance_doubts_count_like_any_other_replicate():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NbbgeoWarning)
        yield


@pytest.fixture(scope="module")
def circles():
    return [
        NormalBundleBootstrap(1, bandwidth=0.37, random_state=seed).fit(
            datasets.make_circle(512, random_state=seed)
        )
        for seed in range(30)
    ]


def held(models, truth, **arguments):
    return np.array([model.confidence_set(**arguments).contains(truth) for model in models])


@pytest.mark.parametrize("level", [0.8, 0.9, 0.95])
def test_the_default_set_holds_the_circle_at_its_level(circles, level):
    assert held(circles, RING, level=level).mean() == pytest.approx(level, abs=0.04)


def test_the_default_set_is_narrow_enough_to_miss_a_wrong_circle(circles):
    assert np.mean([model.confidence_set().radius.mean() for model in circles]) < 0.1
    assert held(circles[:10], 1.2 * RING).mean() < 0.05


def test_the_uniform_set_holds_the_whole_circle(circles):
    assert held(circles, RING, uniform=True).all(axis=1).mean() >= 0.8
    assert held(circles, RING).all(axis=1).mean() < 0.3


def test_the_mode_lies_inside_the_bend_on_the_true_ridge(circles):
    sets = [model.confidence_set(target="mode") for model in circles[:20]]
    assert 0.86 < np.mean([found.contains(0.958 * RING) for found in sets]) < 0.96
    radius = np.mean([np.linalg.norm(found.center, axis=1) for found in sets])
    assert radius == pytest.approx(0.958, abs=0.015)


def test_the_mode_of_skewed_noise_is_found_and_not_its_mean():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.uniform(0, 8, 8000), 0.05 * rng.gamma(4, size=8000)])
    found = NormalBundleBootstrap(1, bandwidth=0.3).fit(X).confidence_set(target="mode")
    assert found.center[:, 1].mean() == pytest.approx(0.15, abs=0.015)  # The mean is 0.2.


@pytest.mark.parametrize("share", [0.25, 0.5, 0.9])
def test_a_quantile_counts_outward_from_within_the_circle(circles, share):
    truth = (1 + 0.2 * stats.norm.ppf(share)) * RING
    assert 0.85 < held(circles, truth, target=share).mean() < 0.96


def test_the_pooled_set_covers_less_than_it_says(circles):
    assert 0.6 < held(circles[:10], RING, method="pooled").mean() < 0.89


def test_the_bootstrap_holds_the_smoothed_ridge_and_not_the_circle(circles):
    sources, radii = np.linspace(0.1, 1.9, 181), np.linspace(0.7, 1.0, 301)[:, None]
    kernel = stats.norm.pdf(sources, radii, 0.37) * special.i0e(sources * radii / 0.37**2)
    smoothed = radii[np.argmax(kernel @ stats.norm.pdf(sources, 1, 0.2))] * RING
    sets = [model.confidence_set(method="bootstrap", n_resamples=30) for model in circles[:12]]
    assert 0.8 < np.mean([found.contains(smoothed) for found in sets]) < 0.98
    assert np.mean([found.contains(RING) for found in sets]) < 0.1


@pytest.mark.parametrize(
    ("make", "size", "dim", "bandwidth", "replicates"),
    [
        (datasets.make_parabola, 256, 1, 0.11, 20),
        (datasets.make_helix, 400, 1, 0.17, 10),
        (datasets.make_sphere, 512, 2, 0.27, 5),
        (datasets.make_closed_curve, 200, 1, 0.22, 6),
    ],
)
def test_the_level_holds_in_any_dimension_and_codimension(make, size, dim, bandwidth, replicates):
    model = NormalBundleBootstrap(dim, bandwidth=bandwidth)
    models = (model.fit(make(size, random_state=seed)) for seed in range(replicates))
    assert 0.85 < held(models, make(300, noise=0, random_state=99)).mean() < 0.95


def test_the_set_of_a_cluster_holds_its_mean():
    rng, means = np.random.default_rng(0), 12.0 * np.indices((15, 15)).reshape(2, -1).T
    X = means.repeat(25, axis=0) + rng.standard_normal((25 * len(means), 2)) * [1, 0.3]
    model = NormalBundleBootstrap(0, bandwidth=1.5).fit(X)
    assert held([model], means).mean() == pytest.approx(0.9, abs=0.05)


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
        (on_the_globe, {"lonlat": (0, 1), "bandwidth": 4.0}),
        (on_a_torus, {"periodic": {0: 360, 1: 360}, "bandwidth": 16.0}),
        (among_rotations, {"space": SpecialOrthogonal(3), "bandwidth": 0.3}),
    ],
)
def test_the_level_holds_on_curved_spaces(shape, arguments):
    rng, model = np.random.default_rng(0), NormalBundleBootstrap(1, **arguments)
    tables = (shape(rng.uniform(0, 2 * np.pi, 400), rng.normal(size=(400, 3))) for _ in range(10))
    assert 0.85 < held(map(model.fit, tables), shape(ANGLES, np.zeros((200, 3)))).mean() < 0.95
