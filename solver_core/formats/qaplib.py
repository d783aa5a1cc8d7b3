"""Problems as plain numbers: QAPLIB's text for qap and qbap, and Cordeau's for gqap.

Rows may wrap, so the count of numbers decides the layout. Lines matter in one case alone: a
best-known value in the header must not make up for a number that is missing at the end.
"""

import math
import re
from itertools import islice
from typing import Any

import numpy as np

from solver_core.formats.limits import ReadLimits
from solver_core.model.arrays import Array, as_array, cell_name, product, require_cells
from solver_core.model.errors import InputError, Message, Setting, TooLargeError, excerpt, listing
from solver_core.model.problem import Problem

Layout = dict[str, tuple[int, ...]]

_COMMENT = re.compile(r"(?:#|//|%(?<!\S%))[^\r\n]*")
_LINE = re.compile(r"\S[^\r\n]*")
_WORD = re.compile(r"\S+")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_SMALL_INTEGERS = re.compile(r"\s*+(?:-?\d{1,18}+(?:\s++|\Z))*+", re.ASCII)


def without_comments(text: str) -> str:
    """Commas and semicolons between numbers count as spaces."""
    return _COMMENT.sub("", text).replace(",", " ").replace(";", " ").replace("\u2212", "-")


def number(word: str) -> int | float | None:
    if len(word) > 400 or not _NUMBER.fullmatch(word):
        return None
    return int(word) if word.lstrip("+-").isdigit() else float(word)


def line_lengths(text: str, count: int) -> list[int]:
    """How many words each of the first lines holds, counted up to five."""
    lengths = [len(line[0].split(maxsplit=4)) for line in islice(_LINE.finditer(text), count)]
    return lengths + [0] * (count - len(lengths))


def read_numbers(text: str, kind: str | None, limits: ReadLimits) -> dict[str, Any]:
    text = without_comments(text)
    head = [word[0] for word in islice(_WORD.finditer(text), 3)]
    n = _size(head, 0)
    require_cells((n, n), "flow", limits.max_cells)
    quick = _SMALL_INTEGERS.fullmatch(text)
    words: Any = np.fromstring(text, np.int64, sep=" ") if quick else text.split()
    lines = line_lengths(text, 3)
    qaplib: Layout = {"flow": (n, n), "distance": (n, n)}
    fits_qaplib = len(words) - _cells(qaplib) in (1, 2)
    if kind != "gqap" and (fits_qaplib or not _is_cordeau(head, len(words), lines)):
        if kind not in (None, "qap", "qbap", "qsap"):
            raise InputError(f"QAPLIB text cannot be read as type {excerpt(kind)}", "type")
        return {"type": kind or "qap", **_arrays(words, 1, qaplib, lines)}
    if kind not in (None, "gqap"):
        raise InputError(f"Cordeau's text holds a gqap, not type {excerpt(kind)}", "type")
    m = _size(head, 1)
    weight = number("".join(head[2:]))
    if weight is None:
        raise InputError("Cordeau's text must begin with n, m and the weight of the flows", "file")
    require_cells((m, m), "distance", limits.max_cells)
    fields = _arrays(words, 3, _cordeau(n, m), lines)
    fields["flow"] = product(fields["flow"], as_array([weight], "weight", 1), "flow")
    return {"type": "gqap", **fields}


def _cordeau(n: int, m: int) -> Layout:
    return {"flow": (n, n), "distance": (m, m), "linear": (n, m), "sizes": (n,), "capacities": (m,)}


def _is_cordeau(head: list[str], count: int, lines: list[int]) -> bool:
    m = number("".join(head[1:2]))
    if not isinstance(m, int) or m < 1:
        return False
    return lines[0] == 3 or count - _cells(_cordeau(_size(head, 0), m)) in (3, 4)


def _cells(layout: Layout) -> int:
    return sum(map(math.prod, layout.values()))


def _size(head: list[str], position: int) -> int:
    if position >= len(head):
        raise InputError("the file is cut short" if head else "the file is empty", "file")
    size = number(head[position])
    if not isinstance(size, int) or not 0 < size < 2**31:
        raise InputError(
            Message(
                f"the file must begin with the problem's size, not {excerpt(head[position])}; a "
                "table from a spreadsheet is no whole problem, but one of the tables ",
                Setting("flow"),
                " and ",
                Setting("distance"),
            ),
            "file",
        )
    return size


def _arrays(words: Any, header: int, layout: Layout, lines: list[int]) -> dict[str, Array]:
    """The arrays that follow `header` numbers and, in some copies, a best-known value."""
    spare = len(words) - header - _cells(layout)
    if layout["flow"][0] == 1 or lines[0] > header + 1 or lines[:3] == [1, 1, 1]:
        start = header + (spare == 1)
    else:
        start = header + (lines[0] == header + 1 or (lines[0] == header and lines[1] == 1))
    arrays: dict[str, Array] = {}
    for name, shape in layout.items():
        part = words[start : start + math.prod(shape)]
        values = _numbers(part, name, shape) if isinstance(part, list) else part
        if len(part) < math.prod(shape):
            cell = cell_name(name, len(part), shape)
            missing = start + _cells(layout) - sum(a.size for a in arrays.values()) - len(words)
            raise InputError(f"the file is cut short at {cell}: it lacks {missing:,} numbers", cell)
        arrays[name] = as_array(np.reshape(values, shape), name, len(shape))
        start += len(part)
    if start < len(words):
        raise InputError(
            f"the file has {len(words) - start:,} more numbers than {listing(layout)} take for "
            f"size {layout['flow'][0]}; check the size, and write decimals with a point",
            "file",
        )
    return arrays


def _numbers(words: list[str], name: str, shape: tuple[int, ...]) -> Array:
    values = [number(word) for word in words]
    if None in values:
        position = values.index(None)
        cell = cell_name(name, position, shape)
        raise InputError(f"{cell} is {excerpt(words[position])}, not a number", cell)
    return np.array(values, object)


def render_numbers(problem: Problem) -> bytes:
    """A gqap in Cordeau's original layout; a plain qap or qbap in QAPLIB's."""
    if problem.type not in ("qap", "qbap", "gqap"):
        raise InputError(f"a {problem.type} has no text format; write .json or .npz", "output")
    try:
        arrays = {name: a for name, a in problem.arrays.items() if name != "coordinates"}
    except TooLargeError:
        message = "plain text needs full matrices, which are too large; write .json or .npz"
        raise TooLargeError(message, "output") from None
    n = len(arrays["flow"])
    m = len(arrays["distance"])
    if problem.type == "gqap":
        header = f"{n} {m} 1"
        layout = _cordeau(n, m)
        arrays.setdefault("linear", np.zeros((n, m), np.int64))
    else:
        header = str(n)
        layout = {"flow": (n, n), "distance": (n, n)}
    lost = sorted(problem.fields().keys() - {"type", "coordinates", *layout})
    if "sizes" in problem.rule_fields:
        lost.append("several resources")
    if lost or arrays["distance"].shape != layout["distance"]:
        what = listing(lost) or "spare locations"
        raise InputError(f"plain text cannot hold {what}; write .json or .npz", "output")
    blocks = [
        "\n".join(" ".join(map(str, row)) for row in np.atleast_2d(arrays[name]).tolist())
        for name in layout
    ]
    return ("\n\n".join([header, *blocks]) + "\n").encode()
