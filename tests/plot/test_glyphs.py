import numpy as np
import pytest
from matplotlib.patches import Circle, Polygon
from riemannian import ORBITS, in_ball

from nbbgeo import NormalBundleBootstrap, plot


def drawn(name, bandwidth):
    X = ORBITS[name].draw(200, 0)
    model = NormalBundleBootstrap(1, space=ORBITS[name].space, bandwidth=bandwidth).fit(X)
    return X, model, plot.overview(model)


def test_the_hyperboloid_is_drawn_in_poincares_disc():
    X, _, ax = drawn("hyperboloid, oval", 0.3)
    assert np.allclose(ax.lines[0].get_xydata(), in_ball(X))
    assert [patch.radius for patch in ax.patches if isinstance(patch, Circle)] == [1]


def test_an_ellipse_is_the_contour_of_its_matrix():
    _, model, ax = drawn("SPD(2), Bures–Wasserstein", 0.2)
    ellipses = [patch.get_xy() for patch in ax.patches if isinstance(patch, Polygon)]
    inverse = np.linalg.inv(model.curves()[0].points[0].reshape(2, 2))
    assert len(ellipses) > 5
    assert np.allclose((ellipses[0] @ inverse * ellipses[0]).sum(axis=1), 1)


@pytest.mark.parametrize(
    ("name", "k"),
    [("Kendall, 10 landmarks in the plane", 10), ("Kendall, 5 landmarks in space", 5)],
)
def test_shapes_are_drawn_along_their_curve(name, k):
    _, model, ax = drawn(name, 0.06)
    shapes = [line.get_xydata() for line in ax.lines if len(line.get_xydata()) == k]
    first = model.curves()[0].points[0].reshape(k, -1)
    assert len(shapes) > 5
    assert np.allclose(first @ np.linalg.lstsq(first, shapes[0])[0], shapes[0])
