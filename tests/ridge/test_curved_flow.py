import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nbbgeo import ConstraintManifold, GaussianKDE, SubspaceConstrainedFlow
from nbbgeo._geomstats import Hypersphere, ProductManifold, SpecialOrthogonalMatrices
from nbbgeo.geometry.base.ambient import FlatSpace, ProductSpace, Sphere

RNG = np.random.default_rng(0)
ANGLE = RNG.uniform(0, 2 * np.pi, 600)
NOISE = 0.05 * RNG.normal(size=(600, 4))


def circle(angle):
    return np.column_stack([np.cos(angle), np.sin(angle)])


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


MERIDIAN = unit(np.insert(circle(ANGLE), 1, 0, axis=1) + NOISE[:, :3])


def limit(X, bandwidth, space, starts=None, method="auto", algorithm="auto"):
    kde = GaussianKDE(X, bandwidth, space=space, algorithm=algorithm)
    return SubspaceConstrainedFlow(kde, 1, method=method).limit(X if starts is None else starts)


@pytest.mark.parametrize("method", ["mean_shift", "newton", "newton_frozen"])
def test_a_great_circle_through_the_poles_is_recovered(method):
    starts = np.vstack([[[0, 0, 1], [0, 0, -1], [-1, 0, 0]], MERIDIAN])
    result = limit(MERIDIAN, 0.2, Hypersphere(2), starts, method)
    assert result.on_ridge.all()
    assert np.abs(np.linalg.norm(result.points, axis=1) - 1).max() < 1e-12
    assert np.abs(result.points[:, 1]).max() < 0.025


@pytest.mark.parametrize("algorithm", ["direct", "grid", "tree"])
def test_rotating_the_globe_rotates_the_ridge(algorithm):
    turn = Rotation.random(random_state=1).as_matrix()
    plain, turned = (
        limit(X, 0.12, Hypersphere(2), algorithm=algorithm) for X in (MERIDIAN, MERIDIAN @ turn)
    )
    assert np.linalg.norm(plain.points @ turn - turned.points, axis=1).max() < 1e-5 * 0.12


def test_a_one_parameter_family_of_rotations_is_recovered():
    family = Rotation.from_rotvec(ANGLE[:, None] * [0, 0, 1])
    X = (family * Rotation.from_rotvec(NOISE[:, :3])).as_matrix().reshape(-1, 9)
    result = limit(X, 0.35, SpecialOrthogonalMatrices(3))
    matrices = result.points.reshape(-1, 3, 3)
    assert result.on_ridge.all()
    assert np.abs(matrices @ matrices.swapaxes(1, 2) - np.eye(3)).max() < 1e-12
    assert np.abs(matrices[:, :2, 2]).max() < 0.025


def test_a_winding_line_on_a_torus_is_recovered():
    X = np.hstack([circle(ANGLE + NOISE[:, 0]), circle(2 * ANGLE + NOISE[:, 1])])
    result = limit(X, 0.3, ProductManifold([Hypersphere(1), Hypersphere(1)]))
    first, second = (result.points[:, at] + 1j * result.points[:, at + 1] for at in (0, 2))
    assert result.on_ridge.all() and np.allclose(np.abs([first, second]), 1, rtol=0, atol=1e-12)
    assert np.abs(np.angle(second / first**2)).max() < 0.07


def test_an_angle_and_a_speed_flow_as_on_the_unrolled_cylinder():
    flat = np.column_stack([ANGLE / 10, 0.2 * np.sin(ANGLE)]) + NOISE[:, :2] / 2
    radius, kde = 1e3, GaussianKDE(flat, 0.08)
    rolled = np.column_stack([radius * circle(flat[:, 0] / radius), flat[:, 1]])
    space = ProductSpace([Sphere(1, radius), FlatSpace(1)])
    points = limit(rolled, 0.08, space).points
    unrolled = np.column_stack([radius * np.arctan2(points[:, 1], points[:, 0]), points[:, 2]])
    assert np.allclose(unrolled, SubspaceConstrainedFlow(kde, 1).limit(flat).points, 0, 1e-6)


def test_a_sphere_given_as_a_constraint_has_the_same_ridge():
    sphere = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 3)
    found, expected = (limit(MERIDIAN, 0.2, s, MERIDIAN[:10]) for s in (sphere, Hypersphere(2)))
    assert np.abs(found.points - expected.points).max() < 1e-5 * 0.2
