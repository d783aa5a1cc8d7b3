"""Turns users' nested lists and arrays into checked NumPy arrays.

Whole numbers become integers however they were typed, so that objectives are exact. Vectors and
matrices are int64 or float64. Four-way arrays keep their narrowest integer type to save memory:
widen them before any arithmetic.
"""

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from solver_core.model.errors import InputError, TooLargeError, excerpt

Array = NDArray[Any]

_CHUNK = 1 << 20
# 2 GB as int64: the largest matrix that is built where the caller sets no limit.
MOST_CELLS = 1 << 28
# Of facilities or of locations, so that a slip such as a 3000×4000 grid is still refused.
_MOST_ROWS = 1 << 22
_SEQUENCES = (list, tuple, np.ndarray)


def as_array(value: Any, field: str, dimensions: int) -> Array:
    """A read-only, contiguous array of finite numbers, or an error that names the cell."""
    if hasattr(value, "__array__"):
        value = np.asarray(value)
    if not (isinstance(value, np.ndarray) and value.dtype.kind in "biuf"):
        value = _from_lists(value, field, dimensions)
    if value.ndim != dimensions:
        raise InputError(f"{field} must have {dimensions} dimensions, not {value.ndim}", field)
    if value.size == 0:
        raise InputError(f"{field} is empty", field)
    dtype = number_type(value, lambda position: cell_name(field, position, value.shape))
    # Matrices are copied, so that the caller's later edits change nothing; `q` is too large.
    copy = True if value.flags.writeable and dimensions <= 2 else None
    array: Array = np.array(value, dtype, order="C", copy=copy).view()
    array.flags.writeable = False
    return array


def is_whole(array: Any) -> bool:
    return bool(array.dtype.kind == "i")


def magnitude(array: Array | None) -> float:
    """The largest absolute entry, found without a copy of the array."""
    return 0.0 if array is None else max(float(array.max(initial=0)), -float(array.min(initial=0)))


def matmul(first: Array, second: Array) -> Array:
    """`first @ second`, without BLAS unless it is large.

    BLAS's threads spin for a tenth of a second afterwards, on cores that the search needs.
    """
    if first.size * second.shape[1] > 256**3:
        return first @ second
    return np.einsum("ij,jk", first, second)


def total(array: Array | None) -> float:
    return 0.0 if array is None else float(array.sum(dtype=np.float64))


def widened(array: Array) -> Array:
    return array.astype(np.int64 if is_whole(array) else np.float64, copy=False)


def narrowest_integer(low: int, high: int) -> type:
    """The smallest type that holds the range and its negation; int64 if none does."""
    for dtype in (np.int8, np.int16, np.int32):
        if np.iinfo(dtype).min < low and high <= np.iinfo(dtype).max:
            return dtype
    return np.int64


def product(
    first: Array, second: Array, field: str, name: Callable[[int], str] | None = None
) -> Array:
    """Cell by cell, and never wrapped round. `name` gives the cell at a position in a list."""
    with np.errstate(over="ignore"):
        estimate = np.multiply(first, second, dtype=np.float64)
    if not (is_whole(first) and is_whole(second)):
        return estimate
    if magnitude(estimate) >= 2.0**63:
        position = int(np.abs(estimate).argmax())
        raise _overflow(name(position) if name else cell_name(field, position, estimate.shape))
    return first * second


def require_cells(shape: tuple[int, ...], field: str, max_cells: int | None) -> None:
    """Refuses a matrix that is too large, before it is built."""
    limit = MOST_CELLS if max_cells is None else max_cells
    if math.prod(shape) > limit:
        message = f"{field} would be {shape_text(shape)}; the limit is {limit:,} cells"
        raise TooLargeError(message, field)


def require_rows(count: int, field: str, max_cells: int | None) -> None:
    """Refuses more facilities or locations than even a sparse problem may have."""
    limit = _MOST_ROWS if max_cells is None else min(max_cells, _MOST_ROWS)
    if count > limit:
        raise TooLargeError(f"{field} would have {count:,} rows; the limit is {limit:,}", field)


def require_shape(array: Any, field: str, shape: tuple[int, ...], why: str) -> None:
    if array is not None and array.shape != shape:
        raise InputError(
            f"{field} is {shape_text(array.shape)} but must be {shape_text(shape)}: {why}", field
        )


def refuse_negative(array: Array | None, field: str) -> None:
    if array is not None and array.min() < 0:
        cell = cell_name(field, int(array.argmin()), array.shape)
        raise InputError(f"{cell} is {excerpt(array.min().item())}, below zero", cell)


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) if len(shape) > 1 else f"{shape[0]} long"


def cell_name(field: str, position: int, shape: tuple[int, ...] | list[int]) -> str:
    return field + "".join(f"[{index}]" for index in np.unravel_index(position, shape))


def _from_lists(value: Any, field: str, dimensions: int) -> Array:
    level: list[Any] = [value.tolist() if isinstance(value, np.ndarray) else value]
    shape: list[int] = []
    for _ in range(dimensions):
        _check_rows(level, field, shape)
        shape.append(len(level[0]))
        level = list(chain.from_iterable(level))
    kinds = set(map(type, level))
    numeric = (int, float, np.integer, np.floating)
    strange = {kind for kind in kinds if kind is bool or not issubclass(kind, numeric)}
    if strange:
        position = next(k for k, entry in enumerate(level) if type(entry) in strange)
        cell = cell_name(field, position, shape)
        raise InputError(f"{cell} is {excerpt(level[position])}, not a number", cell)
    try:
        return _exact_array(level, kinds).reshape(shape)
    except OverflowError:
        position = next(k for k, entry in enumerate(level) if not -(2**63) <= entry < 2**63)
        raise _overflow(cell_name(field, position, shape)) from None


def _exact_array(entries: list[Any], kinds: set[type]) -> Array:
    """Integers among whole floats keep every digit, which float64 would round away."""
    if not all(issubclass(kind, int | np.integer) for kind in kinds):
        floats = np.array(entries, np.float64)
        if not 2**53 <= magnitude(floats) < 2**63 or (floats != np.rint(floats)).any():
            return floats
    return np.array(entries, np.int64)


def _check_rows(rows: list[Any], field: str, shape: list[int]) -> None:
    for position, row in enumerate(rows):
        is_list = isinstance(row, _SEQUENCES) and getattr(row, "ndim", 1) > 0
        if is_list and len(row) == len(rows[0]) > 0:
            continue
        cell = cell_name(field, position, shape) if shape else field
        if not is_list:
            raise InputError(f"{cell} must be a list, not {excerpt(row)}", cell)
        if len(rows[0]) == 0:
            raise InputError(f"{cell} is empty", cell)
        first = f"{cell_name(field, 0, shape)} has {len(rows[0])}"
        message = f"{cell} has {len(row)} entries where {first}: ragged rows, not square"
        raise InputError(message, cell)


def _chunks(array: Array) -> Iterator[tuple[int, Array]]:
    flat = array.reshape(-1)
    for start in range(0, flat.size, _CHUNK):
        yield start, flat[start : start + _CHUNK]


def number_type(array: Array, name: Callable[[int], str]) -> type:
    """The type in which `array` is held. `name` gives the cell at a position, for an error."""
    if array.dtype.kind == "f":
        whole = True
        for start, chunk in _chunks(array):
            finite = np.isfinite(chunk)
            if not finite.all():
                position = int(finite.argmin())
                cell = name(start + position)
                raise InputError(f"{cell} is {chunk[position]}, not a finite number", cell)
            whole = whole and bool((chunk == np.rint(chunk)).all())
        if not whole:
            return np.float64
    low = int(array.min())
    high = int(array.max())
    if low > -(2**63) and high < 2**63:
        return narrowest_integer(low, high) if array.ndim > 2 else np.int64
    raise _overflow(name(int(array.argmax() if high > -low else array.argmin())))


def _overflow(cell: str) -> InputError:
    return InputError(f"{cell} does not fit in 64 bits (overflow); scale the numbers down", cell)


def has_rows(value: Any) -> bool:
    """Whether `value` is written as a matrix rather than as a vector."""
    if hasattr(value, "ndim"):
        return bool(value.ndim > 1)
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], _SEQUENCES)


def array_schema(dimensions: int) -> dict[str, Any]:
    if dimensions == 0:
        return {"type": "number"}
    return {"type": "array", "items": array_schema(dimensions - 1), "minItems": 1}


def _annotations(dimensions: int, or_matrix: bool = False) -> tuple[Any, ...]:
    def validate(value: Any, info: ValidationInfo) -> Array:
        wanted = 2 if or_matrix and has_rows(value) else dimensions
        return as_array(value, info.field_name or "array", wanted)

    schema = (
        {"anyOf": [array_schema(dimensions), array_schema(2)]}
        if or_matrix
        else array_schema(dimensions)
    )
    serialize = PlainSerializer(lambda array: array.tolist(), when_used="json")
    return PlainValidator(validate), serialize, WithJsonSchema(schema)


Vector = Annotated[Array, *_annotations(1)]
VectorOrMatrix = Annotated[Array, *_annotations(1, or_matrix=True)]
Matrix = Annotated[Array, *_annotations(2)]
FourWay = Annotated[Array, *_annotations(4)]
