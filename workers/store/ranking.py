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
    """Digits that sort like the assignments, to choose among solutions that tie."""
    entries = solution.assignment + (solution.second_assignment or [])
    return "".join(f"{entry:06}" for entry in entries)


def best_distinct(solutions: Iterable[Alternative], sign: int, count: int) -> list[Alternative]:
    """The `count` best, of which no two are the same but for a symmetry of the locations."""
    distinct: dict[str, Alternative] = {}
    for each in sorted(solutions, key=lambda each: (sign * each.objective, order(each))):
        distinct.setdefault(each.fingerprint or order(each), each)
    return list(distinct.values())[:count]
