"""The cycle that all methods of Sokol et al. share: construct a solution, then improve it."""

from typing import Any, NamedTuple

from solver_core.kernels.bilinear.constructions import Recipe, construct
from solver_core.kernels.bilinear.tables import (
    UNASSIGNED,
    Pair,
    cost,
    forget_prices,
    moved,
    refresh,
    reply,
)
from solver_core.kernels.compiling import implements, inner, kernel
from solver_core.kernels.track import CYCLES, Track, copy, halted, record
from solver_core.problems.arrays import Array


def improve(method: Any, pair: Pair, recipe: Recipe, track: Track, value: int) -> None:
    """Searches from the pair's solution, which costs `value`. Each method has its own form."""
    raise NotImplementedError


@kernel
def run_cycles(
    method: Any, pair: Pair, recipe: Recipe, given: Array, track: Track, cycles: int
) -> None:
    """The first cycle sets out from `given`, unless that is unassigned."""
    for _ in range(cycles):
        forget_prices(pair)
        if given[0] == UNASSIGNED:
            construct(pair, recipe, track)
        else:
            copy(pair.solution, given)
        refresh(pair, 0, track)
        if halted(track):
            return
        value = cost(pair, 0)
        record(track, pair.solution, value)
        improve(method, pair, recipe, track, value)
        if halted(track):
            return
        given[0] = UNASSIGNED
        track.counts[CYCLES] += 1


@inner
def alternate(pair: Pair, track: Track, value: int) -> int:
    """Algorithm 3: each side in turn gives its best reply, until a round gains nothing."""
    while not halted(track):
        before = value
        for side in range(2):
            former, value = value, reply(pair, side, track)
            if value < former:
                moved(pair, track, value)
        if value >= before:
            break
    return value


class Alternation(NamedTuple):
    wanted: bool = True  # if not, a cycle is its construction alone


@implements(improve, Alternation)
def _alternation(method: Any, pair: Pair, recipe: Recipe, track: Track, value: int) -> None:
    if method.wanted:
        alternate(pair, track, value)
