"""The local searches and variable neighbourhood searches of Sokol et al., sections 7 and 8."""

from typing import NamedTuple

from solver_core.families.bilinear.constructions import Recipe
from solver_core.families.bilinear.cycles import alternate, completed, set_out
from solver_core.families.bilinear.neighbourhoods import Neighbourhood, Scratch, descend, step
from solver_core.families.bilinear.tables import UNASSIGNED, Pair, moved, reply
from solver_core.jit.compiling import inner, kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, copy, halted

# How a neighbourhood combines with the alternating algorithm.
ALONE, THEN_AA, WITH_AA_STEPS, AFTER_AA, AS_STEPS_IN_AA = range(5)


class Plan(NamedTuple):
    near: Neighbourhood
    combination: int = ALONE
    tries: int = 1  # h: a cycle sets out from the best of this many alternated constructions


@kernel
def run_descents(
    pair: Pair,
    recipe: Recipe,
    scratch: Scratch,
    plan: Plan,
    given: Array,
    monitor: Monitor,
    cycles: int,
) -> None:
    for _ in range(cycles):
        value = set_out(pair, recipe, given, monitor)
        if plan.tries > 1:
            value = _best_of_tries(pair, recipe, scratch, plan.tries, monitor, value)
        if plan.combination == WITH_AA_STEPS:
            _with_alternating_steps(pair, plan.near, scratch, monitor, value)
        elif plan.combination == AS_STEPS_IN_AA:
            _as_steps_in_alternation(pair, plan.near, scratch, monitor, value)
        else:
            if plan.combination == AFTER_AA:
                value = alternate(pair, monitor, value)
            value = descend(pair, plan.near, scratch, monitor, value)
            if plan.combination == THEN_AA:
                alternate(pair, monitor, value)
        if not completed(given, monitor):
            return


@inner
def _best_of_tries(
    pair: Pair, recipe: Recipe, scratch: Scratch, tries: int, monitor: Monitor, value: int
) -> int:
    lowest = alternate(pair, monitor, value)
    copy(scratch.chosen, pair.solution)
    nothing = scratch.origin
    nothing[0] = UNASSIGNED
    for _ in range(1, tries):
        if halted(monitor):
            break
        value = alternate(pair, monitor, set_out(pair, recipe, nothing, monitor))
        if value < lowest:
            lowest = value
            copy(scratch.chosen, pair.solution)
    copy(pair.solution, scratch.chosen)
    return lowest


@inner
def _with_alternating_steps(
    pair: Pair, near: Neighbourhood, scratch: Scratch, monitor: Monitor, value: int
) -> None:
    """Algorithm 4, but keeping the improved x when it starts again."""
    while not halted(monitor):
        before = descend(pair, near, scratch, monitor, value)
        for side in range(2):
            value = reply(pair, side, monitor)
            if value < before:
                moved(pair, monitor, value)
                break
        if value >= before:
            return


@inner
def _as_steps_in_alternation(
    pair: Pair, near: Neighbourhood, scratch: Scratch, monitor: Monitor, value: int
) -> None:
    """Algorithm 5."""
    while not halted(monitor):
        before = alternate(pair, monitor, value)
        value = step(pair, near, scratch, monitor, before)
        if value >= before:
            return
