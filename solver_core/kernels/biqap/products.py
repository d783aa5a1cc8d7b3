"""Adds outer products of rows to a table: the matrix product that BiQAP searches spend time on."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from solver_core.kernels.biqap.layout import LANES
from solver_core.kernels.compiling import inlined, inner
from solver_core.problems.arrays import Array

BATCH = 64  # terms that are summed in the narrow type; their rows stay in the first-level cache
_TILE = 4  # rows of the table that are held in registers together


class Products(NamedTuple):
    flow: Array  # rows, as `layout` describes
    distance: Array
    terms: Array  # rows of (flow row, minus flow row, distance row, minus distance row, weight)
    left: Array  # one batch of weighted flow rows, in the type that they are multiplied in
    right: Array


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
    flow, distance, terms, left, right = products
    for first in range(0, count, BATCH):
        batch = min(BATCH, count - first)
        for row in range(batch):
            term = terms[first + row]
            for column in range(0, size, LANES):
                _subtract(left, flow, row, column, term[0], term[1], term[4])
                _subtract(right, distance, row, column, term[2], term[3], 1)
        for column in range(0, size, LANES):
            for row in range(0, size, _TILE):
                _multiply(table, left, right, batch, row, column)


class _Vectors:
    """Emits vector code on C-ordered matrices whose rows all have one length."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._builder = builder
        given = list(zip(signature.args, arguments, strict=True))
        self.matrices = [
            context.make_array(kind)(context, builder, value)
            for kind, value in given
            if isinstance(kind, types.Array)
        ]
        self.numbers = [
            context.cast(builder, value, kind, types.int64)
            for kind, value in given[len(self.matrices) :]
        ]
        self._width = builder.extract_value(self.matrices[0].shape, 1)
        whole = isinstance(signature.args[0].dtype, types.Integer)
        self.add = builder.add if whole else builder.fadd
        self.subtract = builder.sub if whole else builder.fsub
        self.multiply = builder.mul if whole else builder.fmul

    def cell(self, matrix: Any, row: Any, column: Any) -> Any:
        builder = self._builder
        return builder.gep(matrix.data, [builder.add(builder.mul(row, self._width), column)])

    def kind(self, matrix: Any) -> Any:
        return ir.VectorType(matrix.data.type.pointee, LANES)

    def load(self, matrix: Any, row: Any, column: Any) -> Any:
        return self._builder.load(self._pointer(matrix, row, column), align=1)

    def store(self, matrix: Any, row: Any, column: Any, vector: Any) -> None:
        self._builder.store(vector, self._pointer(matrix, row, column), align=1)

    def splat(self, value: Any) -> Any:
        blank = ir.VectorType(value.type, LANES)(None)
        first = self._builder.insert_element(blank, value, ir.IntType(32)(0))
        return self._builder.shuffle_vector(
            first, blank, ir.VectorType(ir.IntType(32), LANES)(None)
        )

    def widen(self, vector: Any, matrix: Any) -> Any:
        kind = self.kind(matrix)
        return vector if vector.type == kind else self._builder.sext(vector, kind)

    def _pointer(self, matrix: Any, row: Any, column: Any) -> Any:
        return self._builder.bitcast(self.cell(matrix, row, column), self.kind(matrix).as_pointer())


@intrinsic
def _subtract(
    _: Any, out: Any, rows: Any, row: Any, column: Any, plus: Any, minus: Any, weight: Any
) -> Any:
    """`out[row] = weight * (rows[plus] - rows[minus])`, for one vector from `column`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Vectors(context, builder, signature, arguments)
        (target, source), (row, column, plus, minus, weight) = code.matrices, code.numbers
        difference = code.subtract(
            code.load(source, plus, column), code.load(source, minus, column)
        )
        weights = code.splat(context.cast(builder, weight, types.int64, rows.dtype))
        code.store(target, row, column, code.widen(code.multiply(difference, weights), target))
        return context.get_dummy_value()

    return types.none(out, rows, row, column, plus, minus, weight), emit


@intrinsic
def _multiply(_: Any, table: Any, left: Any, right: Any, count: Any, row: Any, column: Any) -> Any:
    """`table += left[:count].T @ right[:count]`, for one tile from `row` and `column`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Vectors(context, builder, signature, arguments)
        (table, left, right), (count, first, column) = code.matrices, code.numbers
        rows = [builder.add(first, first.type(offset)) for offset in range(_TILE)]
        sums = [cgutils.alloca_once_value(builder, code.kind(left)(None)) for _ in rows]
        with cgutils.for_range(builder, count) as loop:
            vector = code.load(right, loop.index, column)
            for row, total in zip(rows, sums, strict=True):
                factor = code.splat(builder.load(code.cell(left, loop.index, row)))
                builder.store(code.add(builder.load(total), code.multiply(factor, vector)), total)
        for row, total in zip(rows, sums, strict=True):
            gained = code.widen(builder.load(total), table)
            code.store(table, row, column, code.add(code.load(table, row, column), gained))
        return context.get_dummy_value()

    return types.none(table, left, right, count, row, column), emit
