import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shapes import length, ridge_of

from nbbgeo import DensityRidge, GaussianKDE, NormalBundleBootstrap, datasets
from nbbgeo.errors import GeometryError


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
@pytest.mark.parametrize("n_samples", [128, 2000])
def test_a_fitted_circle_is_one_closed_curve_of_the_right_length(n_samples):
    for seed in range(5):
        X = datasets.make_circle(n_samples, noise=0.05, random_state=seed)
        model = NormalBundleBootstrap().fit(X)
        (curve,) = model.curves()
        assert curve.is_closed and not len(curve.ends)
        radius = length(model.transform(X)).mean()
        assert curve.length == pytest.approx(2 * np.pi * radius, rel=0.01)
        assert model.ridge_.volume() == pytest.approx(curve.length, rel=1e-3)


def test_a_helix_is_one_open_curve_in_the_true_order():
    X, t = datasets.make_helix(return_parameter=True, random_state=0)
    model = NormalBundleBootstrap().fit(X)
    (curve,), (number, arc) = model.curves(), model.locate()
    assert not curve.is_closed and not number.any()
    assert abs(stats.spearmanr(arc, t).statistic) > 0.999
    assert (arc.min(), arc.max()) == pytest.approx((0, curve.length))
    assert np.allclose(np.sort(curve.ends[:, 2]), [0, np.pi], atol=0.15)


def test_new_points_get_arc_lengths_consistent_with_the_fitted_ones():
    X, t = datasets.make_helix(return_parameter=True, random_state=0)
    new, new_t = datasets.make_helix(return_parameter=True, random_state=1)
    model = NormalBundleBootstrap().fit(X)
    arc = model.locate()[1]
    assert np.allclose(model.locate(X)[1], arc, atol=2e-3)
    assert np.abs(model.locate(new)[1] - np.polyval(np.polyfit(t, arc, 1), new_t)).max() < 0.3
    rows, base, _ = model.augment(return_indices=True)
    assert np.quantile(np.abs(model.locate(rows)[1] - arc[base]), 0.99) < 0.01


def test_a_point_that_reaches_no_curve_has_no_place():
    X = np.vstack([datasets.make_helix(random_state=0), [50, 0, 0]])
    curve, arc = DensityRidge(GaussianKDE(X, 0.2), 1).curves().locate([[50.1, 0, 0], [1, 0, 1.57]])
    assert curve.tolist() == [-1, 0]
    assert np.isnan(arc).tolist() == [True, False]


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.OffRidgeWarning")
@pytest.mark.parametrize("seed", range(5))
def test_a_y_has_one_fork_at_its_centre(seed):
    curves = NormalBundleBootstrap().fit(datasets.make_y(random_state=seed)).ridge_.curves()
    (fork,) = curves.junctions
    assert length(fork.point) < 0.2
    assert sum(curve.length for curve in curves) == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(
    ("name", "bandwidth", "closed"),
    [("spiral", 0.09, [False]), ("two_circles", 0.1, [True, True]), ("trefoil", 0.25, [True])],
)
def test_strands_that_pass_close_by_make_no_fork(name, bandwidth, closed):
    curves = ridge_of(name, 1, bandwidth).curves()
    assert [curve.is_closed for curve in curves if curve.n_rows > 2] == closed
    assert not curves.junctions


def test_a_true_gap_parts_two_curves():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(0, 2, 300), rng.uniform(3.5, 5, 200)])
    model = NormalBundleBootstrap(1, bandwidth=0.1).fit(
        np.column_stack([x, rng.normal(0, 0.02, 500)])
    )
    assert [curve.n_rows for curve in model.curves()] == [300, 200]


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
def test_arc_length_orders_the_stages_of_differentiating_cells(data_dir):
    cells = pd.read_csv(data_dir / "single_cell_pcs.csv")
    curve, arc = NormalBundleBootstrap(1).fit(cells.drop(columns="stage")).locate()
    medians = pd.Series(arc).groupby(cells["stage"]).median()[["MDP", "CDP", "PreDC"]]
    assert np.mean(curve == 0) > 0.9
    assert medians.is_monotonic_increasing or medians.is_monotonic_decreasing


def test_a_surface_has_no_curves():
    with pytest.raises(GeometryError, match="dim=1"):
        ridge_of("sphere", 2, 0.25).curves()
