"""Rigid motions, as a rotation beside a translation."""

from typing import final

import numpy as np

from nbbgeo._arrays import Array, as_integer, as_positive, norm
from nbbgeo.columns.charts import Chart, refuse_rows
from nbbgeo.geometry.base.ambient import FlatSpace, ProductSpace, Rotations, ScaledSpace, Sphere

_FARTHEST_OFF = 2e-3


@final
class RigidMotions(Chart):
    """SE(2) or SE(3), as homogeneous matrices ``[[R, t], [0, 1]]``.

    Two motions that differ by a turn through ``θ`` and a shift by ``s`` lie
    ``sqrt((radian θ)² + s²)`` apart. geomstats' ``SpecialEuclidean(n)`` has ``radian=√2``.

    Parameters
    ----------
    n : {2, 3}
    radian : float
        The length that a turn by one radian counts as, in the unit of the translations. The
        radius of the body that moves is a natural choice.

    Examples
    --------
    >>> poses = RigidMotions(2, radian=0.5)
    >>> poses.encode([[0.0, -1.0, 3.0], [1.0, 0.0, 4.0], [0.0, 0.0, 1.0]])
    array([0. , 0.5, 3. , 4. ])
    """

    defined_by = (*Chart.defined_by, "n", "radian")

    def __init__(self, n: int, radian: float) -> None:
        self.n, self.radian = as_integer(n, "n", 2, 3), as_positive(radian, "radian")
        self._factor = self.radian if n == 2 else self.radian / np.sqrt(2)
        self._turns = Sphere(1, self.radian) if n == 2 else ScaledSpace(Rotations(), self._factor)
        words = f"rigid motions in {n} dimensions, where a radian has length {self.radian:.4g}"
        super().__init__((n + 1, n + 1), ProductSpace([self._turns, FlatSpace(n)]), words)

    def _forward(self, values: Array) -> Array:
        n, rotations = self.n, values[:, :-1, :-1]
        if n == 2:
            turns = (rotations[:, :, 0] + rotations[:, ::-1, 1] * [1, -1]) / 2
        else:
            turns = rotations.reshape(-1, 9)
        points = np.hstack([self._turns.projection(self._factor * turns), values[:, :n, n]])
        refuse_rows(
            norm(norm(self._backward(points) - values)) > _FARTHEST_OFF,
            "are not rigid motions",
            "Each must be a matrix [[R, t], [0, 1]], with R a rotation and the translation t in "
            "the last column.",
        )
        return points

    def _backward(self, points: Array) -> Array:
        n, turns = self.n, points[:, : -self.n] / self._factor
        matrices = np.tile(np.eye(n + 1), (len(points), 1, 1))
        if n == 2:
            turns = turns[:, [0, 1, 1, 0]] * [1, -1, 1, 1]
        matrices[:, :n, :n], matrices[:, :n, n] = turns.reshape(-1, n, n), points[:, -n:]
        return matrices
