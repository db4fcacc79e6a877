"""The refined ridge, against shapes whose truth is known."""

import pickle

import numpy as np
import pytest
from geomstats.geometry.hypersphere import Hypersphere
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from shapes import length, normalize, round_sphere

import nbbgeo
from nbbgeo import (
    DensityRidge,
    FlowStatus,
    GaussianKDE,
    NormalBundleBootstrap,
    RefinedRidge,
    Refinement,
    datasets,
)
from nbbgeo.errors import GeometryError, InputError, OffRidgeWarning
from nbbgeo.ridge.refinement.cells import CellSums, Probe, summarize
from nbbgeo.testing import check_submanifold

CIRCLE = datasets.make_circle(2000, random_state=0)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def refined(X, bandwidth, dim=1, **options):
    return RefinedRidge(DensityRidge(GaussianKDE(X, bandwidth, **options), dim))


@pytest.fixture(scope="module")
def model():
    return NormalBundleBootstrap(random_state=0).fit(CIRCLE)


def test_the_default_circle_has_its_true_length_and_the_papers_is_short(model):
    plain = NormalBundleBootstrap(refine=False).fit(CIRCLE)
    assert [curve.length for curve in model.curves()] == pytest.approx([2 * np.pi], rel=0.02)
    assert plain.curves()[0].length < 0.95 * 2 * np.pi
    paper = DensityRidge(GaussianKDE(plain.encode(CIRCLE), plain.bandwidth_), 1)
    assert np.array_equal(plain.encode(plain.transform(CIRCLE)), paper.projection(CIRCLE))


def test_the_error_falls_as_rows_are_added():
    def error(count):
        fits = (
            NormalBundleBootstrap().fit_transform(datasets.make_circle(count, random_state=s))
            for s in range(3)
        )
        return np.mean([rms(length(points) - 1) for points in fits])

    assert 0.06 > error(200) > 2 * error(2000) > 3 * error(20_000)


@pytest.mark.parametrize(
    ("options", "is_refined"),
    [
        ({}, True),
        ({"oversmoothing": 3}, True),
        ({"bandwidth": 0.3}, False),
        ({"bandwidth": 0.3, "refine": True}, True),
        ({"refine": False}, False),
    ],
)
def test_auto_refines_only_with_the_automatic_bandwidth(options, is_refined):
    model = NormalBundleBootstrap(**options).fit(CIRCLE[:300])
    assert isinstance(model.ridge_, RefinedRidge) == model.choices_["refine"].value == is_refined


def test_it_is_a_density_ridge_whose_flow_ends_on_it_and_whose_density_is_the_datas(model):
    ridge, points = model.ridge_, model.encode(model.transform(1.1 * CIRCLE[:50]))
    assert isinstance(ridge, DensityRidge) and ridge.belongs(points).all()
    assert ridge.belongs(ridge.flow.trajectory(CIRCLE[:5])[:, -1]).all()
    kde = GaussianKDE(model.encode(CIRCLE), model.bandwidth_)
    assert np.allclose(ridge.density.log_density(CIRCLE), kde.log_density(CIRCLE))
    check_submanifold(ridge)


@pytest.mark.parametrize(("dim", "count", "volume"), [(2, 2000, 4 * np.pi), (3, 3000, None)])
def test_rows_about_a_sphere_end_far_nearer_to_it_than_they_began(dim, count, volume):
    X = datasets.make_sphere(count, dim, noise=0.1, random_state=0)
    model = NormalBundleBootstrap(dim).fit(X)
    assert rms(length(model.project().points) - 1) < 0.03
    assert volume is None or model.ridge_.volume() == pytest.approx(volume, rel=0.02)


def test_a_curve_in_many_columns_is_found_from_a_pilot_of_few_rows():
    X = datasets.make_closed_curve(12_000, 12, random_state=0)
    truth = cKDTree(datasets.make_closed_curve(20_000, 12, noise=0, random_state=1))
    model = NormalBundleBootstrap().fit(X)
    assert rms(truth.query(model.project().points[:500])[0]) < 0.01
    assert [curve.is_closed for curve in model.curves()] == [True]


def test_modes_move_to_the_means_of_their_rows():
    rng = np.random.default_rng(0)
    X = rng.gamma(6, 0.1, (4000, 1)) + np.repeat([[0.0], [5.0]], 2000, axis=0)
    found = refined(X, 0.6, dim=0).projection([[0.0], [5.0]])
    assert found[:, 0] == pytest.approx([X[:2000].mean(), X[2000:].mean()], abs=0.015)


def test_a_small_circle_of_the_sphere_keeps_its_latitude():
    rng = np.random.default_rng(0)
    turn, polar = rng.uniform(0, 2 * np.pi, 2000), rng.normal(0.6, 0.08, 2000)
    X = np.column_stack([np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)])
    pilot = DensityRidge(GaussianKDE(X, 0.2, space=Hypersphere(2)), 1)
    before, after = (np.arccos(each.projection(X)[:, 2]) for each in (pilot, RefinedRidge(pilot)))
    assert rms(after - 0.6) < 0.008 < 0.03 < rms(before - 0.6)


def test_any_submanifold_can_be_the_pilot():
    X = datasets.make_circle(2000, noise=0.05, random_state=0) * [1.2, 0.9]
    ridge = RefinedRidge(round_sphere(2), X)
    assert rms(length(ridge.projection(X) / [1.2, 0.9]) - 1) < 0.01
    assert ridge.curves()[0].is_closed


def test_close_turns_of_one_curve_do_not_pull_each_other():
    X = datasets.make_spiral(3000, random_state=0)
    truth = cKDTree(datasets.make_spiral(100_000, noise=0, random_state=1))
    ridge = refined(X, 0.1)
    assert len(ridge.curves()) == 1 and rms(truth.query(ridge.projection(X))[0]) < 0.008


def test_a_branch_does_not_bend_or_join_the_curve_beside_which_it_ends():
    rng = np.random.default_rng(0)
    trunk = np.column_stack([rng.uniform(-2, 2, 4000), rng.normal(0, 0.02, 4000)])
    branch = np.column_stack([rng.normal(0, 0.02, 60), rng.uniform(0.1, 1.5, 60)])
    curves = refined(np.vstack([trunk, branch]), 0.1).curves()
    assert len(curves) == 2 and np.abs(curves[0].points[:, 1]).max() < 0.01


def test_rows_off_to_one_side_do_not_drag_it():
    rng = np.random.default_rng(0)
    X = datasets.make_circle(2000, noise=0.03, random_state=0)
    X[:100] = normalize(X[:100]) * rng.uniform(1.3, 1.5, (100, 1))
    ridge = RefinedRidge(round_sphere(2), X, bandwidth=0.2)
    assert abs(length(ridge.projection(X[100:])).mean() - 1) < 0.005  # The mean is 1.02.


def test_a_row_with_no_data_within_reach_is_flagged_and_changes_nothing(model):
    with pytest.warns(OffRidgeWarning, match="2 isolated"):
        spoiled = NormalBundleBootstrap().fit(np.vstack([CIRCLE, [[6.0, 0.0], [1e9, 1e9]]]))
    assert (spoiled.status_[-2:] == FlowStatus.ISOLATED).all()
    assert (
        np.abs(length(spoiled.project().points[:-2]) - length(model.project().points)).max() < 0.01
    )
    assert model.project(np.array([[0.0, 6.0]])).status == FlowStatus.ISOLATED


def test_a_rows_projection_depends_neither_on_its_batch_nor_on_a_file(model, tmp_path):
    model.save(tmp_path / "model")
    for again in (nbbgeo.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(again.transform(CIRCLE[7:8]), model.project().points[7:8])


def test_a_pilot_that_fills_its_space_is_refused():
    with pytest.raises(GeometryError, match="cannot be refined"):
        refined(CIRCLE[:100], 0.3, dim=2)


def test_its_eigengaps_and_assumptions_are_those_of_the_rows_density(model):
    points, h = model.record_.limits.points[:200], model.bandwidth_
    values = np.linalg.eigvalsh(GaussianKDE(model.encode(CIRCLE), h).hessian(points))
    gaps = h**2 * np.diff(values)[:, 0]  # A row gets that of its patch's centre.
    assert rms(model.project().eigengap[:200] - gaps) < gaps.std() / 3
    beta = np.minimum(values[:, 1], 0) - values[:, 0]
    assert np.allclose(model.ridge_.assumptions(points).beta, beta, rtol=1e-4)


def test_a_row_past_an_end_lands_on_that_end_and_stays_there():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.uniform(0, 3, 1000), rng.normal(0, 0.03, 1000)])
    ridge = refined(X, 0.1)
    ends = ridge.projection([[3.3, 0.1], [-0.3, -0.1]])
    assert np.allclose(ends, [[3, 0], [0, 0]], atol=0.05) and ridge.belongs(ends).all()


def test_the_centre_of_a_ring_lands_on_it(model):
    assert model.ridge_.belongs(model.ridge_.flow.limit([[0.0, 0.0], [1e-3, 0.0]]).points).all()


def test_a_wider_window_smooths_more_and_the_method_is_saved(tmp_path):
    def wiggle(windows):
        model = NormalBundleBootstrap(refine=Refinement(windows)).fit(CIRCLE)
        model.save(tmp_path / "model")
        assert nbbgeo.load(tmp_path / "model").refine == Refinement([windows])
        return np.std(model.ridge_.curvature(model.record_.limits.points[:300]))

    assert wiggle(0.5) > 3 * wiggle(2)


@pytest.mark.parametrize("fields", [{"windows": 4}, {"windows": ()}, {"n_rounds": 0}, {"prior": 0}])
def test_a_method_that_cannot_work_is_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        Refinement(**fields)


@given(seed=st.integers(0, 2**31), cut=st.integers(0, 50))
def test_the_cells_sums_follow_their_formulas_and_add_across_chunks(seed, cut):
    rng = np.random.default_rng(seed)
    rows, weights, cell = rng.normal(size=(50, 3)), rng.random(50), rng.integers(4, size=50)
    probe = Probe(rng.normal(size=(4, 3)), rng.uniform(1, 3, 4), np.full(4, 0.1))
    parts = slice(cut), slice(cut, None)
    cells = CellSums.of([summarize(rows[p], weights[p], cell[p], probe) for p in parts])
    offsets, member = rows - probe.centers[cell], weights * (cell == np.arange(4)[:, None])
    tukey = np.clip(1 - (length(offsets) / probe.cutoffs[cell]) ** 2, 0, 1) ** 2
    assert np.allclose(cells.total, member.sum(axis=1))
    assert np.allclose(cells.log_squares, member @ np.log(length(offsets) ** 2 + 0.01))
    assert np.allclose(cells.mass, member @ tukey)
    assert np.allclose(cells.offsets, member * tukey @ offsets)
