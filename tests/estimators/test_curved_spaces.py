import numpy as np
import pandas as pd
import pytest
from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.hyperboloid import Hyperboloid
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.nfold_manifold import NFoldManifold
from geomstats.geometry.product_manifold import ProductManifold
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from shapes import length, normalize, round_sphere

from nbbgeo import NormalBundleBootstrap, as_submanifold
from nbbgeo.errors import InputError
from nbbgeo.geometry.manifolds.spaces import as_ambient

RNG = np.random.default_rng(0)
T = RNG.uniform(0, 2 * np.pi, 400)
NOISE = RNG.normal(0, 0.05, (400, 4))
CIRCLE = Hypersphere(1)


def ring(angle):
    return np.column_stack([np.cos(angle), np.sin(angle)])


def small_circle(n):
    return normalize(np.column_stack([ring(T), np.ones((400, n - 2))]) + NOISE[:, :n])


def rotations():
    turns = Rotation.from_rotvec(np.outer(T, [0.6, 0, 0.8])) * Rotation.from_rotvec(NOISE[:, :3])
    return turns.as_matrix()


KNOT = np.hstack([ring(T + NOISE[:, 0]), ring(2 * T + NOISE[:, 1])])
CASES = {
    "sphere": (Hypersphere(2), small_circle(3)),
    "3-sphere": (Hypersphere(3), small_circle(4)),
    "rotations": (SpecialOrthogonal(3), rotations().reshape(-1, 9)),
    "torus": (ProductManifold([CIRCLE, CIRCLE], point_ndim=1), KNOT),
    "n-fold torus": (NFoldManifold(CIRCLE, 2), KNOT),
    "angle and speed": (
        ProductManifold([CIRCLE, Euclidean(1)]),
        np.column_stack([ring(T + NOISE[:, 0]), np.sin(T) + NOISE[:, 1]]),
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("transport", ["frame", "projected", "raw"])
def test_a_loop_is_found_and_every_point_stays_in_the_space(name, transport):
    space, X = CASES[name]
    model = NormalBundleBootstrap(space=space, transport=transport, random_state=0).fit(X)
    (curve,) = model.curves()
    assert model.dim_ == 1 and curve.is_closed
    new = model.sample(800, fill=True)
    for rows in (model.transform(X), model.augment(), new):
        assert space.belongs(rows.reshape(-1, *space.shape), atol=1e-10).all()
    before, after = (np.sqrt(np.mean((rows - model.transform(rows)) ** 2)) for rows in (X, new))
    assert after == pytest.approx(before, rel=0.05)


@pytest.mark.parametrize("name", CASES)
@given(seed=st.integers(0, 2**31))
def test_the_closed_forms_of_a_space_match_geomstats(name, seed):
    (space, X), rng = CASES[name], np.random.default_rng(seed)
    ambient, (p, q) = as_ambient(space, X.shape[1]), rng.choice(X, 2, replace=False)
    expected = space.metric.log(q.reshape(space.shape), p.reshape(space.shape)).ravel()
    assert np.allclose(ambient.log(q, p), expected, atol=1e-5)
    assert np.allclose(ambient.exp(ambient.log(q, p), p), q, atol=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_the_shape_operator_of_a_space_matches_finite_differences(name):
    space, X = CASES[name]
    ambient, vector = (
        as_ambient(space, X.shape[1]),
        np.random.default_rng(0).normal(size=X.shape[1]),
    )
    form = as_submanifold(space).second_fundamental_form(X[0])
    assert np.allclose(ambient.shape_operator(vector, X[0]), form @ vector, atol=1e-6)


def test_a_family_of_rotations_is_a_closed_curve_and_comes_back_as_matrices():
    model = NormalBundleBootstrap(space=SpecialOrthogonal(3)).fit(rotations())
    assert model.curves()[0].length == pytest.approx(2 * np.pi * np.sqrt(2), rel=0.02)
    assert model.sample(5).shape == (5, 3, 3)
    axes = normalize(
        Rotation.from_matrix(model.transform(rotations()[np.abs(T - 2) < 1])).as_rotvec()
    )
    assert np.abs(axes @ [0.6, 0, 0.8]).min() > 0.999


def test_a_users_submanifold_serves_as_the_space_as_its_closed_form_does():
    X = small_circle(3)[:120]
    ours, closed = (
        NormalBundleBootstrap(1, bandwidth=0.25, space=space).fit(X).augment()
        for space in (round_sphere(3), Hypersphere(2))
    )
    assert np.abs(ours - closed).max() < 1e-5
    assert np.abs(length(ours) - 1).max() < 1e-10


def lonlat(points):
    x, y, z = points.T
    return pd.DataFrame({"lat": np.degrees(np.arcsin(z)), "lon": np.degrees(np.arctan2(y, x))})


def unit_vectors(frame):
    lat = np.radians(frame["lat"].to_numpy())[:, None]
    return np.hstack([np.cos(lat) * ring(np.radians(frame["lon"])), np.sin(lat)])


@pytest.mark.parametrize("turn", [[np.pi / 2, 0, 0], [0.3, 1.5, -2.0]])
def test_turning_the_globe_over_a_pole_and_the_date_line_turns_the_ridge(turn):
    X = normalize(np.column_stack([ring(T), NOISE[:, 0]]))
    matrix = Rotation.from_rotvec(turn).as_matrix()
    plain, turned = (
        NormalBundleBootstrap(lonlat=("lon", "lat")).set_output(transform="pandas")
        for _ in range(2)
    )
    ridge = unit_vectors(plain.fit_transform(lonlat(X)))
    moved = unit_vectors(turned.fit_transform(lonlat(X @ matrix)))
    assert length(moved - ridge @ matrix).max() < 1e-5 * np.radians(plain.bandwidth_)
    assert turned.curves("km")[0].length == pytest.approx(40_030, rel=0.01)
    assert turned.locate(unit="km")[1].max() == pytest.approx(40_030, rel=0.02)
    assert turned.augment().abs().max().le([90, 180]).all()


@pytest.mark.parametrize("start", [0.0, -180.0, 1000.0])
def test_results_come_back_in_the_users_range(start):
    table = pd.DataFrame(
        {"wind": np.degrees(T) + start, "speed": 9e3 + 1e3 * (np.sin(T) + NOISE[:, 0])}
    )
    model = NormalBundleBootstrap(periodic={"wind": 360}, random_state=0).fit(table)
    new = model.sample(4000, fill=True)
    assert model.curves()[0].is_closed
    assert start <= new["wind"].min() < start + 5 and start + 355 < new["wind"].max() < start + 362
    assert np.std(new["speed"] - 1e3 * np.sin(np.radians(new["wind"] - start))) == pytest.approx(
        50, rel=0.15
    )


def test_angles_with_different_periods_count_alike():
    angles = np.column_stack([T + NOISE[:, 0], 2 * T + NOISE[:, 1]]) % (2 * np.pi) / (2 * np.pi)
    same, mixed = (
        NormalBundleBootstrap(periodic=dict(enumerate(periods))).fit_transform(angles * periods)
        / periods
        for periods in ([1, 1], [24, 365])
    )
    assert np.allclose(same, mixed, atol=1e-6)


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
def test_moving_the_seam_of_protein_angles_changes_nothing_but_the_labels(data_dir):
    X, period = pd.read_csv(data_dir / "protein_8tim.csv").to_numpy(), 2 * np.pi
    plain, moved = (
        NormalBundleBootstrap(periodic={0: period, 1: period}).fit(rows)
        for rows in (X, (X + [2.0, 4.5]) % period)
    )
    assert moved.bandwidth_ == pytest.approx(plain.bandwidth_, rel=1e-6)
    assert np.array_equal(moved.status_, plain.status_)

    def by_pair(model):  # Rows past an end share a ridge point, so rounding orders them.
        rows, base, donor = model.augment(return_indices=True)
        return rows[np.lexsort((donor, base))]

    for a, b in [
        (plain.project().points, moved.project().points),
        (by_pair(plain), by_pair(moved)),
    ]:
        assert np.abs((b - a - [2.0, 4.5] + np.pi) % period - np.pi).max() < 1e-5


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"space": Hyperboloid(2)}, "do not belong to the Hyperboloid"),
        ({"space": Hypersphere(3)}, "4 coordinates, but the rows have 3"),
        ({"space": Hypersphere(2)}, "do not lie in the space"),
        ({"space": "sphere"}, "must be a geomstats space"),
        ({"lonlat": (0, 1)}, "longitude first"),
        ({"lonlat": "lon,lat"}, "pair of columns"),
        ({"periodic": {"wind": 360}}, "no column names"),
        ({"periodic": {0: 0}}, "positive"),
        ({"periodic": {0: 360}, "lonlat": (0, 1)}, "named twice"),
        ({"periodic": {0: 360}, "space": Hypersphere(2)}, "either space"),
    ],
)
def test_a_space_that_cannot_be_used_says_why(settings, cause):
    with pytest.raises(InputError, match=cause):
        NormalBundleBootstrap(**settings).fit(200 * small_circle(3))
