import pickle
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from imblearn.pipeline import make_pipeline
from imblearn.utils import estimator_checks as imblearn_checks
from sklearn.base import clone
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks as sklearn_checks

from nbbgeo import NormalBundleAugmenter, NormalBundleBootstrap
from nbbgeo.datasets import make_circle, make_helix, make_parabola
from nbbgeo.errors import InputError, ReliabilityWarning

PARABOLA = make_parabola(80, random_state=0)
INPUT, OUTPUT = PARABOLA[:, :1], PARABOLA[:, 1]


def rings(*sizes):
    """Return rows round circles of radius 1, 2, and so on, shuffled, with the radius as class."""
    y = np.random.default_rng(0).permutation(np.repeat(np.arange(len(sizes)) + 1, sizes))
    return make_circle(len(y), noise=0.02, random_state=0) * y[:, None], y


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.NbbgeoWarning")
@pytest.mark.parametrize(
    ("estimator", "check"),
    [
        *sklearn_checks.estimator_checks_generator(NormalBundleAugmenter()),
        *imblearn_checks.estimator_checks_generator(
            NormalBundleAugmenter(1, task="classification", random_state=0)
        ),
    ],
    ids=lambda value: getattr(value, "func", type(value)).__name__,
)
def test_it_passes_the_checks_of_scikit_learn_and_imbalanced_learn(estimator, check):
    check(estimator)


def test_it_does_not_import_imbalanced_learn():
    code = (
        "import sys; sys.modules['imblearn'] = None; from nbbgeo import NormalBundleAugmenter;"
        "NormalBundleAugmenter().fit_resample([[0.0], [1.0], [2.0], [3.0]], [0, 0, 1, 1])"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_regression_gets_the_rows_of_the_joint_ridge_below_its_own():
    augmenter = NormalBundleAugmenter(fill=True, random_state=0)
    model = NormalBundleBootstrap(random_state=0)
    X, y = augmenter.fit_resample(INPUT, OUTPUT)
    rows, base, donor = model.fit(PARABOLA).sample(len(model.augment()), return_indices=True)
    assert (np.column_stack([X, y]) == np.vstack([PARABOLA, rows])).all()
    assert (augmenter.base_indices_ == base).all()
    assert (augmenter.donor_indices_ == donor).all()
    assert np.std(y - X[:, 0] ** 2) == pytest.approx(np.std(OUTPUT - INPUT[:, 0] ** 2), rel=0.15)


def test_many_outputs_are_made_with_their_input():
    helix = make_helix(200, random_state=0)
    X, y = NormalBundleAugmenter(n_samples=2.5, random_state=0).fit_resample(
        helix[:, 2:], helix[:, :2]
    )
    assert (X.shape, y.shape) == ((700, 1), (700, 2))
    errors = y - np.hstack([np.cos(4 * X), np.sin(4 * X)])
    assert errors[200:].std() == pytest.approx(errors[:200].std(), rel=0.15)


def test_the_weights_let_new_rows_count_as_much_as_old():
    weights = NormalBundleAugmenter(n_samples=200).fit(INPUT, OUTPUT).sample_weight_
    assert (weights[:80] == 1).all()
    assert weights[80:] == pytest.approx(np.full(200, 0.4))


def test_unmixed_rows_move_along_the_ridge_only_when_they_would_else_repeat():
    def distinct(**options):
        augmenter = NormalBundleAugmenter(n_neighbors=3, novelty=0, random_state=0, **options)
        return set(augmenter.fit_resample(INPUT, OUTPUT)[1][80:].round(12))

    unmoved = distinct(n_samples=5000, fill=False)
    assert len(unmoved) <= 240 and distinct() <= unmoved
    assert len(distinct(n_samples=500)) > 490
    assert len(distinct(fill=True) - distinct()) > 230


def test_each_class_is_filled_from_its_own_ridge():
    X, y = rings(150, 60, 90)
    augmenter = NormalBundleAugmenter(random_state=0)
    more_X, more_y = augmenter.fit_resample(X, y)
    assert (more_X[:300] == X).all()
    assert (more_y[:300] == y).all()
    assert Counter(more_y) == {1: 150, 2: 150, 3: 150}
    assert np.hypot(*more_X.T) == pytest.approx(more_y, rel=0.12)
    assert (y[augmenter.base_indices_] == more_y[300:]).all()
    assert (y[augmenter.donor_indices_] == more_y[300:]).all()
    assert np.abs(more_X[300:] - X[augmenter.base_indices_]).mean() < 0.2
    assert augmenter.sampling_strategy_ == {2: 90, 3: 60}
    assert list(augmenter.models_) == [2, 3]


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ({"sampling_strategy": 0.75}, [80, 60]),
        ({"sampling_strategy": {1: 90}}, [90, 40]),
        ({"sampling_strategy": lambda y: {2: 2 * int(np.sum(y == 2)) + 1}}, [80, 81]),
        ({"n_samples": 100}, [130, 130]),
        ({"sampling_strategy": {}, "n_samples": 1.0}, [160, 80]),
    ],
)
def test_the_strategy_and_n_samples_set_the_sizes_of_the_classes(options, sizes):
    _, y = NormalBundleAugmenter(**options).fit_resample(*rings(80, 40))
    assert np.bincount(y)[1:].tolist() == sizes


@pytest.mark.parametrize(("size", "options"), [(1, {}), (4, {}), (8, {"n_neighbors": 8})])
def test_a_class_too_small_for_a_ridge_is_named_and_the_others_are_filled(size, options):
    X, y = rings(80, 50, size)
    names = np.array(["", "big", "middling", "tiny"])[y]
    with pytest.warns(ReliabilityWarning, match="Class 'tiny' gets no new rows"):
        _, labels = NormalBundleAugmenter(**options).fit_resample(X, names)
    assert Counter(labels) == {"big": 80, "middling": 80, "tiny": size}


def test_a_class_that_shows_no_ridge_is_named():
    X = np.random.default_rng(0).standard_normal((500, 5))
    with pytest.warns(ReliabilityWarning, match="Class 1: The data show no clear ridge"):
        NormalBundleAugmenter().fit(X, np.repeat([0, 1], [300, 200]))


def test_frames_come_back_with_their_names_types_and_values():
    helix = make_helix(100, random_state=0)
    X = pd.DataFrame({"a": helix[:, 0].astype("float32"), "b": (100 * helix[:, 1]).astype(int)})
    y = pd.Series(helix[:, 2], name="a")
    X.index = y.index = np.arange(100)[::-1]
    more_X, more_y = NormalBundleAugmenter(n_samples=20).fit_resample(X, y)
    pd.testing.assert_frame_equal(more_X[:100], X.astype({"b": float}).reset_index(drop=True))
    pd.testing.assert_series_equal(more_y[:100], y.reset_index(drop=True))
    assert more_X.index.equals(pd.RangeIndex(120))


def test_categories_stay_categories():
    X, y = rings(60, 40)
    labels = pd.Series(pd.Categorical(y, categories=[3, 2, 1]), name="ring")
    _, more = NormalBundleAugmenter().fit_resample(X, labels)
    assert (more.dtype, more.name, more.value_counts()[2]) == (labels.dtype, "ring", 60)


def test_a_periodic_input_stays_in_its_range():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"angle": rng.uniform(0, 6.28, 150)})
    y = np.sin(X["angle"]) + 0.1 * rng.standard_normal(150)
    more_X, more_y = NormalBundleAugmenter(periodic={"angle": 2 * np.pi}).fit_resample(X, y)
    assert more_X["angle"].between(0, 2 * np.pi).all()
    assert np.std(more_y - np.sin(more_X["angle"])) == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize(
    ("y", "task"),
    [
        (OUTPUT, "regression"),
        (OUTPUT.astype(object), "regression"),
        ((30 * OUTPUT + 50).astype(int), "regression"),
        (OUTPUT.argsort().argsort(), "regression"),
        (np.arange(80) % 10, "classification"),
        (np.arange(80) % 2 * 7.0, "classification"),
        (np.arange(80) % 2 == 0, "classification"),
        (["a", "b"] * 40, "classification"),
        (np.eye(4)[np.arange(80) % 4], "classification"),
    ],
)
def test_the_task_is_read_from_y(y, task):
    assert NormalBundleAugmenter().fit(INPUT, y).task_ == task


def test_a_pipeline_trains_on_new_rows_and_predicts_on_real_ones():
    X, y = rings(100, 40)
    pipeline = make_pipeline(StandardScaler(), NormalBundleAugmenter(), KNeighborsClassifier(1))
    assert (pipeline.fit(X, y).predict(X) == y).all()
    assert pipeline[-1].n_samples_fit_ == 200


def test_a_seed_gives_the_same_rows_after_a_pickle_or_a_clone():
    augmenter = NormalBundleAugmenter(n_samples=50, fill=True, random_state=3)
    y = augmenter.fit_resample(INPUT, OUTPUT)[1]
    restored = pickle.loads(pickle.dumps(augmenter))
    assert (restored.models_[None].augment() == augmenter.models_[None].augment()).all()
    for twin in (restored, clone(augmenter)):
        assert (twin.fit_resample(INPUT, OUTPUT)[1] == y).all()


@pytest.mark.parametrize(
    ("options", "y", "cause"),
    [
        ({}, OUTPUT[:-1], "y has 79"),
        ({}, np.r_[OUTPUT[:-1], np.nan], "row 79"),
        ({}, np.r_[OUTPUT[:-1], np.inf], "infinity"),
        ({}, ["a"] * 79 + [None], "row 79"),
        ({}, None, "requires y"),
        ({"task": "ranking"}, OUTPUT, "task must be"),
        ({"task": "regression"}, ["a", "b"] * 40, "text"),
        ({"task": "regression", "sampling_strategy": "all"}, OUTPUT, "is for classes"),
        ({"n_samples": -1}, OUTPUT, "n_samples"),
        ({"fill": "yes"}, OUTPUT, "fill"),
        ({"n_neighbors": 80}, OUTPUT, "too many"),
        ({"dim": 5}, [0] * 50 + [1] * 30, "Class 1: dim=5"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_the_last_fit_whole(options, y, cause):
    augmenter = NormalBundleAugmenter(n_samples=0).fit(np.hstack([INPUT, INPUT]), [0, 1] * 40)
    with pytest.raises(InputError, match=cause):
        augmenter.set_params(**{"n_samples": None, **options}).fit_resample(INPUT, y)
    assert (augmenter.n_features_in_, augmenter.task_) == (2, "classification")
