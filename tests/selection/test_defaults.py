"""What the choices achieve together. The full studies are in benchmarks/."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import cKDTree
from scipy.stats import special_ortho_group

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.sampling import SmoothBootstrap


def distance_from(make):
    truth = cKDTree(make(5000, noise=0, random_state=0))
    return lambda rows: np.sqrt(np.mean(truth.query(rows)[0] ** 2))


@pytest.mark.parametrize(
    ("make", "size"),
    [(datasets.make_circle, 128), (datasets.make_helix, 300), (datasets.make_closed_curve, 300)],
)
def test_new_rows_lie_as_far_from_the_true_manifold_as_the_data(make, size):
    distance, ratios = distance_from(make), []
    for seed in range(4):
        X = make(size, random_state=seed)
        model = NormalBundleBootstrap(random_state=seed).fit(X)
        smooth = SmoothBootstrap(X).sample(1000, random_state=seed)
        samples = model.augment(), model.sample(1000, fill=True), smooth
        ratios.append([distance(rows) / distance(X) for rows in samples])
    plain, filled, smoothed = np.mean(ratios, axis=0)
    assert plain == pytest.approx(1, abs=0.03)
    assert filled == pytest.approx(1, abs=0.05)
    assert smoothed > 1.2


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.OffRidgeWarning")
def test_the_ridge_of_64_rows_round_a_circle_keeps_its_hole():
    tables = (datasets.make_circle(64, random_state=seed) for seed in range(40))
    holes = [np.hypot(*NormalBundleBootstrap().fit_transform(X).T).min() for X in tables]
    assert np.mean(np.greater(holes, 0.4)) >= 0.95


@pytest.mark.parametrize("units", [(1, 1000, 1), (1000, 1, 0.001)])
def test_a_helix_in_units_far_apart_gives_the_helix(units):
    model = NormalBundleBootstrap().fit(datasets.make_helix(random_state=0) * units)
    (curve,) = model.curves()
    points = curve.points / units
    turns = np.ptp(np.unwrap(np.arctan2(points[:, 1], points[:, 0]))) / (2 * np.pi)
    assert turns == pytest.approx(2, abs=0.1)
    assert distance_from(datasets.make_helix)(points) < 0.05


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.NbbgeoWarning")
@pytest.mark.parametrize(
    "X",
    [
        np.random.default_rng(0).standard_normal((12, 40)),
        np.random.default_rng(0).standard_normal((30, 100)),
        datasets.make_closed_curve(100, 200, noise=0.1, random_state=0),
    ],
    ids=["12 by 40", "30 by 100", "curve in 200 columns"],
)
def test_with_many_noisy_columns_most_rows_still_get_new_rows(X):
    _, base, _ = NormalBundleBootstrap().fit(X).augment(return_indices=True)
    assert len(set(base)) > 0.75 * len(X)


def test_shifts_rotations_orders_scales_and_copies_give_the_same_ridge():
    X = datasets.make_helix(200, random_state=0)
    turn, order = special_ortho_group.rvs(3, random_state=0), np.argsort(X[:, 0])
    fit, shift = NormalBundleBootstrap().fit_transform, np.array([5e5, 3.5e6, 0])
    ridge = pytest.approx(fit(X), abs=1e-4)
    assert (fit(50 * X + shift) - shift) / 50 == ridge
    assert fit(X @ turn) @ turn.T == ridge
    assert fit(X[order])[np.argsort(order)] == ridge
    assert fit(1e-12 * X) * 1e12 == ridge
    assert fit(1e12 * X) / 1e12 == ridge
    assert fit(np.vstack([X, X]))[:200] == ridge


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.OffRidgeWarning")
def test_the_fiji_ridge_follows_both_trenches(data_dir):
    X = pd.read_csv(data_dir / "quakes_fiji.csv")[["long", "lat"]].to_numpy()
    ridge = NormalBundleBootstrap().fit_transform(X)
    for trench in (X[:, 0] < 175, X[:, 0] > 175):
        assert np.ptp(ridge[trench, 1]) > 0.9 * np.ptp(X[trench, 1])
        assert 0.1 < np.median(np.linalg.norm(ridge - X, axis=1)[trench]) < 0.6


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.OffRidgeWarning")
def test_a_turbine_levels_off_at_full_power(data_dir):
    X = pd.read_csv(data_dir / "more" / "wind_power.csv").to_numpy()
    speed, power = NormalBundleBootstrap().fit(X).curves()[0].points.T
    assert power[(speed > 19) & (speed < 23)] == pytest.approx(100, abs=3)


def test_single_cells_lie_along_one_curve_in_the_order_of_their_stages(data_dir):
    cells = pd.read_csv(data_dir / "single_cell_pcs.csv")
    _, arc = NormalBundleBootstrap().fit(cells.filter(like="PC")).locate()
    order = pd.Series(arc).groupby(cells["stage"]).median().sort_values().index
    assert order[1] == "CDP"
