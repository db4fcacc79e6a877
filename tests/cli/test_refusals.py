"""Bad input exits 2 with one message, in the words of the command line, and loses nothing."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from nbbgeo.cli.commands import nbbgeo
from nbbgeo.cli.messages import in_flags
from nbbgeo.density.engines.choice import ALGORITHMS
from nbbgeo.inference.build import METHODS
from nbbgeo.sampling.transport import TRANSPORTS


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("augment", "Name a table as IN"),
        ("augment absent.csv", "Cannot read absent.csv"),
        ("augment ring.csv --columns side,x", "Column 'side' holds text ('NE' in row 1"),
        ("augment ring.csv --columns x,z", "no column 'z'"),
        ("augment ring.csv --skip 4-999", "at least 3 rows"),
        ("augment ring.csv --dim 3", "--dim 3 exceeds the dimension of the data, 2."),
        ("augment ring.csv --dim 1.5", "Give a whole number"),
        ("augment ring.csv --neighbors 80", "--neighbors 80 is too many"),
        ("augment ring.csv --bandwidth 0", "Give a number above 0"),
        ("augment ring.csv --bandwidth nan", "Give a number above 0"),
        ("augment ring.csv --bandwidth 1e-5 --dim 1", "Raise --bandwidth"),
        ("augment ring.csv --bandwidth 1 --oversmoothing 2", "Give only one"),
        ("augment ring.csv --rows 0", "Give a whole number from 1"),
        ("augment ring.csv --rows 1e15 -o out.csv", "leave out -o to stream them"),
        ("augment ring.csv --rows 2e6 -o out.xlsx", "An Excel sheet holds"),
        ("augment ring.csv -o out.npy", "holds only numbers"),
        ("augment ring.csv -o out.json", "End the name in .csv"),
        ("augment absent.csv -o out.mat", "End the name in .csv"),
        ("augment . -o more.parquet", "would join the input"),
        ("augment ring.csv -o absent/out.csv", "does not exist"),
        ("augment ring.csv -o ./ring.csv", "would write over the input"),
        ("augment ring.csv --save-model ring.csv", "would write over the input"),
        ("augment ring.csv -o a.csv --save-model a.csv", "Give each its own file"),
        ("augment ring.csv --plot out.csv", "End the name in .png"),
        ("augment ring.csv --periodic x", "as in hour=24"),
        ("augment ring.csv --periodic x=1,x=2", "names a column twice"),
        ("augment ring.csv --periodic id=80", "Name it in --columns"),
        ("augment ring.csv --lonlat x", "two columns"),
        ("augment --model ring.csv", "not an nbbgeo model"),
        ("augment --model m.nbb --neighbors 3", "--neighbors cannot change it"),
        ("augment --model m.nbb --missing drop", "but no table"),
        ("ridge ring.csv --km", "It needs --lonlat"),
        ("confidence ring.csv --level 90", "such as 0.9 or 90%"),
        ("confidence ring.csv --method pooled --uniform", "For --uniform, use --method local."),
        ("demo -o ring.csv", "Cannot make the folder"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(run, line, message):
    before = Path("ring.csv").read_bytes()
    outcome = run(line)
    assert (outcome.code, outcome.out, outcome.err.count("Error:")) == (2, "", 1)
    assert message in outcome.err.splitlines()[-1]
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"ring.csv": before}


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_the_input_is_safe_under_any_other_name(run, monkeypatch):
    os.symlink("ring.csv", "soft.csv")
    os.link("ring.csv", "hard.csv")
    with open("ring.csv", "r+") as file:
        monkeypatch.setattr(sys, "stdin", file)
        for line in ("ring.csv -o soft.csv", "ring.csv -o hard.csv", "- -o ring.csv"):
            assert "write over the input" in run(f"augment {line}").err
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", file)
            assert "write over the input" in run("augment ring.csv").err


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ("Use scale=False or dim=2.", "Use --scale no or --dim 2."),
        ("bandwidth must be positive.", "--bandwidth must be positive."),
        (
            "Column 'dim' holds 'n_neighbors=3' in X.",
            "Column 'dim' holds 'n_neighbors=3' in the table.",
        ),
        ("The row's level isn't dim=1.", "The row's level isn't --dim 1."),
        ("Give --dim or --lonlat.", "Give --dim or --lonlat."),
        ("Cannot read runs/dim=2/dim.csv.", "Cannot read runs/dim=2/dim.csv."),
    ],
)
def test_arguments_become_flags_and_the_users_own_words_stay(python, flags):
    assert in_flags(python) == flags


def test_text_too_long_for_excel_is_refused_before_the_fit(run, ring):
    ring.assign(side="A" * 40_000)[:9].to_csv("in.csv", index=False)
    outcome = run("augment in.csv -o out.xlsx")
    assert "An Excel cell holds" in outcome.err
    assert "Ridge of" not in outcome.err


def test_a_full_lattice_is_not_blamed_on_the_bandwidth(run):
    Path("in.csv").write_text("a,b\n" + "".join(f"{i % 12}.5,{i // 12}.5\n" for i in range(120)))
    for bandwidth in ("auto", "0.01"):
        outcome = run(f"augment in.csv --dim 1 --bandwidth {bandwidth} --quiet")
        assert "The rows are a full lattice, 12 by 10" in outcome.err.splitlines()[-1]
        assert "--bandwidth" not in outcome.err
    assert outcome.code == 2


def test_a_column_named_like_an_argument_keeps_its_name(run):
    Path("in.csv").write_text("dim,x\n1.5,2.5\n")
    assert "The table has: dim, x." in run("ridge in.csv --columns y").err


def test_the_choices_in_the_help_are_those_of_the_library():
    choices = {param.name: param.type for param in nbbgeo.commands["confidence"].params}
    assert tuple(choices["method"].choices) == METHODS
    assert tuple(choices["algorithm"].choices) == ALGORITHMS
    assert tuple(choices["transport"].choices) == tuple(TRANSPORTS)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("augment ring.csv -o new.csv", "fewer --rows"),
        ("resample ring.csv -o new.csv", "fewer --resamples"),
        ("ridge ring.csv -o new.csv", "another disk, or leave out -o"),
        ("curves ring.csv --rows-output new.csv", "Give --rows-output"),
    ],
)
def test_a_full_disk_names_the_commands_own_flag(run, monkeypatch, line, remedy):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=900))
    outcome = run(line, "--bandwidth", 0.3, "--dim", 1)
    assert outcome.code == 2 and remedy in outcome.err
    assert " kB, but" in outcome.err and "900 bytes free" in outcome.err
