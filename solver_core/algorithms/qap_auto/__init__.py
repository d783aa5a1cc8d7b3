"""`auto` for the QAP: a memetic search, or annealing where flows are sparse and many."""

from typing import Any

import numpy as np

from solver_core.algorithms.qap_auto.annealing import Annealing
from solver_core.algorithms.qap_auto.memetic import Memetic
from solver_core.algorithms.qap_its import QapSearch
from solver_core.algorithms.search import Leader, Params
from solver_core.kernels.track import Track
from solver_core.problems.arrays import Array
from solver_core.problems.quadratic import Qap


class QapAuto(QapSearch):
    """Memetic tabu search fitted to the instance, or annealing for a large sparse one."""

    default_starts = 10

    def __init__(self, problem: Qap, params: Params) -> None:
        super().__init__(problem, params)
        facilities = self.reduced.facilities
        partners = np.count_nonzero(self.reduced.flow) / facilities
        # An annealing proposal takes time in `partners`, and a tabu move in facilities × size.
        sparse = self.length >= 160 and 0 < partners <= self.length / 24
        self._method = Annealing(self.reduced) if sparse else Memetic(self.reduced)
        # Starts can agree on a value with a wide basin before anyone has found a narrow one.
        self.settle = min(facilities * self.length / 2500, 10.0)

    def workspace(self) -> Any:
        return self._method.workspace()

    def begin(self, initial: Array | None) -> Any:
        return self._method.begin(initial)

    def advance(self, workspace: Any, state: Any, track: Track, cycles: int) -> None:
        state.advance(workspace, track, cycles)

    def leader(self) -> Leader:
        return self._method.leader()
