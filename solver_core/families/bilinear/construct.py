"""`construct`: one of the constructions of Sokol et al., with no search after it."""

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
from solver_core.families.bilinear.tables import Pair
from solver_core.jit.compiling import kernel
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
        pair, constructor = workspace
        run_constructions(pair, constructor, state, monitor, cycles)


class BipartiteConstructParams(ConstructParams):
    method: Construction = Field("Rounding", description="The construction")


class BipartiteConstruct(Construct):
    """A construction with no search after it; the default is never worse than the average."""

    Params = BipartiteConstructParams


@kernel
def run_constructions(
    pair: Pair, constructor: Constructor, given: Array, monitor: Monitor, cycles: int
) -> None:
    """Builds `cycles` solutions in `pair` with `constructor`, and records the best in `monitor`."""
    for _ in range(cycles):
        set_out(pair, constructor, given, monitor)
        if not completed(given, monitor):
            return
