"""The step of the flow on a kernel density, from the eigenpairs at each point."""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel

REACH = 0.1
"""The longest correction that Newton's method may add to a mean-shift step, in bandwidths."""

FLATTEST = 0.02
"""Newton's method treats flatter normal directions as if they had this curvature."""


@kernel(forceinline=True)
def _ramp(value: float, zero: float, one: float) -> float:
    share = (value - zero) / (one - zero)
    return 0.0 if share < 0 else 1.0 if share > 1 else share


@kernel()
def guarded_steps(
    values: Array,
    vectors: Array,
    slopes: Array,
    dim: int,
    unit: float,
    rows: Indices,
    memory: Array,
    steps: Array,
    residuals: Array,
) -> None:
    """Write the mean-shift step ``Σ_a s_a v_a``, plus a guarded share of Newton's correction.

    Newton's step is ``Σ_a s_a v_a / -λ_a``. Its share fades out where the mean-shift step is
    long, where ``λ_c`` nears zero, and once the residual has failed to shrink. Fading, rather than
    switching, keeps the limit continuous in the start and in the density's rounding errors.

    ``memory[rows]`` holds each row's trust in Newton's step (0 is plain mean shift), its last
    residual, and the share last taken.
    """
    count, n = vectors.shape[1:]
    for i in range(len(rows)):
        row, residual, extra = rows[i], 0.0, 0.0
        for a in range(dim, count):
            residual += slopes[i, a] ** 2
            extra += (slopes[i, a] * (1 / max(-values[i, a], FLATTEST) - 1)) ** 2
        residual, extra = np.sqrt(residual), np.sqrt(extra)
        share = 0.0
        if memory[row, 0] > 0 and extra > 0:
            failure = _ramp(residual / (memory[row, 1] + 1e-300), 0.9, 1.1)
            memory[row, 0] *= 1 - 0.5 * failure * memory[row, 2]
            share = _ramp(residual, 2 * REACH, REACH) * _ramp(-values[i, dim], 0.0, FLATTEST)
            share *= min(1.0, REACH / extra)
            memory[row, 1], memory[row, 2] = residual, share
            share *= memory[row, 0]
        for k in range(n):
            steps[i, k] = 0.0
        for a in range(dim, count):
            curvature = max(-values[i, a], FLATTEST)
            # A space that bends within a bandwidth can be stiffer than any flat kernel density.
            gain = (1 - share) / max(curvature, 1.0) + share / curvature
            for k in range(n):
                steps[i, k] += unit * gain * slopes[i, a] * vectors[i, a, k]
        residuals[i] = residual
