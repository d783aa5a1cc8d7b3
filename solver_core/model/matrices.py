"""The ways to hold a matrix: as a full array, as sparse rows, or as a formula.

SciPy is imported only once a matrix is sparse, since it is slow to load.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from solver_core.model.arrays import (
    MOST_CELLS,
    Array,
    array_schema,
    as_array,
    cell_name,
    number_type,
    require_cells,
)
from solver_core.model.formulas import Formula

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Amounts: TypeAlias = "Array | csr_array"  # flows or linear costs
Distances: TypeAlias = "Array | Formula"
Held: TypeAlias = "Array | csr_array | Formula"

# Up to this many rows a full matrix takes half a megabyte, and is the quickest to work with.
SMALL_ROWS = 256
# The first release took problems up to this size, and their ids are hashes of full matrices. Those
# tell -0.0 from 0.0, which sparse rows cannot, so a matrix that may hold a -0.0 stays full.
LARGEST_HASHED_IN_FULL = 5000
_CELLS_AN_ENTRY = 4  # a matrix with at least so many cells for each that is not zero is sparse


class Entries(NamedTuple):
    """Some cells of a matrix, each once. A position counts the cells row by row."""

    positions: Array  # rising
    values: Array
    shape: tuple[int, int]

    @property
    def cells(self) -> tuple[Array, Array]:
        """The row and the column of each."""
        return np.divmod(self.positions, self.shape[1])

    def name(self, field: str, entry: int) -> str:
        return cell_name(field, self.positions[entry], self.shape)

    def full(self, field: str, max_cells: int | None) -> Array:
        require_cells(self.shape, field, max_cells)
        matrix = np.zeros(self.shape, self.values.dtype)
        matrix.flat[self.positions] = self.values
        return matrix

    def held(self, field: str, max_cells: int | None) -> Amounts:
        """The checked matrix: sparse if it is large and mostly zeros, and otherwise full."""
        kept = self.values != 0
        if not _is_worth_listing(self.shape, self.values):
            return as_array(self.full(field, max_cells), field, 2)
        from scipy.sparse import csr_array

        values = self.values[kept]
        require_cells(values.shape, field, max_cells)
        dtype = np.int64 if not kept.any() else self._number_type(field)
        rows, columns = np.divmod(self.positions[kept], self.shape[1])
        firsts = np.searchsorted(rows, np.arange(self.shape[0] + 1))
        # With 32-bit indices, which SciPy's graph routines ask for.
        parts = values.astype(dtype), columns.astype(np.int32), firsts.astype(np.int32)
        return csr_array(parts, self.shape)

    def _number_type(self, field: str) -> type:
        return number_type(self.values, lambda entry: self.name(field, entry))


def summed_entries(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Entries:
    """The entries at these `rows` and `columns`, of which those that repeat add up in turn."""
    positions, entry = np.unique(rows.astype(np.int64) * shape[1] + columns, return_inverse=True)
    sums = np.zeros(len(positions), np.result_type(values.dtype, np.int64))
    np.add.at(sums, entry, values)
    return Entries(positions, sums, shape)


def nonzero_entries(matrix: Amounts) -> Entries:
    if is_sparse(matrix):
        listed = matrix.tocoo()
        return summed_entries(listed.row, listed.col, listed.data, matrix.shape)
    positions = np.flatnonzero(matrix)
    return Entries(positions, matrix.flat[positions], matrix.shape)


def nonzero_count(matrix: Amounts) -> int:
    return int(np.count_nonzero(stored(matrix)))


def is_sparse(matrix: Any) -> TypeGuard[csr_array]:
    return hasattr(matrix, "tocoo")


def is_mostly_zeros(shape: tuple[int, ...], nonzero: int) -> bool:
    return _CELLS_AN_ENTRY * nonzero <= math.prod(shape)


def _is_worth_listing(shape: tuple[int, ...], values: Array) -> bool:
    """Whether to hold as sparse rows a matrix that has these `values`, and otherwise zeros."""
    if math.prod(shape) <= SMALL_ROWS**2 or not is_mostly_zeros(shape, nonzero_count(values)):
        return False
    return max(shape) > LARGEST_HASHED_IN_FULL or not np.signbit(values).any(where=values == 0)


def stored(matrix: Amounts) -> Array:
    """The numbers that a matrix stores. Those that it leaves out are zero."""
    return matrix.data if is_sparse(matrix) else matrix


def with_stored(matrix: Amounts, values: Array) -> Amounts:
    """The `matrix` with other `values` in place of those that it stores."""
    if not is_sparse(matrix):
        return values
    return type(matrix)((values, matrix.indices, matrix.indptr), matrix.shape)


def at_cells(matrix: Held, rows: Array, columns: Array) -> Array:
    """The entries at `rows` and `columns`, which broadcast."""
    if not is_sparse(matrix):
        return np.asarray(matrix[rows, columns])
    rows, columns = np.broadcast_arrays(rows, columns)
    if rows.size == 0:
        return np.zeros(rows.shape, matrix.dtype)
    return np.asarray(matrix[rows.flatten(), columns.flatten()]).reshape(rows.shape)


def bytes_held(matrix: Held) -> int:
    if is_sparse(matrix):
        return int(matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes)
    return int(matrix.nbytes)


def full(matrix: Held, field: str, max_cells: int | None = None) -> Array:
    """The `matrix` of a `field` as a read-only array, of at most `max_cells` if it is built."""
    if isinstance(matrix, np.ndarray):
        return matrix
    require_cells(matrix.shape, field, max_cells)
    array: Array = matrix.toarray()
    array.flags.writeable = False
    return array


def _as_amounts(value: Any, info: ValidationInfo) -> Amounts:
    field = info.field_name or "matrix"
    if is_sparse(value):
        return nonzero_entries(value).held(field, None)
    array = as_array(value, field, 2)
    if _is_worth_listing(array.shape, array):
        return nonzero_entries(array).held(field, None)
    return array


def _as_distances(value: Any) -> Distances:
    return value if isinstance(value, Formula) else as_array(value, "distance", 2)


def _dumped(matrix: Any, info: Any) -> Any:
    """As an array, or as lists in JSON. Python gets as it is what is too large for an array."""
    if info.mode_is_json():
        return full(matrix, "a matrix").tolist()
    return matrix if math.prod(matrix.shape) > MOST_CELLS else full(matrix, "a matrix")


_AS_MATRIX = PlainSerializer(_dumped), WithJsonSchema(array_schema(2))
# A problem gives these fields as arrays, however it holds them: see `FullMatrix`.
AmountsField = Annotated[Array, PlainValidator(_as_amounts), *_AS_MATRIX]
DistancesField = Annotated[Array, PlainValidator(_as_distances), *_AS_MATRIX]


class FullMatrix:
    """Makes a problem's field read as an array, which is built when it is first asked for."""

    def __init__(self, field: str) -> None:
        self._field = field

    def __get__(self, problem: Any, owner: type | None = None) -> Array | None:
        if problem is None:
            raise AttributeError(self._field)  # or pydantic would take this for a default
        held = vars(problem)[self._field]
        if held is None or isinstance(held, np.ndarray):
            return held
        source, array = vars(problem).get(f"_full_{self._field}", (None, None))
        if source is not held:
            array = full(held, self._field, problem.max_cells)
            vars(problem)[f"_full_{self._field}"] = held, array
        return array

    def __set__(self, problem: Any, value: Any) -> None:
        raise AttributeError(f"{self._field} is read-only")
