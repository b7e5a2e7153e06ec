"""A Numba type for a SIMD register, in double or single precision.

It is an explicit LLVM vector, so it is vectorised on any CPU whatever the auto-vectoriser would
make of the loop, and LLVM splits it where the registers are narrower.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its published type keeps the typing context as an argument

INTEGER = ir.IntType(64)


class LanesType(types.Type):
    def __init__(self, width: int, number: Any = types.float64) -> None:
        self.width, self.number = width, number
        limits = np.finfo(number.name)
        self.mantissa_bits, self.bias = limits.nmant, limits.maxexp - 1
        self.element = ir.DoubleType() if number == types.float64 else ir.FloatType()
        self.vector = ir.VectorType(self.element, width)
        self.bits = ir.VectorType(ir.IntType(number.bitwidth), width)
        super().__init__(name=f"Lanes{width}_{number}")

    def integers(self, value: int) -> Any:
        return ir.Constant(self.bits, [value] * self.width)


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), None)


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors, with each number copied to every lane."""
    lanes = signature.return_type
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if not isinstance(kind, LanesType):
            number = context.cast(builder, value, kind, lanes.number)
            empty = ir.Constant(lanes.vector, ir.Undefined)
            first = builder.insert_element(empty, number, ir.IntType(32)(0))
            mask = ir.Constant(ir.VectorType(ir.IntType(32), lanes.width), None)
            value = builder.shuffle_vector(first, empty, mask)
        vectors.append(value)
    return vectors


def _address(context: Any, builder: Any, kind: Any, array: Any, slot: Any, width: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vectors = builder.bitcast(data, LanesType(width, kind.dtype).vector.as_pointer())
    return builder.gep(vectors, [slot], inbounds=True)


def _converted(builder: Any, value: Any, to: LanesType) -> Any:
    if value.type == to.vector:
        return value
    convert = builder.fpext if to.number == types.float64 else builder.fptrunc
    return convert(value, to.vector)


def by_precision(like: Any, double: Any, single: Any) -> Any:
    """The one that suits the register ``like``. It is chosen as the kernel is compiled."""
    raise NotImplementedError("only a kernel can call this")


@overload(by_precision, jit_options={"forceinline": True})
def _by_precision(like: Any, double: Any, single: Any) -> Any:
    def first(like: Any, double: Any, single: Any) -> Any:
        return double

    def second(like: Any, double: Any, single: Any) -> Any:
        return single

    return first if like.number == types.float64 else second


@intrinsic
def in_precision_of(typing: Any, array: Any, value: Any) -> Any:
    kind = LanesType(value.width, array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _converted(builder, arguments[1], kind)

    return kind(array, value), generate


@intrinsic
def zeros(typing: Any, lanes: Any) -> Any:
    """A register of zeros, as wide as the tuple ``lanes`` is long."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return ir.Constant(signature.return_type.vector, None)

    return LanesType(lanes.count)(lanes), generate


@intrinsic(prefer_literal=True)
def registers(typing: Any, count: Any, like: Any) -> Any:
    """An array on the caller's stack, with room for a constant number of registers."""
    kind = types.Array(like.number, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = ir.ArrayType(like.vector, count.literal_value)
        with builder.goto_entry_block():
            data = builder.bitcast(builder.alloca(room), like.element.as_pointer())
        array = context.make_array(kind)(context, builder)
        size, step = INTEGER(count.literal_value * like.width), INTEGER(like.number.bitwidth // 8)
        context.populate_array(
            array, data=data, shape=[size], strides=[step], itemsize=step, meminfo=None
        )
        return array._getvalue()

    return kind(count, like), generate


@intrinsic
def largest_lane(typing: Any, x: Any) -> Any:
    """The largest of a register's numbers, none of which is negative or NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Such numbers are in the order of their bits, and integers compare faster.
        bits = builder.bitcast(arguments[0], x.bits)
        name = f"llvm.vector.reduce.smax.v{x.width}i{x.number.bitwidth}"
        kind = ir.FunctionType(x.bits.element, [bits.type])
        largest = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [bits])
        return builder.bitcast(largest, x.element)

    return x.number(x), generate


@intrinsic
def load(typing: Any, array: Any, slot: Any, like: Any) -> Any:
    """In the precision of ``like``, whatever the array's is."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], like.width)
        return _converted(builder, builder.load(address, align=4), like)

    return like(array, types.intp, like), generate


@intrinsic
def store(typing: Any, array: Any, slot: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], value.width)
        kept = _converted(builder, arguments[2], LanesType(value.width, array.dtype))
        builder.store(kept, address, align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), generate


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the CPU can."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = _vectors(context, builder, signature, arguments)
        kind = ir.FunctionType(vectors[0].type, [vectors[0].type] * 3)
        lanes = signature.return_type
        name = f"llvm.fmuladd.v{lanes.width}f{lanes.number.bitwidth}"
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
    """2**k, for a whole k within range, given k + 1.5 * 2**(the bits of the mantissa)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], shifted.bits)
        biased = builder.add(bits, shifted.integers(shifted.bias))
        exponent = builder.shl(biased, shifted.integers(shifted.mantissa_bits))
        return builder.bitcast(exponent, arguments[0].type)

    return shifted(shifted), generate


@intrinsic
def binary_exponent(typing: Any, x: Any) -> Any:
    """floor(log2(x)) for a normal positive x."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.lshr(builder.bitcast(arguments[0], x.bits), x.integers(x.mantissa_bits))
        # Or-ed into the mantissa of a large power of two, an integer needs no conversion.
        large = builder.or_(biased, x.integers((x.bias + x.mantissa_bits) << x.mantissa_bits))
        offset = ir.Constant(x.vector, [2.0**x.mantissa_bits + x.bias] * x.width)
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
