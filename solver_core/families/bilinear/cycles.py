"""The cycle that all methods of Sokol et al. share, and the alternating algorithm."""

from solver_core.families.bilinear.constructions import Recipe, construct
from solver_core.families.bilinear.tables import (
    UNASSIGNED,
    Pair,
    cost,
    forget_prices,
    moved,
    refresh,
    reply,
)
from solver_core.jit.compiling import inner, kernel
from solver_core.model.arrays import Array
from solver_core.search.track import CYCLES, Track, copy, halted, record


@kernel
def run_alternation(
    pair: Pair, recipe: Recipe, given: Array, track: Track, cycles: int, improve: bool
) -> None:
    """Each cycle is a construction, and the alternating algorithm after it if `improve` is set."""
    for _ in range(cycles):
        value = set_out(pair, recipe, given, track)
        if improve:
            alternate(pair, track, value)
        if not completed(given, track):
            return


@inner
def set_out(pair: Pair, recipe: Recipe, given: Array, track: Track) -> int:
    """Takes `given`, or a new construction if that is unassigned, and returns its cost."""
    forget_prices(pair)
    if given[0] == UNASSIGNED:
        construct(pair, recipe, track)
    else:
        copy(pair.solution, given)
    refresh(pair, 0, track)
    if halted(track):
        return 0
    value = cost(pair, 0)
    record(track, pair.solution, value)
    return value


@inner
def completed(given: Array, track: Track) -> bool:
    """Ends a cycle. One that was halted does not count, and is begun afresh if the run goes on."""
    if halted(track):
        return False
    given[0] = UNASSIGNED
    track.counts[CYCLES] += 1
    return True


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
