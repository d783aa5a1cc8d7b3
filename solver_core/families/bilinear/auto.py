"""`auto` for bap, bqap1 and bqap2."""

from typing import Any

import numpy as np

from solver_core.families.bilinear.alternating import BilinearSearch
from solver_core.families.bilinear.auto_loop import Cooling, run_cooling
from solver_core.families.bilinear.presolve import Bilinear
from solver_core.model.arrays import Array
from solver_core.search.contract import Params
from solver_core.search.monitor import Monitor


class CooledAlternation(BilinearSearch):
    """Alternation on averaged costs, under a falling penalty on recent choices."""

    default_starts = 8

    def __init__(self, problem: Bilinear, params: Params) -> None:
        super().__init__(problem, "Random")
        # Cooling draws starts into the same wide basins before any finds a deeper, narrow one.
        self.settle = min(self.length / 20, 10.0)

    def workspace(self) -> Any:
        first, second = (np.zeros(shape, np.int64) for shape in self.form.shapes)
        scale = 2.0**52 / max(self.form.largest_entry, 1.0)
        return *super().workspace(), Cooling(
            (first, second), scale, np.zeros(self.length, np.int64)
        )

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        pair, recipe, cooling = workspace
        run_cooling(pair, recipe, cooling, state, monitor, cycles)
