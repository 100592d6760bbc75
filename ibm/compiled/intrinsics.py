"""The few machine operations that Numba does not offer. LLVM supplies them on any processor."""

from typing import Any

import numba.extending
from llvmlite import ir
from numba import types

njit: Any = numba.njit  # Numba's annotations do not describe its finer options.

# Rules allocate nothing, so they can do without reference counts, which would cost more than
# the rules themselves. Python never calls them, and leaving out its wrappers shortens compilation.
_LEAN = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
rule = njit(forceinline=True, **_LEAN)
rare = njit(forceinline=False, **_LEAN)  # For what most runs never do. See `keep_apart`.

# Numba's annotations do not describe how an intrinsic is called.
intrinsic: Any = numba.extending.intrinsic

LANES = 64  # Bytes that are compared at once. Arrays need this much padding at their end.
FEW_LANES = 16
EVEN_BITS = 0x5555_5555_5555_5555


@intrinsic
def pointer(_: Any, values: Any, start: Any) -> Any:
    """Like `values[start:]`, but indexing it has no test for a negative index."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = arguments[0]
        if isinstance(values, types.Array):
            data = context.make_array(values)(context, builder, data).data
        return builder.gep(data, [arguments[1]])

    return types.CPointer(values.dtype)(values, types.int64), build


@intrinsic
def store_pair(_: Any, place: Any, first: Any, second: Any) -> Any:
    """Write two bytes in one store, which vectorises far better than two stores."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = builder.or_(arguments[1], builder.shl(arguments[2], ir.IntType(16)(8)))
        builder.store(pair, builder.bitcast(arguments[0], pair.type.as_pointer()), align=1)

    return types.void(place, types.uint16, types.uint16), build


@intrinsic
def masked_at_least(_: Any, values: Any, mask: Any, limit: Any) -> Any:
    """Bit `i` is `values[i] & mask >= limit`, for `LANES` bytes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        masks, limits = (_repeat(builder, value, LANES) for value in arguments[1:])
        masked = builder.and_(_load(builder, arguments[0], LANES), masks)
        return _compare(builder, ">=", masked, limits)

    return types.int64(values, types.uint8, types.uint8), build


@intrinsic
def equal_to(_: Any, values: Any, wanted: Any) -> Any:
    """Bit `i` is `values[i] == wanted`, for `FEW_LANES` bytes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = _load(builder, arguments[0], FEW_LANES)
        return _compare(builder, "==", loaded, _repeat(builder, arguments[1], FEW_LANES))

    return types.int64(values, types.uint8), build


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set. There must be one."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), build


@intrinsic
def keep_apart(_: Any) -> Any:
    """Keep the function that calls this from being copied into its callers, and crowding them."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")

    return types.void(), build


@intrinsic
def call(_: Any, address: Any, first: Any, second: Any, third: Any, constants: Any) -> Any:
    """Call the C function at an address with those of three records and an array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = context.make_array(constants)(context, builder, arguments[4]).data
        anything = ir.IntType(8).as_pointer()
        function = ir.FunctionType(ir.DoubleType(), [anything] * 4).as_pointer()
        places = [builder.bitcast(each, anything) for each in (*arguments[1:4], values)]
        return builder.call(builder.inttoptr(arguments[0], function), places)

    return types.float64(types.uint64, first, second, third, constants), build


@rule
def first_bits(bits: int, count: int) -> int:
    """The lowest `count` bits."""
    return bits if count >= LANES else bits & ((1 << count) - 1)


def _load(builder: Any, place: Any, lanes: int) -> Any:
    vector = ir.VectorType(ir.IntType(8), lanes)
    return builder.load(builder.bitcast(place, vector.as_pointer()), align=1)


def _repeat(builder: Any, value: Any, lanes: int) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, lanes), None)
    for lane in range(lanes):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _compare(builder: Any, operator: str, left: Any, right: Any) -> Any:
    results = builder.icmp_unsigned(operator, left, right)
    return builder.zext(builder.bitcast(results, ir.IntType(left.type.count)), ir.IntType(64))
