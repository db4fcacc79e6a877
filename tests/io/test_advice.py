"""Doubtful columns and values are pointed out, with flags that work as typed."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from nbbgeo.cli.values import names
from nbbgeo.errors import InputError
from nbbgeo.io import read_table

_rng = np.random.default_rng(0)
ROWS = np.arange(60)
DATA = pd.DataFrame(_rng.normal(size=(60, 2)).round(4), columns=["a", "wind, gust"])


def read(frame, flags=""):
    words = shlex.split(flags)
    options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    options = {key: text if key == "missing" else names(text) for key, text in options.items()}
    return read_table(io.StringIO(frame.to_csv(index=False)), **options)


def suggestions(frame):
    with pytest.raises(InputError) as refusal:
        read(frame, "--missing error")
    return re.findall(r"with (--[^;]*?) \(keeps", str(refusal.value))


@pytest.mark.parametrize(
    "column",
    [
        ROWS + 1,
        ROWS % 12,
        ROWS // 3,
        _rng.permutation(60),
        (ROWS / 30).round(2),
        1.7e9 + _rng.exponential(50, 60).cumsum().round(1),
        _rng.choice([3, 4, 7], 60),
        np.repeat(_rng.choice(900, 15, replace=False), 4),
    ],
    ids=["counter", "restarted", "frames", "shuffled", "clock", "stamps", "codes", "subjects"],
)
def test_a_column_that_may_be_no_measurement_is_fitted_with_a_warning(column):
    frame = DATA.assign(k=column)
    table = read(frame)
    (warning,) = table.notes
    assert list(table.numbers) == list(frame)
    assert warning.startswith("Warning:") and "'k'" in warning
    assert list(read(frame, warning[warning.index("--carry") : -1]).numbers) == list(DATA)
    assert not read(frame, "--columns 1:3").notes


@pytest.mark.parametrize(
    "column",
    [_rng.integers(18, 90, 60), np.sort(_rng.random(60)), _rng.lognormal(15, 2, 60).round()],
    ids=["ages", "sorted", "populations"],
)
def test_an_ordinary_measurement_gets_no_note(column):
    assert not read(DATA.assign(k=column)).notes


@pytest.mark.parametrize(
    ("name", "column", "is_fitted"),
    [
        ("Rayleigh number", ROWS**2 + 900, True),
        ("Number", ROWS**2, True),
        ("atomic_number", ROWS + 1, True),
        ("week", ROWS + 1, True),
        ("wavelength", ROWS + 400, True),
        ("lipid", ROWS**2, True),
        ("No.", ROWS + 1, False),
        ("gid", ROWS + 1, False),
        ("Patient number", ROWS**2, False),
        ("phone number", ROWS**2, False),
    ],
)
def test_neither_a_name_nor_even_steps_alone_keep_a_measurement_out(name, column, is_fitted):
    assert (name in read(DATA.assign(**{name: column})).numbers) == is_fitted


@pytest.mark.parametrize("marks", [[777], [0], [-1, 8888], [998, 999]], ids=str)
def test_any_repeated_value_far_from_its_column_is_pointed_out(marks):
    column = np.concatenate([np.repeat(marks, 3), 100 + 5 * DATA.a[3 * len(marks) :]])
    (note,) = read(DATA.assign(k=column)).notes
    kept = read(DATA.assign(k=column), note[note.index("--na") : -1]).numbers
    np.testing.assert_array_equal(kept.k.dropna(), column[3 * len(marks) :])


def test_one_far_value_or_a_second_cluster_is_no_placeholder():
    assert not read(DATA.assign(k=[777, *DATA.a[1:]])).notes
    assert not read(DATA.assign(k=DATA.a.round(1) + 50 * (DATA.a > 0))).notes


def gaps(count, start=0):
    return DATA.a.mask((start <= ROWS) & (start + count > ROWS))


def test_a_few_gaps_cost_their_rows_and_many_cost_their_column():
    assert suggestions(DATA.assign(k=gaps(2))) == ["--missing drop", "--carry k"]
    assert suggestions(DATA.assign(k=gaps(40))) == ["--carry k", "--missing drop"]
    assert "--carry k" in read(DATA.assign(k=gaps(40)), "--missing drop").summary()


def test_every_suggestion_for_gaps_works_as_typed():
    frame = DATA.assign(**{"air temp": gaps(45), "k": gaps(1, start=50)})
    shapes = [read(frame, flags).numbers.shape for flags in suggestions(frame)]
    assert shapes == [(59, 3), (14, 4), (60, 2)]


def test_a_catalogue_full_of_gaps_is_offered_its_places():
    places = DATA.assign(Lat=20 * DATA.a, LONG=50 * DATA.a[::-1].to_numpy())
    assert suggestions(places.assign(k=gaps(40)))[0] == "--lonlat LONG,Lat"
    assert suggestions(places.assign(k=gaps(1)))[0] == "--missing drop"
    assert "--lonlat LONG,Lat" in read(places.assign(k=gaps(40))).summary()
    assert "--lonlat" not in str(suggestions(places.assign(k=gaps(40), Lat=200 * DATA.a)))


@pytest.mark.parametrize(
    "doses", [np.arange(8.0), np.arange(0, 3, 0.5), [0, 1, 3, 10, 30]], ids=str
)
@pytest.mark.parametrize("arrange", [np.repeat, np.tile])
def test_a_dose_that_comes_many_times_is_no_counter(doses, arrange):
    dose, rng = arrange(doses, 12), np.random.default_rng(0)
    noise = rng.normal(size=(2, len(dose))).round(3)
    assert not read(pd.DataFrame({"dose": dose, "response": noise[0]})).notes
    response = 9 * dose / (2 + dose) + noise[0]
    assert not read(pd.DataFrame({"dose": dose, "response": response, "mass": noise[1]})).notes


def test_a_far_code_is_a_placeholder_only_if_it_is_a_customary_one():
    (note,) = read(DATA.assign(k=np.repeat([19, 0, 2], 20))).notes
    assert note.endswith("--carry k.")
    assert "--na 99" in read(DATA.assign(k=np.repeat([99, 0, 2], 20))).summary()


def test_numbers_that_are_carried_for_their_unit_get_a_note():
    frame = DATA.assign(
        k=DATA.a.astype(str) + " mm", seat=[f"{row}{'AB'[row % 2]}" for row in ROWS]
    )
    (note,) = read(frame).notes
    assert "'k'" in note and "'mm'" in note and not read(frame, "--carry k").notes
