"""The default bandwidth on long shapes, replicated designs, and shapes of two sizes."""

import re

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from nbbgeo import NbbgeoWarning, NormalBundleBootstrap
from nbbgeo._warnings import holding_warnings
from nbbgeo.datasets import make_circle, make_helix, make_sphere
from nbbgeo.density.likelihood import LeaveOneOut
from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.selection import choose_bandwidth

pytestmark = pytest.mark.filterwarnings("ignore::nbbgeo.errors.OffRidgeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def choice(X, weights=None):
    return choose_bandwidth(X, FlatSpace(X.shape[1]), "auto", weights)


def closed(X):
    return [curve.is_closed for curve in NormalBundleBootstrap().fit(X).curves()]


def sine(rng, count, end):
    x = rng.uniform(0, end, count)
    return rng.normal(np.column_stack([x, np.sin(x)]), 0.05)


def test_a_long_wave_is_not_taken_for_a_line(rng):
    X = sine(rng, 20_000, 600)
    x, y = NormalBundleBootstrap().fit(X).transform(X[:2000]).T
    assert np.sqrt(np.mean((y - np.sin(x)) ** 2 / (1 + np.cos(x) ** 2))) < 0.03


def test_a_long_wave_gets_one_bandwidth_from_weights_and_from_repeated_rows(rng):
    X, counts = sine(rng, 10_000, 300), rng.integers(1, 4, 10_000)
    bandwidth = choice(X, 1.0 * counts).value
    assert bandwidth == pytest.approx(choice(rng.permutation(X.repeat(counts, 0))).value, rel=1e-9)
    assert bandwidth < 1


def test_a_field_of_rings_gives_every_ring(rng):
    centers = 4 * np.indices((10, 10)).reshape(2, -1).T.repeat(100, axis=0)
    assert closed(centers + make_circle(10_000, noise=0.05, random_state=0)) == [True] * 100


def test_a_spiral_of_twenty_turns_is_one_curve(rng):
    turn = np.sqrt(rng.uniform(1, 21**2, (20_000, 1)))
    X = turn * np.hstack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
    assert closed(rng.normal(X, 0.05)) == [False]


@pytest.mark.parametrize("n_each", [20, 100])
def test_replicates_at_a_few_doses_give_one_curve_through_them(rng, n_each):
    dose = np.arange(8.0).repeat(n_each)
    X = np.column_stack([dose, rng.normal(6 / (1 + np.exp(3.5 - dose)), 0.3)])
    assert closed(X) == [False]


def test_a_count_that_is_nearly_always_zero_does_not_widen_the_kernel(rng):
    X = make_helix(500, random_state=0)
    counts = np.pad([2.0, 4, 6] * 4, (0, 488))
    assert choice(np.column_stack([X, counts])).value < 2 * choice(X).value


@pytest.mark.parametrize(("n_rows", "copies"), [(200, 3), (200, 10), (1000, 10)])
def test_near_copies_get_about_the_bandwidth_of_single_rows(rng, n_rows, copies):
    X = make_circle(n_rows, noise=0.1, random_state=0)
    repeated = rng.normal(X.repeat(copies, axis=0), 1e-3)
    assert choice(repeated).value == pytest.approx(choice(X).value, rel=0.33)
    assert closed(repeated) == [True]


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_likelihood_leaves_a_row_out_with_its_near_copies(rng, is_weighted):
    X = rng.normal(make_circle(50, random_state=0).repeat(3, axis=0), 1e-4)
    weights = rng.uniform(1, 3, 150) if is_weighted else None
    others = (1 - np.kron(np.eye(50), np.ones((3, 3)))) * (weights if is_weighted else 1)
    kernels = np.exp(-cdist(X, X, "sqeuclidean") / 2 / 0.3**2) / (2 * np.pi * 0.3**2)
    expected = np.log((others * kernels).sum(axis=1) / others.sum(axis=1))
    found = LeaveOneOut(X, 2, weights=weights, copies=3).terms(0.3)
    assert found == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("counts", [(1000, 1000), (300, 1200), (1700, 300)])
def test_rings_of_very_different_sizes_each_get_their_own_bandwidth(counts):
    large, small = (make_circle(n, noise=0.05, random_state=n) for n in counts)
    model = NormalBundleBootstrap().fit(np.vstack([10 * large, 0.5 * small]))
    lengths = sorted(curve.length for curve in model.curves() if curve.is_closed)
    assert lengths == pytest.approx([np.pi, 20 * np.pi], rel=0.03)
    scales = model.local_scales()
    assert (scales["dim"] == 1).all()
    for rows, noise in zip(np.split(scales.to_numpy(), counts[:1]), (0.5, 0.025), strict=True):
        assert np.median(rows[:, 1]) == pytest.approx(noise, rel=0.2)
        assert 1.5 * noise < np.median(rows[:, 0]) < 6 * noise


def test_one_bandwidth_is_kept_where_it_serves_or_is_asked_for():
    ring = make_circle(500, noise=0.05, random_state=0)
    assert NormalBundleBootstrap().fit(ring).local_scales()["bandwidth"].nunique() == 1
    X = np.vstack([10 * ring, 0.5 * ring])
    with holding_warnings():
        model = NormalBundleBootstrap(bandwidth="global").fit(X)
    assert (model.local_scales()["bandwidth"] == model.bandwidth_).all()
    assert model.choices_["refine"].value
    with pytest.warns(NbbgeoWarning) as caught:
        NormalBundleBootstrap(refine=False).fit(X)
    assert any("One bandwidth cannot serve" in str(one.message) for one in caught)


def test_the_bandwidth_varies_on_the_globe_and_with_weights(rng):
    rings = [
        r * make_circle(500, noise=0.05, random_state=1) + [x, 0] for r, x in ((1, 60), (20, 0))
    ]
    weights = rng.uniform(1, 3, 1000)
    model = NormalBundleBootstrap(lonlat=(0, 1)).fit(np.vstack(rings), sample_weight=weights)
    small, large = np.split(model.local_scales()["bandwidth"].to_numpy(), 2)
    assert np.median(large) > 5 * np.median(small)
    assert [curve.is_closed for curve in model.curves()] == [True, True]


def test_parts_of_different_dimensions_get_a_warning_that_says_where(rng):
    ring = rng.normal(np.pad(make_circle(800, noise=0, random_state=0), ((0, 0), (0, 1))), 0.03)
    ring += [10, 0, 0]
    X = np.vstack([make_sphere(1500, noise=0.03, random_state=0), ring])
    with pytest.warns(NbbgeoWarning) as caught:
        model = NormalBundleBootstrap(scale=False).fit(X)
    pattern = r"differ in dimension: about 3\d% of the rows, around \((9|10|11)\b.*dimension 1"
    assert any(re.search(pattern, str(one.message)) for one in caught)
    dims = model.local_scales()["dim"]
    assert np.mean(dims[:1500] == 2) > 0.95 and np.mean(dims[1500:] == 1) > 0.95


def test_a_ring_in_two_of_many_columns_is_a_curve_and_new_rows_keep_all_the_noise(rng):
    X = rng.normal(np.pad(make_circle(800, noise=0, random_state=0), ((0, 0), (0, 98))), 0.15)
    model = NormalBundleBootstrap(random_state=0).fit(X)
    assert [branch.is_closed for branch in model.network().branches] == [True]
    assert model.transform(X)[:, 2:].std() < 0.01
    assert model.sample(800)[:, 2:].std() == pytest.approx(0.15, rel=0.03)


def test_a_mark_for_lost_readings_does_not_affect_the_other_rows(rng):
    X = make_circle(1500, noise=0.02, random_state=0)
    with holding_warnings():
        marked = NormalBundleBootstrap().fit(np.vstack([X, np.tile([0, 2.5], (500, 1))]))
    moves = marked.transform(X) - NormalBundleBootstrap().fit_transform(X)
    assert np.abs(moves).max() < 0.005


def test_a_thick_torus_is_fitted_nearer_to_the_truth_than_its_rows_are(rng):
    around, across = rng.uniform(0, 2 * np.pi, (2, 1000))
    radius = 2 + np.cos(across)
    points = np.column_stack([radius * np.cos(around), radius * np.sin(around), np.sin(across)])
    with holding_warnings():
        x, y, z = NormalBundleBootstrap().fit_transform(rng.normal(points / 3, 0.1)).T
    assert np.sqrt(np.mean((np.hypot(np.hypot(x, y) - 2 / 3, z) - 1 / 3) ** 2)) < 0.09
