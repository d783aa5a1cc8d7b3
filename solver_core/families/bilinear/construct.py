"""`construct`: one of the constructions of Sokol et al., with no search after it."""

from typing import Any

from pydantic import Field

from solver_core.families.bilinear.alternating import run_alternation
from solver_core.families.bilinear.base import BilinearSearch, Construction, ShortlistParams
from solver_core.families.bilinear.presolve import Bilinear
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor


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
