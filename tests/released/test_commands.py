"""Released command lines end as they did, and write the same columns and rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from released import cases, interface
from released.cases import read_output, run

import nbbgeo

pytestmark = pytest.mark.usefixtures("tables")

OUTCOMES = cases.of_every_release("commands.json")
GEOMETRY = ["x", "y", "a", "b", "c", "longitude", "latitude"]


def outputs_of(command):
    return [name for name in cases.OUTPUTS if name.startswith(command)]


def both_tables(name, flags=""):
    """Return what a command line writes, what the release wrote, and the bandwidth."""
    words = cases.OUTPUTS[name].split()
    assert run(f"{cases.OUTPUTS[name]} {flags} -o out.csv") == 0
    table, released = read_output("out.csv"), read_output(cases.DATA / f"outputs/{name}.csv")
    assert list(table.dtypes.items()) == list(released.dtypes.items())
    exact = [*released.select_dtypes(exclude="number"), *released.filter(["curve"])]
    assert len(table) == len(released)
    assert_frame_equal(table[exact], released[exact])
    if "--model" in words:
        return table, released, nbbgeo.load("cells.nbb").bandwidth_
    return table, released, float(words[words.index("--bandwidth") + 1])


def assert_same_places(table, released, bandwidth):
    tolerance = cases.POINT_TOLERANCE * bandwidth
    assert_allclose(table.filter(GEOMETRY), released.filter(GEOMETRY), rtol=0, atol=tolerance)
    tolerance = cases.LENGTH_TOLERANCE * bandwidth * (111.2 if "arc_length_km" in released else 1)
    assert_allclose(*(one.filter(like="arc_length") for one in (table, released)), 0, tolerance)


@pytest.mark.parametrize(("line", "released"), OUTCOMES.values(), ids=OUTCOMES)
def test_a_command_line_keeps_its_exit_status_columns_and_number_of_rows(line, released, tables):
    if line == "ridge gaps.csv":  # It was refused, and now works unless this flag asks otherwise.
        line += " --missing error"
    outcome = {"exit_status": run(f"{line} -o out.csv")}
    if (tables / "out.csv").exists():
        table = read_output("out.csv")
        outcome |= {"columns": list(table), "n_rows": len(table)}
    assert {key: outcome.get(key) for key in released} == released
    assert ("columns" in outcome) == ("columns" in released)


@pytest.mark.parametrize("name", outputs_of("ridge"))
def test_ridge_writes_the_released_table(name):
    assert_same_places(*both_tables(name))


@pytest.mark.parametrize("name", outputs_of("confidence"))
def test_confidence_writes_the_released_centres_and_roughly_its_radii(name):
    table, released, bandwidth = both_tables(name)
    assert_same_places(table, released, bandwidth)
    cases.assert_roughly_the_radii(table.filter(like="radius"), released.filter(like="radius"))


@pytest.mark.parametrize("name", outputs_of("augment"))
def test_augment_writes_as_many_rows_for_each_row_with_its_text(name):
    assert run(f"{cases.OUTPUTS[name]} -o out.csv") == 0
    table, released = read_output("out.csv"), read_output(cases.DATA / f"outputs/{name}.csv")
    assert list(table.dtypes.items()) == list(released.dtypes.items())
    text = ["id", "side", "day"]
    # Far rows take their turns too, which costs each of the others at most one.
    counts, released_counts = (one.value_counts(text) for one in (table, released))
    assert len(table) == len(released)
    assert (counts[released_counts.index] - released_counts).abs().max() <= 1


@pytest.mark.parametrize("name", outputs_of("augment"))
def test_augment_can_still_write_the_papers_rows(name):
    # The release wrote them unasked. Where they are not the default, --paper asks for them.
    flags = interface.describe_flags(interface.commands()["nbbgeo augment"])
    table, released, bandwidth = both_tables(name, "--paper" if "--paper" in flags else "")
    offsets = np.abs(table[["x", "y"]] - released[["x", "y"]]).max(axis="columns")
    assert np.mean(offsets < cases.POINT_TOLERANCE * bandwidth) >= cases.SAME_DONORS


def test_without_an_output_file_the_same_table_goes_to_standard_output(tables, capsys):
    assert run("ridge --model cells.nbb -o out.csv") == 0
    assert capsys.readouterr().out == ""
    assert run("ridge --model cells.nbb") == 0
    assert capsys.readouterr().out == (tables / "out.csv").read_text("utf-8")


def test_python_opens_the_model_that_the_command_line_saved():
    model, released = nbbgeo.load("cells.nbb"), read_output(cases.DATA / "outputs/ridge-saved.csv")
    assert list(model.feature_names_in_) == ["y", "x"]
    tolerance = cases.POINT_TOLERANCE * model.bandwidth_
    assert_allclose(model.project().points, released[["y", "x"]], rtol=0, atol=tolerance)
