"""The order of solutions, in forms that Lua and Python agree on."""

import hashlib
import struct
from collections.abc import Iterable

import numpy as np
from pydantic import TypeAdapter

from quassign.replies import LONGEST_LISTED
from solver_core.model.result import Alternative, Result

ALTERNATIVES = TypeAdapter(list[Alternative])


def rank(objective: int | float, sign: int) -> str:
    """Twenty digits that sort from the best objective to the worst, with no rounding."""
    value = sign * objective
    if isinstance(value, int):
        return f"{value + 2**63:020}"
    # The bits of a double sort like its magnitude.
    (magnitude,) = struct.unpack(">Q", struct.pack(">d", abs(value)))
    return f"{2**63 + (-magnitude if value < 0 else magnitude):020}"


def order(solution: Result | Alternative) -> str:
    """Text that sorts solutions that tie: by their relocations, if any, then like the assignments.

    The minus sign puts a result that counts its relocations before a stored one that does not.
    The tail of a long solution is stood for by its hash.
    """
    entries = solution.assignment + (solution.second_assignment or [])
    digits = "".join(f"{entry:06}" for entry in entries[:LONGEST_LISTED])
    if tail := entries[LONGEST_LISTED:]:
        digits += hashlib.sha256(np.array(tail, "<i8").tobytes()).hexdigest()
    if isinstance(solution, Result) and solution.relocations is not None:
        return f"-{len(solution.relocations):06}{digits}"
    return digits


def best_distinct(
    solutions: Iterable[Alternative], sign: int, count: int, answer: Alternative | None = None
) -> list[Alternative]:
    """The `count` best, of which no two are the same but for a symmetry of the locations.

    The `answer`, which is among them, stays ahead of those that tie with it.
    """
    first = answer and order(answer)
    ranked = [(order(each), each) for each in solutions]
    ranked.sort(key=lambda pair: (sign * pair[1].objective, pair[0] != first, pair[0]))
    distinct: dict[str, Alternative] = {}
    seen = set()
    for text, each in ranked:
        if text not in seen:
            seen.add(text)
            distinct.setdefault(each.fingerprint or text, each)
    return list(distinct.values())[:count]
