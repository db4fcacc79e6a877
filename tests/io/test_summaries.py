"""Rows of statistics are left out under any name, and rows of data never are."""

import io

import numpy as np
import pandas as pd
import pytest

from nbbgeo.io import read_table

_rng = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "site": np.repeat(["Aue", "Berg", "Celle", "Dorf"], [12, 1, 3, 20]),
        "mass": _rng.normal(40, 9, 36).round(3),
        "size": _rng.gamma(2, 3, 36).round(3),
    }
)
NUMBERS = DATA[["mass", "size"]]


def read(frame, **options):
    return read_table(io.StringIO(frame.to_csv(index=False, **options)))


def summary(rows, statistics, label="Wert {}"):
    found = rows[list(NUMBERS)].agg(statistics.split()).round(3)
    return found.assign(site=[label.format(name[::-1]) for name in found.index])


def assert_only_the_data(table):
    pd.testing.assert_frame_equal(table.numbers, NUMBERS)
    assert "statistics of the rows above" in table.summary()


@pytest.mark.parametrize("statistics", ["sum", "mean", "count", "mean std count", "min max sem"])
@pytest.mark.parametrize("label", ["Wert {}", ""])
def test_a_footer_is_told_by_its_values(statistics, label):
    frame = pd.concat([DATA, summary(DATA, statistics, label)])
    assert_only_the_data(read(frame))
    assert_only_the_data(read(frame, sep=";", decimal=","))


@pytest.mark.parametrize("statistics", ["sum", "mean", "sum count"])
@pytest.mark.parametrize("ends_in_a_total", [False, True])
def test_subtotals_are_told_by_their_values_even_of_one_row(statistics, ends_in_a_total):
    parts = [part for _, g in DATA.groupby("site") for part in (g, summary(g, statistics))]
    assert_only_the_data(read(pd.concat(parts + [summary(DATA, statistics)] * ends_in_a_total)))


def test_sums_need_no_label():
    parts = [NUMBERS[:10], NUMBERS[:10].agg(["sum"]), NUMBERS[10:], NUMBERS[10:].agg(["sum"])]
    assert_only_the_data(read(pd.concat(parts).round(3)))


def test_a_label_may_stand_among_the_identifiers():
    rows = NUMBERS.assign(site=range(101, 137))
    table = read(pd.concat([rows, summary(DATA, "mean std")]).rename(columns={"site": "id"}))
    assert_only_the_data(table)
    assert table.carried == {"id": "identifier"}


def test_a_total_of_more_digits_than_the_table_shows_is_still_one():
    table = read(pd.concat([DATA, summary(DATA, "sum")]).round(1))
    pd.testing.assert_frame_equal(table.numbers, NUMBERS.round(1))


def test_a_row_that_may_be_an_accident_is_kept_and_pointed_out():
    table = read(pd.concat([DATA, summary(DATA, "mean")]).round(1))
    assert len(table.numbers) == 37
    assert "--skip 38" in table.summary()


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.integers(1, 6, (40, 2)),
        lambda rng: rng.poisson(0.7, (40, 3)),
        lambda rng: np.arange(1, 41)[:, None] * rng.uniform(1, 2, 2).round(3),
        lambda rng: (np.arange(42)[:, None] % 3 + 1) * rng.uniform(1, 2, 2).round(3),
        lambda rng: np.tanh(np.arange(40)[:, None] * rng.uniform(0.1, 0.3, 2)).round(3),
    ],
    ids=["ratings", "counts", "a line", "1, 2, 3", "a plateau"],
)
def test_data_that_meet_their_own_statistics_by_accident_are_kept(make):
    for rng in np.random.default_rng(0).spawn(8):
        frame = pd.DataFrame(make(rng)).add_prefix("v")
        frame["site"] = rng.choice(["A", "B", "C"], len(frame), p=[0.7, 0.2, 0.1])
        assert len(read(frame).numbers) == len(frame)


@pytest.mark.parametrize("copies", [2, 3, 4])
@pytest.mark.parametrize(("noise", "decimals"), [(0, 15), (0, 3), (3e-4, 3), (1e-3, 3)])
def test_replicates_are_not_the_means_of_those_before_them(copies, noise, decimals):
    rng = np.random.default_rng(0)
    rows = rng.normal(rng.normal(size=(60, 3)).repeat(copies, axis=0), noise).round(decimals)
    assert len(read(pd.DataFrame(rows, columns=["a", "b", "c"])).numbers) == len(rows)


@pytest.mark.parametrize(
    "labels", [["Median", "Std. dev.", "Count"], ["Mitte", "Streuung", "Zahl"]]
)
@pytest.mark.parametrize("deviations", [[7, 4], [10, 0]])
def test_a_footer_goes_whole_however_its_deviations_are_rounded(labels, deviations):
    footer = pd.DataFrame([NUMBERS.median(), pd.Series(deviations, list(NUMBERS)), NUMBERS.count()])
    table = read(pd.concat([DATA, footer.assign(site=labels)]))
    pd.testing.assert_frame_equal(table.numbers, NUMBERS)
    assert "--skip" not in table.summary()


def test_a_statistic_of_an_unknown_kind_goes_with_its_footer():
    assert_only_the_data(read(pd.concat([DATA, summary(DATA, "skew mean kurt count")])))
