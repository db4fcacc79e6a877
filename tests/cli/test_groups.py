"""``--groups``, and the command ``resample``."""

import numpy as np
import pytest

import nbbgeo


@pytest.fixture
def repeated(ring):
    table = ring.loc[ring.index.repeat(3), ["y", "x"]].assign(unit=np.arange(240) // 3 * 0.5)
    table.to_csv("repeated.csv", index=False)
    return table


def test_a_column_of_groups_reaches_the_set_and_stays_out_of_the_geometry(run, repeated):
    model = nbbgeo.NormalBundleBootstrap(1, bandwidth=0.3).fit(repeated[["y", "x"]])
    line = "confidence repeated.csv --dim 1 --bandwidth 0.3"
    outcome = run(line, "--groups", "unit")
    assert "unit (groups)" in outcome.err and "Warning" not in outcome.err
    expected = model.confidence_set(groups=repeated.unit).radius
    np.testing.assert_allclose(outcome.table.radius, expected, rtol=1e-6)
    assert "laps, with --groups." in run(line, "--carry", "unit").err


def test_replicates_are_numbered_and_differ(run, ring):
    table = run("resample ring.csv --resamples 3").table
    assert list(table) == [*ring, "replicate"]
    assert table.replicate.value_counts().to_dict() == {1: 80, 2: 80, 3: 80}
    assert table.groupby("replicate").x.mean().nunique() == 3
    assert np.hypot(table.x, table.y).std() == pytest.approx(0.05, rel=0.3)


def test_whole_groups_of_different_sizes_are_resampled(run, repeated):
    repeated.assign(unit=np.arange(240) ** 2 // 2000).to_csv("uneven.csv", index=False)
    outcome = run("resample uneven.csv --groups unit --resamples 4 --bandwidth 0.3 -o new.npy")
    new = np.load("new.npy")
    assert f"Wrote {len(new):,} resampled rows" in outcome.err
    sizes = np.bincount(np.arange(240) ** 2 // 2000)
    assert not (np.bincount(new[:, 2].astype(int), minlength=len(sizes)) % sizes).any()


def test_a_row_with_no_group_is_named(run, ring):
    ring.assign(side=ring.side.where(ring.index != 5)).to_csv("gap.csv", index=False)
    outcome = run("confidence gap.csv --groups side")
    assert outcome.code == 2 and "empty in row 6" in outcome.err


def test_a_model_that_dropped_rows_gives_replicates_with_their_own_other_columns(run, ring):
    ring.loc[:9, "x"] = np.nan
    table = ring[["y", "side", "x"]]
    with pytest.warns(nbbgeo.NbbgeoWarning, match="10 of 80 rows are dropped"):
        nbbgeo.NormalBundleBootstrap(1, bandwidth=0.3, missing="drop").fit(table).save("gaps.nbb")
    outcome = run("resample --model gaps.nbb --resamples 5")
    assert outcome.code == 0 and len(outcome.table) == 5 * 70
    assert (outcome.table.query("y > 0.5 and x > 0.5").side == "NE").all()
