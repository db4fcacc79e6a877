import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from nbbgeo import NormalBundleAugmenter
from nbbgeo.datasets import make_parabola
from nbbgeo.errors import InputError, ReliabilityWarning
from nbbgeo.estimators.safe_mode import judge

TABLE = make_parabola(60, random_state=0)
X, Y = TABLE[:, :1], TABLE[:, 1]
HALVES = [(np.arange(30), np.arange(30, 60)), (np.arange(30, 60), np.arange(30))]


def test_a_model_that_needs_more_rows_gets_them_from_the_best_setting():
    settings = [{"n_samples": 0.5}, {"n_samples": 5.0}]
    safe = NormalBundleAugmenter(
        estimator=KNeighborsRegressor(25), settings=settings, cv=3, random_state=0
    )
    more_X, _ = safe.fit_resample(X, Y)
    assert safe.settings_ == settings[1]
    assert safe.scores_["chosen"].tolist() == [False, False, True]
    assert len(more_X) == 360
    assert len(safe.models_[None].status_) == 60


def test_a_model_that_new_rows_cannot_help_gets_its_own_rows_back():
    safe = NormalBundleAugmenter(estimator=DummyRegressor(strategy="constant", constant=0), cv=2)
    same_X, same_y = safe.fit_resample(X, Y)
    assert (same_X == X).all()
    assert (same_y == Y).all()
    assert not np.shares_memory(same_X, X)
    assert (safe.settings_, safe.models_, len(safe.base_indices_)) == (None, {}, 0)
    assert (safe.sample_weight_ == np.ones(60)).all()


def test_the_first_row_of_the_table_is_plain_cross_validation():
    frame, scoring = pd.DataFrame({"t": X[:, 0]}), "neg_mean_absolute_error"
    model = make_pipeline(make_column_transformer((StandardScaler(), ["t"])), LinearRegression())
    safe = NormalBundleAugmenter(estimator=model, scoring=scoring, cv=KFold(3), settings=[{}])
    scores = safe.fit(frame, Y).scores_.filter(like="split").to_numpy()
    assert scores[0] == pytest.approx(cross_val_score(model, frame, Y, scoring=scoring, cv=3))
    assert safe.scores_["gain"][1] == pytest.approx(np.mean(scores[1] - scores[0]))


def test_test_rows_are_real_and_never_reach_the_ridge():
    trained, tested = [], []

    class Spy(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            trained.append(y)
            return self

        def predict(self, X):
            tested.append(X)
            return np.zeros(len(X))

    safe = NormalBundleAugmenter(estimator=Spy(), settings=[{}], cv=HALVES, random_state=0)
    for y in (Y, np.r_[Y[:30], Y[30:] + 1]):
        safe.fit(X, y)
    assert (trained[1] == trained[5]).all() and len(trained[1]) > 30
    assert (tested[1] == X[30:]).all()


def test_only_a_gain_beyond_its_corrected_error_is_chosen():
    splits = list(KFold(4).split(X))
    noisy, steady, failed = [9, -7, 8, -6], [0.5, 0.4, 0.6, 0.5], [5, 5, 5, np.nan]
    table = judge([{}] * 3, np.array([[0] * 4, noisy, steady, failed]), splits)
    assert table["chosen"].tolist() == [False, False, True, False]
    expected = np.std(noisy, ddof=1) * np.sqrt(1 / 4 + 1 / 3)
    assert table["standard_error"][1] == pytest.approx(expected)
    assert judge([{}], np.array([[0.0] * 4, noisy]), splits)["chosen"].tolist() == [True, False]


def test_a_setting_that_finds_no_ridge_is_passed_over():
    safe = NormalBundleAugmenter(
        estimator=KNeighborsRegressor(25), settings=[{"bandwidth": 1e-6}, {}], cv=HALVES
    )
    assert safe.fit(X, Y).scores_["score"].isna().tolist() == [False, True, False]


def test_only_the_final_fit_warns():
    safe = NormalBundleAugmenter(
        estimator=KNeighborsRegressor(25), cv=2, bounds={0: (None, X.max() - 1e-9)}, random_state=0
    )
    with pytest.warns(ReliabilityWarning, match="outside the bounds") as caught:
        safe.fit(X, Y)
    assert len(caught) == 1


def test_a_rare_class_is_filled_when_that_helps_to_find_it():
    rows = np.vstack([make_parabola(100, random_state=0), make_parabola(20, random_state=1) + 0.5])
    y = np.repeat(["common", "rare"], [100, 20])
    safe = NormalBundleAugmenter(
        estimator=RidgeClassifier(alpha=50), settings=[{}], cv=2, random_state=0
    )
    assert safe.fit(rows, y).sampling_strategy_ == {"rare": 80}
    assert safe.scores_["score"][0] == 0.5


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.NbbgeoWarning")
def test_it_helps_on_spectra_and_declines_on_the_motorcycle(data_dir):
    def ratio(X, y, model):
        train, test = np.split(np.random.default_rng(0).permutation(len(y)), [50])
        X, y = X.to_numpy(), y.to_numpy() / y.std()
        safe = NormalBundleAugmenter(estimator=model, settings=[{}], cv=3, random_state=0)
        sets = safe.fit_resample(X[train], y[train]), (X[train], y[train])
        after, before = (clone(model).fit(*data).predict(X[test]) - y[test] for data in sets)
        return np.mean(after**2) / np.mean(before**2)

    spectra, crash = (pd.read_csv(data_dir / f"{name}.csv") for name in ("tecator", "mcycle"))
    assert ratio(spectra.filter(like="x_"), spectra["fat"], SVR()) < 0.85
    assert ratio(crash[["times"]], crash["accel"], KNeighborsRegressor()) <= 1.03


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"estimator": LinearRegression}, "scikit-learn model"),
        ({"estimator": StandardScaler()}, "that predicts"),
        ({"scoring": "luck"}, "cannot score"),
        ({"scoring": ["r2"]}, "one name"),
        ({"cv": 1}, "cv"),
        ({"cv": 61}, "cv cannot split"),
        ({"cv": HALVES[:1]}, "at least 2 splits"),
        ({"settings": {"dim": 1}}, "list of dicts"),
        ({"settings": [{"colour": 1}]}, "keys among"),
        ({"n_neighbors": 50}, "training fold of 48 rows"),
    ],
)
def test_a_bad_setting_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        NormalBundleAugmenter(**{"estimator": LinearRegression(), **options}).fit(X, Y)
