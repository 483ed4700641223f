"""A few numbers that the processor handles as one.

LLVM's own vectoriser aims at long loops. On vectors of five to fifty numbers its set-up costs
more than it saves, both when compiling and when running.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types

from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.structs import Table, entry_address

SIMD_WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), SIMD_WIDTH)
_FUSABLE = ("contract",)


class _SimdType(types.Type):
    pass


_simd = _SimdType("Simd")


@extending.register_model(_SimdType)
class _SimdModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _lane(number: int) -> Any:
    return ir.IntType(32)(number)


@extending.intrinsic
def read(_: Any, table: Table[float], index: int) -> Any:
    """SIMD_WIDTH entries from `index` on. They can be added, and multiplied with each other."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = entry_address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _simd(table, index), generate


@extending.intrinsic
def write(_: Any, table: Table[float], index: int, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = entry_address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(table, index, lanes), generate


@extending.intrinsic
def spread(_: Any, number: float) -> Any:
    """One number in every lane."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        lanes = _VECTOR(None)
        for lane in range(SIMD_WIDTH):
            lanes = builder.insert_element(lanes, arguments[0], _lane(lane))
        return lanes

    return _simd(types.float64), generate


@extending.intrinsic
def total(_: Any, lanes: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        a, b, c, d = (builder.extract_element(arguments[0], _lane(n)) for n in range(SIMD_WIDTH))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(lanes), generate


@extending.type_callable(operator.add)
@extending.type_callable(operator.mul)
def _type_arithmetic(_: Any) -> Any:
    return lambda left, right: _simd if left == right == _simd else None


@extending.lower_builtin(operator.add, _SimdType, _SimdType)
def _add(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=_FUSABLE)


@extending.lower_builtin(operator.mul, _SimdType, _SimdType)
def _multiply(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    return builder.fmul(*arguments, flags=_FUSABLE)


@compiled
def padded(length: int) -> int:
    """The next multiple of SIMD_WIDTH."""
    return (length + SIMD_WIDTH - 1) & -SIMD_WIDTH
