import runpy
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import make_swiss_roll
from webs import made

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.selection.background import find_foreground
from nbbgeo.selection.subsample import Bulk


def foreground(X, weights=None):
    return find_foreground(Bulk.of(X, weights))


@pytest.mark.parametrize("case", [made.web(0, 0.6), made.stream(0, 0.5)], ids=["web", "stream"])
def test_the_rows_that_stand_out_lie_along_the_shape(case):
    rows = foreground(case.rows).rows
    assert len(rows) > 0.8 * (case.branch >= 0).sum()
    distances = made.cKDTree(made.evenly(case.lines, 0.005)).query(rows)[0]
    assert np.mean(distances < 0.06 * np.ptp(case.rows[:, 1])) > 0.9


@pytest.mark.parametrize("size", [400, 3000])
@pytest.mark.parametrize("name", ["circle", "parabola", "helix", "y", "trefoil", "two_circles"])
def test_the_noise_of_a_shape_is_no_background(name, size):
    assert foreground(getattr(datasets, f"make_{name}")(size, random_state=0)) is None


def test_noise_that_widens_a_sparse_end_and_a_bare_field_are_no_background():
    rng = np.random.default_rng(0)
    t, sparse = 5 * rng.random(3000), rng.exponential(size=3000)
    assert foreground(np.column_stack([t, rng.normal(np.sin(t), 0.02 + 0.15 * t)])) is None
    assert foreground(rng.normal(np.column_stack([sparse, np.sin(sparse)]), 0.05)) is None
    assert foreground(rng.random((3000, 2))) is None


def test_a_shape_that_shows_only_in_the_weights_stands_out_too():
    rows = np.random.default_rng(0).random((3000, 2))
    found = foreground(rows, np.where(np.abs(rows[:, 1] - 0.5) < 0.03, 10.0, 1.0))
    assert np.mean(np.abs(found.rows[:, 1] - 0.5) < 0.07) > 0.9


@pytest.mark.parametrize("seed", range(2))
def test_the_sparse_turns_of_a_roll_are_no_background(seed):
    X = make_swiss_roll(3000, noise=0.3, random_state=seed)[0]
    assert "background" not in NormalBundleBootstrap().fit(X).choices_["bandwidth"].reason


def test_the_densest_rows_of_a_clean_shape_do_not_set_its_bandwidth():
    n_found = 0
    for rng in map(np.random.default_rng, range(4)):
        angle = (t := rng.uniform(0, 2 * np.pi, 2000)) + 0.6 * np.sin(t)
        X = rng.uniform(0.8, 1.2, (2000, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
        n_found += foreground(X) is not None
        model = NormalBundleBootstrap().fit(X)
        assert "background" not in model.choices_["bandwidth"].reason
        assert [curve.is_closed for curve in model.curves()] == [True]
    assert n_found


@pytest.mark.parametrize("seed", range(4))
def test_the_sparse_part_of_a_band_is_no_background(seed):
    study = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "coverage_shapes.py"))
    X = study["FRESH"]["egg, uneven rows, flat noise"].draw(2048, np.random.default_rng(seed))
    (curve,) = NormalBundleBootstrap().fit(X).curves()
    assert curve.is_closed
