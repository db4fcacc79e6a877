import numpy as np
import pytest

from nbbgeo import Density
from nbbgeo._geomstats import Hypersphere
from nbbgeo.errors import ConformanceError, InputError
from nbbgeo.testing import check_density


class Banana(Density):
    """``-x² / 2 - (y - x²)²``, stretched by a factor."""

    def __init__(self, size=1.0, **options):
        super().__init__(2, **options)
        self.size = size

    def log_density(self, point):
        x, y = np.moveaxis(point / self.size, -1, 0)
        return -(x**2) / 2 - (y - x**2) ** 2

    def gradient(self, point):
        x, y = np.moveaxis(point / self.size, -1, 0)
        return np.stack([-x + 4 * x * (y - x**2), -2 * (y - x**2)], -1) / self.size

    def hessian(self, point):
        x, y = np.moveaxis(point / self.size, -1, 0)
        entries = np.stack([-1 + 4 * y - 12 * x**2, 4 * x, 4 * x, -2 + 0 * x], -1)
        return entries.reshape(*x.shape, 2, 2) / self.size**2


def faulty(method, fault, **options):
    def changed(self, point):
        return fault(getattr(Banana, method)(self, point), point)

    return type("Faulty", (Banana,), {method: changed})(**options)


@pytest.mark.parametrize(
    "options",
    [{}, {"size": 1e-2}, {"size": 1e3}, {"space": Hypersphere(1)}],
    ids=lambda options: "-".join(options),
)
def test_a_true_density_passes_and_one_percent_off_fails(options):
    check_density(Banana(**options))
    with pytest.raises(ConformanceError, match="gradient is the derivative of the log density"):
        check_density(faulty("gradient", lambda g, _: 1.01 * g, **options))
    with pytest.raises(ConformanceError, match="Hessian is the derivative of the gradient"):
        check_density(faulty("hessian", lambda h, _: 1.01 * h, **options))


@pytest.mark.parametrize(
    ("method", "fault", "law"),
    [
        ("gradient", lambda g, _: g * [1, -1], "gradient is the derivative"),
        ("hessian", lambda h, _: h * np.eye(2), "Hessian is the derivative"),
        ("hessian", lambda h, _: np.triu(h), "Hessian is symmetric"),
        ("log_density", lambda p, _: np.exp(p), "gradient is the derivative"),
        ("log_density", lambda p, _: p - p.mean(), "does not depend on the batch"),
        ("log_density", lambda p, _: p.sum(), r"takes points \[..., n\] to \[...\]"),
        ("log_density", lambda p, x: p + 0 * x[:, 0], "it raised IndexError"),
        ("gradient", lambda g, _: g * np.nan, "gradient is finite"),
        ("gradient", lambda g, x: x.fill(0) or g, "leaves its input unchanged"),
    ],
)
def test_the_check_names_the_broken_law(method, fault, law):
    with pytest.raises(ConformanceError, match=f"Faulty breaks the law that .*{law}"):
        check_density(faulty(method, fault))


def test_given_points_are_where_it_looks():
    density = faulty("hessian", lambda h, x: h * (1 + (x[..., :1, None] > 50)))
    check_density(density)
    with pytest.raises(ConformanceError, match=r"at \[60.0, 0.0\]"):
        check_density(density, [[0.0, 1.0], [60.0, 0.0]])


def test_a_forgotten_constructor_is_named():
    with pytest.raises(ConformanceError, match=r"super\(\).__init__"):
        check_density(Banana.__new__(Banana))


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="subclass"):
        check_density(np.eye(2))
