import matplotlib.pyplot as plt
import numpy as np
import pytest

from nbbgeo import DensityRidge, GaussianKDE, GaussianMixture, NormalBundleBootstrap, plot
from nbbgeo.datasets import make_circle, make_helix
from nbbgeo.errors import InputError

ELLIPSE = GaussianMixture([1.0], [[0.0, 0.0]], [np.diag([4.0, 0.25])])


def color_at(ax, x, y):
    image = ax.images[0]
    left, right, bottom, top = image.get_extent()
    last = len(image.get_array()) - 1
    row, column = (y - bottom) / (top - bottom) * last, (x - left) / (right - left) * last
    return tuple(image.get_array()[round(row), round(column)])


def test_the_outer_contour_of_a_gaussian_is_its_ellipse():
    ax = plt.figure().add_subplot(xlim=(-6, 6), ylim=(-2, 2))
    vertices = plot.density(ELLIPSE, ax).collections[0].get_paths()[0].vertices
    reach = np.sqrt(-2 * np.log(0.05)) * np.array([2, 0.5])
    np.testing.assert_allclose(np.abs(vertices).max(axis=0), reach, rtol=0.01)
    assert ax.get_xlim() == (-6, 6)


def test_the_trajectories_of_a_gaussian_drop_straight_onto_its_axis(drawn):
    line = drawn(plot.trajectories(DensityRidge(ELLIPSE, 1).flow, [1.5, 1.0]), "trajectories")[1:-1]
    np.testing.assert_allclose(line[:, 0], 1.5)
    np.testing.assert_allclose(line[[0, -1], 1], [1, 0], atol=1e-3)


def test_a_models_trajectories_start_and_end_in_the_users_units(drawn):
    X = make_circle(300, noise=0.05, random_state=0) * [100, 1]
    model = NormalBundleBootstrap(1, bandwidth=0.25, scale=True).fit(X)
    line = drawn(plot.trajectories(model, [130, 0]), "trajectories")[1:-1]
    np.testing.assert_allclose(line[0], [130, 0])
    np.testing.assert_allclose(line[-1] / [100, 1], [1, 0], atol=0.08)


def test_the_basins_of_two_modes_meet_halfway_and_far_points_are_hatched():
    rows = np.array([[0, 0], [0, 0.5], [0.5, 0]])
    modes = DensityRidge(GaussianKDE(np.vstack([rows + [2, 0], [-2, 0] - rows]), 1.0), 0)
    ax = plot.basin(modes, resolution=60)
    assert color_at(ax, 0.3, 0) == color_at(ax, 2, 0.5) != color_at(ax, -0.3, 0)
    lonely = DensityRidge(GaussianKDE(np.vstack([rows, [[20, 0]]]), 1.0), 0)
    assert "outside the basin" in plot.basin(lonely, resolution=30).get_legend_handles_labels()[1]


def test_the_stripes_of_a_circle_are_its_radii():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    ax = plot.basin(DensityRidge(GaussianKDE(ring, 0.3), 1), resolution=150)
    inner, outer = (np.array([color_at(ax, *p)[0] for p in r * ring]) for r in (0.8, 1.3))
    assert np.mean(inner == outer) > 0.85
    assert np.count_nonzero(outer != np.roll(outer, 1)) == 40


@pytest.mark.parametrize("draw", [plot.basin, plot.density])
def test_a_plane_is_not_drawn_for_three_columns(draw):
    with pytest.raises(InputError, match="exactly two columns"):
        draw(DensityRidge(GaussianKDE(make_helix(50, random_state=0), 0.3), 1))


def test_the_flow_of_a_refined_ridge_is_drawn_as_it_runs():
    ridge = NormalBundleBootstrap(1).fit(make_circle(200, random_state=0)).ridge_
    ax = plot.trajectories(ridge.flow, [[1.4, 0.0]])
    (line,) = (each for each in ax.lines if each.get_label() == "trajectories")
    path = line.get_xydata()[np.isfinite(line.get_xdata())]
    np.testing.assert_allclose(path[-1], ridge.projection([1.4, 0.0]), atol=1e-3)
