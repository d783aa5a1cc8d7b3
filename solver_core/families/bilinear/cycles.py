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
from solver_core.search.monitor import CYCLES, Monitor, copy, halted, record


@kernel
def run_alternation(
    pair: Pair, recipe: Recipe, given: Array, monitor: Monitor, cycles: int, improve: bool
) -> None:
    """Each cycle is a construction, and the alternating algorithm after it if `improve` is set."""
    for _ in range(cycles):
        value = set_out(pair, recipe, given, monitor)
        if improve:
            alternate(pair, monitor, value)
        if not completed(given, monitor):
            return


@inner
def set_out(pair: Pair, recipe: Recipe, given: Array, monitor: Monitor) -> int:
    """Takes `given`, or a new construction if that is unassigned, and returns its cost."""
    forget_prices(pair)
    if given[0] == UNASSIGNED:
        construct(pair, recipe, monitor)
    else:
        copy(pair.solution, given)
    refresh(pair, 0, monitor)
    if halted(monitor):
        return 0
    value = cost(pair, 0)
    record(monitor, pair.solution, value)
    return value


@inner
def completed(given: Array, monitor: Monitor) -> bool:
    """Ends a cycle. One that was halted does not count, and is begun afresh if the run goes on."""
    if halted(monitor):
        return False
    given[0] = UNASSIGNED
    monitor.counts[CYCLES] += 1
    return True


@inner
def alternate(pair: Pair, monitor: Monitor, value: int) -> int:
    """Algorithm 3: each side in turn gives its best reply, until a round gains nothing."""
    while not halted(monitor):
        before = value
        for side in range(2):
            former = value
            value = reply(pair, side, monitor)
            if value < former:
                moved(pair, monitor, value)
        if value >= before:
            break
    return value
