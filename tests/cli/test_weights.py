"""``--weights``, and the arguments that the command line shares with the estimator."""

import dataclasses

import numpy as np
import pytest

import nbbgeo
from nbbgeo.cli.commands import nbbgeo as group
from nbbgeo.model.settings import Settings


@pytest.fixture
def weighted(ring):
    table = ring.assign(mass=np.arange(80) % 4 / 2)
    table.to_csv("weighted.csv", index=False, sep=";", decimal=",")
    return table


def test_a_column_of_weights_shapes_the_fit_and_stays_out_of_the_geometry(run, weighted):
    model = nbbgeo.NormalBundleBootstrap(random_state=0).fit(
        weighted[["y", "x", "side"]], sample_weight=weighted.mass
    )
    outcome = run("ridge weighted.csv --weights mass --save-model saved.nbb")
    assert "mass (weights)" in outcome.err and "20 row(s) of weight 0" in outcome.err
    np.testing.assert_allclose(outcome.table[["y", "x"]], model.project().points, atol=1e-12)
    np.testing.assert_array_equal(outcome.table.mass, weighted.mass)
    new = run("augment --model saved.nbb --rows 600").table
    np.testing.assert_allclose(new[["y", "x"]], model.sample(600)[["y", "x"]], atol=1e-12)
    assert new.mass.value_counts().to_dict() == {0.5: 100, 1.0: 200, 1.5: 300}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("-1", "'-1' in row 6"),
        ("", "'' in row 6"),
        ("heavy", "'heavy' in row 6"),
        ("0", "all zero"),
    ],
)
def test_bad_weights_are_refused_with_their_cause(run, ring, value, message):
    table = ring.assign(mass="0")
    table.loc[5, "mass"] = value
    table.to_csv("weighted.csv", index=False)
    outcome = run("ridge weighted.csv --weights mass")
    assert outcome.code == 2 and message in outcome.err


def test_every_setting_that_text_can_give_has_a_flag():
    flags = {param.name for param in group.commands["augment"].params}
    objects = {"space", "density", "manifold", "sampler"}
    assert {field.name for field in dataclasses.fields(Settings)} - flags == objects


def test_the_samplers_flags_reach_it(run, ring):
    model = nbbgeo.NormalBundleBootstrap(distance="euclidean", n_leading=0, random_state=0)
    found = run("augment ring.csv --paper --distance euclidean --leading 0").table[["y", "x"]]
    np.testing.assert_allclose(found, model.fit(ring[["y", "x"]]).augment(), atol=1e-12)
