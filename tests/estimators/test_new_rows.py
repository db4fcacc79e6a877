"""What ``sample`` keeps of a table, and what it makes new."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import cKDTree
from shapes import length
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.preprocessing import StandardScaler

import nbbgeo
from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.errors import InputError, ReliabilityWarning

real_data = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")


def make_jobs(n_rows=400):
    rng = np.random.default_rng(0)
    size, noise = rng.uniform(0, 10, n_rows), rng.standard_normal((5, n_rows))
    parts = (3 * size + 2 + 0.5 * noise[0]).round(2), np.maximum(size - 3 + noise[1], 0).round(2)
    return pd.DataFrame(
        {
            "start": size,
            "end": size + 0.3 * np.abs(noise[2]),
            "crew": np.array([2, 4, 8])[np.digitize(size + 0.5 * noise[3], [3, 7])],
            "labour": parts[0],
            "overtime": parts[1],
            "total": parts[0] + parts[1],
            "drift": size - 5 + 0.3 * noise[4],
        }
    )


JOBS = make_jobs()


@cache
def fitted():
    return NormalBundleBootstrap(1, scale=True, random_state=0).fit(JOBS)


@pytest.mark.parametrize("novelty", ["auto", 0, 1])
def test_new_rows_keep_levels_rounding_zeros_sums_and_orders(novelty):
    new = fitted().sample(2000, novelty=novelty)
    assert (new.dtypes == np.float64).all()
    assert set(new["crew"]) == {2, 4, 8}
    assert (new["labour"] == new["labour"].round(2)).all()
    assert (new["overtime"] == 0).mean() == pytest.approx((JOBS["overtime"] == 0).mean(), abs=0.02)
    assert (new["overtime"] >= 0).all() and (new["start"] > 0).all()
    assert (new["labour"] + new["overtime"] - new["total"]).abs().max() < 1e-9
    assert (new["end"] >= new["start"]).all()
    assert new["start"].isin(JOBS["start"]).mean() < 0.02


def test_the_summary_names_the_kinds_and_augment_passes_over_them():
    for words in ("crew: 3 levels", "often exactly 0", "exact sum", "end is at least start"):
        assert words in fitted().summary()
    assert fitted().augment()["crew"].nunique() > 100


def test_a_smooth_column_may_pass_the_range_that_was_seen():
    drift = fitted().sample(8000, novelty=1)["drift"]
    assert drift.max() > JOBS["drift"].max() and drift.min() < JOBS["drift"].min()


def test_bounds_are_stated_or_switched_off_and_are_saved(tmp_path):
    bounds = {"drift": (-4, None), "crew": None}
    NormalBundleBootstrap(1, bounds=bounds, random_state=0).fit(JOBS).save(tmp_path / "jobs.nbb")
    with pytest.warns(ReliabilityWarning, match=f"{(JOBS['drift'] < -4).sum()} of 400 rows lie"):
        new = nbbgeo.load(tmp_path / "jobs.nbb").sample(1000)
    assert new["drift"].min() > -4 and new["crew"].nunique() > 100
    free = NormalBundleBootstrap(1, bounds=None, random_state=0).fit(JOBS).sample(1000)
    assert free["overtime"].min() < 0
    with pytest.raises(InputError, match="No row lies within"):
        NormalBundleBootstrap(1, bounds={"drift": (50, 60)}).fit(JOBS).sample(5)


def test_a_saved_model_and_its_batches_give_the_same_rows(tmp_path):
    fitted().save(tmp_path / "jobs.nbb")
    again = nbbgeo.load(tmp_path / "jobs.nbb")
    assert pd.concat(again.iter_sample(500, 128)).equals(fitted().sample(500))
    assert again.sample(500, novelty=again.novelty_).equals(fitted().sample(500))


def test_levels_and_spikes_that_are_no_decimals_come_back_exactly():
    helix = datasets.make_helix(200, random_state=0)
    X = np.column_stack([np.where(helix[:, 0] > 0, np.e, 1 / 3), np.minimum(helix[:, 2], np.e)])
    X = np.column_stack([X, helix[:, 1]]) * [7, 11, 1]
    new = NormalBundleBootstrap(1, scale=True, random_state=0).fit(X).sample(1000)
    assert set(new[:, 0]) == set(X[:, 0])
    assert np.mean(new[:, 1] == 11 * np.e) == pytest.approx(np.mean(X[:, 1] == 11 * np.e), abs=0.03)


def test_weights_decide_how_often_a_level_comes():
    weights = np.where(JOBS["crew"] == 8, 4, 1)
    model = NormalBundleBootstrap(1, random_state=0).fit(JOBS, sample_weight=weights)
    share = np.average(JOBS["crew"] == 8, weights=weights)
    assert (model.sample(3000)["crew"] == 8).mean() == pytest.approx(share, abs=0.02)


def test_places_keep_their_rounding_and_their_spread_across_the_date_line():
    rng = np.random.default_rng(0)
    X = np.column_stack([(rng.uniform(120, 240, 300) + 180) % 360 - 180, rng.normal(0, 2, 300)])
    model = NormalBundleBootstrap(1, lonlat=(0, 1), random_state=0).fit(X.round(1))
    new = model.sample(3000, novelty=1)
    assert (new == new.round(1)).all() and np.abs(new[:, 0]).max() <= 180
    assert new[:, 1].std() == pytest.approx(X[:, 1].std(), rel=0.06)


def share_in_holes(X):
    X = np.asarray(X)
    new, rows = (
        NormalBundleBootstrap(random_state=0).fit(X).sample(2 * len(X)),
        np.unique(X, axis=0),
    )
    return np.mean(cKDTree(new).query(rows)[0] > cKDTree(rows).query(rows, 11)[0][:, -1])


@real_data
def test_a_strip_gets_new_rows_up_to_its_ends():
    assert share_in_holes(np.random.default_rng(0).random((1500, 2)) * [50, 10]) < 0.005


def test_rows_in_20_columns_keep_their_spread_and_are_not_near_copies():
    X, fresh = (datasets.make_closed_curve(n, random_state=n) for n in (300, 2000))
    new = NormalBundleBootstrap(random_state=0).fit(X).sample(2000)
    curve, rows = cKDTree(datasets.make_closed_curve(3000, noise=0, random_state=0)), cKDTree(X)
    assert length(curve.query(new)[0]) == pytest.approx(length(curve.query(fresh)[0]), rel=0.03)
    assert np.mean(rows.query(new)[0] < np.quantile(rows.query(fresh)[0], 0.05)) < 0.15


@real_data
def test_concrete_keeps_its_zeros_and_has_no_negative_ingredient(data_dir):
    X = pd.read_csv(data_dir / "concrete.csv")
    new = NormalBundleBootstrap(random_state=0).fit(X).sample(2 * len(X))
    assert (new >= 0).all().all()
    assert ((new == 0).mean() - (X == 0).mean()).abs().max() < 0.03


@real_data
def test_spectra_stay_smooth(data_dir):
    X = pd.read_csv(data_dir / "tecator.csv").filter(like="x_").to_numpy()
    new = NormalBundleBootstrap(random_state=0).fit(X).sample(430)
    assert np.diff(new, 2).std() == pytest.approx(np.diff(X, 2).std(), rel=0.1)


@real_data
def test_penguins_labels_suit_their_numbers(data_dir):
    X = pd.read_csv(data_dir / "more/penguins.csv")
    new = NormalBundleBootstrap(random_state=0).fit(X := X.dropna()).sample(2000)
    scaler = StandardScaler().fit(X.select_dtypes("number"))
    real, made = (scaler.transform(table.select_dtypes("number")) for table in (X, new))
    folds = KFold(shuffle=True, random_state=0)
    for label in ("species", "sex"):
        usual = cross_val_score(LogisticRegression(), real, X[label], cv=folds).mean()
        agreement = LogisticRegression().fit(real, X[label]).score(made, new[label])
        assert agreement == pytest.approx(usual, abs=0.03)
