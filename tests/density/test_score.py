import numpy as np
import pytest
from formulas import circle, ring_score
from geomstats.geometry.hypersphere import Hypersphere

from nbbgeo import DensityRidge, GaussianKDE, NormalBundle, ScoreDensity
from nbbgeo.datasets import make_circle
from nbbgeo.errors import GeometryError, InputError, ReliabilityWarning
from nbbgeo.testing import check_density, check_submanifold

X = make_circle(400, noise=0.1, random_state=0)
SINGLE = ring_score(np.float32)


@pytest.mark.parametrize("length_scale", [0.1, 1.0])
@pytest.mark.parametrize(
    "score", [SINGLE, lambda x: SINGLE(x).astype(float) / 1.1], ids=["float32", "disguised"]
)
def test_a_rings_float32_score_gives_its_length_and_its_curvature(score, length_scale):
    ridge = DensityRidge(ScoreDensity(score, 2, length_scale, X), 1)
    limits = ridge.flow.limit(X)
    assert limits.on_ridge.all()
    assert ridge.volume() == pytest.approx(2 * np.pi, rel=1e-3)
    assert np.abs(ridge.curvature(limits.points) - 1).max() < 0.02


def test_a_float32_score_gives_the_tangents_of_a_density_that_rises_along_its_ridge():
    kde = GaussianKDE(X, 0.25)
    rough = ScoreDensity(lambda x: kde.gradient(x.astype("f4")).astype("f4"), 2, 0.25, X)
    exact, ridge = DensityRidge(kde, 1), DensityRidge(rough, 1)
    points = exact.projection(X[:50])
    assert np.allclose(ridge.curvature(points), exact.curvature(points), atol=0.03)
    assert ridge.volume() == pytest.approx(exact.volume(), rel=1e-4)
    check_density(rough)
    check_submanifold(ridge)


def test_a_score_in_doubles_gives_the_hessian_to_many_digits():
    kde = GaussianKDE(X, 0.25, algorithm="direct")
    density = ScoreDensity(kde.gradient, 2, 0.25, X)
    assert density.noise < 1e-13
    assert np.allclose(density.hessian(X[:20]), kde.hessian(X[:20]), 0, 1e-9)


def test_a_score_on_a_sphere_is_asked_only_there():
    rows = np.column_stack([0.8 * circle(np.linspace(0, 6, 30)[:, None]), np.full(30, 0.6)])
    kde = GaussianKDE(rows, 0.3, space=Hypersphere(2))

    def score(x):
        assert np.allclose(np.linalg.norm(x, axis=1), 1, 0, 1e-12)
        return kde.gradient(x) + 5 * x

    density = ScoreDensity(score, 3, 0.3, rows, space=Hypersphere(2))
    assert np.allclose(density.hessian(rows), kde.hessian(rows), 0, 1e-8)


def test_what_needs_the_log_density_says_so():
    bundle = NormalBundle(DensityRidge(ScoreDensity(SINGLE, 2, 0.1, X), 1))
    with pytest.raises(GeometryError, match="knows only its gradient"):
        bundle.marginal_density([1.0, 0.0])


def test_a_doubtful_score_gives_a_warning():
    with pytest.warns(ReliabilityWarning, match="far from being a gradient"):
        ScoreDensity(lambda x: SINGLE(x)[:, ::-1], 2, 0.1, X)
    with pytest.warns(ReliabilityWarning, match="noise"):
        ScoreDensity(ring_score(np.float16), 2, 0.1, X)


@pytest.mark.parametrize(
    ("score", "message"), [(lambda x: x.sum(1), "same shape"), (np.zeros_like, "constant")]
)
def test_a_score_that_cannot_work_is_refused(score, message):
    with pytest.raises(InputError, match=message):
        ScoreDensity(score, 2)
