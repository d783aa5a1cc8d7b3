"""The alternating algorithm, and `ms-aa`, which runs it from one construction after another.

V. Sokol, A. Ćustić, A. P. Punnen and B. Bhattacharya, "Bilinear assignment problem: large
neighborhoods and experimental analysis of algorithms" (2018), sections 4.1 and 8.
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
from solver_core.families.bilinear.constructions import Constructor
from solver_core.families.bilinear.presolve import Bilinear
from solver_core.families.bilinear.tables import Pair, choose, cost, moved, refresh
from solver_core.jit.compiling import inner, kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted

# The paper's x and y, as indices of `Pair.sides`.
_X = 0
_Y = 1


class AlternatingParams(ShortlistParams):
    construction: Construction = Field("RandomXYGreedy", description="What a cycle sets out from")


class MultiStartAlternating(BilinearSearch):
    """Multi-start alternating algorithm: each assignment in turn is solved with the other held."""

    Params = AlternatingParams

    def __init__(self, problem: Bilinear, params: AlternatingParams) -> None:
        super().__init__(problem, params.construction, params.h)

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        pair, constructor = workspace
        run_alternation(pair, constructor, state, monitor, cycles)


@kernel
def run_alternation(
    pair: Pair, constructor: Constructor, given: Array, monitor: Monitor, cycles: int
) -> None:
    """Runs `cycles` cycles in the tables of `pair`, and records their gains in `monitor`.

    A cycle is the alternating algorithm, from `given` or else from what `constructor` builds.
    """
    for _ in range(cycles):
        value = set_out(pair, constructor, given, monitor)
        alternate(pair, monitor, value)
        if not completed(given, monitor):
            return


@inner
def alternate(pair: Pair, monitor: Monitor, value: int) -> int:
    """Algorithm 3: solves for x with y held, then for y with x held, until that gains nothing.

    `pair` holds (x, y), which costs `value`, and is changed in place. Gains go to `monitor`.
    Returns the cost at the end, which is void if halted.
    """
    while not halted(monitor):
        refresh(pair, _X, monitor)  # E: the cost of each choice of x, given y
        choose(pair, _X, pair.sides[_X].table, monitor)  # x*: the cheapest assignment under E
        after_x = cost(pair, _X)
        if after_x < value:
            moved(pair, monitor, after_x)

        refresh(pair, _Y, monitor)  # G: the cost of each choice of y, given x*
        choose(pair, _Y, pair.sides[_Y].table, monitor)  # y*: the cheapest assignment under G
        after_y = cost(pair, _Y)
        if after_y < after_x:
            moved(pair, monitor, after_y)

        if after_y >= value:  # (x*, y*) is no better than (x, y)
            return after_y
        value = after_y  # (x*, y*) becomes (x, y)
    return value
