import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nbbgeo import Density, FlowStatus, GaussianKDE, GaussianMixture, SubspaceConstrainedFlow
from nbbgeo.datasets import make_circle, make_closed_curve, make_helix, make_sphere
from nbbgeo.errors import InputError

METHODS = ["mean_shift", "newton", "newton_frozen"]
CIRCLE = make_circle(400, noise=0.1, random_state=0)
TABLES = {
    "direct": make_helix(300, random_state=0),
    "grid": CIRCLE,
    "tree": make_sphere(700, random_state=0),
    "subspace": make_closed_curve(200, 21, random_state=0),
}


def flow_of(X, bandwidth=0.3, dim=1, algorithm="auto", **options):
    return SubspaceConstrainedFlow(GaussianKDE(X, bandwidth, algorithm=algorithm), dim, **options)


def plain_mean_shift(X, h, dim, x):
    for _ in range(2000):
        w = np.exp(-((X - x) ** 2).sum(1) / (2 * h * h))
        normal = np.linalg.eigh(np.cov(X.T, aweights=w, ddof=0))[1][:, : X.shape[1] - dim]
        step = normal @ normal.T @ (w @ X / w.sum() - x)
        x = x + step
        if np.linalg.norm(step) < 1e-11 * h:
            return x
    raise AssertionError("The plain version did not converge.")


@pytest.mark.parametrize("dim", range(4))
def test_mean_shift_matches_a_plain_version_in_every_dimension(dim):
    X = make_helix(100, noise=0.1, random_state=0)
    found = flow_of(X, 0.4, dim, method="mean_shift", tol=1e-11).limit(X[:5]).points
    assert np.allclose(found, [plain_mean_shift(X, 0.4, dim, x) for x in X[:5]], 0, 1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dim", range(4))
def test_limits_are_stable_fixed_points(method, dim):
    flow = flow_of(TABLES["direct"], 0.4, dim, method=method, max_iter=5000)
    result = flow.limit(TABLES["direct"][:60])
    assert result.on_ridge.mean() > 0.9
    points, fibers = (
        result.points[result.on_ridge],
        flow.fiber_basis(result.points[result.on_ridge]),
    )
    assert 0.4 * np.abs(flow.vector_field(points)).max() < 3e-6
    across = fibers @ flow.density.hessian(points) @ fibers.swapaxes(1, 2)
    assert np.all(np.linalg.eigvalsh(across) < 0)


@pytest.mark.parametrize("method", ["newton", "newton_frozen"])
def test_newton_takes_under_half_the_steps_of_mean_shift(method):
    X = make_circle(1000, random_state=0)
    newton, shift = (flow_of(X, 0.2, method=name).limit(X) for name in (method, "mean_shift"))
    assert newton.n_iter.mean() < shift.n_iter.mean() / 2


@pytest.mark.parametrize("method", METHODS)
@given(n=st.integers(1, 6), draw=st.data(), seed=st.integers(0, 99))
def test_a_gaussians_ridge_is_its_principal_subspace(method, n, draw, seed):
    rng, dim = np.random.default_rng(seed), draw.draw(st.integers(0, n))
    axes, mean = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=n)
    covariance = axes.T * 1.6 ** np.arange(n)[::-1] @ axes
    starts = mean + 3 * rng.normal(size=(5, n))
    options = {"tol": 1e-9} if method == "mean_shift" else {}
    gaussian = GaussianMixture([1], [mean], [covariance])
    result = SubspaceConstrainedFlow(gaussian, dim, method=method, **options).limit(starts)
    assert np.allclose(result.points, mean + (starts - mean) @ axes[:dim].T @ axes[:dim], 0, 1e-8)
    assert result.on_ridge.all()


class Ring(Density):
    """``-(r - 1)² / 2 width²``, whose ridge is the unit circle."""

    def __init__(self, width, length_scale):
        super().__init__(2, length_scale=length_scale)
        self.stiffness = 1 / width**2

    def log_density(self, x):
        return -self.stiffness * (np.linalg.norm(x, axis=-1) - 1) ** 2 / 2

    def gradient(self, x):
        return self.stiffness * (1 / np.linalg.norm(x, axis=-1, keepdims=True) - 1) * x

    def hessian(self, x):
        r = np.linalg.norm(x, axis=-1)[..., None, None]
        return self.stiffness * ((1 / r - 1) * np.eye(2) - x[..., None] * x[..., None, :] / r**3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("length_scale", [1e-3, 0.1, 10.0])
def test_a_users_density_flows_to_its_ridge_whatever_its_length_scale(method, length_scale):
    flow = SubspaceConstrainedFlow(Ring(0.1, length_scale), 1, method=method, tol=1e-9)
    result = flow.limit(2 * CIRCLE)
    assert result.on_ridge.all()
    assert np.allclose(result.points, CIRCLE / np.linalg.norm(CIRCLE, axis=1)[:, None], 0, 1e-7)


@pytest.mark.parametrize(
    ("gradient", "cause"),
    [(lambda self, x: x[0], "gave shape"), (lambda self, x: x * np.nan, "not finite at")],
)
def test_a_faulty_density_is_named(gradient, cause):
    faulty = type("Faulty", (Ring,), {"gradient": gradient})(0.1, 0.1)
    with pytest.raises(InputError, match=f"Faulty.gradient .*{cause}"):
        SubspaceConstrainedFlow(faulty, 1).limit(CIRCLE)


def test_each_status_is_given_for_its_own_reason():
    square = np.array([[3.0, 2.0], [3.0, -2.0], [-3.0, 2.0], [-3.0, -2.0], [500.0, 0.0]])
    starts = [[0.0, 1.5], [0.0, 0.0], [500.0, 0.0]]
    flow = flow_of(square, 1.5)
    assert flow.limit(starts).status.tolist() == [
        FlowStatus.ON_RIDGE,
        FlowStatus.OFF_RIDGE,
        FlowStatus.ISOLATED,
    ]
    assert flow.in_basin(starts).tolist() == [True, False, False]
    cut_short = flow_of(square, 1.5, max_iter=1).limit(starts[0])
    assert (cut_short.status, cut_short.n_iter) == (FlowStatus.NOT_CONVERGED, 1)
    assert cut_short.residual > 1e-6


def test_the_eigengap_is_that_of_the_hessian():
    flow = flow_of(CIRCLE)
    result = flow.limit(CIRCLE)
    low, high = 0.3**2 * np.linalg.eigvalsh(flow.density.hessian(result.points)).T
    assert np.allclose(result.eigengap, high - low, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("algorithm", TABLES)
def test_a_far_start_gives_no_nan_and_changes_no_other_row(algorithm, method):
    X = TABLES[algorithm]
    flow = flow_of(X, algorithm=algorithm, method=method, max_iter=200)
    far = X[:4] + 0.3 * np.array([[1e3], [1e6], [1e20], [1e200]])
    together, alone = flow.limit(np.vstack([far, X[:30]])), flow.limit(X[:30])
    assert np.isfinite(together.points).all() and np.isfinite(together.residual).all()
    assert np.array_equal(together.points[4:], alone.points)
    assert np.array_equal(together.status[4:], alone.status)
    near_data = np.abs(together.points[:4, None] - X).max(axis=2).min(axis=1) < 4 * 0.3
    assert np.all(near_data | ~together.on_ridge[:4])


@pytest.mark.parametrize("algorithm", [*TABLES, "span"])
def test_a_rows_limit_is_the_same_to_the_bit_in_any_batch(algorithm):
    X = TABLES.get(algorithm, make_closed_curve(60, 90, random_state=0))
    flow = flow_of(X, 0.4, algorithm=algorithm.replace("span", "subspace"))
    whole, order = flow.limit(X).points, np.random.default_rng(0).permutation(len(X))[:29]
    assert np.array_equal(flow.limit(X[order]).points, whole[order])
    assert np.array_equal([flow.limit(X[row]).points for row in order[:5]], whole[order[:5]])


@pytest.mark.parametrize("algorithm", TABLES)
@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (50, 3.5e6)])
def test_the_ridge_follows_a_similarity_and_a_reordering(algorithm, scale, offset):
    X = TABLES[algorithm]
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(X.shape[1],) * 2))[0]
    dim, moved = 1 + (algorithm == "tree"), scale * X @ turn + offset
    expected = flow_of(X, 0.3, dim, algorithm).limit(X[:50]).points @ turn
    found = flow_of(moved[::-1], 0.3 * scale, dim, algorithm).limit(moved[:50]).points
    assert np.abs((found - offset) / scale - expected).max() < 1e-5 * 0.3


@pytest.mark.parametrize("algorithm", TABLES)
def test_identical_rows_and_noiseless_lines_get_sensible_results(algorithm):
    n = TABLES[algorithm].shape[1]
    same = flow_of(np.ones((50, n)), algorithm=algorithm).limit(np.ones(n))
    assert same.status == FlowStatus.ISOLATED and np.allclose(same.points, 1, atol=1e-6)
    line = np.linspace(0, 3, 50)[:, None] * np.ones(n) / np.sqrt(n)
    result = flow_of(line, algorithm=algorithm).limit(line)
    assert result.on_ridge.all() and np.allclose(result.points, line, atol=1e-6)


@pytest.mark.parametrize("algorithm", TABLES)
@pytest.mark.parametrize("batch", [(), (0,), (2, 3)])
def test_results_keep_the_shape_of_the_batch(algorithm, batch):
    X = TABLES[algorithm]
    flow, n = flow_of(X, algorithm=algorithm), X.shape[1]
    x = np.broadcast_to(X[0], (*batch, n))
    assert flow.limit(x).status.shape == flow.in_basin(x).shape == batch
    assert flow.limit(x).points.shape == flow.vector_field(x).shape == x.shape
    assert flow.time_map(x, 0.01).shape == x.shape
    assert flow.trajectory(x, [0.0, 0.01]).shape == (*batch, 2, n)
    assert flow.horizontal_basis(x).shape == (*batch, 1, n)
    assert flow.fiber_basis(x).shape == (*batch, n - 1, n)


@pytest.mark.parametrize("algorithm", TABLES)
def test_horizontal_and_fiber_vectors_diagonalize_the_hessian(algorithm):
    flow, x = flow_of(TABLES[algorithm], algorithm=algorithm), TABLES[algorithm][:10]
    basis = np.concatenate([flow.horizontal_basis(x), flow.fiber_basis(x)], axis=1)
    values = np.linalg.eigvalsh(hessian := flow.density.hessian(x))[:, ::-1]
    expected = values[..., None] * np.eye(x.shape[1])
    assert np.allclose(basis @ hessian @ basis.swapaxes(1, 2), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dim": 3}, "dim must be a whole number from 0 to 2"),
        ({"dim": -1}, "dim must be"),
        ({"dim": 1.5}, "dim must be"),
        ({"method": "euler"}, "method must be one of"),
        ({"tol": 0}, "tol must be a positive"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"density": CIRCLE}, r"GaussianKDE\(X, bandwidth\)"),
    ],
)
def test_bad_arguments_get_an_error_that_names_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        SubspaceConstrainedFlow(**{"density": GaussianKDE(CIRCLE, 0.3), "dim": 1, **options})


@pytest.mark.parametrize(
    ("x", "cause"),
    [([np.nan, 0], "NaN"), ([np.inf, 0], "infinity"), (["a", "b"], "text"), ([1], "2 coordinates")],
)
def test_bad_starts_get_an_error_that_names_the_cause(x, cause):
    with pytest.raises(InputError, match=cause):
        flow_of(CIRCLE).limit(x)
