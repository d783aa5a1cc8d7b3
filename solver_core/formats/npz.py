"""Reads problems from NumPy archives, which hold an array for each field. Nothing is unpickled."""

import lzma
import math
import tokenize
import zipfile
import zlib
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from solver_core.formats import npz_matrices, npz_rules
from solver_core.formats.limits import ReadLimits
from solver_core.model.errors import InputError, TooLargeError, excerpt

# A problem without rules is still written as version 1, as its id is the hash of those bytes.
PLAIN_VERSION = 1
RULES_VERSION = 2
COMPACT_VERSION = 3  # holds a sparse matrix, or distances by formula

# What `zipfile` and its decompressors raise on a damaged or encrypted archive.
ARCHIVE_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)
_ARRAY_FAULTS = (ValueError, TypeError, OverflowError, SyntaxError, tokenize.TokenError)


def read_npz(file: BinaryIO, limits: ReadLimits) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(file) as archive:
            limits.check_archive(archive)
            fields: dict[str, Any] = {}
            for member in archive.infolist():
                name = member.filename.removesuffix(".npy")
                if name in fields or name == member.filename or not name.isidentifier():
                    fault = f"{excerpt(member.filename)}, which is not one more field of a problem"
                    raise InputError(f"not an .npz problem: it holds {fault}", "file")
                with archive.open(member) as stream:
                    fields[name] = _field(stream, member.file_size, name[:40], limits)
    except InputError:
        raise
    except MemoryError:
        raise TooLargeError("the .npz file does not fit in memory", "file") from None
    except (*ARCHIVE_FAULTS, *_ARRAY_FAULTS):
        raise InputError("not an .npz file, or damaged or cut short", "file") from None
    return npz_rules.unpacked(npz_matrices.unpacked(fields))


def _field(stream: IO[bytes], size: int, name: str, limits: ReadLimits) -> Any:
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "biufUS":
        held = "Python objects, which are never unpickled" if dtype.hasobject else dtype.name
        raise InputError(f"{name} holds {held}; save numbers or text", name)
    cells = math.prod(shape)
    if cells * max(dtype.itemsize, 1) > size - stream.tell():
        raise InputError(f"{name} is cut short: it holds fewer entries than its shape", name)
    if cells == 0:
        return []
    # Four-way arrays keep their number type, so the unpacked size bounds them.
    if limits.max_cells is not None and len(shape) != 4 and cells > limits.max_cells:
        raise TooLargeError(f"{name} has {cells:,} cells; the limit is {limits.max_cells:,}", name)
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if dtype.kind == "S":
        array = np.char.decode(array, "utf-8")
    if array.ndim == 0 or (name == "type" and cells == 1):
        return array.item()
    return array
