"""What the searches share: every cycle sets out from a construction or a given solution."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from solver_core.families.bilinear import constructions
from solver_core.families.bilinear.constructions import Constructor, construct
from solver_core.families.bilinear.presolve import Bilinear, BilinearForm
from solver_core.families.bilinear.tables import (
    UNASSIGNED,
    Pair,
    cost,
    forget_prices,
    refresh,
)
from solver_core.jit.compiling import inner
from solver_core.model.arrays import Array
from solver_core.search.contract import Params, Search
from solver_core.search.monitor import CYCLES, Monitor, copy, halted, record

Construction = Literal["Random", "RandomXYGreedy", "Greedy", "GreedyRandomized", "Rounding"]


_KINDS = {
    "Random": constructions.RANDOM,
    "RandomXYGreedy": constructions.RANDOM_XY_GREEDY,
    "Greedy": constructions.GREEDY,
    "GreedyRandomized": constructions.GREEDY,
    "Rounding": constructions.ROUNDING,
}


class BilinearSearch(Search):
    """A search whose cycle is one construction and whatever improves it."""

    cost_type = np.int64

    def __init__(self, problem: Bilinear, construction: Construction, shortlist: int = 2) -> None:
        self.form = BilinearForm(problem)
        self.length = sum(side.length for side in problem.sides)
        self._kind = _KINDS[construction]
        self._shortlist = shortlist if construction == "GreedyRandomized" else 1
        greedy = self._kind == constructions.GREEDY
        rounding = construction == "Rounding"
        self._cheapest = self.form.cheapest() if greedy else (0, 0, 0, 0)
        self._mean_table = self.form.mean_table() if rounding else np.zeros((0, 0), np.int64)

    @classmethod
    def memory(cls, problem: Bilinear, threads: int) -> int:
        return BilinearForm.memory(problem, threads)

    def workspace(self) -> Any:
        constructor = Constructor(
            kind=self._kind,
            cheapest=self._cheapest,
            mean_table=self._mean_table,
            shortlist=np.zeros((self._shortlist, 4), np.int64),
            order=np.zeros(self.length, np.int64),
            taken=np.zeros((2, self.length), np.int64),
        )
        return self.form.pair(), constructor

    def begin(self, initial: Array | None) -> Array:
        return np.full(self.length, UNASSIGNED) if initial is None else initial.copy()


class ShortlistParams(Params):
    h: int = Field(2, ge=1, le=100, description="GreedyRandomized picks among this many best")


@inner
def set_out(pair: Pair, constructor: Constructor, given: Array, monitor: Monitor) -> int:
    """Takes `given`, or a new construction if that is unassigned, and returns its cost."""
    forget_prices(pair)
    if given[0] == UNASSIGNED:
        construct(pair, constructor, monitor)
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
