import numpy as np
import pytest

from nbbgeo import NormalBundleBootstrap


def test_augment_gives_the_rows_that_python_gives_with_their_donors_text(run, ring):
    table = run("augment ring.csv --rows 200 --seed 4").table
    model = NormalBundleBootstrap(random_state=4).fit(ring.assign(id="#" + ring["id"]))
    new = model.sample(200)
    assert table[["x", "y"]].to_numpy() == pytest.approx(new[["x", "y"]].to_numpy())
    assert ("#" + table["id"]).tolist() == new["id"].tolist()


def test_with_no_novelty_a_row_is_about_as_far_out_as_the_one_whose_text_it_has(run, ring):
    def likeness(flags):
        table = run(f"augment ring.csv --rows 400 {flags}").table
        donors = ring.iloc[table["id"].astype(int)]
        return np.corrcoef(np.hypot(table["x"], table["y"]), np.hypot(donors["x"], donors["y"]))[
            0, 1
        ]

    assert likeness("--novelty 0") > 0.9 > 0.7 > likeness("--novelty 1")


def test_bounds_are_found_stated_or_switched_off(run, ring):
    ring.assign(y=(100 * ring["y"]).round()).to_csv("whole.csv", index=False)
    found = run("augment whole.csv")
    assert "y: whole numbers" in found.err and (found.table["y"] % 1 == 0).all()
    for flags in ("--bounds none", "--bounds y=none", "--paper"):
        assert (run(f"augment whole.csv {flags}").table["y"] % 1 != 0).all()
    stated = run("augment whole.csv --bounds y=-50:,x=:0.5 --save-model whole.nbb")
    assert stated.table["y"].min() >= -50 and stated.table["x"].max() <= 0.5
    assert "lie outside the bounds" in stated.err
    assert run("augment --model whole.nbb").out == stated.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--novelty 2", "from 0 to 1"),
        ("--paper --novelty 0", "--paper neither mixes"),
        ("--bounds y=3:1", "age=0:120"),
        ("--bounds y", "age=0:120"),
        ("--bounds side=0:1", "not in the geometry"),
        ("--bounds none --bounds y=0:", "Give one alone"),
        ("--bounds y=5:6", "No row lies within"),
        ("--model ring.csv --bounds none", "fitted already"),
    ],
)
def test_a_bad_flag_names_its_cause(run, flags, cause):
    outcome = run(f"augment ring.csv {flags}")
    assert outcome.code == 2 and cause in outcome.err
