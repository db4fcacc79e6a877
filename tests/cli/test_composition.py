import numpy as np
import pandas as pd
import pytest
from loops import LOOPS

import nbbgeo


@pytest.fixture
def soil(run):
    table = pd.DataFrame(100 * LOOPS["compositions"].draw(150, 0), columns=list("ABCD"))
    table.assign(depth=np.arange(150) * 0.37).to_csv("soil.csv", index=False)
    return table


def test_a_composition_comes_back_whole_and_is_saved(run, soil):
    outcome = run("ridge soil.csv --composition A,B,C,D --save-model saved.nbb")
    assert "Aitchison" in outcome.err
    expected = nbbgeo.NormalBundleBootstrap(space=nbbgeo.Compositions(4)).fit_transform(soil)
    np.testing.assert_allclose(outcome.table[list("ABCD")], expected, atol=1e-6)
    new = run("augment --model saved.nbb --rows 50").table
    np.testing.assert_allclose(new[list("ABCD")].sum(axis=1), 100)


@pytest.mark.parametrize(
    ("parts", "message"),
    [("A,B,depth", "column 'depth' is 0"), ("A", "--composition must list two or more")],
)
def test_parts_that_cannot_work_are_refused_with_their_cause(run, soil, parts, message):
    outcome = run(f"augment soil.csv --composition {parts}")
    assert outcome.code == 2 and message in outcome.err
