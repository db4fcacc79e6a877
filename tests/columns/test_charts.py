import numpy as np
import pytest
from geomstats.geometry.hypersphere import Hypersphere
from loops import LOOPS, kendall, log_euclidean

from nbbgeo import Compositions, IsometricChart, RigidMotions, as_chart
from nbbgeo.errors import InputError

CHARTED = [name for name in LOOPS if name != "Grassmannian"]


@pytest.mark.parametrize("name", CHARTED)
def test_a_chart_keeps_the_distances_of_its_space(name):
    loop = LOOPS[name]
    chart, a, b = as_chart(loop.space), loop.draw(30, 0, noise=0.5), loop.draw(30, 1, noise=0.5)
    found = np.linalg.norm(chart.ambient.log(chart.encode(a), chart.encode(b)), axis=1)
    assert np.abs(found - loop.dist(a, b)).max() < 1e-8


@pytest.mark.parametrize("name", CHARTED)
def test_decoding_undoes_encoding(name):
    loop = LOOPS[name]
    chart, X = as_chart(loop.space), loop.draw(12, 0, noise=0.5)
    back = chart.decode(chart.encode(X)).reshape(X.shape)
    assert loop.belongs(back).all()
    assert np.allclose(chart.encode(back), chart.encode(X), atol=1e-12)
    assert name == "Kendall" or np.allclose(back, X, atol=1e-12)
    assert chart.encode(X[0]).shape == chart.encode(X[:0]).shape[1:]


def test_the_differential_of_compositions_is_that_of_the_softmax():
    chart, parts = Compositions(3), np.array([0.2, 0.3, 0.5])
    growth = np.array([1.0, -2.0, 0.5])
    vector = chart.encode(np.exp(growth))
    expected = parts * (growth - parts @ growth)
    assert np.allclose(chart.differential(vector, chart.encode(parts)), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("space", "row", "message"),
    [
        (Compositions(3), [0.5, 0.0, 0.5], "Part 1 of row 0 is 0.*Replace zeros"),
        (log_euclidean(2), [[1, 2], [2, 1]], "not positive definite"),
        (log_euclidean(2), [[2, 1], [0, 2]], "not symmetric"),
        (RigidMotions(2, 1.0), np.diag([1, -1, 1]), "not rigid motions"),
        (RigidMotions(3, 1.0), np.eye(4) + np.eye(4, k=-3), "translation t in the last column"),
        (kendall(3), np.ones((3, 2)), "no shape"),
        (IsometricChart(np.log, np.exp, 2, 2), [1.0, -1.0], "encode is not finite"),
        (IsometricChart(np.log, np.exp, 2, 3), [1.0, 1.0], r"must return shape \(1, 3\)"),
        (IsometricChart(np.sqrt, np.square, 2, Hypersphere(1)), [1, 1], "do not lie in the space"),
    ],
)
def test_a_row_outside_the_space_is_refused_with_the_reason(space, row, message):
    with pytest.raises(InputError, match=message):
        as_chart(space).encode([row])


def test_a_space_whose_rows_are_points_has_no_chart():
    with pytest.raises(InputError, match="needs no chart"):
        as_chart(Hypersphere(2))
