"""Users' densities, steppers and transports get all that the built-in ones do."""

import pickle

import numpy as np
import pytest
from geomstats.geometry.hypersphere import Hypersphere
from shapes import Torus, length, round_sphere

import nbbgeo
from nbbgeo import (
    Density,
    DensityRidge,
    FlowStatus,
    GaussianKDE,
    GaussianMixture,
    NormalBundle,
    NormalBundleBootstrap,
    NormalBundleSampler,
    SubspaceConstrainedFlow,
    datasets,
)
from nbbgeo.density import Evaluator
from nbbgeo.errors import ConformanceError, FrozenError, InputError, InputTypeError
from nbbgeo.ridge import Stepper
from nbbgeo.sampling import Transport
from nbbgeo.testing import check_density

X, H, SHIFT = datasets.make_circle(300, noise=0.05, random_state=0), 0.2, np.array([3.0, -1.0])
WITH_LONE_ROWS = np.vstack([X, [[9.0, 9.0], [0.0, 2.15], [-7.0, 0.0], [-7.0, 0.0]]])


class Shift:
    def log_density(self, x):
        return super().log_density(x - SHIFT)

    def gradient(self, x):
        return super().gradient(x - SHIFT)

    def hessian(self, x):
        return super().hessian(x - SHIFT)


class Shifted(Shift, GaussianKDE):
    def __init__(self, X, bandwidth):
        super().__init__(X, bandwidth)
        self.sample_points, self.bandwidth, self.note = X + SHIFT, bandwidth, "shifted"


class Wrapped(Density):
    def __init__(self, kde):
        super().__init__(2, length_scale=kde.bandwidth, sample_points=kde.sample_points)
        self.kde = kde

    def log_density(self, x):
        return self.kde.log_density(x)

    def gradient(self, x):
        return self.kde.gradient(x)

    def hessian(self, x):
        return self.kde.hessian(x)


class Fast(Wrapped):
    def evaluator(self):
        return self.kde.evaluator()


def limits(density, points, dim=1, **options):
    return SubspaceConstrainedFlow(density, dim, **options).limit(points)


def test_a_shifted_subclass_of_the_kde_gives_the_shifted_ridge():
    plain, shifted = (DensityRidge(kind(WITH_LONE_ROWS, H), 1) for kind in (GaussianKDE, Shifted))
    check_density(shifted.density)
    before, after = plain.flow.limit(WITH_LONE_ROWS), shifted.flow.limit(WITH_LONE_ROWS + SHIFT)
    assert np.array_equal(after.status, before.status)
    assert np.abs(after.points - SHIFT - before.points).max() < 1e-6 * H
    assert shifted.volume() == pytest.approx(plain.volume(), rel=1e-5)
    points = before.points[:20]
    assert np.allclose(shifted.curvature(points + SHIFT), plain.curvature(points), rtol=1e-3)
    assert np.allclose(
        shifted.density.local_spectrum(points + SHIFT, 2), plain.density.local_spectrum(points, 2)
    )


@pytest.mark.parametrize("dim", [0, 1])
def test_a_wrapped_kde_flags_the_same_isolated_rows(dim):
    starts = WITH_LONE_ROWS[:-2] if dim == 0 else WITH_LONE_ROWS
    kde = GaussianKDE(starts, H)
    expected = limits(kde, starts, dim).status
    assert (expected[len(X) :] == FlowStatus.ISOLATED).all()
    assert np.array_equal(limits(Wrapped(kde), starts, dim).status, expected)


def test_a_wrapped_kde_flags_its_ridge_far_past_the_rows():
    line = np.random.default_rng(0).normal(size=(200, 2)) * [0.3, 1e-3]
    assert limits(Wrapped(GaussianKDE(line, H)), [3.0, 0.0]).status == FlowStatus.ISOLATED


def test_a_mode_is_not_isolated_for_lying_far_from_samples_in_many_columns():
    mixture = GaussianMixture([1], np.zeros((1, 40)), np.eye(40)[None])

    class Plain(Density):
        log_density, gradient, hessian = mixture.log_density, mixture.gradient, mixture.hessian

    assert limits(Plain(40, sample_points=mixture.sample_points), np.ones(40), 0).on_ridge


def test_a_wrapper_that_lends_the_kdes_evaluator_takes_the_very_same_steps():
    kde = GaussianKDE(WITH_LONE_ROWS, H)
    check_density(Fast(kde))
    ours, theirs = limits(Fast(kde), WITH_LONE_ROWS), limits(kde, WITH_LONE_ROWS)
    assert np.array_equal(ours.points, theirs.points) and np.array_equal(ours.n_iter, theirs.n_iter)


def test_a_users_fast_path_is_dropped_by_a_subclass_that_outdates_it():
    class Moved(Shift, Fast):
        pass

    kde = GaussianKDE(X, H)
    assert np.allclose(limits(Moved(kde), X + SHIFT).points - SHIFT, limits(kde, X).points)


@pytest.mark.parametrize("method", ["derivatives", "leading_spectrum", "hessian_derivative"])
def test_check_density_catches_an_evaluator_that_disagrees(method):
    other = GaussianKDE(X + 0.05, H).evaluator()
    faulty = type("Faulty", (Evaluator,), {method: staticmethod(getattr(other, method))})
    density = type("Hasty", (Wrapped,), {"evaluator": lambda self: faulty(self)})
    with pytest.raises(ConformanceError, match="evaluator"):
        check_density(density(GaussianKDE(X, H)))


def test_a_ridges_overridden_projection_is_obeyed_by_its_curves():
    class Round(DensityRidge):
        def projection(self, point):
            return 2 * point / length(point)[..., None]

        def tangent_basis(self, point):
            return (point / length(point)[..., None])[..., None, ::-1] * [-1, 1]

        horizontal_basis = tangent_basis

    assert Round(GaussianKDE(X, H), 1).volume() == pytest.approx(4 * np.pi, rel=1e-4)


class MeanShift(Stepper):
    def start(self, points, dim):
        return np.zeros(len(points))

    def step(self, spectrum, dim, rows, state):
        state[rows] += 1
        shift = np.einsum("ra,ran->rn", spectrum.slopes[:, dim:], spectrum.vectors[:, dim:])
        return shift, length(shift)


def test_a_users_stepper_takes_the_steps_of_the_built_in_that_it_copies():
    kde = GaussianKDE(X, H)
    ours = DensityRidge(kde, 1, method=MeanShift()).flow.limit(X)
    theirs = limits(kde, X, method="mean_shift")
    assert np.allclose(ours.points, theirs.points, 0, 1e-12)
    assert ours.n_iter.sum() == theirs.n_iter.sum() > limits(kde, X).n_iter.sum()


def test_a_stepper_that_returns_the_wrong_shapes_is_named():
    class Sloppy(Stepper):
        def step(self, spectrum, dim, rows, state):
            return spectrum.slopes[:, 0], spectrum.slopes[:, 0]

    with pytest.raises(InputError, match="Sloppy.step"):
        limits(GaussianKDE(X, H), X, method=Sloppy())


class Mirrored(Transport):
    def carry(self, frames, vectors, source, target, rng):
        return -frames.transport(vectors, source, target)


def test_a_users_transport_makes_the_estimators_rows(tmp_path):
    plain, mirrored = (NormalBundleBootstrap(transport=t).fit(X) for t in ("frame", Mirrored()))
    rows, base, _ = plain.augment(return_indices=True)
    assert np.allclose((rows + mirrored.augment()) / 2, plain.project().points[base])
    assert np.array_equal(pickle.loads(pickle.dumps(mirrored)).augment(), mirrored.augment())
    with pytest.raises(InputTypeError, match="transport holds a Mirrored"):
        mirrored.save(tmp_path / "model")


def built_in():
    ridge = DensityRidge(GaussianKDE(X, H), 1)
    sampler = NormalBundleSampler(NormalBundle(ridge), X, 3)
    return {
        "kde": (ridge.density, "bandwidth length_scale weights sample_points ambient algorithm"),
        "mixture": (GaussianMixture([1], [[0, 0]], [np.eye(2)]), "means covariances weights"),
        "flow": (ridge.flow, "density dim method tol max_iter"),
        "ridge": (ridge, "density flow dim resolution sample_points"),
        "constraint": (round_sphere(2), "constraint jacobian dim sample_points"),
        "geomstats": (nbbgeo.as_submanifold(Hypersphere(2)), "dim ambient_dim"),
        "bundle": (sampler.bundle, "base rank"),
        "frames": (sampler.frames, "bundle base_points"),
        "sampler": (sampler, "transport n_neighbors vectors"),
    }


@pytest.mark.parametrize("kind", list(built_in()))
def test_a_built_in_object_refuses_changes_to_what_defines_it(kind):
    thing, names = built_in()[kind]
    for name in names.split():
        before = getattr(thing, name)
        with pytest.raises(FrozenError, match=f"{name} defines"):
            setattr(thing, name, 0.77)
        with pytest.raises(AttributeError):
            delattr(thing, name)
        assert getattr(thing, name) is before
    thing.note = "A user may still label it."


def test_users_subclasses_set_their_own_attributes():
    torus, wrapped, shifted = Torus(), Wrapped(GaussianKDE(X, H)), Shifted(X, H)
    torus.major, torus.resolution, wrapped.length_scale, shifted.note = 2.0, 0.1, 0.3, "moved"
    assert np.allclose(torus.projection(np.array([5.0, 0, 0])), [2.4, 0, 0])
    with pytest.raises(FrozenError):
        shifted.bandwidth = 1.0
