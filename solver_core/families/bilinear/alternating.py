"""The constructions and the multi-start alternating algorithm.

V. Sokol, A. Ćustić, A. P. Punnen and B. Bhattacharya, "Bilinear assignment problem: large
neighborhoods and experimental analysis of algorithms" (2018), sections 3, 4.1 and 8.
"""

from typing import Any

from pydantic import Field

from solver_core.families.bilinear.base import (
    BilinearSearch,
    Construction,
    ShortlistParams,
    completed,
    set_out,
)
from solver_core.families.bilinear.constructions import Recipe
from solver_core.families.bilinear.presolve import Bilinear
from solver_core.families.bilinear.tables import Pair, moved, reply
from solver_core.jit.compiling import inner, kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted


class AlternatingParams(ShortlistParams):
    construction: Construction = Field("RandomXYGreedy", description="What a cycle sets out from")


class MultiStartAlternating(BilinearSearch):
    """Multi-start alternating algorithm: each assignment in turn is solved with the other held."""

    Params = AlternatingParams

    def __init__(self, problem: Bilinear, params: AlternatingParams) -> None:
        super().__init__(problem, params.construction, params.h)

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        pair, recipe = workspace
        run_alternation(pair, recipe, state, monitor, cycles, True)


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
