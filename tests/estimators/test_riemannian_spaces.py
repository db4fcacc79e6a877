import functools
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from geomstats.geometry.full_rank_correlation_matrices import FullRankCorrelationMatrices
from geomstats.geometry.hyperboloid import Hyperboloid
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.minkowski import Minkowski
from geomstats.geometry.poincare_ball import PoincareBall
from geomstats.geometry.scalar_product_metric import ScalarProductMetric
from geomstats.geometry.spd_matrices import SPDEuclideanMetric, SPDMatrices
from loops import kendall
from riemannian import ORBITS, Orbit, OwnSphere, boost, bures, cap, hyperbolic_circle

import nbbgeo
from nbbgeo import NormalBundleBootstrap
from nbbgeo.errors import GeometryError, InputError, InputTypeError, ReliabilityWarning

CIRCLE, OVAL = "hyperboloid, circle of radius 2", "hyperboloid, oval"
COVARIANCES, PLANAR = "SPD(3), affine-invariant", "Kendall, 10 landmarks in the plane"


@functools.cache
def fitted(name):
    X = ORBITS[name].draw(400, 0)
    return X, NormalBundleBootstrap(space=ORBITS[name].space, random_state=0).fit(X)


@pytest.mark.parametrize("name", ORBITS)
def test_a_noisy_loop_keeps_its_length_its_space_and_its_spread(name, tmp_path):
    orbit, (X, model) = ORBITS[name], fitted(name)
    (curve,) = model.curves()
    assert curve.is_closed
    assert curve.length == pytest.approx(orbit.length(), rel=0.03)
    new = model.sample(800, novelty=0.5)
    assert orbit.space.belongs(new, 1e-9).all()
    made, real = (orbit.dist(rows, model.transform(rows)) for rows in (new, X))
    assert np.mean(made**2) ** 0.5 == pytest.approx(np.mean(real**2) ** 0.5, rel=0.07)
    model.save(tmp_path / "model.nbb")
    twin = nbbgeo.load(tmp_path / "model.nbb")
    assert np.array_equal(twin.sample(5, novelty=1), model.sample(5, novelty=1))
    assert twin.summary() == model.summary()


def test_new_rows_keep_their_spread_all_along_a_curve_that_coordinates_distort():
    X, model = fitted(OVAL)
    spreads = [ORBITS[OVAL].spreads(rows, 6) for rows in (model.sample(12_000), X)]
    assert np.allclose(*spreads, rtol=0.07)


def test_a_row_lies_normal_to_the_curve_from_its_foot():
    (X, model), metric = fitted(OVAL), Hyperboloid(2).metric
    points = model.record_.limits.points
    feet, along = model.decode(points), model.ridge_.flow.horizontal_basis(points)[:, 0]
    tangents = model.decode(points + 1e-5 * along) - model.decode(points - 1e-5 * along)
    products = metric.inner_product(metric.log(X, feet), tangents, feet)
    assert np.abs(products / metric.norm(tangents, feet)).max() < 1e-3 * model.bandwidth_
    bases, vectors = model.bundle_.trivialize(model.encode(X))
    assert np.allclose(np.linalg.norm(vectors, axis=1), metric.dist(X, feet), atol=1e-6)
    assert np.allclose(model.decode(model.bundle_.add(bases, vectors)), X)


def test_all_lengths_of_a_hyperbolic_circle_are_hyperbolic():
    (_, model), length = fitted(CIRCLE), 2 * np.pi * np.sinh(2)
    ridge, points = model.ridge_, model.record_.limits.points
    opposite = hyperbolic_circle(np.array([0, np.pi]))
    assert ridge.volume() == pytest.approx(length, rel=0.02)
    assert np.ptp(model.locate(opposite)[1]) == pytest.approx(length / 2, rel=0.02)
    ends = ridge.projection(model.encode(opposite))
    assert ridge.metric.dist(*ends) == pytest.approx(length / 2, rel=0.02)
    assert np.median(ridge.curvature(points)) == pytest.approx(1 / np.tanh(2), rel=0.1)
    assert model.local_scales().noise.median() == pytest.approx(0.1, rel=0.15)


def test_a_network_is_measured_in_the_metric():
    (X, model), orbit = fitted(OVAL), ORBITS[OVAL]
    net, ends = model.network(), orbit.curve(np.linspace(0, 2, 100))
    way = orbit.dist(ends[1:], ends[:-1]).sum()
    assert net.length == pytest.approx(orbit.length(), rel=0.03)
    assert net.path(ends[0], ends[-1]).length == pytest.approx(way, rel=0.03)
    assert net.pseudotime(ends[0], ends[-1:]) == pytest.approx(way, rel=0.03)
    nearest = [orbit.dist(net.branches[0].points, row).min() for row in X[:30]]
    assert np.allclose(net.locate(X[:30]).distance, nearest, atol=0.06)


def test_a_confidence_set_is_as_wide_as_the_metric_says():
    (_, model), orbit = fitted(OVAL), ORBITS[OVAL]
    band = model.confidence_set(0.99)
    assert band.contains(orbit.curve(np.linspace(0, 6, 60))).mean() > 0.9
    ends = band.to_frame().filter(like="_upper").to_numpy()
    assert np.allclose(orbit.dist(ends, band.center), band.radius, rtol=0.02)
    assert np.allclose(np.abs(ends - band.center), band.half_widths, rtol=0.3, atol=0.03)


def test_a_sphere_in_hyperbolic_space_has_its_distances_its_curvature_and_its_area():
    rng = np.random.default_rng(0)
    headings, radii = rng.normal(size=(1200, 3)), rng.normal(1.5, 0.04, (1200, 1))
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    X = np.hstack([np.cosh(radii), np.sinh(radii) * headings])
    model = NormalBundleBootstrap(2, space=Hyperboloid(3), bandwidth=0.3, refine=True).fit(X)
    ridge, points = model.ridge_, model.record_.limits.points
    expected = np.sinh(1.5) * np.arccos(headings[1:9] @ headings[0])
    assert np.allclose(ridge.metric.dist(points[0], points[1:9]), expected, rtol=0.04)
    assert np.median(ridge.curvature(points[:50])) == pytest.approx(1 / np.tanh(1.5), rel=0.05)
    assert ridge.volume() == pytest.approx(4 * np.pi * np.sinh(1.5) ** 2, rel=0.03)
    with pytest.raises(GeometryError, match="known only by its geodesics"):
        ridge.laplacian_spectrum(2)
    with pytest.raises(GeometryError, match="known only by its geodesics"):
        ridge.metric.log(points[0], points[1])


def turned(X):
    turns = np.linalg.qr(np.random.default_rng(0).normal(size=(len(X), 2, 2)))[0]
    turns[..., 0] *= np.linalg.det(turns)[:, None]
    return 3 * X @ turns + 1


MIXING = np.array([[2, 1, 0], [0, 1e-3, 0], [50, 10, -30]])


@pytest.mark.parametrize(
    ("name", "move"),
    [
        (OVAL, lambda X: X @ boost(2)),
        (COVARIANCES, lambda X: MIXING @ X @ MIXING.T),
        (PLANAR, turned),
    ],
)
def test_an_isometry_moves_the_result_with_the_rows(name, move):
    orbit, (X, model) = ORBITS[name], fitted(name)
    other = NormalBundleBootstrap(space=orbit.space, random_state=0).fit(move(X))
    move = np.asarray if name == PLANAR else move
    pairs = [(other.project().points, model.project().points), (other.sample(50), model.sample(50))]
    for found, expected in pairs:
        assert orbit.dist(found, move(expected)).max() < 1e-3 * model.bandwidth_


def test_a_weight_counts_as_copies_of_its_row():
    X, weights = fitted(OVAL)[0][:200], np.arange(200) % 3
    model = NormalBundleBootstrap(1, space=Hyperboloid(2), bandwidth=0.3)
    weighted = model.fit(X, sample_weight=weights).transform(X)
    assert np.allclose(model.fit(np.repeat(X, weights, axis=0)).transform(X), weighted, atol=1e-4)


class OneAtATime:
    def exp(self, vector, base):
        return np.cos(angle := np.linalg.norm(vector)) * base + np.sinc(angle / np.pi) * vector

    def log(self, point, base):
        away = point - (point @ base) * base
        return away / np.sinc(np.arctan2(np.linalg.norm(away), point @ base) / np.pi)

    def inner_product(self, a, b, base):
        return float(a @ b)


@pytest.mark.parametrize(
    ("space", "digits"),
    [(OwnSphere(), 16), (OwnSphere(), 5), (SimpleNamespace(metric=OneAtATime()), 16)],
)
def test_a_sphere_of_ones_own_gives_the_ridge_of_the_built_in_one(space, digits):
    X = cap(300, 0, radius=0.5)
    settings = {"dim": 1, "bandwidth": 0.12, "refine": nbbgeo.Refinement(windows=1)}
    own = NormalBundleBootstrap(space=space, **settings).fit(X.round(digits))
    built_in = NormalBundleBootstrap(space=Hypersphere(2), **settings).fit_transform(X)
    assert own.ridge_.codim == 1
    assert np.linalg.norm(own.project().points - built_in, axis=1).max() < 0.05 * 0.12


def test_a_few_rows_do_not_confine_a_space_to_their_span():
    X = 1 + np.random.default_rng(0).normal(0, 0.3, (12, 30))
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    model = NormalBundleBootstrap(0, space=OwnSphere(), bandwidth=1).fit(X[:10])
    assert np.allclose(model.decode(model.encode(X[10:])), X[10:], atol=1e-6)


def test_a_space_defined_by_code_is_pickled_and_not_saved(tmp_path):
    doubled = Hypersphere(2)
    doubled.metric = ScalarProductMetric(doubled, 4.0)
    lengths = []
    for space, bandwidth in (OwnSphere(), 0.15), (doubled, 0.3):
        model = NormalBundleBootstrap(1, space=space, bandwidth=bandwidth).fit(cap(200, 0))
        lengths.append(model.curves()[0].length)
        with pytest.raises(InputTypeError, match="Pickle the model"):
            model.save(tmp_path / "model.nbb")
    assert lengths[1] == pytest.approx(2 * lengths[0], rel=1e-3)
    model = NormalBundleBootstrap(1, space=OwnSphere(), bandwidth=0.15).fit(X := cap(200, 0))
    assert np.array_equal(pickle.loads(pickle.dumps(model)).transform(X), model.transform(X))


class Stretching(OwnSphere):
    def parallel_transport(self, tangent_vec, base_point, direction=None, end_point=None):
        return 2 * tangent_vec


def test_a_transport_that_changes_lengths_is_passed_over_with_one_warning():
    with pytest.warns(ReliabilityWarning, match="changes the lengths") as caught:
        NormalBundleBootstrap(1, space=Stretching(), bandwidth=0.15).fit(cap(200, 0))
    assert len(caught) == 1


def test_new_rows_stay_inside_a_space_that_has_an_edge():
    rng = np.random.default_rng(0)
    X = np.eye(2) * np.column_stack([rng.uniform(1, 3, 200), rng.exponential(0.05, 200)])[:, None]
    space = SPDMatrices(2).equip_with_metric(SPDEuclideanMetric)
    model = NormalBundleBootstrap(1, space=space, bandwidth=0.3).fit(X)
    assert space.belongs(model.sample(500, novelty=1)).all()


class Cylinder:
    def exp(self, vector, base):
        return base + vector

    def log(self, point, base):
        return (way := point - base) - np.round(way / (2 * np.pi)) * [2 * np.pi, 0]

    def inner_product(self, a, b, base):
        return (a * b).sum(-1)


class SmallSphere(OwnSphere):
    def injectivity_radius(self, base_point):
        return 0.5


def round_a_cylinder():
    rng = np.random.default_rng(0)
    return np.column_stack([rng.uniform(0, 2 * np.pi, 200), rng.uniform(0, 0.1, 200)])


@pytest.mark.parametrize(
    ("space", "rows", "message"),
    [
        (SmallSphere(), lambda: cap(200, 0), "injectivity radius"),
        (Cylinder(), round_a_cylinder, "injectivity radius"),
        (
            Hyperboloid(2),
            lambda: Orbit(Hyperboloid(2), lambda t: hyperbolic_circle(t, 4), 0.1).draw(200, 0),
            "distort lengths",
        ),
    ],
)
def test_rows_that_spread_too_far_get_a_warning(space, rows, message):
    with pytest.warns(ReliabilityWarning, match=f"spread too far.*{message}"):
        model = NormalBundleBootstrap(1, space=space, bandwidth=0.3).fit(rows())
    assert "spread too far" in model.summary()


@pytest.mark.parametrize(
    ("space", "name", "row", "message"),
    [
        (SPDMatrices(3), COVARIANCES, np.ones((3, 3)), "semi-definite.*row 7.*shrink"),
        (bures(3), COVARIANCES, np.diag([1.0, 1, 0]), "semi-definite.*row 7.*shrink"),
        (FullRankCorrelationMatrices(3), "correlations, 3 × 3", np.ones((3, 3)), "semi.*row 7"),
        (FullRankCorrelationMatrices(3), "correlations, 3 × 3", 2 * np.eye(3), "diagonal.*row 7"),
        (Hyperboloid(2), CIRCLE, [1, 1, 1], "do not belong.*row 7"),
        (PoincareBall(2), "Poincaré ball, circle of radius 2", [1, 0.1], "do not belong.*row 7"),
        (kendall(10), PLANAR, np.ones((10, 2)), "no shape.*row 7"),
    ],
)
def test_a_row_outside_the_space_is_named(space, name, row, message):
    X = fitted(name)[0][:8].copy()
    X[7] = row
    with pytest.raises(InputError, match=message):
        NormalBundleBootstrap(space=space).fit(X, sample_weight=np.arange(8) > 2)


def test_methods_that_do_not_work_together_are_refused():
    sphere = OwnSphere()
    methods = {"log": sphere.log, "inner_product": sphere.inner_product}
    swapped = SimpleNamespace(exp=lambda base, vector: sphere.exp(vector, base), **methods)
    with pytest.raises(InputError, match=r"does not undo.*exp\(tangent_vec, base_point\)"):
        NormalBundleBootstrap(space=swapped).fit(cap(30, 0))
    with pytest.raises(InputError, match="inner product is not positive"):
        NormalBundleBootstrap(space=Minkowski(3)).fit(cap(30, 0))
    with pytest.raises(InputTypeError, match="exp, log and inner_product"):
        NormalBundleBootstrap(space=SimpleNamespace(**methods)).fit(cap(30, 0))


def test_many_landmarks_still_have_their_embedding_for_a_density_and_an_old_file(tmp_path):
    X, chart = ORBITS[PLANAR].draw(40, 0)[:, :6], nbbgeo.as_chart(kendall(6))
    density = nbbgeo.GaussianKDE(chart.encode(X), 0.2, space=chart.ambient)
    model = NormalBundleBootstrap(0, space=kendall(6), density=density).fit(X)
    assert np.allclose(model.encode(X), chart.encode(X))
    model = NormalBundleBootstrap(0, space=chart, bandwidth=0.2).fit(X)
    saved = nbbgeo.model.saving.describe(model.record_, model.get_params())
    saved["coordinates"]["space"] = {"kendall": [6, 2]}
    assert np.allclose(nbbgeo.model.saving.restore(saved)[0].transform.encode(X), chart.encode(X))


def test_shapes_are_judged_apart_from_their_orientation():
    X, model = fitted(PLANAR)
    held_out = turned(ORBITS[PLANAR].draw(200, 1))
    assert nbbgeo.fidelity_report(model, X, held_out, n_samples=200, random_state=0).auc < 0.7
