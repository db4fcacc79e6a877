import numpy as np
import pytest
from shapes import Torus, normalize, round_sphere

from nbbgeo import ParametricManifold


def test_the_tensors_of_a_sphere_match_the_closed_forms():
    metric = round_sphere(4, radius=2.0).metric
    points = 2 * normalize(np.random.default_rng(0).normal(size=(5, 4)))
    tangent = np.eye(4) - points[:, :, None] * points[:, None] / 4
    assert np.allclose(metric.ricci_tensor(points), 2 / 4 * tangent, atol=1e-6)
    symbols = points[:, :, None, None] * tangent[:, None] / 4
    assert np.allclose(metric.christoffels(points), symbols, atol=1e-6)
    assert metric.riemann_tensor(points[0]).shape == (4, 4, 4, 4)


def test_the_riemann_tensor_contracts_as_geomstats_does_it():
    torus, rng = Torus(), np.random.default_rng(0)
    metric, p = torus.metric, torus.projection(rng.normal(size=(4, 3)))
    a, b, c = torus.to_tangent(rng.normal(size=(3, 4, 3)), p)
    theirs = super(type(metric), metric)
    assert np.allclose(theirs.curvature(a, b, c, p), metric.curvature(a, b, c, p), atol=1e-6)
    assert np.allclose(theirs.ricci_tensor(p), metric.ricci_tensor(p), atol=1e-6)
    assert np.allclose(theirs.covariant_riemann_tensor(p), metric.covariant_riemann_tensor(p))
    assert np.allclose(np.einsum("rii->r", metric.ricci_tensor(p)), metric.scalar_curvature(p))


def test_the_injectivity_radius_of_a_curve_is_half_its_loop_or_the_way_to_its_end():
    circle = round_sphere(2, n_samples=200)
    assert circle.metric.injectivity_radius([0.0, 1.0]) == pytest.approx(np.pi, rel=1e-3)
    line = ParametricManifold(lambda t: t * [1.0, 0.0], [(0, 2)])
    assert line.metric.injectivity_radius([[0.5, 0], [1.8, 0]]) == pytest.approx([0.5, 0.2], 1e-3)


def test_a_surface_says_plainly_that_it_has_no_injectivity_radius():
    with pytest.raises(NotImplementedError, match="curves only"):
        round_sphere(3).metric.injectivity_radius([0.0, 0.0, 1.0])
