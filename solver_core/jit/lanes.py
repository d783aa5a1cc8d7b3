"""Sixteen numbers at a time, as LLVM vectors, which it maps to whatever the processor has.

Numba's own vectoriser widens 32-bit arithmetic to 64 bits and knows nothing of 16-bit products.
Everything here works on raw pointers, which also spares the check for negative indices. The
arrays behind them must be padded to whole vectors.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.extending import intrinsic, overload, register_model

from solver_core.model.arrays import Array

LANES = 16
_I32 = ir.IntType(32)


def aligned(size: int, dtype: Any) -> Array:
    """Zeros that start on a cache line, and that share no line with another array."""
    raw = np.zeros(size * np.dtype(dtype).itemsize + 128, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + len(raw) - 128].view(dtype)


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int = LANES) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


@intrinsic
def pointer(_: Any, array: Any, offset: Any) -> Any:
    """The address of entry `offset` of a contiguous array, counted through all its axes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.gep(data, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.intp), emit


@intrinsic
def load(_: Any, address: Any, index: Any) -> Any:
    """The 16 entries from `index` on."""
    return _loading(Lanes(address.dtype), address)


@intrinsic
def load_pairs(_: Any, address: Any, index: Any) -> Any:
    """The 32 entries from `index` on, as a pair in each lane."""
    return _loading(Lanes(address.dtype, 2 * LANES), address)


@intrinsic
def store(_: Any, address: Any, index: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = _vector_address(builder, arguments[0], arguments[1], arguments[2].type)
        builder.store(arguments[2], target, align=1)
        return context.get_dummy_value()

    fits = isinstance(values, Lanes) and values.dtype == address.dtype
    return (types.none(address, types.intp, values), emit) if fits else None


@intrinsic
def spread(_: Any, like: Any, value: Any) -> Any:
    """One value in every lane, in the number type of a pointer or of other lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _splat(builder, arguments[1])

    return Lanes(like.dtype)(like, like.dtype), emit


@intrinsic
def widened(_: Any, like: Any, values: Any) -> Any:
    """Lanes in the number type of a pointer's entries, which is at least as wide."""
    kind = Lanes(like.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(arguments[1], context.get_value_type(kind))

    return kind(like, values), emit


@intrinsic
def paired(_: Any, first: Any, second: Any) -> Any:
    """A pair in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        order = [lane + half for lane in range(LANES) for half in (0, LANES)]
        return _pick(builder, arguments[0], order, arguments[1])

    return Lanes(first.dtype, 2 * LANES)(first, first), emit


@intrinsic
def halves(_: Any, pairs: Any) -> Any:
    """The first number of each pair, and the second."""
    kind = types.UniTuple(Lanes(pairs.dtype), 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [_pick(builder, arguments[0], range(k, 2 * LANES, 2)) for k in range(2)]
        return context.make_tuple(builder, kind, parts)

    return kind(pairs), emit


@intrinsic
def crossed(_: Any, pairs: Any) -> Any:
    """Each pair with its two halves exchanged."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pick(builder, arguments[0], [k ^ 1 for k in range(2 * LANES)])

    return pairs(pairs), emit


@intrinsic
def weighted(_: Any, pairs: Any, address: Any, index: Any) -> Any:
    """For each pair (x, y): x·address[index] + y·address[index + 1]. 16-bit factors give int32."""
    narrow = pairs.dtype == types.int16

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = arguments[0]
        first = builder.gep(arguments[1], [arguments[2]])
        if narrow:
            both = builder.load(builder.bitcast(first, _I32.as_pointer()), align=2)
            weights = builder.bitcast(_splat(builder, both), values.type)
            return _multiply_add(context.codegen().magic_tuple()[2], builder, values, weights)
        multiply = _arithmetic(builder, pairs, "mul")
        add = _arithmetic(builder, pairs, "add")
        products = [
            multiply(
                _pick(builder, values, range(half, 2 * LANES, 2)),
                _splat(builder, builder.load(builder.gep(first, [_I32(half)]))),
            )
            for half in range(2)
        ]
        return add(*products)

    return Lanes(types.int32 if narrow else pairs.dtype)(pairs, address, types.intp), emit


@intrinsic
def lesser(_: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_compare(builder, first, "<", *arguments), *arguments)

    return first(first, first), emit


@intrinsic
def leading(_: Any, count: Any, values: Any, rest: Any) -> Any:
    """The first `count` lanes of `values`, and the other lanes of `rest`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = ir.Constant(ir.VectorType(_I32, LANES), list(range(LANES)))
        chosen = builder.icmp_signed("<", numbers, _splat(builder, arguments[0]))
        return builder.select(chosen, arguments[1], arguments[2])

    return values(types.int32, values, values), emit


@intrinsic
def least(_: Any, values: Any) -> Any:
    """The smallest lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (8, 4, 2, 1):
            parts = [_pick(builder, vector, range(k, k + half)) for k in (0, half)]
            vector = builder.select(_compare(builder, values, "<", *parts), *parts)
        return builder.extract_element(vector, _I32(0))

    return values.dtype(values), emit


@intrinsic
def first_equal(_: Any, values: Any, value: Any) -> Any:
    """The first lane that holds `value`, or 16."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        equal = _compare(builder, values, "==", arguments[0], _splat(builder, arguments[1]))
        bits = builder.bitcast(equal, ir.IntType(LANES))
        return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(values, values.dtype), emit


@intrinsic
def narrowed(_: Any, like: Any, value: Any) -> Any:
    """A number in the type of a pointer's entries: Numba widens every sum to 64 bits."""
    return like.dtype(like, like.dtype), lambda context, builder, signature, values: values[1]


@intrinsic
def largest(_: Any, like: Any) -> Any:
    """The largest number of the type of a pointer's entries."""
    value = like.dtype.maxval if isinstance(like.dtype, types.Integer) else np.finfo(float).max
    return like.dtype(like), lambda context, *_: context.get_constant(like.dtype, value)


def _define_operator(symbol: Callable[[Any, Any], Any], name: str) -> None:
    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _arithmetic(builder, first, name)(*arguments)

        return first(first, first), emit

    @overload(symbol, jit_options={"forceinline": True, "_nrt": False})
    def select(first, second):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if isinstance(first, Lanes) and first == second:
            return lambda first, second: apply(first, second)


_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.mul, "mul")


def _loading(kind: Lanes, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = _vector_address(builder, arguments[0], arguments[1], context.get_value_type(kind))
        return builder.load(source, align=1)

    return kind(address, types.intp), emit


def _vector_address(builder: Any, address: Any, index: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(address, [index]), vector.as_pointer())


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    return _pick(builder, builder.insert_element(empty, value, _I32(0)), [0] * LANES)


def _pick(builder: Any, vector: Any, lanes: Any, other: Any = None) -> Any:
    mask = ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, other or vector, mask)


def _arithmetic(builder: Any, kind: Lanes, name: str) -> Any:
    return getattr(builder, name if isinstance(kind.dtype, types.Integer) else f"f{name}")


def _compare(builder: Any, kind: Lanes, symbol: str, first: Any, second: Any) -> Any:
    compare = builder.icmp_signed if isinstance(kind.dtype, types.Integer) else builder.fcmp_ordered
    return compare(symbol, first, second)


def _multiply_add(features: str, builder: Any, first: Any, second: Any) -> Any:
    """Multiplies 32 int16 lanes and adds neighbours: one instruction on x86, if asked by name."""

    def call(name: str, lanes: range) -> Any:
        parts = [_pick(builder, vector, lanes) for vector in (first, second)]
        kind = ir.FunctionType(ir.VectorType(_I32, len(lanes) // 2), [parts[0].type] * 2)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), parts)

    if "+avx512bw" in features.split(","):
        return call("llvm.x86.avx512.pmaddw.d.512", range(32))
    if "+avx2" in features.split(","):
        low, high = (call("llvm.x86.avx2.pmadd.wd", range(k, k + 16)) for k in (0, 16))
        return _pick(builder, low, range(LANES), high)
    wide = ir.VectorType(_I32, 2 * LANES)
    products = builder.mul(builder.sext(first, wide), builder.sext(second, wide))
    return builder.add(*(_pick(builder, products, range(k, 2 * LANES, 2)) for k in range(2)))
