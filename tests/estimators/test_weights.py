import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapes import length, round_sphere

import nbbgeo
from nbbgeo import NormalBundle, NormalBundleBootstrap, NormalBundleSampler, datasets
from nbbgeo.errors import InputError

SHAPES = {
    "helix": (datasets.make_helix(300, random_state=0), {"dim": 1, "bandwidth": 0.2}),
    "two circles": (datasets.make_two_circles(500, random_state=0), {"dim": 1, "bandwidth": 0.12}),
    "sphere": (datasets.make_sphere(400, random_state=0), {"dim": 2, "bandwidth": 0.3}),
    "globe": (
        30 * datasets.make_circle(300, noise=0.05, random_state=0),
        {"dim": 1, "bandwidth": 5.0, "lonlat": (0, 1)},
    ),
}
CIRCLE = datasets.make_circle(400, noise=0.1, random_state=0)


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=3)
@given(seed=st.integers(0, 2**31))
def test_whole_weights_give_the_ridge_and_the_lengths_of_repeated_rows(shape, seed):
    X, options = SHAPES[shape]
    weights = np.random.default_rng(seed).integers(0, 5, len(X))
    weighted = NormalBundleBootstrap(**options).fit(X, sample_weight=weights)
    repeated = NormalBundleBootstrap(**options).fit(X.repeat(weights, axis=0))
    assert np.array_equal(weighted.status_.repeat(weights), repeated.status_)
    assert np.allclose(weighted.project().points, repeated.project(X).points, 0, 1e-9)
    if weighted.dim_ == 1:
        assert [c.length for c in weighted.curves()] == pytest.approx(
            [c.length for c in repeated.curves()], rel=1e-9
        )
        for ours, theirs in zip(weighted.locate(), repeated.locate(), strict=True):
            assert np.allclose(ours.repeat(weights), theirs, equal_nan=True)
    else:
        assert weighted.ridge_.volume() == pytest.approx(repeated.ridge_.volume(), rel=5e-3)


def test_a_lone_row_of_weight_two_is_a_mode_as_two_copies_are():
    X, weights = np.array([[0.0], [0.1], [0.2], [9.0], [20.0]]), np.array([1, 1, 1, 2, 1])
    with pytest.warns(nbbgeo.errors.OffRidgeWarning, match="1 of 5"):
        model = NormalBundleBootstrap(0, bandwidth=0.5).fit(X, sample_weight=weights)
    assert model.status_.tolist() == [0, 0, 0, 0, 2]


@pytest.mark.parametrize("varied", [False, True])
def test_rows_of_weight_zero_change_nothing(varied):
    rng = np.random.default_rng(0)
    X = np.column_stack([CIRCLE * [1, 50], np.full(len(CIRCLE), 7.0)])
    weights = rng.uniform(0.5, 2, len(X)) if varied else None
    places = rng.integers(len(X), size=100)
    padded = np.insert(X, places, rng.normal(size=(100, 3)) * [3, 100, 1], axis=0)
    padded_weights = np.insert(weights if varied else np.ones(len(X)), places, 0)
    kept = np.flatnonzero(padded_weights)
    plain = NormalBundleBootstrap(random_state=0).fit(X, sample_weight=weights)
    model = NormalBundleBootstrap(random_state=0).fit(padded, sample_weight=padded_weights)
    assert model.bandwidth_ == pytest.approx(plain.bandwidth_, rel=1e-9)
    assert [c.length for c in model.curves()] == pytest.approx([c.length for c in plain.curves()])
    for make in (
        lambda m: m.augment(True),
        lambda m: m.sample(900, fill=True, return_indices=True),
    ):
        (rows, base, donor), expected = make(model), make(plain)
        assert np.allclose(rows, expected[0], 0, 1e-6)
        assert np.array_equal([base, donor], kept[np.array(expected[1:])])
    ours, theirs = model.confidence_set(), plain.confidence_set()
    assert np.array_equal(ours.rows, kept[theirs.rows]) and np.allclose(ours.radius, theirs.radius)
    assert "100 row(s) of weight 0" in model.summary()


def test_a_row_of_weight_zero_is_still_placed_on_its_curve():
    weights = np.r_[0.0, np.ones(len(CIRCLE) - 1)]
    model = NormalBundleBootstrap().fit(CIRCLE, sample_weight=weights)
    assert np.allclose(np.array(model.locate())[:, 0], np.array(model.locate(CIRCLE[:1]))[:, 0])


@pytest.mark.parametrize("make", ["augment", "sample"])
def test_new_rows_follow_the_weighted_law_along_the_base_and_across_it(make):
    X = datasets.make_circle(3000, noise=0.1, random_state=1)
    weights = np.where(X[:, 0] > 0, 3.0, 1.0) * np.where(length(X) > 1, 4.0, 1.0)
    sampler = NormalBundleSampler(NormalBundle(round_sphere(2)), X, 30, weights=weights)
    new = sampler.augment() if make == "augment" else sampler.sample(90_000, random_state=0)
    assert len(new) == 90_000
    for side in (lambda rows: rows[:, 0] > 0, lambda rows: length(rows) > 1):
        assert side(new).mean() == pytest.approx(np.average(side(X), weights=weights), abs=0.015)


def test_weighted_rows_do_not_depend_on_their_batches_and_survive_a_file(tmp_path):
    weights = np.random.default_rng(0).exponential(size=len(CIRCLE)) * (CIRCLE[:, 0] < 1.1)
    model = NormalBundleBootstrap(random_state=0).fit(CIRCLE, sample_weight=pd.Series(weights))
    model.save(tmp_path / "model")
    loaded = nbbgeo.load(tmp_path / "model")
    assert np.array_equal(np.vstack(list(loaded.iter_sample(1000, 77))), model.sample(1000))
    assert np.array_equal(np.vstack(list(loaded.iter_augment(77))), model.augment())
    assert np.array_equal(loaded.transform(CIRCLE), model.transform(CIRCLE))
    assert loaded.summary() == model.summary()


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[1.0, -2.0, np.ones(398)], "row 1 is -2"),
        (np.r_[np.nan, np.ones(399)], "sample_weight holds 1 value.*NaN"),
        (np.zeros(400), "all zero"),
        (np.r_[1.0, 1.0, np.zeros(398)], "Only 2 row"),
        (np.ones(399), "400 in all"),
        (["heavy"] * 400, "text"),
    ],
)
def test_bad_weights_get_an_error_that_names_the_cause(weights, message):
    with pytest.raises(InputError, match=message):
        NormalBundleBootstrap().fit(CIRCLE, sample_weight=weights)
