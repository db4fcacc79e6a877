import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from nbbgeo import FlowStatus, NbbgeoError, NormalBundleBootstrap, datasets
from nbbgeo.errors import GeometryError, InputError, OffRidgeWarning, ReliabilityWarning

X = datasets.make_helix(300, random_state=0)
FRAME = pd.DataFrame(X * [1, 1000, 0.001], columns=["a", "b", "c"], index=range(1000, 1300))


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
@parametrize_with_checks([NormalBundleBootstrap()])
def test_scikit_learns_own_checks_pass(estimator, check):
    check(estimator)


def test_a_frame_in_gives_frames_out_in_its_own_units():
    model = NormalBundleBootstrap(random_state=0).fit(FRAME)
    for new in (model.augment(), model.sample(900), pd.concat(model.iter_sample(900, 400))):
        assert list(new.columns) == ["a", "b", "c"]
        assert new.index.equals(pd.RangeIndex(len(new)))
        assert np.allclose(new.std(), FRAME.std(), rtol=0.02)
    assert np.allclose(model.encode(FRAME), FRAME / model.scale_)
    assert np.allclose(model.decode(model.encode(FRAME)), FRAME)
    assert model.ridge_.belongs(model.encode(model.transform(FRAME))).all()


def test_a_pipeline_follows_set_output():
    pipeline = make_pipeline(StandardScaler(), NormalBundleBootstrap(1)).set_output(
        transform="pandas"
    )
    fitted = pipeline.fit_transform(FRAME)
    assert fitted.index.equals(FRAME.index) and list(fitted.columns) == ["a", "b", "c"]
    pd.testing.assert_frame_equal(pipeline.transform(FRAME), fitted)


def test_a_pickled_or_cloned_model_gives_the_same_rows():
    model = NormalBundleBootstrap(random_state=3).fit(X)
    rows = model.sample(50, fill=True)
    for twin in (pickle.loads(pickle.dumps(model)), clone(model).fit(X)):
        assert np.array_equal(twin.sample(50, fill=True), rows)
    assert not np.array_equal(model.sample(50, fill=True, random_state=4), rows)


def test_one_seed_gives_one_result_for_any_n_jobs_and_from_four_threads_at_once():
    rows = datasets.make_sphere(3000, random_state=0)

    def run(n_jobs):
        return (
            NormalBundleBootstrap(n_jobs=n_jobs, random_state=0).fit(rows).sample(4000, fill=True)
        )

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(run, [1, 2, None, -1])
    assert all(np.array_equal(first, other) for other in others)


def test_fitting_changes_neither_the_input_nor_the_global_random_state(capsys):
    rows, state = X.copy(), np.random.get_state()[1].copy()  # noqa: NPY002
    model = NormalBundleBootstrap().fit(rows)
    before = model.augment()
    model.sample(10, fill=True)
    assert np.array_equal(rows, X)
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert capsys.readouterr() == ("", "")
    rows[:] = 0
    model.fit_transform(X)[:] = 0
    assert np.array_equal(model.augment(), before)


def test_a_far_row_is_flagged_and_disturbs_no_other():
    plain = NormalBundleBootstrap(1, bandwidth=0.2, n_neighbors=5).fit(X)
    with pytest.warns(OffRidgeWarning, match="1 of 301 rows.*1 isolated"):
        model = clone(plain).fit(np.vstack([[2e5, 0, 0], X]))
    rows, base, donor = model.augment(return_indices=True)
    assert model.status_[0] == FlowStatus.ISOLATED
    assert min(base.min(), donor.min()) == 1
    assert np.allclose(rows, plain.augment(), atol=1e-5)
    assert "300 on the ridge, 1 isolated" in model.summary()


def test_the_summary_says_what_was_chosen_and_why():
    model = NormalBundleBootstrap(n_neighbors=7).fit(FRAME)
    text = model.summary()
    for words in ("eigengap", "bandwidth", "standardised", "7: as given", "1: open curve"):
        assert words in text
    assert repr(text) == text


def test_neighbours_can_shrink_until_each_fiber_has_one_mode():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 600)
    y = rng.normal(0, 0.02, 600) + np.where(x > 7, rng.choice([-0.15, 0.15], 600), 0)
    model = NormalBundleBootstrap(1, bandwidth=0.4, n_neighbors="unimodal").fit(
        np.column_stack([x, y])
    )
    assert model.n_neighbors_[x > 7.5].mean() < 9 < 14 < model.n_neighbors_[x < 6].mean()
    assert len(model.augment()) == model.n_neighbors_.sum()


def with_value(value):
    rows = X.astype(object)
    rows[5, 1] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "settings", "cause"),
    [
        (with_value(np.nan), {}, r"NaN at index \[5, 1\]"),
        (with_value(np.inf), {}, r"infinity at index \[5, 1\]"),
        (with_value("n/a"), {}, "holds text"),
        (
            pd.DataFrame(with_value("n/a"), columns=list("abc")),
            {},
            "'b' holds text .'n/a' in row 5",
        ),
        (pd.DataFrame(with_value(None), columns=list("abc")), {"missing": "error"}, "'b' of row 5"),
        (FRAME.assign(wave=1j), {}, "'wave' holds complex"),
        (X, {"missing": "fill"}, "'drop', 'error'"),
        (np.ma.masked_greater(X, 3), {}, "NaN"),
        (X[:2], {}, "at least 3 rows"),
        (X[:, 0], {}, "Reshape"),
        (X * 1e200, {}, "Change the units"),
        (X, {"dim": 4}, "dim=4 exceeds"),
        (X, {"dim": 1.5}, "whole number"),
        (X, {"n_neighbors": 300}, "too many for 300 rows"),
        (X, {"bandwidth": 0}, "positive"),
        (X, {"bandwidth": -1.0}, "positive"),
        (X, {"bandwidth": "scott"}, "'auto', 'global', 'coverage'"),
        (X, {"scale": "yes"}, "True or False"),
        (X, {"n_jobs": 0}, "n_jobs"),
        (X, {"random_state": -1}, "random_state"),
    ],
)
def test_bad_input_is_named_and_leaves_the_last_fit_whole(rows, settings, cause):
    model = NormalBundleBootstrap(1, bandwidth=0.25).fit(FRAME / FRAME.std())
    before = model.augment()
    with pytest.raises(InputError, match=cause):
        model.set_params(**settings).fit(rows)
    assert model.set_params(n_jobs=None, random_state=None).augment().equals(before)
    assert list(model.feature_names_in_) == ["a", "b", "c"]


def test_other_columns_than_the_fitted_ones_are_refused():
    model = NormalBundleBootstrap().fit(FRAME)
    with pytest.raises(InputError, match="same order"):
        model.transform(FRAME[["b", "a", "c"]])


@pytest.mark.parametrize("method", ["augment", "summary", "curves", "locate", "project"])
def test_an_unfitted_model_says_so(method):
    with pytest.raises(NotFittedError) as caught:
        getattr(NormalBundleBootstrap(), method)()
    assert isinstance(caught.value, NbbgeoError)


def test_a_bandwidth_that_leaves_no_ridge_fits_with_warnings_and_makes_no_rows():
    with pytest.warns((OffRidgeWarning, ReliabilityWarning)):
        model = NormalBundleBootstrap(1, bandwidth=1e-5).fit(X)
    assert "0 on the ridge" in model.summary()
    with pytest.raises(GeometryError, match="Raise the bandwidth"):
        model.sample(5)


@pytest.mark.parametrize("dim", [0, 3])
def test_the_extreme_dimensions_warn_that_new_rows_are_copies(dim):
    with pytest.warns(ReliabilityWarning, match="copies"):
        new, _, donor = NormalBundleBootstrap(dim, bandwidth=0.4).fit(X).augment(True)
    assert np.abs(new[:, None] - X).sum(axis=2).min(axis=1).max() < 1e-4
