import numpy as np
import pytest
from geomstats.geometry.full_rank_correlation_matrices import FullRankCorrelationMatrices
from geomstats.geometry.spd_matrices import SPDMatrices
from hypothesis import given, settings
from hypothesis import strategies as st
from loops import kendall
from riemannian import ORBITS, OwnSphere, bures, cap
from scipy import linalg, optimize

from nbbgeo.geometry.base.kendall import Shapes
from nbbgeo.geometry.base.normal_coordinates import Frame, NormalCoordinates
from nbbgeo.geometry.base.positive import BuresWasserstein, Correlations, Covariances
from nbbgeo.geometry.manifolds.geodesies import GivenGeodesy


def covariances(rng, count=5, size=4):
    factors = rng.normal(size=(count, size, 3 * size))
    return factors @ factors.swapaxes(1, 2)


def correlations(rng):
    return FullRankCorrelationMatrices.from_covariance(covariances(rng))


def shapes(rng):
    return kendall(5, 3).projection(np.eye(5, 3) + rng.normal(0, 0.15, (5, 5, 3)))


def flat(rows):
    return rows.reshape(len(rows), -1)


BUILT_IN = [
    (Covariances(4), covariances),
    (Correlations(4), correlations),
    (Shapes(5, 3), shapes),
    (BuresWasserstein(4), covariances),
]


@pytest.mark.parametrize(("geodesy", "draw"), BUILT_IN)
@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_exp_undoes_log_and_transport_keeps_angles(geodesy, draw, seed):
    rng = np.random.default_rng(seed)
    base, a, b = (flat(draw(rng)) for _ in range(3))
    u, v = geodesy.log(a, base), geodesy.log(b, base)
    end = geodesy.exp(u, base)
    assert geodesy.distance(end, a).max() < 1e-7
    heading, carried = geodesy.transport(np.stack([u, v]), u, base)
    assert np.allclose(heading, -geodesy.log(base, end), atol=1e-6)
    assert np.allclose(geodesy.inner(heading, carried, end), geodesy.inner(u, v, base), atol=1e-4)
    assert np.allclose(geodesy.transport(carried, -heading, end), v, atol=1e-4)


@pytest.mark.parametrize(
    ("geodesy", "draw", "metric"),
    [
        (*BUILT_IN[0], SPDMatrices(4).metric),
        (*BUILT_IN[2], kendall(5, 3).quotient.metric),
        (*BUILT_IN[3], bures(4).metric),
    ],
)
def test_geodesics_and_transport_are_those_of_geomstats(geodesy, draw, metric):
    rng = np.random.default_rng(0)
    base, a, b = (draw(rng) for _ in range(3))
    u, v = metric.log(a, base), metric.log(b, base)
    options = {"n_steps": 10} if draw is shapes else {}
    carried = metric.parallel_transport(v, base, u, **options)
    expected = metric.exp(carried, metric.exp(u, base))
    u, v = (geodesy.log(flat(end), flat(base)) for end in (a, b))
    found = geodesy.exp(geodesy.transport(v, u, flat(base)), geodesy.exp(u, flat(base)))
    assert np.allclose(geodesy.length(u, flat(base)), metric.dist(a, base))
    assert geodesy.distance(found, flat(expected)).max() < 1e-3


def test_the_distance_of_correlations_is_the_least_over_all_scales():
    rng = np.random.default_rng(0)
    a, b = correlations(rng)[:2]

    def square(scales):
        return (np.log(linalg.eigvalsh(a * np.exp(scales + scales[:, None]), b)) ** 2).sum()

    least = optimize.minimize(square, np.zeros(4)).fun
    assert Correlations(4).distance(a.ravel(), b.ravel()) ** 2 == pytest.approx(least, rel=1e-8)


class WithoutTransport:
    def __init__(self, metric):
        self.exp, self.log, self.inner_product = metric.exp, metric.log, metric.inner_product


@pytest.mark.parametrize(
    ("name", "error"), [("hyperboloid, oval", 1e-5), ("SPD(2), Bures–Wasserstein", 1e-2)]
)
def test_a_ladder_stands_in_for_a_missing_transport(name, error):
    orbit = ORBITS[name]
    base, a, b = orbit.draw(21, 0).reshape(3, 7, -1)
    own, bare = (
        GivenGeodesy(space, orbit.space.shape, base)
        for space in (orbit.space, WithoutTransport(orbit.metric))
    )
    u, v = own.log(a, base), own.log(b, base)
    misses = own.transport(v, u, base) - bare.transport(v, u, base)
    assert (own.length(misses, a) < error * own.length(v, base)).all()


def test_normal_coordinates_of_a_sphere_keep_radii_and_shrink_circles():
    rows = cap(200, 0, radius=1.0)
    geodesy = GivenGeodesy(OwnSphere(), (3,), rows[:7])
    space = NormalCoordinates(geodesy, frame := Frame.of(geodesy, rows, None), 1.0)
    points = space.points(rows)
    radii = np.arccos(rows @ frame.origin)
    assert np.allclose(points.mean(axis=0), 0, atol=1e-6)
    assert np.allclose(np.linalg.norm(points, axis=1), radii)
    around = 1e-3 * points[:, ::-1] * [1, -1]
    assert np.allclose(space.stretch(points - around, points + around), np.sinc(radii / np.pi))
    vectors = space.log(points[1:], points[:-1])
    assert np.allclose(np.linalg.norm(vectors, axis=1), np.arccos((rows[1:] * rows[:-1]).sum(1)))
    assert np.allclose(space.exp(vectors, points[:-1]), points[1:], atol=1e-4)
