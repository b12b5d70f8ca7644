"""A SIMD value for numba: one row of an (unknown, WIDTH) array, held in vector registers.

numba's loop vectoriser does poorly on short inner loops over gathered rows. These intrinsics
emit LLVM vector operations instead, which LLVM maps onto AVX, AVX-512 or NEON.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike

from hydot.arrays import Floats

# Untyped, because callers omit the first argument of an intrinsic: numba's typing context.
intrinsic: Any = extending.intrinsic

WIDTH = 16  # a float32 row is then one cache line


def block(rows: int, dtype: DTypeLike = np.float32) -> Floats:
    """A (rows, WIDTH) array of zeros that starts on a cache line."""
    size = rows * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(rows, WIDTH)


class Lanes(types.Type):
    """WIDTH floats of one precision."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


def _vector(dtype: Any) -> Any:
    return ir.VectorType(ir.FloatType() if dtype == types.float32 else ir.DoubleType(), WIDTH)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.dtype))


def _convert(builder: Any, value: Any, source: Any, target: Any) -> Any:
    """Lanes or a scalar, as lanes of the `target` precision."""
    if not isinstance(source, Lanes):
        index = ir.IntType(32)
        first = builder.insert_element(_vector(source)(ir.Undefined), value, index(0))
        value = builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)([0] * WIDTH))
    if getattr(source, "dtype", source) == target:
        return value
    return (builder.fpext if target == types.float64 else builder.fptrunc)(value, _vector(target))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], index, types.intp)
    return builder.gep(builder.bitcast(data, _vector(array.dtype).as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a C-contiguous (rows, WIDTH) array; bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=4)

    return Lanes(array.dtype)(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write lanes or a scalar to a row, in the array's precision."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _convert(builder, arguments[2], value, array.dtype)
        builder.store(lanes, _row_pointer(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, row, value), emit


@intrinsic
def widen(_: Any, value: Any) -> Any:
    """Lanes or a scalar, as float64 lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _convert(builder, arguments[0], value, types.float64)

    return Lanes(types.float64)(value), emit


def _define(function: Callable[..., Any], instruction: str) -> None:
    """Give lanes an arithmetic operator. The result has the wider precision of the operands."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        dtype = max((getattr(t, "dtype", t) for t in (left, right)), key=lambda t: t.bitwidth)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            a = _convert(builder, arguments[0], left, dtype)
            b = _convert(builder, arguments[1], right, dtype)
            return getattr(builder, instruction)(a, b, flags=["contract"])

        return Lanes(dtype)(left, right), emit

    @overload(function)
    def _(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, Lanes) or isinstance(right, Lanes) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
