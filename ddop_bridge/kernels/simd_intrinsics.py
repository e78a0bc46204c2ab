"""The operations on vectors that `simd` offers, as Numba compiles them."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from ddop_bridge.kernels.bare_intrinsics import address_of
from ddop_bridge.kernels.simd import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FUSABLE = ["contract"]
_MANTISSA_BITS, _EXPONENT_BIAS = _INTEGERS(23), _INTEGERS(127)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _emits(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, arguments: emit(builder, *arguments)


def _halves(builder: Any, vector: Any) -> list[Any]:
    count = vector.type.count // 2
    places = ir.VectorType(ir.IntType(32), count)
    return [
        builder.shuffle_vector(vector, vector, places(list(range(start, start + count))))
        for start in (0, count)
    ]


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    element = address_of(context, builder, array_type, array, index)
    return builder.bitcast(element, _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `index`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _lanes(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _lanes), emit


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(builder: Any, number: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS(None))

    return _emits(_lanes(types.float32), emit)


@intrinsic
def times(typing: Any, one: Any, other: Any) -> Any:
    """The product, lane by lane."""
    return _emits(_lanes(_lanes, _lanes), lambda builder, one, other: builder.fmul(one, other))


@intrinsic
def plus(typing: Any, one: Any, other: Any) -> Any:
    """The sum, lane by lane."""
    return _emits(_lanes(_lanes, _lanes), lambda builder, one, other: builder.fadd(one, other))


@intrinsic
def minus(typing: Any, one: Any, other: Any) -> Any:
    """The difference, lane by lane."""
    return _emits(_lanes(_lanes, _lanes), lambda builder, one, other: builder.fsub(one, other))


@intrinsic
def larger(typing: Any, one: Any, other: Any) -> Any:
    """The maximum, lane by lane."""

    def emit(builder: Any, one: Any, other: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", one, other), one, other)

    return _emits(_lanes(_lanes, _lanes), emit)


@intrinsic
def exponent_of(typing: Any, positive: Any) -> Any:
    """The logarithm to base 2, rounded down."""

    def emit(builder: Any, positive: Any) -> Any:
        biased = builder.lshr(builder.bitcast(positive, _INTEGERS), _MANTISSA_BITS)
        return builder.sitofp(builder.sub(biased, _EXPONENT_BIAS), _VECTOR)

    return _emits(_lanes(_lanes), emit)


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """For whole numbers from -126 to 127."""

    def emit(builder: Any, exponent: Any) -> Any:
        biased = builder.add(builder.fptosi(exponent, _INTEGERS), _EXPONENT_BIAS)
        return builder.bitcast(builder.shl(biased, _MANTISSA_BITS), _VECTOR)

    return _emits(_lanes(_lanes), emit)


@intrinsic
def lane_sum(typing: Any, lanes: Any) -> Any:
    """The sum of all the lanes."""

    def emit(builder: Any, vector: Any) -> Any:
        while vector.type.count > 1:
            vector = builder.fadd(*_halves(builder, vector))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _emits(types.float32(_lanes), emit)


@intrinsic
def plus_product(typing: Any, total: Any, one: Any, other: Any) -> Any:
    """`total + one * other`, fused where the processor can."""

    def emit(builder: Any, total: Any, one: Any, other: Any) -> Any:
        return builder.fadd(total, builder.fmul(one, other, flags=_FUSABLE), flags=_FUSABLE)

    return _emits(_lanes(_lanes, _lanes, _lanes), emit)


@intrinsic
def where_above(typing: Any, tested: Any, bound: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `tested` is greater than `bound`, else `otherwise`."""

    def emit(builder: Any, tested: Any, bound: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", tested, bound), then, otherwise)

    return _emits(_lanes(_lanes, _lanes, _lanes, _lanes), emit)


@intrinsic
def lanes_above(typing: Any, tested: Any, bound: Any) -> Any:
    """A bit for each lane where `tested` is greater."""

    def emit(builder: Any, tested: Any, bound: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", tested, bound), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return _emits(types.int64(_lanes, _lanes), emit)


@intrinsic
def any_above(typing: Any, tested: Any, bound: Any) -> Any:
    """Whether some lane is above a `splat`. This costs half as much as `lanes_above`."""

    def emit(builder: Any, tested: Any, bound: Any) -> Any:
        low, high = _halves(builder, tested)
        larger = builder.select(builder.fcmp_ordered(">", low, high), low, high)
        above = builder.fcmp_ordered(">", larger, _halves(builder, bound)[0])
        bits = builder.bitcast(above, ir.IntType(LANES // 2))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _emits(types.boolean(_lanes, _lanes), emit)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring an element of any contiguous array into the cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


@intrinsic
def lowest_lane(typing: Any, bits: Any) -> Any:
    """The first lane whose bit is set."""
    return _emits(types.int64(types.int64), lambda b, bits: b.cttz(bits, ir.IntType(1)(0)))


@intrinsic
def with_columns(typing: Any, table: Any, columns: Any) -> Any:
    """A bare table that has this constant number of columns, which spares a multiplication."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.insert_value(*arguments, 2)

    return table(table, types.int64), emit


@intrinsic
def either(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """One of two whole numbers, without a jump: for a test whose result cannot be predicted."""

    def emit(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
        chosen = builder.select(test, then, otherwise)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return _emits(types.int64(types.boolean, types.int64, types.int64), emit)
