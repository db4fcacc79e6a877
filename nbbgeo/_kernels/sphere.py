"""The two formulas on a sphere that each step of the flow needs, fused for small batches."""

import math

from nbbgeo._arrays import Array
from nbbgeo._kernels.jit import kernel


@kernel()
def sphere_bases(points: Array, bases: Array) -> None:
    """Write tangent bases: the other axes, under the reflection of the first onto the point."""
    n = points.shape[1]
    for row in range(len(points)):
        square = 0.0
        for a in range(n):
            square += points[row, a] ** 2
        first = points[row, 0] + math.copysign(math.sqrt(square), points[row, 0])
        factor = 2 / (square - points[row, 0] ** 2 + first**2)
        for i in range(1, n):
            bases[row, i - 1, 0] = -factor * points[row, i] * first
            for a in range(1, n):
                bases[row, i - 1, a] = (a == i) - factor * points[row, i] * points[row, a]


@kernel()
def sphere_exp(vectors: Array, points: Array, radius: float, ends: Array) -> None:
    """Write ``cos(t) p + sin(t) / t v`` with ``t = |v| / radius``, scaled back onto the sphere."""
    n = points.shape[1]
    for row in range(len(points)):
        square = 0.0
        for a in range(n):
            square += vectors[row, a] ** 2
        angle = math.sqrt(square) / radius
        stay, go = math.cos(angle), math.sin(angle) / angle if angle > 0 else 1.0
        square = 0.0
        for a in range(n):
            ends[row, a] = stay * points[row, a] + go * vectors[row, a]
            square += ends[row, a] ** 2
        for a in range(n):
            ends[row, a] *= radius / math.sqrt(square)
