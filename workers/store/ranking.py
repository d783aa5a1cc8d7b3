"""The order of solutions, in forms that Lua and Python agree on."""

import struct
from collections.abc import Iterable

from pydantic import TypeAdapter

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
    """
    entries = solution.assignment + (solution.second_assignment or [])
    digits = "".join(f"{entry:06}" for entry in entries)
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
    ranked = sorted(
        solutions, key=lambda each: (sign * each.objective, order(each) != first, order(each))
    )
    distinct: dict[str, Alternative] = {}
    seen = set()
    for each in ranked:
        if order(each) not in seen:
            seen.add(order(each))
            distinct.setdefault(each.fingerprint or order(each), each)
    return list(distinct.values())[:count]
