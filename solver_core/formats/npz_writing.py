"""Writes problems as NumPy archives, and hashes them. Equal problems give equal bytes."""

import hashlib
import io
import math
import zipfile
from collections.abc import Iterator
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from solver_core.formats import npz_matrices, npz_rules
from solver_core.formats.npz import COMPACT_VERSION, PLAIN_VERSION, RULES_VERSION
from solver_core.model.arrays import Array, is_whole, narrowest_integer
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.formulas import Formula
from solver_core.model.matrices import LARGEST_HASHED_IN_FULL
from solver_core.model.problem import Problem

_BLOCK_CELLS = 1 << 16  # a block of rows that stays in the processor's cache
_PAIRS = ("fixed", "forbidden")


def write_npz(problem: Problem, file: BinaryIO) -> None:
    """Writes an archive with no time stamp or compression, so equal problems give equal bytes.

    Args:
        problem: The problem. Its pins, bans and rules are written by index. A matrix that it
            holds sparse or as a formula stays so.
        file: An open binary file.
    """
    members = _members(problem)
    if any(map(npz_matrices.is_compact, members.values())):
        members = npz_matrices.packed(members) | {"format_version": COMPACT_VERSION}
    _write(members, file)


def problem_hash(problem: Problem, salt: str, written: str) -> str:
    """The SHA-256 that identifies a problem, of `salt` followed by an archive.

    Args:
        problem: The problem.
        salt: Sets apart the hashes of different owners.
        written: That hash of the archive that `write_npz` gives, which most problems go by.
    """
    is_compact = any(map(npz_matrices.is_compact, problem.held.values()))
    side = problem.sides[0]
    if not is_compact or max(side.length, side.choices) > LARGEST_HASHED_IN_FULL:
        return written
    members = {
        name: _Rows(value) if npz_matrices.is_compact(value) else value
        for name, value in _members(problem).items()
    }
    rehearsal = _HashingFile({})
    _write(members, rehearsal)
    final = _HashingFile(rehearsal.corrections, salt)
    _write(members, final)
    return final.digest.hexdigest()


def _members(problem: Problem) -> dict[str, Any]:
    if not isinstance(problem, FlowProblem):
        return {"format_version": PLAIN_VERSION, **problem.fields()}
    fields = npz_rules.plain_fields(problem)
    rules = npz_rules.packed(problem)
    facility = problem.facility_names.index
    location = problem.location_names.index
    for name in fields.keys() & _PAIRS:
        pairs = [(facility(i, name), location(l, name)) for i, l in fields[name]]
        fields[name] = sorted(set(pairs)) if rules else pairs
    return {"format_version": RULES_VERSION if rules else PLAIN_VERSION, **fields, **rules}


def _write(members: dict[str, Any], file: Any) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in members.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                if isinstance(value, _Rows):
                    value.write(stream)
                else:
                    npy.write_array(stream, _narrowed(np.asarray(value)), allow_pickle=False)


def _narrowed(array: Array) -> Array:
    if not (is_whole(array) and array.size):
        return array
    return array.astype(narrowest_integer(int(array.min()), int(array.max())), copy=False)


class _Rows:
    """A sparse matrix or a formula, to be written as its full matrix without building that."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        self._dtype = self._narrowest_type()

    def write(self, stream: IO[bytes]) -> None:
        shape = tuple(map(int, self._matrix.shape))
        header = {"descr": npy.dtype_to_descr(self._dtype), "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(stream, header)
        for block in self._blocks():
            stream.write(block.astype(self._dtype, copy=False).tobytes())

    def _narrowest_type(self) -> np.dtype[Any]:
        low = high = 0
        for block in self._blocks() if isinstance(self._matrix, Formula) else [self._matrix.data]:
            if not is_whole(block) and (block != np.rint(block)).any():
                return np.dtype(np.float64)
            low = min(low, int(block.min(initial=0)))
            high = max(high, int(block.max(initial=0)))
        return np.dtype(narrowest_integer(low, high))

    def _blocks(self) -> Iterator[Array]:
        rows, columns = self._matrix.shape
        if isinstance(self._matrix, Formula):
            return (block for _, block in self._matrix.blocks(np.arange(rows)))
        step = math.ceil(_BLOCK_CELLS / columns)
        return (self._matrix[start : start + step].toarray() for start in range(0, rows, step))


class _HashingFile(io.RawIOBase):
    """Hashes what is written, and keeps none of it.

    `zipfile` goes back to put each member's checksum in its header, which a hash cannot do. So one
    file collects these `corrections`, by position, and a second is given them in advance.
    """

    def __init__(self, corrections: dict[int, bytes], salt: str | None = None) -> None:
        self.corrections = corrections
        self.digest = hashlib.sha256((salt or "").encode())
        self._is_rehearsal = salt is None
        self._position = 0
        self._end = 0

    def write(self, data: Any) -> int:
        if self._position < self._end:
            self.corrections[self._position] = bytes(data)
        elif not self._is_rehearsal:
            self.digest.update(self.corrections.get(self._position, data))
        self._position += len(data)
        self._end = max(self._end, self._position)
        return len(data)

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        self._position = position + (0, self._position, self._end)[whence]
        return self._position
