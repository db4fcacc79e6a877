"""The step of the flow on a kernel density, from the eigenpairs at each point."""

import math

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel

REACH = 0.1
"""The longest correction that Newton's method may add to a mean-shift step, in bandwidths."""

FLATTEST = 0.02
"""Newton's method treats flatter normal directions as if they had this curvature."""

_CLEAR_GAP = 0.6
"""Below this eigengap the normal directions turn fast, and the reach shrinks with its square."""


@kernel(forceinline=True)
def _ramp(value: float, zero: float, one: float) -> float:
    share = (value - zero) / (one - zero)
    return 0.0 if share < 0 else 1.0 if share > 1 else share


@kernel(_nrt=False)
def guarded_steps(
    values: Array,
    vectors: Array,
    slopes: Array,
    dim: int,
    rows: Indices,
    memory: Array,
    steps: Array,
    residuals: Array,
) -> None:
    """Write the mean-shift step ``Σ_a s_a v_a``, plus a guarded share of Newton's correction.

    Newton's step is ``Σ_a s_a v_a / -λ_a``. Its share fades out where the mean-shift step is
    long, where ``λ_c`` or the eigengap nears zero, and once the residual has failed to shrink.
    Fading, rather than switching, keeps the limit continuous in the start and in the density's
    rounding errors.

    ``memory[rows]`` holds each row's trust in Newton's step (0 is plain mean shift), its last
    residual, and the share that it was last offered.
    """
    count, n = vectors.shape[1:]
    for i in range(len(rows)):
        row, square, extra, ascent = rows[i], 0.0, 0.0, 0.0
        for a in range(dim, count):
            newton = slopes[i, a] / max(-values[i, a], FLATTEST)
            square, ascent = square + slopes[i, a] * slopes[i, a], ascent + slopes[i, a] * newton
            extra += (newton - slopes[i, a]) * (newton - slopes[i, a])
        residual, extra = math.sqrt(square), math.sqrt(extra)
        share = 0.0
        if memory[row, 0] > 0 and extra > 0:
            failure = _ramp(residual / (memory[row, 1] + 1e-300), 0.9, 1.1)
            memory[row, 0] *= 1 - 0.5 * failure * memory[row, 2]
            share = _ramp(residual, 2 * REACH, REACH) * _ramp(-values[i, dim], 0.0, FLATTEST)
            memory[row, 1], memory[row, 2] = residual, share
            # The gap is to the curvature along the step, which every engine knows exactly.
            clarity = _ramp(values[i, dim - 1] + square / ascent, 0.0, _CLEAR_GAP) if dim else 1.0
            share *= memory[row, 0] * min(1.0, REACH * max(0.01, clarity * clarity) / extra)
        for k in range(n):
            steps[i, k] = 0.0
        for a in range(dim, count):
            curvature = max(-values[i, a], FLATTEST)
            # A space that bends within a bandwidth can be stiffer than any flat kernel density.
            gain = (1 - share) / max(curvature, 1.0) + share / curvature
            for k in range(n):
                steps[i, k] += gain * slopes[i, a] * vectors[i, a, k]
        residuals[i] = residual
