"""Dask tables with text, codes and gaps."""

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("distributed")

import dask
import dask.dataframe as dd

from nbbgeo import NormalBundleBootstrap, load
from nbbgeo.datasets import make_helix
from nbbgeo.distributed import DistributedBootstrap, executor
from nbbgeo.errors import InputError, ReliabilityWarning

SETTINGS = {"dim": 1, "bandwidth": 0.3, "refine": True, "random_state": 0}


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def table():
    rows = pd.DataFrame(make_helix(600, random_state=0), columns=["x", "y", "z"])
    rows = rows.sort_values("x", ignore_index=True)
    rows.insert(1, "side", pd.array(np.where(rows.x > 0, "right", "left"), "string"))
    rows.insert(0, "id", np.arange(600))
    rows.loc[:199, "z"] = np.nan  # The first partition has no value at all.
    rows.loc[::50, "side"] = None
    return rows.assign(day=pd.date_range("2020", periods=600))


def test_text_and_gaps_give_the_local_ridge_points_and_scores(table):
    frame, model = dd.from_pandas(table, npartitions=3), DistributedBootstrap(**SETTINGS)
    expected = (local := NormalBundleBootstrap(**SETTINGS)).fit_transform(table)
    for found in (model.fit_transform(frame), model.transform(frame)):
        pd.testing.assert_frame_equal(found.compute(), expected, check_dtype=False)
    scores = model.score_samples(frame).compute()
    assert scores.index.equals(table.index) and np.allclose(scores, local.score_samples(table))
    numeric = ["x", "y", "z"]
    assert np.allclose(model.transform(frame[numeric]).compute(), expected[numeric])


def test_new_rows_have_the_text_and_the_gaps_of_their_donors_also_after_saving(table, tmp_path):
    table["y"] = table.y.astype(np.float32)
    model = DistributedBootstrap(**SETTINGS, dtypes="input").fit(dd.from_pandas(table, 3))
    model.save(tmp_path / "model.nbb")
    made = model.sample(300).compute(), model.augment().compute()
    for new in (*made, load(tmp_path / "model.nbb").sample(300)):
        donors = table.iloc[new.id].set_axis(new.index)
        assert list(new) == list(table) and new.y.dtype == np.float32
        assert new.side.fillna("").tolist() == donors.side.fillna("").tolist()
        assert new.day.equals(donors.day) and new.z.isna().equals(donors.z.isna())
        assert new.x.corr(donors.x) > 0.9 and new.z.isna().any()


def test_dropped_rows_are_counted_and_get_nan(table):
    model = DistributedBootstrap(**SETTINGS, missing="drop")
    with pytest.warns(ReliabilityWarning, match="200 of 600 rows are dropped"):
        found = model.fit_transform(dd.from_pandas(table, 3)).compute()
    assert len(model.status_) == 400 and found.x.isna().equals(table.z.isna())


def test_a_column_whose_few_values_the_draw_would_miss_is_still_filled(table, monkeypatch):
    monkeypatch.setattr(executor, "_DRAW", 100)
    table["rare"] = np.where(table.id == 333, 0.5, np.nan)
    found = DistributedBootstrap(**SETTINGS).fit_transform(dd.from_pandas(table, 3))
    assert np.allclose(found.rare.compute(), 0.5)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"missing": "error"}, "missing"),
        ({"z": 0.0}, {"missing": "error"}, "column 'side'"),
        ({"y": lambda t: t.y.astype(str).mask(t.id == 555, "n/a?")}, {}, "'y' holds text.*555"),
        ({}, {"periodic": {"side": 1}}, "holds no measurements"),
    ],
)
def test_a_fault_in_any_partition_is_named(table, change, options, cause):
    with pytest.raises(InputError, match=cause):
        DistributedBootstrap(**options).fit(dd.from_pandas(table.assign(**change), 3))
