"""Sixteen floats as one value, for inner loops that are too short for LLVM to vectorise.

``load(array, index)`` and ``store(array, index, value)`` take a flat index into a contiguous array. Values
support ``+ - * /``. LLVM maps them to whatever vector instructions the processor has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 16

intrinsic: Any = extending.intrinsic  # its stub does not know that callers omit the first argument


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    element = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
    return builder.bitcast(element, context.get_value_type(Lanes(array.dtype)).as_pointer())


def _shuffle(builder: Any, value: Any, order: Any) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def load_as_float(_: Any, array: Any, index: Any) -> Any:
    """From an array of float32, of integers or of booleans."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        kind = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        value = builder.load(builder.bitcast(element, kind.as_pointer()), align=1)
        if array.dtype == types.float32:
            return value
        convert = builder.sitofp if getattr(array.dtype, "signed", False) else builder.uitofp
        return convert(value, ir.VectorType(ir.FloatType(), WIDTH))

    return Lanes(types.float32)(array, types.intp), emit


@intrinsic
def from_bits(_: Any, value: Any) -> Any:
    """The float32 whose bits are this whole number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fptosi(args[0], ir.VectorType(ir.IntType(32), WIDTH)), args[0].type)

    return value(value), emit


@intrinsic
def exponent_of(_: Any, value: Any) -> Any:
    """The exponent field of a positive float32, which has 127 added."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(ir.IntType(32), WIDTH)
        return builder.sitofp(
            builder.lshr(builder.bitcast(args[0], words), words([23] * WIDTH)), args[0].type
        )

    return value(value), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring the cache line at this index in."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])

    return types.void(array, types.intp), emit


@intrinsic
def filled(_: Any, array: Any, value: Any) -> Any:
    """``value`` in every lane, in the array's precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = context.get_value_type(signature.return_type)(None)
        return _shuffle(builder, builder.insert_element(empty, args[1], ir.IntType(32)(0)), [0] * WIDTH)

    return Lanes(array.dtype)(array, array.dtype), emit


@intrinsic
def first(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], ir.IntType(32)(0))

    return value.dtype(value), emit


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        name = f"llvm.sqrt.v{WIDTH}f{value.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return value(value), emit


@intrinsic
def where_above(_: Any, a: Any, b: Any, value: Any) -> Any:
    """``value`` where ``a > b``, and 0 elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[2], args[2].type(None))

    return value(a, b, value), emit


def _lanewise(combine: Any) -> Any:
    @intrinsic
    def function(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda _, builder, __, args: combine(builder, *args)

    return function


def _across_lanes(combine: Any) -> Any:
    @intrinsic
    def function(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            result = args[0]
            for distance in (8, 4, 2, 1):
                result = combine(
                    builder, result, _shuffle(builder, result, [i ^ distance for i in range(WIDTH)])
                )
            return result

        return value(value), emit

    return function


def _define(symbol: Any, instruction: Any) -> None:
    function = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))

    @overload(symbol, strict=False)
    def _(a: Any, b: Any) -> Any:
        return (lambda a, b: function(a, b)) if isinstance(a, Lanes) and a == b else None


maximum = _lanewise(_larger)
minimum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
largest = _across_lanes(_larger)  # in every lane, as is the total
total = _across_lanes(ir.IRBuilder.fadd)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
