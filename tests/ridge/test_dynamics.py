import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nbbgeo import GaussianKDE, GaussianMixture, SubspaceConstrainedFlow
from nbbgeo._geomstats import Hypersphere
from nbbgeo.datasets import make_closed_curve, make_parabola
from nbbgeo.errors import InputError, ReliabilityWarning


def ring_on_the_globe():
    rows = make_closed_curve(200, 4, random_state=0)[:, :3]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.fixture(
    scope="module",
    params=[
        lambda: GaussianKDE(make_parabola(random_state=0), 0.12),
        lambda: GaussianKDE(make_closed_curve(200, 12, random_state=0), 0.3, algorithm="subspace"),
        lambda: GaussianKDE(ring_on_the_globe(), 0.2, space=Hypersphere(2)),
    ],
    ids=["parabola", "matrix-free", "globe"],
)
def setting(request):
    kde = request.param()
    return SubspaceConstrainedFlow(kde, 1), kde.sample_points[:8], kde.bandwidth


def test_the_field_is_the_gradient_within_the_bottom_eigenvectors():
    X = make_closed_curve(200, 5, random_state=0)
    kde = GaussianKDE(X, 0.3)
    bottom = np.linalg.eigh(kde.hessian(X))[1][:, :, :3]
    expected = (bottom @ bottom.swapaxes(1, 2) @ kde.gradient(X)[..., None])[..., 0]
    assert np.allclose(SubspaceConstrainedFlow(kde, 2).vector_field(X), expected, atol=1e-9)


@pytest.mark.parametrize("t", [0.0, 0.3, 5.0, -0.5, 1e12])
def test_a_gaussians_time_map_is_exponential_decay(t):
    flow = SubspaceConstrainedFlow(GaussianMixture([1], [[0, 0, 0]], [np.diag([4, 1, 0.25])]), 1)
    expected = np.array([1.0, 2.0, 3.0]) * np.exp(-t * np.array([0, 1, 4]))
    assert np.allclose(flow.time_map([1.0, 2.0, 3.0], t), expected, rtol=0, atol=2e-8)


def test_the_time_map_matches_scipys_solver(setting):
    flow, starts, h = setting
    field = flow.vector_field
    path = solve_ivp(
        lambda _, x: field(x), (0, 3 * h * h), starts[0], "DOP853", rtol=1e-11, atol=1e-12
    )
    assert np.linalg.norm(flow.time_map(starts[0], 3 * h * h) - path.y[:, -1]) < 2e-8 * h


def test_time_maps_compose_and_undo_each_other(setting):
    flow, starts, h = setting
    first = flow.time_map(starts, 0.7 * h * h)
    assert (
        np.abs(flow.time_map(first, 1.8 * h * h) - flow.time_map(starts, 2.5 * h * h)).max()
        < 1e-7 * h
    )
    assert np.abs(flow.time_map(first, -0.7 * h * h) - starts).max() < 1e-7 * h


def test_the_error_follows_the_tolerance(setting):
    flow, starts, h = setting
    exact = flow.time_map(starts, 2 * h * h, tol=1e-10)
    for tol in (1e-3, 1e-6):
        assert np.abs(flow.time_map(starts, 2 * h * h, tol=tol) - exact).max() < tol * h


def test_the_density_never_falls_along_a_trajectory_which_ends_on_the_ridge(setting):
    flow, starts, h = setting
    paths = flow.trajectory(starts)
    assert np.allclose(paths[:, 0], starts, rtol=0, atol=1e-15)
    heights = flow.density.log_density(paths)
    assert np.diff(heights).min() > -1e-9 and np.all(heights[:, -1] > heights[:, 0])
    assert h * np.abs(flow.vector_field(paths[:, -1])).max() < 1e-7
    assert np.abs(paths[:, -1] - flow.limit(starts).points).max() < 0.05 * h
    assert np.abs(paths[:, -1] - flow.time_map(starts, 1e30)).max() < 1e-6 * h


def test_times_broadcast_against_points(setting):
    flow, starts, h = setting
    times = h * h * np.array([0.5, 1.0])
    found = flow.time_map(starts[:3, None], times)
    assert np.allclose(found, flow.trajectory(starts[:3], times), rtol=0, atol=1e-7 * h)


def test_a_path_that_cannot_be_followed_is_reported():
    flow = SubspaceConstrainedFlow(GaussianMixture([1], [[0, 0]], [np.diag([4, 1])]), 1)
    with pytest.warns(ReliabilityWarning, match="1 of 2 path"):
        assert np.isfinite(flow.time_map([[1.0, 1.0], [1.0, 0.0]], 1.0, tol=1e-60)).all()


def test_bad_times_get_an_error_that_names_the_cause():
    flow = SubspaceConstrainedFlow(GaussianKDE(np.eye(2), 1.0), 1)
    with pytest.raises(InputError, match="infinity"):
        flow.time_map([0, 0], np.inf)
    with pytest.raises(InputError, match="one for each point"):
        flow.time_map(np.eye(2), [1, 2, 3])
    with pytest.raises(InputError, match="list of times"):
        flow.trajectory([0, 0], 1.0)
    with pytest.raises(InputError, match="tol must be"):
        flow.time_map([0, 0], 1.0, tol=0)
