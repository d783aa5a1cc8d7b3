"""Adds outer products of rows to a table: the matrix product that BiQAP searches spend time on."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from solver_core.jit import lanes
from solver_core.jit.compiling import inlined, inner
from solver_core.jit.lanes import LANES, pointer
from solver_core.model.arrays import Array

BATCH = 128  # terms that are summed in the narrow type; their rows stay in the first-level cache


class Products(NamedTuple):
    flow: Array  # rows, as `layout` describes
    distance: Array
    terms: Array  # rows of (flow row, minus flow row, distance row, minus distance row, weight)
    left: Array  # a batch of weighted flow rows, every two interleaved
    right: Array
    sums: Array  # their product, in the type that `lanes.weighted` gives


@inlined
def put(terms: Array, count: int, flows: Any, distances: Any, weight: int) -> int:
    """Lists the term weight · (a difference of flow rows) ⊗ (a difference of distance rows)."""
    terms[count, 0], terms[count, 1] = flows
    terms[count, 2], terms[count, 3] = distances
    terms[count, 4] = weight
    return count + 1


@inner
def add_terms(products: Products, count: int, table: Array, size: int) -> None:
    """Adds the first `count` listed terms to the first `size` rows of the table."""
    terms = products.terms
    width = table.shape[1]
    put(terms, count, (0, 0), (0, 0), 0)  # a partner for the last of an odd number
    for first in range(0, count, BATCH):
        pairs = (min(BATCH, count - first) + 1) // 2
        for pair in range(pairs):
            both = pointer(terms, 5 * (first + 2 * pair))
            at = 2 * pair * width
            _gather(pointer(products.left, at), products.flow, both, 0, (both[4], both[9]))
            _gather(pointer(products.right, at), products.distance, both, 2, (1, 1))
        for column in range(0, size, LANES):
            for row in range(0, size, 4):
                _multiply(products, pairs, row, column, width)
        cells = pointer(table, 0)
        sums = pointer(products.sums, 0)
        for cell in range(size * width):
            cells[cell] += sums[cell]


@inlined
def _gather(out: Any, rows: Array, both: Any, side: int, weights: tuple[int, int]) -> None:
    """Writes one side of two terms."""
    width = rows.shape[1]
    data = pointer(rows, 0)
    plus = both[side] * width
    minus = both[side + 1] * width
    next_plus = both[side + 5] * width
    next_minus = both[side + 6] * width
    for at in range(0, width, LANES):
        one = lanes.load(data, plus + at) - lanes.load(data, minus + at)
        two = lanes.load(data, next_plus + at) - lanes.load(data, next_minus + at)
        _store_pairs(out, 2 * at, one, two, weights[0], weights[1])


@inlined
def _multiply(products: Products, pairs: int, row: int, column: int, width: int) -> None:
    """Four rows and 16 columns of leftᵀ·right, summed in registers."""
    left = pointer(products.left, 2 * row)
    right = pointer(products.right, 2 * column)
    sums = pointer(products.sums, row * width + column)
    a = b = c = d = lanes.spread(sums, 0)
    for pair in range(pairs):
        at = 2 * pair * width
        values = lanes.load_pairs(right, at)
        a = a + lanes.weighted(values, left, at)
        b = b + lanes.weighted(values, left, at + 2)
        c = c + lanes.weighted(values, left, at + 4)
        d = d + lanes.weighted(values, left, at + 6)
    lanes.store(sums, 0, a)
    lanes.store(sums, width, b)
    lanes.store(sums, 2 * width, c)
    lanes.store(sums, 3 * width, d)


@intrinsic
def _store_pairs(_: Any, address: Any, index: Any, one: Any, two: Any, x: Any, y: Any) -> Any:
    """Stores x·one and y·two in turns, from `index` on."""
    number = address.dtype

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def mixed(first: Any, second: Any, order: list[int]) -> Any:
            mask = ir.Constant(ir.VectorType(ir.IntType(32), 2 * LANES), order)
            return builder.shuffle_vector(first, second, mask)

        in_turns = [k // 2 + k % 2 * LANES for k in range(2 * LANES)]
        values = mixed(arguments[2], arguments[3], in_turns)
        weights = ir.Constant(arguments[2].type, None)
        for lane, weight in enumerate(arguments[4:]):
            weights = builder.insert_element(weights, weight, ir.IntType(32)(lane))
        multiply = builder.mul if isinstance(number, types.Integer) else builder.fmul
        values = multiply(values, mixed(weights, weights, [0, 1] * LANES))
        target = builder.gep(arguments[0], [arguments[1]])
        builder.store(values, builder.bitcast(target, values.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(address, types.intp, one, two, number, number), emit
