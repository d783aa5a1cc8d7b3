"""Graphs in the formats of Matrix Market and METIS, as lists of edges between indices."""

import io

import numpy as np

from solver_core.formats.tables.account import Reading
from solver_core.formats.tables.settings import Source
from solver_core.formats.text import decode, extension
from solver_core.model.arrays import as_array, require_rows
from solver_core.model.errors import InputError, excerpt
from solver_core.model.labelled import Edges

_BANNER = b"%%matrixmarket"


def _is_matrix_market(source: Source) -> bool:
    return _BANNER in source.data[:20].lower() or extension(source.name) == ".mtx"


def is_graph(source: Source) -> bool:
    """Whether a `source` is a graph. Only its name tells a METIS file from a table."""
    return _is_matrix_market(source) or extension(source.name) in (".graph", ".metis")


def read_graph(source: Source, reading: Reading) -> Edges:
    """The edges of the graph in `source`. One without a direction is listed both ways."""
    reading.account.layout = "graph"
    if reading.table != "flow":
        raise InputError("a Matrix Market or METIS graph can only be the flow")
    text = decode(source.data, reading.settings.encoding, reading.notice)
    return (_matrix_market if _is_matrix_market(source) else _metis)(text, reading)


def _matrix_market(text: str, reading: Reading) -> Edges:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = text.strip().encode() + b"\n"
    try:
        rows, columns, entries, _, field, symmetry = mminfo(io.BytesIO(data))
        if rows != columns or not rows or field == "complex":
            raise InputError(f"a flow must be square and real, not {rows}×{columns} and {field}")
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
    amounts = as_array(matrix.data, "flow", 1) if matrix.nnz else np.zeros(0, np.int64)
    return Edges(matrix.row.tolist(), matrix.col.tolist(), amounts, size=int(rows))


def _metis(text: str, reading: Reading) -> Edges:
    """The header is "n m fmt ncon". A line for each vertex lists its weights and neighbours."""
    lines = [line for line in text.lstrip().splitlines() if not line.lstrip().startswith("%")]
    header = lines[0].split() if lines else []
    is_whole = all(word.isdecimal() and len(word) < 10 for word in header)
    if not (2 <= len(header) <= 4 and is_whole and int(header[0])):
        raise InputError("a METIS graph must begin with its numbers of vertices and edges")
    size, count, code, weights = map(int, header + ["0", "1"][len(header) - 2 :])
    require_rows(size, "flow", reading.limits.max_cells)
    skipped = code // 100 % 10 + code // 10 % 10 * weights
    step = 1 + bool(code % 10)
    if len(lines) < size or "".join(lines[size + 1 :]).strip():
        raise InputError(f"the graph declares {size:,} vertices but has {len(lines) - 1:,} lines")
    rows = [line.split()[skipped:] for line in lines[1 : size + 1]]
    for vertex, row in enumerate(rows, 1):
        if len(row) % step or not all(word.isdecimal() and len(word) < 19 for word in row):
            raise InputError(f"vertex {vertex} must list whole numbers, {step} for each neighbour")
    numbers = np.array([int(word) for row in rows for word in row], np.int64)
    sources = np.repeat(np.arange(len(rows)), [len(row) // step for row in rows])
    sinks = numbers[::step] - 1
    for k in np.flatnonzero((sinks < 0) | (sinks >= size))[:1]:
        raise InputError(f"vertex {sources[k] + 1} lists {sinks[k] + 1}, which is no vertex")
    if len(sinks) != 2 * count:
        fault = f"the graph declares {count:,} edges, so {2 * count:,} neighbours"
        raise InputError(f"{fault}, but it lists {len(sinks):,}")
    if skipped:
        reading.account.left_out.append("the weights of the vertices")
    reading.notice("each edge is listed at both of its ends, so it counts both ways")
    amounts = numbers[1::2] if step == 2 else np.ones(len(sinks), np.int64)
    return Edges(sources.tolist(), sinks.tolist(), amounts, size=size)
