import numpy as np
import pytest
from scipy.linalg import subspace_angles

from nbbgeo import GaussianKDE, GaussianMixture, SubspaceConstrainedFlow
from nbbgeo._geomstats import Hypersphere
from nbbgeo.datasets import make_closed_curve, make_helix, make_parabola, make_sphere

PARABOLA, HELIX = make_parabola(random_state=0), make_helix(random_state=0)
SPHERE = make_sphere(1000, random_state=0)
DIRECTIONS = (HELIX + [0, 0, 1]) / np.linalg.norm(HELIX + [0, 0, 1], axis=1, keepdims=True)


def mixture_along_a_parabola():
    count = 30
    return GaussianMixture(np.ones(count), PARABOLA[:count], [np.diag([0.04, 0.03])] * count)


CASES = {
    "parabola": lambda: (GaussianKDE(PARABOLA, 0.1, algorithm="direct"), 1),
    "parabola, grid": lambda: (GaussianKDE(PARABOLA, 0.1, algorithm="grid"), 1),
    "helix": lambda: (GaussianKDE(HELIX, 0.2, algorithm="tree"), 1),
    "helix, grid": lambda: (GaussianKDE(HELIX, 0.2, algorithm="grid"), 1),
    "sphere": lambda: (GaussianKDE(SPHERE, 0.25, algorithm="direct"), 2),
    "sphere, grid": lambda: (GaussianKDE(SPHERE, 0.25, algorithm="grid"), 2),
    "40 columns": lambda: (GaussianKDE(make_closed_curve(300, 40, random_state=0), 0.3), 1),
    "200 columns": lambda: (GaussianKDE(make_closed_curve(300, 200, random_state=0), 0.5), 1),
    "wide": lambda: (GaussianKDE(make_closed_curve(50, 80, random_state=0), 0.5), 1),
    "globe": lambda: (GaussianKDE(DIRECTIONS, 0.1, space=Hypersphere(2)), 1),
    "mixture": lambda: (mixture_along_a_parabola(), 1),
}


@pytest.mark.parametrize("name", CASES)
def test_tangents_agree_with_finite_differences_of_the_ridge(name):
    density, dim = CASES[name]()
    flow = SubspaceConstrainedFlow(density, dim, tol=1e-11)
    result = flow.limit(density.sample_points[:12])
    points = result.points[result.on_ridge]
    assert len(points) >= 10
    step = 1e-3 * density.length_scale * flow.horizontal_basis(points)
    ahead, behind = (
        flow.limit(density.ambient.exp(side * step, points[:, None])).points for side in (1, -1)
    )
    tangents = flow.tangent_basis(points)
    assert np.allclose(tangents @ tangents.swapaxes(1, 2), np.eye(dim), atol=1e-10)
    angles = [
        subspace_angles(a.T, b.T).max() for a, b in zip(ahead - behind, tangents, strict=True)
    ]
    assert np.degrees(max(angles)) < 0.01


def test_the_top_eigenvector_is_not_the_tangent():
    flow = SubspaceConstrainedFlow(GaussianKDE(PARABOLA, 0.1), 1)
    points = flow.limit(PARABOLA).points
    cosines = np.sum(flow.tangent_basis(points) * flow.horizontal_basis(points), axis=(1, 2))
    assert 0 < cosines.min() < np.cos(np.radians(2))


@pytest.mark.parametrize("dim", [0, 2])
def test_modes_have_no_tangents_and_a_full_ridge_has_all(dim):
    basis = SubspaceConstrainedFlow(GaussianKDE(PARABOLA, 0.1), dim).tangent_basis(PARABOLA[0])
    assert basis.shape == (dim, 2) and np.allclose(basis @ basis.T, np.eye(dim))
