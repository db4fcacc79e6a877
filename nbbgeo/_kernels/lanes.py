"""Short vectors of floats that live in SIMD registers, for use inside kernels.

``load`` makes one, arithmetic works lane by lane and broadcasts scalars, and ``store`` writes one
back. LLVM maps them to whatever registers the processor has. Unlike an automatically vectorised
loop or a BLAS call, they fix the order of every sum, so a row's result is the same to the last bit
in any batch.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from nbbgeo._arrays import Array

LANES = 8

SMALLEST = -200.0
"""Below this exponent ``exp`` gives 0, which keeps slow subnormal numbers out of later sums."""

variable = cast(Callable[[int], int], np.intp)
"""Marks a whole number as not constant. numba compiles a callee anew for each constant it gets."""

_EXP_TERMS = (
    1.0,
    1.0000000000000067,
    0.5000000000000019,
    0.16666666666554325,
    0.041666666666487974,
    0.008333333385695266,
    0.001388888895234707,
    0.00019841170236135905,
    2.4801485448150653e-05,
    2.7640194893802335e-06,
    2.763265216954066e-07,
)
"""The series of ``e^r``, cut to ten powers by Chebyshev's polynomials on ``|r| ≤ 0.3466``."""

_FUSED = ("contract",)


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Return zeros that start on a cache line, from which lanes load up to twice as fast."""
    spare = np.zeros(math.prod(shape) + LANES)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + math.prod(shape)].reshape(shape)


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"nbbgeo.Lanes({width})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.width))


def _primitive(typer: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(typer)


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, mask)


def _broadcast(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments as vectors of the result's width."""
    width, vectors = signature.return_type.width, []
    for kind, value in zip(signature.args, arguments, strict=True):
        if not isinstance(kind, _Lanes):
            single = ir.Constant(ir.VectorType(ir.DoubleType(), 1), None)
            scalar = context.cast(builder, value, kind, types.float64)
            value = builder.insert_element(single, scalar, ir.IntType(32)(0))
            value = _pick(builder, value, [0] * width)
        vectors.append(value)
    return vectors


def _first_lanes(*kinds: Any) -> _Lanes | None:
    return next((kind for kind in kinds if isinstance(kind, _Lanes)), None)


def _define(operation: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _broadcast(context, builder, signature, arguments)
        return getattr(builder, instruction)(*operands, flags=_FUSED)

    type_callable(operation)(lambda _: lambda a, b: _first_lanes(a, b))
    for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(operation, *pair)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, "i" + _name), _instruction)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: _Lanes) -> Any:
    kind, index_kinds = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    entries = zip(cgutils.unpack_tuple(builder, arguments[1]), index_kinds, strict=True)
    index = [context.cast(builder, entry, its_kind, types.intp) for entry, its_kind in entries]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, context.get_value_type(lanes).as_pointer())


@_primitive
def load(_typing: Any, array: Any, index: Any, width: Any) -> Any:
    """Read ``width`` floats of a contiguous array from a tuple index, padded with zeros."""
    lanes = _Lanes(width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, lanes), align=8)

    return lanes(array, index, width), emit


@_primitive
def store(_typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes where ``load`` would read them."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, lanes), 8)

    return types.void(array, index, lanes), emit


@_primitive
def fill(_typing: Any, value: Any, width: Any) -> Any:
    """Return ``width`` copies of a number."""
    return _Lanes(width.literal_value)(value, width), lambda *call: _broadcast(*call)[0]


@_primitive
def if_greater(_typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return ``then if a > b else otherwise`` in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, *choices = _broadcast(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(">", left, right), *choices)

    lanes: Any = _first_lanes(a, b, then, otherwise)
    return lanes(a, b, then, otherwise), emit


@_primitive
def outer(_typing: Any, a: Any, b: Any) -> Any:
    """Return the product of each lane of ``a`` with all of ``b``, end to end."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pairs = zip(*itertools.product(range(a.width), range(b.width)), strict=True)
        return builder.fmul(*(_pick(builder, *pair) for pair in zip(arguments, pairs, strict=True)))

    return _Lanes(a.width * b.width)(a, b), emit


@_primitive
def add_products(_typing: Any, sums: Any, a: Any, b: Any) -> Any:
    """Add ``a * b``, whose width is a multiple of that of ``sums``, piece by piece."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        result = arguments[0]
        for start in range(0, a.width, sums.width):
            pieces = (_pick(builder, v, range(start, start + sums.width)) for v in arguments[1:])
            result = builder.fadd(result, builder.fmul(*pieces, flags=_FUSED), flags=_FUSED)
        return result

    return sums(sums, a, b), emit


def _reduction(join: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while half := vector.type.count // 2:
            halves = (_pick(builder, vector, range(at, at + half)) for at in (0, half))
            vector = join(builder, *halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return emit


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_primitive
def total(_typing: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""
    return types.float64(lanes), _reduction(ir.IRBuilder.fadd)


@_primitive
def largest(_typing: Any, lanes: Any) -> Any:
    """Return the largest lane."""
    return types.float64(lanes), _reduction(_maximum)


@_primitive
def sqrt(_typing: Any, lanes: Any) -> Any:
    """Return the square root of each lane."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.sqrt.v{lanes.width}f64"
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        return builder.call(root, arguments)

    return lanes(lanes), emit


@_primitive
def exp(_typing: Any, lanes: Any) -> Any:
    """Return ``e^x = 2^k e^r`` for ``x < 700``, to a relative error of ``3e-16 (2 + |x|)``."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        x, integers = arguments[0], ir.VectorType(ir.IntType(64), lanes.width)

        def constant(value: float) -> Any:
            return ir.Constant(x.type, [value] * lanes.width)

        def fma(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=_FUSED), c, flags=_FUSED)

        # Adding this rounds to a whole number, and leaves the exponent of 2^k in the low bits.
        shift = constant(1.5 * 2**52 + 1023)
        clipped = _maximum(builder, x, constant(SMALLEST))
        shifted = fma(clipped, constant(1 / math.log(2)), shift)
        r = fma(builder.fsub(shifted, shift), constant(-math.log(2)), clipped)
        # Horner's scheme in r², on the even and the odd terms side by side, has a short chain.
        square, terms = builder.fmul(r, r), [constant(term) for term in _EXP_TERMS]
        even, odd = terms[10], terms[9]
        for order in range(8, 0, -2):
            even, odd = fma(even, square, terms[order]), fma(odd, square, terms[order - 1])
        series = fma(odd, r, fma(even, square, terms[0]))
        bits = builder.bitcast(shifted, integers)
        scale = builder.shl(bits, ir.Constant(integers, [52] * lanes.width))
        result = builder.fmul(series, builder.bitcast(scale, x.type))
        return builder.select(builder.fcmp_ordered(">", x, constant(SMALLEST)), result, constant(0))

    return lanes(lanes), emit
