"""The constructions and the multi-start alternating algorithm.

V. Sokol, A. Ćustić, A. P. Punnen and B. Bhattacharya, "Bilinear assignment problem: large
neighborhoods and experimental analysis of algorithms" (2018), sections 3, 4.1 and 8.
"""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from solver_core.families.bilinear import constructions
from solver_core.families.bilinear.constructions import Recipe
from solver_core.families.bilinear.cycles import run_alternation
from solver_core.families.bilinear.presolve import Bilinear, BilinearForm
from solver_core.families.bilinear.tables import UNASSIGNED
from solver_core.model.arrays import Array
from solver_core.search.contract import Params, Search
from solver_core.search.monitor import Monitor

Construction = Literal["Random", "RandomXYGreedy", "Greedy", "GreedyRandomized", "Rounding"]

_KINDS = {
    "Random": constructions.RANDOM,
    "RandomXYGreedy": constructions.RANDOM_XY_GREEDY,
    "Greedy": constructions.GREEDY,
    "GreedyRandomized": constructions.GREEDY,
    "Rounding": constructions.ROUNDING,
}


class BilinearSearch(Search):
    """A search whose cycle is one construction and its improvement, by default by alternation."""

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
        recipe = Recipe(
            kind=self._kind,
            cheapest=self._cheapest,
            mean_table=self._mean_table,
            shortlist=np.zeros((self._shortlist, 4), np.int64),
            order=np.zeros(self.length, np.int64),
            taken=np.zeros((2, self.length), np.int64),
        )
        return self.form.pair(), recipe

    def begin(self, initial: Array | None) -> Array:
        return np.full(self.length, UNASSIGNED) if initial is None else initial.copy()

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        pair, recipe = workspace
        run_alternation(pair, recipe, state, monitor, cycles, True)


class ShortlistParams(Params):
    h: int = Field(2, ge=1, le=100, description="GreedyRandomized picks among this many best")


class AlternatingParams(ShortlistParams):
    construction: Construction = Field("RandomXYGreedy", description="What a cycle sets out from")


class MultiStartAlternating(BilinearSearch):
    """Multi-start alternating algorithm: each assignment in turn is solved with the other held."""

    Params = AlternatingParams

    def __init__(self, problem: Bilinear, params: AlternatingParams) -> None:
        super().__init__(problem, params.construction, params.h)


class ConstructParams(ShortlistParams):
    method: Construction = Field("RandomXYGreedy", description="The construction")


class Construct(BilinearSearch):
    """One of Sokol's constructions, with no search after it."""

    Params = ConstructParams
    default_starts = 1
    default_cycles = 1

    def __init__(self, problem: Bilinear, params: ConstructParams) -> None:
        super().__init__(problem, params.method, params.h)

    def begin(self, initial: Array | None) -> Array:
        """A construction has no use for `initial`; the driver returns the better of the two."""
        return super().begin(None)

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        pair, recipe = workspace
        run_alternation(pair, recipe, state, monitor, cycles, False)


class BipartiteConstructParams(ConstructParams):
    method: Construction = Field("Rounding", description="The construction")


class BipartiteConstruct(Construct):
    """A construction with no search after it; the default is never worse than the average."""

    Params = BipartiteConstructParams
