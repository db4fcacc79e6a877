import numpy as np
import pytest
from shapes import Torus, normalize

from nbbgeo import ConstraintManifold
from nbbgeo.errors import ConformanceError
from nbbgeo.testing import check_submanifold


class LongTangents(Torus):
    def tangent_basis(self, point):
        return 2 * super().tangent_basis(point)


class TiltedTangents(Torus):
    def tangent_basis(self, point):
        around, over = np.moveaxis(super().tangent_basis(point), -2, 0)
        return np.stack([around, normalize(over + 0.1 * np.cross(around, over))], axis=-2)


class TangentsInColumns(Torus):
    def tangent_basis(self, point):
        return super().tangent_basis(point).swapaxes(-1, -2)


class HalfWay(Torus):
    def projection(self, point):
        return (point + super().projection(point)) / 2


class Slanted(Torus):
    def projection(self, point):
        base_point = super().projection(point)
        height = ((point - base_point) * (base_point - self.core(base_point))).sum(
            -1, keepdims=True
        )
        return super().projection(base_point + height * self.tangent_basis(base_point)[..., 0, :])


class Overwrites(Torus):
    def projection(self, point):
        base_point = super().projection(point)
        point *= 2
        return base_point


class TablesOnly(Torus):
    def core(self, point):
        return normalize(np.column_stack([point[:, 0], point[:, 1], 0 * point[:, 2]]))


@pytest.mark.parametrize(
    ("faulty", "law"),
    [
        (LongTangents, "tangent_basis is orthonormal"),
        (TiltedTangents, "tangent_basis spans the directions"),
        (TangentsInColumns, "tangent_basis takes points"),
        (HalfWay, "leaves its own results in place"),
        (Slanted, "arrives along the fiber"),
        (Overwrites, "leaves its input unchanged"),
        (TablesOnly, "any batch of points"),
    ],
)
def test_the_check_names_the_law_that_fails(faulty, law):
    with pytest.raises(ConformanceError, match=law):
        check_submanifold(faulty())


@pytest.mark.parametrize("factor", [[2, 2, 1.9], [3, 3, 3], [-2, -2, -2]])
def test_the_check_rejects_a_wrong_jacobian(factor):
    sphere = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: np.multiply(factor, x), 3)
    with pytest.raises(ConformanceError, match="Jacobian is the derivative"):
        check_submanifold(sphere)
