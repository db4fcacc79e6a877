import numpy as np
import pytest

from nbbgeo import GaussianKDE, NormalBundleBootstrap, SubspaceConstrainedFlow
from nbbgeo.datasets import make_circle, make_closed_curve, make_sphere
from nbbgeo.density import loop, sums
from nbbgeo.density.sums import KernelEvaluator
from nbbgeo.errors import FrozenError
from nbbgeo.geometry.base.ambient import Sphere

CIRCLE = make_circle(600, random_state=0)
BAND = make_sphere(600, random_state=0) * [1, 1, 0.2]
BAND *= 3 / np.linalg.norm(BAND, axis=1, keepdims=True)

CASES = {
    "one column": (CIRCLE[:, :1], None, "direct", 0),
    "flat grid": (CIRCLE, None, "grid", 1),
    "flat tree": (make_sphere(600, random_state=0), None, "tree", 2),
    "six columns": (make_closed_curve(300, 6, random_state=0), None, "direct", 1),
    "tree on a sphere": (BAND, Sphere(2, 3.0), "tree", 1),
    "grid on a sphere": (BAND, Sphere(2, 3.0), "grid", 1),
    "modes on a sphere": (BAND, Sphere(2, 3.0), "direct", 0),
}


def limits(case, **options):
    X, space, algorithm, dim = CASES[case]
    # The far starts are off any grid, and too far off centre for one pass over the rows.
    starts = np.vstack([X[:200], np.eye(3)[2:] * 3 if space else X[:2] + 40])
    kde = GaussianKDE(X, 0.3, space=space, algorithm=algorithm)
    return SubspaceConstrainedFlow(kde, dim, **options).limit(starts)


@pytest.mark.parametrize("options", [{}, {"method": "mean_shift", "max_iter": 12}])
@pytest.mark.parametrize("case", CASES)
def test_the_compiled_loop_takes_the_steps_of_the_plain_one(case, options, monkeypatch):
    monkeypatch.setattr(loop, "_SKIPPED", 0.0)
    compiled = limits(case, **options)
    monkeypatch.setattr(KernelEvaluator, "shift_loop", lambda _: None)
    plain = limits(case, **options)
    assert np.array_equal(compiled.n_iter, plain.n_iter)
    assert np.array_equal(compiled.status, plain.status)
    for field in ("points", "residual", "eigengap"):
        assert np.allclose(getattr(compiled, field), getattr(plain, field), rtol=0, atol=1e-9)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_rows_that_a_tree_skips_move_a_limit_by_far_less_than_the_tolerance(tol):
    tree, direct = (
        SubspaceConstrainedFlow(GaussianKDE(CIRCLE, 0.15, algorithm=name), 1, tol=tol).limit(CIRCLE)
        for name in ("tree", "direct")
    )
    assert np.quantile(np.abs(tree.points - direct.points), 0.99) < 0.15 * tol / 10


@pytest.mark.parametrize("case", CASES)
def test_only_far_rows_are_stepped_from_python(case, monkeypatch):
    sizes, spectrum = [0], KernelEvaluator.leading_spectrum

    def counted(self, points, *arguments):
        sizes.append(len(points))
        return spectrum(self, points, *arguments)

    monkeypatch.setattr(KernelEvaluator, "leading_spectrum", counted)
    limits(case)
    assert max(sizes) <= 2


@pytest.mark.parametrize("case", ["flat grid", "tree on a sphere"])
def test_the_loop_pauses_for_interrupts_without_changing_a_bit(case, monkeypatch):
    whole, pauses = limits(case), []
    monkeypatch.setattr(loop, "_CALL", 2e4)
    monkeypatch.setattr(loop, "checkpoint", lambda: pauses.append(1))
    assert np.array_equal(limits(case).points, whole.points)
    assert len(pauses) > 20


def test_an_automatic_engine_is_built_on_first_use(monkeypatch):
    built, make = [], sums.make_engine
    monkeypatch.setattr(sums, "make_engine", lambda *given: built.append(1) or make(*given))
    kde = GaussianKDE(CIRCLE, 0.3)
    assert not built
    with pytest.raises(FrozenError):
        kde.algorithm = "tree"
    kde.gradient(CIRCLE)
    assert len(built) == 1


def test_a_large_sample_is_decoded_in_place_as_its_batches_are():
    model = NormalBundleBootstrap(1, bandwidth=0.3, scale=True).fit(CIRCLE * [1, 50] + 7)
    batches = model.iter_sample(150_000, 10_000, random_state=0)
    assert np.array_equal(model.sample(150_000, random_state=0), np.concatenate(list(batches)))
    assert "vectors" not in vars(model.sampler_)
