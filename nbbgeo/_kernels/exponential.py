"""An exponential that the compiler can put in vector lanes, which it cannot do with libm's."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from nbbgeo._kernels.jit import kernel

_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LN2 = math.log(2)

SMALLEST = -200.0
"""Below this exponent the result is 0, which keeps slow subnormal numbers out of later sums."""


@intrinsic
def _from_bits(_context: Any, _bits: Any) -> Any:
    def cast(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), cast


@kernel(fastmath={"contract"}, forceinline=True)
def exp(x: float) -> float:
    """Return ``e^x = 2^k e^r`` for ``x < 700``, to a relative error of about ``1e-16 (1 + |x|)``."""
    clipped = x if x > SMALLEST else SMALLEST
    k = np.floor(clipped * (1 / _LN2) + 0.5)
    r = clipped - k * _LN2
    c = _TAYLOR
    series = ((((c[0] * r + c[1]) * r + c[2]) * r + c[3]) * r + c[4]) * r + c[5]
    series = ((((series * r + c[6]) * r + c[7]) * r + c[8]) * r + c[9]) * r + c[10]
    series = (series * r + c[11]) * r + c[12]
    power = _from_bits((np.int64(np.int32(k)) + 1023) << 52)  # type: ignore[call-arg]
    return series * power if x > SMALLEST else 0.0
