"""The local searches and variable neighbourhood searches of Sokol et al., under their names."""

from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from solver_core.families.bilinear.alternating import alternate, run_alternation
from solver_core.families.bilinear.base import (
    BilinearSearch,
    Construction,
    ShortlistParams,
    completed,
    set_out,
)
from solver_core.families.bilinear.constructions import Constructor
from solver_core.families.bilinear.neighbourhoods import (
    GREEDY,
    NOTHING,
    OPTIMAL,
    SHIFT,
    SHUFFLE,
    THREE_EXCHANGE,
    TWO_EXCHANGE,
    Neighbourhood,
    Scratch,
    descend,
    step,
)
from solver_core.families.bilinear.presolve import Bilinear
from solver_core.families.bilinear.tables import UNASSIGNED, Pair, moved, reply
from solver_core.jit.compiling import inner, kernel
from solver_core.model.arrays import Array
from solver_core.search.contract import Params
from solver_core.search.monitor import Monitor, copy, halted

# How a neighbourhood combines with the alternating algorithm.
ALONE, THEN_AA, WITH_AA_STEPS, AFTER_AA, AS_STEPS_IN_AA = range(5)


class DescentPlan(NamedTuple):
    neighbourhood: Neighbourhood
    combination: int = ALONE
    tries: int = 1  # h: a cycle sets out from the best of this many alternated constructions


# What one side changes, and how the other answers.
_NEIGHBOURHOODS = {
    "2ex": (NOTHING, TWO_EXCHANGE),
    "3ex": (NOTHING, THREE_EXCHANGE),
    "Dual2ex": (TWO_EXCHANGE, TWO_EXCHANGE),
    "2exOpt": (TWO_EXCHANGE, OPTIMAL),
    "2exOptHeuristic": (TWO_EXCHANGE, GREEDY),
    "3exOpt": (THREE_EXCHANGE, OPTIMAL),
    "Shift": (NOTHING, SHIFT),
    "ShiftShuffle": (NOTHING, SHUFFLE),
    "DualShift": (SHIFT, SHIFT),
    "ShiftOpt": (SHIFT, OPTIMAL),
}
_BEST_ONLY = ("AA", "Shift", "ShiftShuffle", "DualShift")

# The neighbourhood, whether its first gain is taken, and how it combines with alternation.
_COMBINATIONS = {
    "2ex+AA": ("2ex", False, THEN_AA),
    "2exAAStep": ("2ex", False, WITH_AA_STEPS),
    "AA+2exOptFirst": ("2exOpt", True, AFTER_AA),
    "AA2exOptStep": ("2exOpt", False, AS_STEPS_IN_AA),
    "AA2exOptFirstStep": ("2exOpt", True, AS_STEPS_IN_AA),
}


class DescentSearch(BilinearSearch):
    plan: DescentPlan | None  # None: the alternating algorithm alone

    def workspace(self) -> Any:
        scratch = Scratch(*np.zeros((len(Scratch._fields), self.length), np.int64))
        return super().workspace(), scratch

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        (pair, constructor), scratch = workspace
        if self.plan is None:
            run_alternation(pair, constructor, state, monitor, cycles)
        else:
            run_descents(pair, constructor, scratch, self.plan, state, monitor, cycles)


class LocalSearchParams(ShortlistParams):
    method: Literal[
        "2ex",
        "3ex",
        "AA",
        "Dual2ex",
        "2exOpt",
        "2exOptHeuristic",
        "3exOpt",
        "Shift",
        "ShiftShuffle",
        "DualShift",
        "ShiftOpt",
    ] = Field("2ex", description="The neighbourhood")
    improvement: Literal["best", "first"] = Field(
        "best", description="Move to the best neighbour, or to the first that gains"
    )
    construction: Construction = Field("Random", description="What a cycle sets out from")

    @field_validator("improvement")
    @classmethod
    def _has_first_form(cls, improvement: str, info: ValidationInfo) -> str:
        if improvement == "first" and info.data.get("method") in _BEST_ONLY:
            raise ValueError(
                f"must be best, as {info.data['method']} has no first-improvement form"
            )
        return improvement


class LocalSearch(DescentSearch):
    """Multi-start descent in one of Sokol's exchange or shift neighbourhoods."""

    Params = LocalSearchParams

    def __init__(self, problem: Bilinear, params: LocalSearchParams) -> None:
        super().__init__(problem, params.construction, params.h)
        self.plan = None
        if params.method != "AA":
            first = params.improvement == "first"
            self.plan = DescentPlan(Neighbourhood(*_NEIGHBOURHOODS[params.method], first))


class VnsParams(Params):
    method: Literal[
        "2ex+AA", "2exAAStep", "AA+2exOptFirst", "AA2exOptStep", "AA2exOptFirstStep"
    ] = Field("AA2exOptFirstStep", description="The neighbourhoods, and how they take turns")
    construction: Construction = Field("RandomXYGreedy", description="What a cycle sets out from")
    h: int = Field(
        1, ge=1, le=10**6, description="Set out from the best of this many alternated constructions"
    )


class VariableNeighbourhoodSearch(DescentSearch):
    """Sokol's variable neighbourhood searches: alternation combined with 2ex or 2exOpt."""

    Params = VnsParams

    def __init__(self, problem: Bilinear, params: VnsParams) -> None:
        super().__init__(problem, params.construction)
        name, first, combination = _COMBINATIONS[params.method]
        self.plan = DescentPlan(Neighbourhood(*_NEIGHBOURHOODS[name], first), combination, params.h)


@kernel
def run_descents(
    pair: Pair,
    constructor: Constructor,
    scratch: Scratch,
    plan: DescentPlan,
    given: Array,
    monitor: Monitor,
    cycles: int,
) -> None:
    """Runs `cycles` descents as `plan` says, and records their gains in `monitor`.

    Each sets out from `given` or else from what `constructor` builds. `pair` and `scratch` are the
    tables of this thread.
    """
    for _ in range(cycles):
        value = set_out(pair, constructor, given, monitor)
        if plan.tries > 1:
            value = _best_of_tries(pair, constructor, scratch, plan.tries, monitor, value)
        if plan.combination == WITH_AA_STEPS:
            _with_alternating_steps(pair, plan.neighbourhood, scratch, monitor, value)
        elif plan.combination == AS_STEPS_IN_AA:
            _as_steps_in_alternation(pair, plan.neighbourhood, scratch, monitor, value)
        else:
            if plan.combination == AFTER_AA:
                value = alternate(pair, monitor, value)
            value = descend(pair, plan.neighbourhood, scratch, monitor, value)
            if plan.combination == THEN_AA:
                alternate(pair, monitor, value)
        if not completed(given, monitor):
            return


@inner
def _best_of_tries(
    pair: Pair, constructor: Constructor, scratch: Scratch, tries: int, monitor: Monitor, value: int
) -> int:
    lowest = alternate(pair, monitor, value)
    copy(scratch.chosen, pair.solution)
    nothing = scratch.origin
    nothing[0] = UNASSIGNED
    for _ in range(1, tries):
        if halted(monitor):
            break
        value = alternate(pair, monitor, set_out(pair, constructor, nothing, monitor))
        if value < lowest:
            lowest = value
            copy(scratch.chosen, pair.solution)
    copy(pair.solution, scratch.chosen)
    return lowest


@inner
def _with_alternating_steps(
    pair: Pair, neighbourhood: Neighbourhood, scratch: Scratch, monitor: Monitor, value: int
) -> None:
    """Algorithm 4, but keeping the improved x when it starts again."""
    while not halted(monitor):
        before = descend(pair, neighbourhood, scratch, monitor, value)
        for side in range(2):
            value = reply(pair, side, monitor)
            if value < before:
                moved(pair, monitor, value)
                break
        if value >= before:
            return


@inner
def _as_steps_in_alternation(
    pair: Pair, neighbourhood: Neighbourhood, scratch: Scratch, monitor: Monitor, value: int
) -> None:
    """Algorithm 5."""
    while not halted(monitor):
        before = alternate(pair, monitor, value)
        value = step(pair, neighbourhood, scratch, monitor, before)
        if value >= before:
            return
