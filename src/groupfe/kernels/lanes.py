"""Eight numbers that a kernel adds and multiplies as one.

The compiler vectorises a loop at a time, so a chain of short loops goes through memory at every
link. These stay in registers. A processor with narrower ones takes them in parts.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


_inline: Callable[[Callable], Any] = intrinsic  # callers leave out the first parameter


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], index_kind, types.intp)
    first = cgutils.gep(builder, array.data, builder.mul(index, index.type(LANES)))
    return builder.bitcast(first, _VECTOR.as_pointer())


@_inline
def load(_: Any, rows: Any, index: Any) -> Any:
    """A row of a contiguous array that has a column for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=8)

    return _LANES(rows, index), generate


@_inline
def store(_: Any, rows: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=8)

    return types.none(rows, index, _LANES), generate


@_inline
def spread(_: Any, number: Any) -> Any:
    """The same in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty, whole = ir.Constant(_VECTOR, ir.Undefined), ir.IntType(32)
        first = builder.insert_element(empty, arguments[0], whole(0))
        return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(whole, LANES), None))

    return _LANES(types.float64), generate


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda left, right: _LANES if left == right == _LANES else None

    @lower_builtin(operation, _LanesType, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
