"""A Numba type for a SIMD register of doubles.

It is an explicit LLVM vector, so it is vectorised on any CPU whatever the auto-vectoriser would
make of the loop, and LLVM splits it where the registers are narrower.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its published type keeps the typing context as an argument

DOUBLE = ir.DoubleType()
INTEGER = ir.IntType(64)
MANTISSA_BITS = 52
ROUNDING_SHIFT = 1.5 * 2.0**MANTISSA_BITS  # adding it leaves round(x) in the low bits


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(DOUBLE, kind.width))


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), None)


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors, with each number copied to every lane."""
    width = signature.return_type.width
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if not isinstance(kind, LanesType):
            number = context.cast(builder, value, kind, types.float64)
            empty = ir.Constant(ir.VectorType(DOUBLE, width), ir.Undefined)
            first = builder.insert_element(empty, number, ir.IntType(32)(0))
            mask = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
            value = builder.shuffle_vector(first, empty, mask)
        vectors.append(value)
    return vectors


def _address(context: Any, builder: Any, kind: Any, array: Any, slot: Any, width: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vectors = builder.bitcast(data, ir.VectorType(DOUBLE, width).as_pointer())
    return builder.gep(vectors, [slot], inbounds=True)


def _integers(width: int, value: int) -> Any:
    return ir.Constant(ir.VectorType(INTEGER, width), [value] * width)


@intrinsic
def zeros(typing: Any, lanes: Any) -> Any:
    """A register of zeros, as wide as the tuple ``lanes`` is long."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return ir.Constant(ir.VectorType(DOUBLE, lanes.count), None)

    return LanesType(lanes.count)(lanes), generate


@intrinsic(prefer_literal=True)
def registers(typing: Any, count: Any, like: Any) -> Any:
    """An array on the caller's stack, with room for a constant number of registers."""
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = ir.ArrayType(ir.VectorType(DOUBLE, like.width), count.literal_value)
        with builder.goto_entry_block():
            data = builder.bitcast(builder.alloca(room), DOUBLE.as_pointer())
        array = context.make_array(kind)(context, builder)
        size, step = INTEGER(count.literal_value * like.width), INTEGER(8)
        context.populate_array(
            array, data=data, shape=[size], strides=[step], itemsize=step, meminfo=None
        )
        return array._getvalue()

    return kind(count, like), generate


@intrinsic
def largest_lane(typing: Any, x: Any) -> Any:
    """The largest of a register's numbers, none of which is negative or NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Such doubles are in the order of their bits, and integers compare faster.
        bits = builder.bitcast(arguments[0], ir.VectorType(INTEGER, x.width))
        name = f"llvm.vector.reduce.smax.v{x.width}i64"
        kind = ir.FunctionType(INTEGER, [bits.type])
        largest = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [bits])
        return builder.bitcast(largest, DOUBLE)

    return types.float64(x), generate


@intrinsic
def load(typing: Any, array: Any, slot: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], like.width)
        return builder.load(address, align=8)

    return like(array, types.intp, like), generate


@intrinsic
def store(typing: Any, array: Any, slot: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], value.width)
        builder.store(arguments[2], address, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), generate


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the CPU can."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = _vectors(context, builder, signature, arguments)
        kind = ir.FunctionType(vectors[0].type, [vectors[0].type] * 3)
        name = f"llvm.fmuladd.v{signature.return_type.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), vectors)

    return _lanes_among(a, b, c)(a, b, c), generate


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` where a < b, and ``otherwise`` elsewhere, NaN included."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, yes, no = _vectors(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", left, right), yes, no)

    return _lanes_among(a, b, then, otherwise)(a, b, then, otherwise), generate


@intrinsic
def power_of_two(typing: Any, shifted: Any) -> Any:
    """2**k, given k + ROUNDING_SHIFT for a whole k from -1022 to 1023."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = shifted.width
        bits = builder.bitcast(arguments[0], ir.VectorType(INTEGER, width))
        biased = builder.add(bits, _integers(width, 1023))
        exponent = builder.shl(biased, _integers(width, MANTISSA_BITS))
        return builder.bitcast(exponent, arguments[0].type)

    return shifted(shifted), generate


@intrinsic
def binary_exponent(typing: Any, x: Any) -> Any:
    """floor(log2(x)) for a normal positive x."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = x.width
        bits = builder.bitcast(arguments[0], ir.VectorType(INTEGER, width))
        biased = builder.lshr(bits, _integers(width, MANTISSA_BITS))
        # Or-ed into the mantissa of 2**52, an integer becomes a double without a conversion.
        large = builder.or_(biased, _integers(width, (1023 + MANTISSA_BITS) << MANTISSA_BITS))
        offset = ir.Constant(arguments[0].type, [2.0**MANTISSA_BITS + 1023] * width)
        return builder.fsub(builder.bitcast(large, arguments[0].type), offset)

    return x(x), generate


def _define(operators: tuple[Any, ...], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*_vectors(context, builder, signature, arguments))

        return _lanes_among(a, b)(a, b), generate

    def implementation(a: Any, b: Any) -> Any:
        return apply(a, b)

    def choose(a: Any, b: Any) -> Any:
        return implementation if _lanes_among(a, b) else None

    for python_operator in operators:
        overload(python_operator, jit_options={"forceinline": True})(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub,), "fsub")
_define((operator.mul,), "fmul")
_define((operator.truediv,), "fdiv")
