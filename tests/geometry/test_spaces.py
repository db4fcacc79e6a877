import numpy as np
import pytest
from formulas import TURN, torus
from geomstats.geometry.base import ImmersedSet, LevelSet
from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.grassmannian import Grassmannian
from geomstats.geometry.hypersphere import Hypersphere, HypersphereMetric
from geomstats.geometry.matrices import Matrices
from geomstats.geometry.product_manifold import ProductManifold
from geomstats.geometry.spd_matrices import SPDMatrices
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from geomstats.geometry.symmetric_matrices import SymmetricHollowMatrices
from loops import LOOPS, kendall, log_euclidean

from nbbgeo import ConstraintManifold, NormalBundleBootstrap, as_submanifold
from nbbgeo.errors import InputError, ReliabilityWarning
from nbbgeo.geometry.base.ambient import Rotations, ScaledSpace
from nbbgeo.geometry.base.subspaces import Subspaces
from nbbgeo.geometry.manifolds.spaces import as_ambient
from nbbgeo.testing import check_submanifold

AXES = np.array([3.0, 2.0, 1.0])


def ellipsoid(x):
    return ((x / AXES) ** 2).sum(-1) - 1


class Frames(LevelSet):
    """Orthogonal 2 × 2 matrices: four equations, of which three count, for one point at a time."""

    def __init__(self):
        super().__init__(dim=1, equip=False)

    def _define_embedding_space(self):
        return Matrices(2, 2)

    def submersion(self, point):
        return point.T @ point - np.eye(2)

    tangent_submersion = to_tangent = random_point = None


class Parallel(LevelSet):
    def __init__(self):
        super().__init__(dim=1, equip=False)

    def _define_embedding_space(self):
        return Hypersphere(2)

    def submersion(self, point):
        return point[..., 2] - 0.6

    tangent_submersion = to_tangent = random_point = None


class Torus(ImmersedSet):
    def __init__(self):
        super().__init__(dim=2)

    def _define_embedding_space(self):
        return Euclidean(3)

    def immersion(self, point):
        return torus(point)

    random_point = None


class Doubled(HypersphereMetric):
    def inner_product(self, tangent_vec_a, tangent_vec_b, base_point=None):
        return 2 * (tangent_vec_a * tangent_vec_b).sum(-1)


class LargeSphere(Hypersphere):
    def default_metric(self):
        return Doubled


def test_distances_on_a_constraint_do_not_need_its_jacobian():
    exact = ConstraintManifold(ellipsoid, lambda x: 2 * x / AXES**2, 3)
    bare = ConstraintManifold(ellipsoid, None, 3)
    check_submanifold(bare)
    starts = np.random.default_rng(0).normal(size=(4, 3)) + [0, 0, 3]
    a, b = exact.projection(starts).reshape(2, 2, 3)
    assert np.allclose(bare.projection(starts), exact.projection(starts), 0, 1e-9)
    assert np.allclose(bare.metric.dist(a, b), exact.metric.dist(a, b), 0, 1e-6)


@pytest.mark.parametrize(("radius", "centre"), [(1e-5, 0), (1e5, 0), (1, 1e4)])
def test_differences_of_a_constraint_follow_its_resolution(radius, centre):
    def height(x):
        return np.linalg.norm(x - centre, axis=-1) - radius

    sphere = ConstraintManifold(height, None, 3, resolution=radius / 2)
    point = sphere.projection(centre + radius * np.array([0.3, 1.0, -0.7]))
    assert sphere.curvature(point) == pytest.approx(1 / radius, rel=1e-4)


def test_a_level_set_with_redundant_equations_projects_to_the_polar_factor():
    frames, rows = as_submanifold(Frames()), np.random.default_rng(0).normal(size=(20, 2, 2))
    rows = np.linalg.qr(rows)[0] + 0.1 * rows
    left, _, right = np.linalg.svd(rows)
    assert np.allclose(frames.projection(rows.reshape(20, 4)), (left @ right).reshape(20, 4))
    check_submanifold(frames, rows.reshape(20, 4)[:3])


def test_a_level_set_keeps_to_the_spaces_around_it():
    parallel = as_submanifold(Parallel(), sample_points=LOOPS["SE(3)"].draw(200, 0)[:, :3, 3])
    assert parallel.volume() == pytest.approx(2 * np.pi * 0.8, rel=1e-4)
    hollow = as_submanifold(SymmetricHollowMatrices(2))
    assert np.allclose(hollow.projection([1.0, 2, 4, 8]), [0, 3, 3, 0])


def test_an_immersed_set_needs_only_its_bounds():
    manifold = as_submanifold(Torus(), bounds=[TURN, TURN], periodic=[True, True])
    assert manifold.volume() == pytest.approx(4 * np.pi**2 * 1.5)
    with pytest.raises(InputError, match="Pass bounds="):
        as_submanifold(Torus())


def test_a_level_set_is_served_only_with_the_metric_that_it_inherits():
    assert as_submanifold(Parallel().equip_with_metric(HypersphereMetric)).dim == 1
    with pytest.raises(InputError, match="Doubled, is not the one that it inherits"):
        as_submanifold(Parallel().equip_with_metric(Doubled))
    with pytest.raises(InputError, match="Doubled, is not the one that it inherits"):
        as_submanifold(LargeSphere(2))


def test_the_geodesics_of_a_grassmannian_are_those_of_geomstats():
    space, loop = Grassmannian(4, 2), LOOPS["Grassmannian"]
    a, b = loop.draw(20, 0, noise=0.3), loop.draw(20, 1, noise=0.3)
    ambient, velocity = as_ambient(space, 16), space.metric.log(a, b).reshape(20, 16)
    assert np.allclose(ambient.log(a.reshape(20, 16), b.reshape(20, 16)), velocity, 0, 1e-8)
    assert np.allclose(ambient.exp(velocity, b.reshape(20, 16)), a.reshape(20, 16), 0, 1e-8)


@pytest.mark.parametrize(
    "space",
    [Subspaces(5, 2), Subspaces(3, 2), Subspaces(4, 1, True), ScaledSpace(Rotations(), 0.3)],
)
def test_a_space_bends_as_its_geodesics_do(space):
    point, vector, pull = np.random.default_rng(0).normal(size=(3, space.embedding_dim))
    point, step = space.projection(point), 1e-4
    basis, vector = space.tangent_basis(point), space.to_tangent(vector, point)
    assert np.allclose(basis @ basis.T, np.eye(space.dim))
    assert np.allclose(vector @ basis.T @ basis, vector)
    ahead, behind = space.exp(np.outer([step, -step], vector), point)
    assert np.allclose((ahead - behind) / (2 * step), vector, atol=1e-6)
    bend = basis @ vector @ space.shape_operator(pull, point) @ basis @ vector
    assert (ahead + behind - 2 * point) @ pull / step**2 == pytest.approx(bend, rel=1e-4)
    for size in 1e-9, 0.1:
        assert np.allclose(
            space.log(space.exp(size * vector, point), point), size * vector, 0, 1e-12
        )


@pytest.mark.parametrize(
    ("space", "message"),
    [
        (SPDMatrices(2, equip=False), "has no metric"),
        (ProductManifold([kendall(3), kendall(3)]), "not within a product"),
        (Hypersphere(2, intrinsic=True), "unit vectors"),
        (Torus(), r"as_submanifold\(space, bounds"),
        (Parallel(), r"as_submanifold\(space\)"),
    ],
)
def test_a_space_is_refused_with_its_own_reason_and_the_nearest_that_works(space, message):
    with pytest.raises(InputError, match=message):
        NormalBundleBootstrap(space=space).fit(np.ones((5, int(np.prod(space.shape)))))


@pytest.mark.parametrize("space", [kendall(3), kendall(3).quotient, log_euclidean(2)])
def test_a_space_that_needs_a_chart_is_not_mistaken_for_its_coordinates(space):
    with pytest.raises(InputError, match="as_chart"):
        as_submanifold(space)


def test_rotations_beside_another_factor_warn_that_they_count_for_more():
    space = ProductManifold([SpecialOrthogonal(3), Euclidean(1)], point_ndim=1)
    with pytest.warns(ReliabilityWarning, match="√2 times as much"):
        as_ambient(space, 10)
    as_ambient(as_submanifold(space), 10)
