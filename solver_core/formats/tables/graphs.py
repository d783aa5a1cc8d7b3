"""Graphs in the formats of Matrix Market and METIS, as lists of edges between indices."""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.settings import Source
from solver_core.formats.text import decode, extension
from solver_core.model.arrays import as_array, require_rows
from solver_core.model.errors import InputError, Message, Setting, excerpt
from solver_core.model.labelled import Edges, Labelled

_BANNER = b"%%matrixmarket"
_FOR_PATTERN = Message("to count each entry as 1, give ", Setting("layout", "pattern"))


def _is_matrix_market(source: Source) -> bool:
    return _BANNER in source.data[:20].lower() or extension(source.name) == ".mtx"


def is_graph(source: Source) -> bool:
    """Whether a `source` is a graph. Only its name tells a METIS file from a table."""
    return _is_matrix_market(source) or extension(source.name) in (".graph", ".metis")


def read_graph(source: Source, reading: Reading) -> Edges | Labelled:
    """The edges of the graph in `source`, or as sizes the weights of its vertices.

    An edge without a direction is listed both ways.
    """
    is_metis = not _is_matrix_market(source)
    if reading.table != "flow" and not (is_metis and reading.table == "sizes"):
        raise InputError("a graph can only be the flow or, in METIS's format, the sizes")
    text = decode(source.data, reading.settings.encoding, reading.notice)
    if reading.table == "sizes":
        reading.account.layout = "list"
        return _metis_sizes(text, reading)
    reading.account.layout = "graph"
    return (_metis if is_metis else _matrix_market)(text, reading)


def _matrix_market(text: str, reading: Reading) -> Edges:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = text.strip().encode() + b"\n"
    try:
        rows, columns, entries, _, field, symmetry = mminfo(io.BytesIO(data))
        if rows != columns or not rows:
            raise InputError(f"a flow must be square, not {rows}×{columns}")
        require_rows(rows, "flow", reading.limits.max_cells)
        if entries > 2 * len(data):
            raise InputError(f"the file is cut short: it declares {entries:,} entries")
        matrix = coo_array(mmread(io.BytesIO(data)))
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"not a Matrix Market file: {excerpt(str(error), 120)}") from None
    if symmetry != "general":
        reading.notice(f"the matrix is {symmetry}, so each entry counts both ways")
    amounts = np.ones(matrix.nnz, np.int64)
    if matrix.nnz and reading.settings.layout != "pattern":
        if field == "complex":
            raise InputError(Message("a flow must be real, not complex; ", _FOR_PATTERN))
        amounts = as_array(matrix.data, "flow", 1)
    # The matrix of a system of equations has such entries, but its user wants their ends near.
    if negative := np.count_nonzero(amounts[matrix.row != matrix.col] < 0):
        doubt = f"{negative:,} entries are negative, so they gain from a long distance; "
        reading.warn(Message(doubt, _FOR_PATTERN))
    return Edges(matrix.row.tolist(), matrix.col.tolist(), amounts, size=int(rows))


class _Metis(NamedTuple):
    """The header is "n m fmt ncon". A line for each vertex lists its weights and neighbours."""

    size: int
    edge_count: int
    vertices: Iterator[list[str]]  # the words of each line; kept, they would slow the collector
    weights: slice  # where a line holds the weights of its vertex; its neighbours follow
    step: int  # the words for each neighbour: 2 if edges have weights


def _metis_lines(text: str, reading: Reading) -> _Metis:
    lines = [line for line in text.lstrip().splitlines() if not line.lstrip().startswith("%")]
    header = lines[0].split() if lines else []
    is_whole = all(word.isdecimal() and len(word) < 10 for word in header)
    if not (2 <= len(header) <= 4 and is_whole and int(header[0])):
        raise InputError("a METIS graph must begin with its numbers of vertices and edges")
    size, count, code, weights = map(int, header + ["0", "1"][len(header) - 2 :])
    require_rows(size, "flow", reading.limits.max_cells)
    if len(lines) < size or "".join(lines[size + 1 :]).strip():
        raise InputError(f"the graph declares {size:,} vertices but has {len(lines) - 1:,} lines")
    first = code // 100 % 10
    own = slice(first, first + code // 10 % 10 * weights)
    vertices = map(str.split, [*lines, ""][1 : size + 1])  # an empty last line may be lost
    return _Metis(size, count, vertices, own, 1 + bool(code % 10))


def _metis_sizes(text: str, reading: Reading) -> Labelled:
    """Several weights of a vertex are several resources."""
    _, _, vertices, own, _ = _metis_lines(text, reading)
    width = own.stop - own.start
    if not width:
        raise InputError("the graph's vertices have no weights")
    rows = [words[own] for words in vertices]
    for vertex, row in enumerate(rows, 1):
        if len(row) < width or not _are_whole(row):
            raise InputError(
                f"vertex {vertex} must list its weights as whole numbers, {width} in all"
            )
    sizes = np.array([list(map(int, row)) for row in rows], np.int64)
    return Labelled(sizes, (None, None)) if width > 1 else Labelled(sizes[:, 0], (None,))


def _are_whole(words: list[str]) -> bool:
    return all(word.isdecimal() and len(word) < 19 for word in words)


def _metis(text: str, reading: Reading) -> Edges:
    size, count, vertices, own, step = _metis_lines(text, reading)
    listed: list[int] = []
    degrees = []
    for vertex, words in enumerate(vertices, 1):
        row = words[own.stop :]
        if len(row) % step or not _are_whole(row):
            raise InputError(f"vertex {vertex} must list whole numbers, {step} for each neighbour")
        listed += map(int, row)
        degrees.append(len(row) // step)
    numbers = np.array(listed, np.int64)
    sources = np.repeat(np.arange(size), degrees)
    sinks = numbers[::step] - 1
    for k in np.flatnonzero((sinks < 0) | (sinks >= size))[:1]:
        raise InputError(f"vertex {sources[k] + 1} lists {sinks[k] + 1}, which is no vertex")
    if len(sinks) != 2 * count:
        fault = f"the graph declares {count:,} edges, so {2 * count:,} neighbours"
        raise InputError(f"{fault}, but it lists {len(sinks):,}")
    if own.stop:
        reading.account.left_out.append("the weights of the vertices")
    reading.notice("each edge is listed at both of its ends, so it counts both ways")
    is_weighted = step == 2 and reading.settings.layout != "pattern"
    amounts = numbers[1::2] if is_weighted else np.ones(len(sinks), np.int64)
    return Edges(sources.tolist(), sinks.tolist(), amounts, size=size)
