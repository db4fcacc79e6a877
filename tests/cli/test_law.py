"""The commands and flags that rest on the fitted law."""

import numpy as np
import pytest


def test_augment_gives_rows_with_the_given_values(run):
    new = run("augment ring.csv --rows 200 --given x=0.6 --given Side=SE").table
    assert (new["x"] == 0.6).all() and (new["side"] == "SE").all() and len(new) == 200
    assert new["y"].median() == pytest.approx(-0.8, abs=0.08)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--given x", "a column and its value"),
        ("--given x=0,5", "decimal point"),
        ("--given z=1", "no column 'z'"),
        ("--given side=up", "Give one of 'NE'"),
        ("--given x=0 --given x=1", "twice"),
        ("--given x=0 --paper", "Drop --paper"),
    ],
)
def test_a_bad_condition_is_refused(run, flags, message):
    outcome = run(f"augment ring.csv {flags}")
    assert outcome.code == 2 and message in outcome.err and not outcome.out


def test_impute_fills_only_the_gaps_with_or_without_a_saved_model(run, ring):
    gappy = ring.copy()
    gappy.loc[[10, 50], "y"] = np.nan
    gappy.to_csv("gappy.csv", index=False)
    assert run("ridge ring.csv --save-model ring.nbb").code == 0
    for flags in ("", "--model ring.nbb"):
        mean, high = (run(f"impute gappy.csv {flags} {q}").table for q in ("", "--quantile 95%"))
        assert mean.mask(gappy.isna()).equals(gappy)
        np.testing.assert_allclose(mean["y"], ring["y"], atol=0.2)
        assert (high["y"] > mean["y"]).sum() == 2


def test_ridge_scores_an_unusual_row_lowest(run, ring):
    ring.loc[7, ["x", "y"]] = 0.3, 0.2
    ring.to_csv("odd.csv", index=False)
    assert run("ridge odd.csv --score").table["log_density"].idxmin() == 7
