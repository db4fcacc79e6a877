import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nbbgeo import GaussianKDE, SubspaceConstrainedFlow
from nbbgeo.datasets import make_circle, make_closed_curve, make_sphere, make_spiral
from nbbgeo.density.engines.base import PlainEngine
from nbbgeo.density.engines.choice import make_engine
from nbbgeo.density.engines.grid import plan_grid
from nbbgeo.density.engines.tree import DROPPED
from nbbgeo.density.spectrum import TIGHT


def cloud(n_rows, n, spread, seed):
    """Return rows, the logarithms of uneven weights, and points among and past the rows."""
    rng = np.random.default_rng(seed)
    data, weights = spread * rng.normal(size=(n_rows, n)), rng.uniform(0.1, 1, n_rows)
    points = data[rng.integers(n_rows, size=12)] + np.geomspace(0.01, 30, 12)[:, None] * (
        rng.normal(size=(12, n))
    )
    return data, np.log(weights / weights.sum()), points


def limits(X, bandwidth, dim, algorithm, starts=None, **options):
    kde = GaussianKDE(X, bandwidth, algorithm=algorithm)
    return SubspaceConstrainedFlow(kde, dim, **options).limit(X if starts is None else starts)


@pytest.mark.parametrize(
    ("algorithm", "widest", "tol"),
    [("direct", 12, 1e-10), ("tree", 12, 1e-7), ("grid", 3, 1e-6), ("subspace", 12, 1e-10)],
)
@given(draw=st.data(), n_rows=st.integers(1, 600), spread=st.floats(0, 8), seed=st.integers(0, 99))
def test_moments_match_the_plain_formulas(algorithm, widest, tol, draw, n_rows, spread, seed):
    n = draw.draw(st.integers(1, widest))
    data, log_weights, points = cloud(n_rows, n, spread, seed)
    engine, plain = make_engine(data, log_weights, algorithm), PlainEngine(data, log_weights)
    for found, expected in zip(engine.moments(points), plain.moments(points), strict=True):
        assert np.allclose(found, expected, rtol=tol, atol=tol)
    directions = np.broadcast_to(np.eye(n)[::-1][:2], (12, min(n, 2), n))
    found, expected = engine.skews(points, directions), plain.skews(points, directions)
    assert np.allclose(found, expected, rtol=30 * tol, atol=30 * tol)


@given(n=st.integers(1, 5), spread=st.floats(3, 30), seed=st.integers(0, 99))
def test_the_tree_keeps_its_bound(n, spread, seed):
    data, log_weights, points = cloud(4000, n, spread, seed)
    exact = PlainEngine(data, log_weights).moments(points, False).log_mass
    lost = exact - make_engine(data, log_weights, "tree").moments(points, False).log_mass
    assert np.all(np.abs(lost) <= DROPPED + 1e-14 * np.abs(exact))


def test_the_tree_counts_heavy_rows_from_further_away():
    data = np.repeat([[0.0], [9.0]], 256, axis=0)
    log_weights = np.log(np.repeat([1e-15, 1 - 1e-15], 256) / 256)
    found = make_engine(data, log_weights, "tree").moments(data[:1]).log_mass
    assert found == pytest.approx(np.log(1e-15 + np.exp(-40.5)), abs=DROPPED)


@given(
    n=st.integers(5, 60),
    n_rows=st.integers(3, 200),
    dim=st.integers(0, 4),
    spread=st.floats(0.05, 1.5),
    seed=st.integers(0, 99),
)
def test_leading_eigenpairs_match_the_whole_spectrum(n, n_rows, dim, spread, seed):
    data, log_weights, points = cloud(n_rows, n, spread, seed)
    found = make_engine(data, log_weights, "subspace").leading_spectrum(points, dim, TIGHT)
    _, mean, covariance = PlainEngine(data, log_weights).moments(points)
    values, vectors = found.values[:, :dim], found.vectors[:, :dim]
    assert np.allclose(1 + values, np.linalg.eigvalsh(covariance)[:, ::-1][:, :dim], atol=1e-8)
    assert np.allclose(vectors @ covariance, (1 + values[..., None]) * vectors, atol=1e-7)
    assert np.allclose(np.einsum("ra,ran->rn", found.slopes, found.vectors), mean, atol=1e-8)


def test_equal_leading_eigenvalues_are_all_found():
    angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    ring = np.pad(np.column_stack([np.cos(angle), np.sin(angle)]), ((0, 0), (0, 28)))
    flow = SubspaceConstrainedFlow(GaussianKDE(ring, 1.0, algorithm="subspace"), 2)
    assert np.abs(flow.horizontal_basis(np.zeros(30))[:, 2:]).max() < 1e-8


CASES = {
    "circle": (make_circle(2000, random_state=0), 0.2, 1, ["grid", "tree"]),
    "spiral": (make_spiral(random_state=0), 0.04, 1, ["grid", "tree"]),
    "modes on a line": (make_circle(1000, random_state=0)[:, :1], 0.1, 0, ["grid", "tree"]),
    "sphere": (make_sphere(2000, random_state=0), 0.2, 2, ["grid", "tree"]),
    "curve in 20": (make_closed_curve(600, 20, random_state=0), 0.3, 1, ["subspace", "tree"]),
    "noisy curve": (make_closed_curve(600, 30, noise=0.2, random_state=0), 0.45, 1, ["subspace"]),
    "surface in 24": (make_closed_curve(400, 24, noise=0.1, random_state=0), 0.6, 2, ["subspace"]),
    "modes in 20": (make_closed_curve(100, 20, random_state=0), 0.3, 0, ["subspace"]),
}


@pytest.mark.parametrize("with_outliers", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_every_engine_finds_the_ridge_of_the_direct_sum(name, with_outliers):
    X, bandwidth, dim, algorithms = CASES[name]
    if with_outliers:
        distances = np.array([[9.0], [30.0], [-1e3], [1e6], [1e12]])
        X = np.vstack([X[:5] + bandwidth * distances, X])
    starts = X[: 300 if X.shape[1] < 10 else 60]
    exact = limits(X, bandwidth, dim, "direct", starts)
    for algorithm in algorithms:
        found = limits(X, bandwidth, dim, algorithm, starts)
        assert np.allclose(found.points, exact.points, rtol=1e-14, atol=1e-5 * bandwidth)
        assert np.array_equal(found.status, exact.status)
        assert np.isclose(found.eigengap, exact.eigengap, rtol=0.01, atol=1e-6).mean() > 0.95


@pytest.mark.parametrize(
    ("name", "algorithm"), [("circle", "grid"), ("sphere", "tree"), ("curve in 20", "subspace")]
)
@pytest.mark.parametrize("distance", [1e3, 1e5, 1e8])
def test_a_far_cluster_has_the_same_ridge_as_it_has_alone(name, algorithm, distance):
    X, bandwidth, dim, _ = CASES[name]
    X, shift = X[:300], distance * bandwidth
    alone = limits(X, bandwidth, dim, "direct", X[:20]).points
    far = limits(np.vstack([X, X, X + shift]), bandwidth, dim, algorithm, X[:20] + shift).points
    assert np.abs(far - shift - alone).max() < 1e-5 * bandwidth


def test_scattered_outliers_do_not_enlarge_the_grid():
    bulk = make_sphere(2000, random_state=0) / 0.2
    outliers = np.random.default_rng(0).uniform(-1e6, 1e6, (1000, 3))
    assert plan_grid(np.vstack([bulk, outliers])).n_bytes == plan_grid(bulk).n_bytes


@pytest.mark.parametrize("algorithm", ["auto", "direct", "tree", "subspace"])
def test_with_more_columns_than_rows_the_ridge_is_that_within_their_span(algorithm):
    rng = np.random.default_rng(0)
    small = make_closed_curve(40, 6, random_state=0)
    axes = np.linalg.qr(rng.normal(size=(3000, 7)))[0].T
    wide, starts = small @ axes[:6] + 7.0, small @ axes[:6] + 7.0 + 0.5 * axes[6]
    expected = limits(small, 0.5, 1, "direct", method="mean_shift").points @ axes[:6] + 7.0
    found = limits(wide, 0.5, 1, algorithm, starts, method="mean_shift")
    assert np.linalg.norm(found.points - expected, axis=1).max() < 1e-5 * 0.5
    assert found.on_ridge.all()


def test_very_wide_hessians_match_the_compiled_sum():
    X = make_closed_curve(200, 150, random_state=0)
    wide, compiled = (GaussianKDE(X, 0.4, algorithm=name) for name in ("subspace", "direct"))
    assert np.allclose(wide.hessian(X[:2]), compiled.hessian(X[:2]), atol=1e-10)


@pytest.mark.parametrize(
    ("X", "bandwidth", "expected"),
    [
        (make_circle(50, random_state=0), 0.3, "direct"),
        (make_circle(5000, random_state=0), 0.2, "grid"),
        (make_sphere(5000, random_state=0), 0.2, "grid"),
        (make_circle(5000, random_state=0), 1e-4, "tree"),
        (make_closed_curve(5000, 5, noise=0.01, random_state=0), 0.03, "tree"),
        (make_closed_curve(1000, 5, random_state=0), 0.5, "direct"),
        (make_closed_curve(1000, 100, random_state=0), 0.3, "subspace"),
    ],
)
def test_auto_picks_the_engine_that_suits_the_data(X, bandwidth, expected):
    assert GaussianKDE(X, bandwidth).algorithm == expected
