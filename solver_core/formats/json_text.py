"""JSON: parsed within limits and with nothing dropped in silence, and written compactly."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from solver_core.formats.limits import NO_LIMITS, Notice, ReadLimits
from solver_core.formats.text import decode
from solver_core.model.errors import InputError, TooLargeError, excerpt
from solver_core.model.formulas import PointDistances, UnitDistances
from solver_core.model.matrices import is_sparse
from solver_core.model.problem import Problem

# The closing quote is optional so that an unclosed string is scanned only once.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))
_CHUNK = 1 << 20
# A problem has up to three matrices, and a few short lists.
_MATRICES = 4
_SPARE_VALUES = 10_000


def parse_json(data: bytes, limits: ReadLimits = NO_LIMITS, notice: Notice | None = None) -> Any:
    """Parses JSON. NaN and Infinity are let through, for the checks that can name their cell.

    Args:
        data: The text, in any encoding that `decode` recognises.
        limits: How many values it may hold, and how deeply they may be nested.
        notice: Is told if the encoding had to be guessed.
    """
    text = decode(data, notice=notice, remedy="save it as UTF-8")
    _check_size(data if data.isascii() and b"\0" not in data else text.encode(), limits)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        if not text.strip():
            raise InputError("not valid JSON: it is empty") from None
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        reason = "it is cut short" if cut else error.msg[0].lower() + error.msg[1:]
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON: {reason.removesuffix(' at')} at {place}") from None
    except RecursionError:
        raise TooLargeError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON does not fit in 64 bits (overflow)") from None


def _check_size(data: bytes, limits: ReadLimits) -> None:
    structure = _STRING.sub(b"", data)
    if limits.max_cells is not None:
        values = structure.count(b",")
        most = _MATRICES * limits.max_cells + _SPARE_VALUES
        if values > most:
            raise TooLargeError(f"the JSON holds {values:,} values; the limit is {most:,}")
    steps = np.frombuffer(structure.translate(_STEPS, _NOT_BRACKETS), np.int8)
    depth = 0
    for start in range(0, len(steps), _CHUNK):
        depths = depth + steps[start : start + _CHUNK].cumsum()
        if depths.max() > limits.max_nesting:
            raise TooLargeError(f"the JSON is nested more than {limits.max_nesting} deep")
        depth = depths[-1]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the JSON gives {excerpt(repeated)} twice in one object")
    return fields


def render_json(problem: Problem) -> bytes:
    """The problem's fields, with a short form for each matrix that is not held in full."""
    text = json.dumps(problem.held_fields(), separators=(",", ":"), default=_plain)
    return text.encode() + b"\n"


def _plain(value: Any) -> Any:
    if is_sparse(value):
        cells = value.tocoo()
        columns = (part.tolist() for part in (cells.row, cells.col, cells.data))
        return {"edges": list(zip(*columns, strict=True)), "size": value.shape[0]}
    if isinstance(value, UnitDistances):
        if value.costs[0]:
            return {"groups": len(value)}
        return {"hierarchy": value.branching, "costs": value.costs[1:]}
    if isinstance(value, PointDistances):
        if value.periods is None:
            return {"coordinates": value.points, "metric": value.metric}
        # A point's first coordinate runs along the grid's last axis.
        return {"grid": value.periods[::-1], "metric": value.metric, "wrap": True}
    return value.tolist()
