"""DataFrames with text, categories, truth values, dates and gaps."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from imblearn.ensemble import BalancedBaggingClassifier
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneGroupOut

import nbbgeo
from nbbgeo import NormalBundleAugmenter, NormalBundleBootstrap, fidelity_report, plot
from nbbgeo.cli import main
from nbbgeo.errors import InputError, ReliabilityWarning


def make_table(n_rows=120, seed=0):
    rng = np.random.default_rng(seed)
    x, is_upper = rng.uniform(0, 6, n_rows), np.arange(n_rows) % 2 == 0
    days = pd.date_range("2024-03-01", periods=n_rows)
    table = {
        "name": [f"row {row}" for row in range(n_rows)],
        "x": x,
        "is_upper": is_upper,
        "grade": pd.Categorical(np.where(x > 3, 10, 1), categories=[10, 5, 1], ordered=True),
        "y": np.sin(x) + 0.3 * is_upper + 0.03 * rng.standard_normal(n_rows),
        "day": days,
        "seen": days.tz_localize("Europe/Paris"),
        "flag": pd.array(x > 3, "boolean"),
    }
    return pd.DataFrame(table, index=np.arange(n_rows)[::-1])


TABLE = make_table()
OTHERS = TABLE.drop(columns=["x", "y"])
GAPPY = TABLE.assign(
    x=TABLE["x"].mask(TABLE.index == 117), name=TABLE["name"].mask(TABLE.index == 9)
)


@cache
def fitted():
    return NormalBundleBootstrap(1, random_state=0).fit(TABLE)


def others_of(rows):
    return OTHERS.iloc[rows].reset_index(drop=True)


@pytest.mark.parametrize("method", ["sample", "augment", "resample"])
def test_other_columns_come_back_from_the_donor_with_their_dtypes(method):
    new, _, donor = getattr(fitted(), method)(*[300] * (method == "sample"), return_indices=True)
    assert new.dtypes.equals(TABLE.dtypes)
    assert_frame_equal(new[OTHERS.columns], others_of(donor))


def test_new_numbers_suit_their_categories():
    new, base, donor = fitted().sample(600, novelty=1, return_indices=True)
    assert (others_of(base)["is_upper"] == others_of(donor)["is_upper"]).all()
    assert np.mean((new["y"] - np.sin(new["x"]) > 0.15) == new["is_upper"]) > 0.95


def test_methods_take_whole_rows_or_their_numbers():
    model, numbers = fitted(), TABLE[["x", "y"]]
    moved = model.transform(TABLE)
    assert_frame_equal(moved[OTHERS.columns], OTHERS)
    assert np.array_equal(moved[["x", "y"]], model.transform(numbers))
    assert np.array_equal(model.encode(TABLE), model.encode(numbers.to_numpy()))
    assert list(model.get_feature_names_out()) == list(TABLE)
    assert "name, is_upper, grade, day, seen, flag: copied" in model.summary()
    plot.overview(model, model.sample(20)).figure.clear()
    with pytest.raises(InputError, match="same order"):
        model.transform(TABLE[TABLE.columns[::-1]])


def test_a_column_number_counts_all_the_columns():
    model = NormalBundleBootstrap(1, bounds={4: (-2, 1.5)}, periodic={1: 7}).fit(TABLE)
    assert "y: at least -2, at most 1.5" in model.summary()
    assert model.decode(model.encode([[8.0, 8.0]]))[0] == pytest.approx([1, 8])
    with pytest.raises(InputError, match="'grade', which holds no measurements"):
        model.set_params(bounds={"grade": (0, 5)}).fit(TABLE)


def test_missing_values_are_refused_or_dropped():
    for table, cell in ((GAPPY, "'x' of row 117"), (GAPPY.fillna({"x": 1}), "'name' of row 9")):
        with pytest.raises(InputError, match=f"{cell}.*missing='keep'"):
            NormalBundleBootstrap(missing="error").fit(table)
    model = NormalBundleBootstrap(1, missing="drop", random_state=0)
    with pytest.warns(ReliabilityWarning, match="1 of 120 rows are dropped"):
        moved = model.fit_transform(GAPPY, sample_weight=np.ones(120))
    assert np.flatnonzero(moved["y"].isna()).tolist() == [2]
    assert_frame_equal(model.transform(GAPPY), moved)
    new, _, donor = model.sample(238, return_indices=True)
    assert new["name"].equals(GAPPY["name"].iloc[donor].reset_index(drop=True))
    assert set(donor) == set(model.kept_rows_) == set(range(120)) - {2}
    assert "1 more dropped" in model.summary()
    with pytest.warns(ReliabilityWarning, match="dropped"):
        assert len(model.fit(GAPPY[["x", "y"]].to_numpy()).status_) == 119


def test_a_table_with_no_numbers_or_no_whole_rows_says_so():
    with pytest.raises(InputError, match="a ridge needs numbers"):
        NormalBundleBootstrap().fit(OTHERS)
    with pytest.raises(InputError, match="Only 1 of 120 rows"):
        NormalBundleBootstrap(missing="drop").fit(TABLE.assign(z=[1.5] + [np.nan] * 119))


@pytest.mark.filterwarnings("ignore:.*rows are dropped")
@pytest.mark.parametrize("missing", ["keep", "drop"])
def test_a_saved_model_keeps_the_columns_for_python_and_the_command_line(tmp_path, missing):
    model = NormalBundleBootstrap(1, missing=missing, random_state=0).fit(GAPPY)
    model.save(path := tmp_path / "mixed.nbb")
    again = nbbgeo.load(path)
    (new, _, donor), (same, _, also) = (m.sample(50, return_indices=True) for m in (model, again))
    # A file does not record whether a gap among objects was None or NaN.
    assert_frame_equal(new.mask(new.isna()), same.mask(same.isna()))
    assert (donor == also).all() and list(again.feature_names_in_) == list(TABLE)
    assert main(["augment", "--model", str(path), "--rows", "50", "-o", f"{path}.csv"]) == 0
    written = pd.read_csv(f"{path}.csv")
    assert list(written) == list(TABLE) and written["name"].equals(new["name"])
    assert written["y"].to_numpy() == pytest.approx(new["y"])
    assert written["x"].isna().equals(new["x"].isna())


@pytest.mark.parametrize("target", ["y", "kind"])
def test_the_augmenter_returns_mixed_rows_and_drops_incomplete_ones(target):
    X = GAPPY.drop(columns=target, errors="ignore")
    y = GAPPY["y"] if target == "y" else pd.Series(np.where(np.arange(120) < 40, "few", "many"))
    y = y.mask(np.arange(120) == 5)
    augmenter = NormalBundleAugmenter(1, n_samples=60, missing="drop", random_state=0)
    with pytest.warns(ReliabilityWarning, match="2 of 120 rows are dropped"):
        more_X, more_y = augmenter.fit_resample(X, y)
    assert more_X.dtypes.equals(X.dtypes) and not more_y.isna().any()
    assert_frame_equal(more_X[:118], X.drop(index=[117, 114]).reset_index(drop=True))
    new = more_X[118:].reset_index(drop=True)
    donors = GAPPY.iloc[augmenter.donor_indices_].reset_index(drop=True)
    assert_frame_equal(new[OTHERS.columns], donors[OTHERS.columns])
    assert len(augmenter.sample_weight_) == len(more_y) == len(more_X) >= 177


def test_the_safe_mode_keeps_groups_whole():
    X, groups, tested = TABLE[["x", "is_upper"]], np.arange(120) // 40, []

    def scoring(model, X_test, y_test):
        tested.append(set(groups[TABLE["x"].isin(X_test["x"])]))
        return model.score(X_test, y_test)

    for cv in (3, LeaveOneGroupOut()):
        augmenter = NormalBundleAugmenter(
            1, estimator=LinearRegression(), settings=[{"n_samples": 9}], scoring=scoring, cv=cv
        )
        augmenter.fit_resample(X, TABLE["y"], groups=groups)
    assert [len(each) for each in tested] == [1] * 12
    with pytest.raises(InputError, match="one label for each of the 120"):
        augmenter.fit_resample(X, TABLE["y"], groups=groups[1:])


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
def test_the_augmenter_balances_each_bag_of_an_ensemble():
    y = (TABLE["x"] > 4).to_numpy()
    bagging = BalancedBaggingClassifier(n_estimators=2, sampler=NormalBundleAugmenter(1))
    bagging.set_params(random_state=0).fit(TABLE[["x", "y"]], y)
    assert bagging.score(TABLE[["x", "y"]], y) > 0.95
    for pipeline in bagging.estimators_:
        assert pipeline[-1].tree_.value[0, 0] == pytest.approx([0.5, 0.5], abs=0.1)


def test_a_count_that_is_taken_for_classes_is_warned_of():
    counts = np.repeat([0, 1, 2, 3, 4], [30, 30, 30, 26, 4])
    augmenter = NormalBundleAugmenter(1, random_state=0)
    with pytest.warns(ReliabilityWarning) as caught:
        augmenter.fit(TABLE[["x", "y"]], counts)
    assert "5 different whole numbers, which are taken for classes" in str(caught[0].message)
    assert augmenter.set_params(task="regression").fit(TABLE[["x", "y"]], counts).task_


def test_the_fidelity_report_sees_categories_that_do_not_suit_the_numbers():
    train, test, fresh = (make_table(300, seed) for seed in range(3))
    wrong = fresh.assign(is_upper=True)
    good, bad = (fidelity_report(new, train, test, random_state=0) for new in (fresh, wrong))
    assert good.auc < 0.6 and bad.auc > 0.75
    assert set(bad.column_distances) == {"x", "y", "is_upper", "grade", "flag"}
    assert bad.column_distances["is_upper"] == pytest.approx(0.5)
