"""Multi-start steepest descent by swaps: the 2OPT that Ahuja et al. compare their search with."""

from solver_core.families.qap.landscape import QapLandscape
from solver_core.families.qap.problem import Qap
from solver_core.families.qap.search import QapSearch
from solver_core.families.qap.swap_table_layout import QapTables
from solver_core.jit.compiling import kernel
from solver_core.model.arrays import Array
from solver_core.search.contract import Params
from solver_core.search.landscape import construct, load
from solver_core.search.monitor import CYCLES, Monitor, halted
from solver_core.search.ms_its import descend
from solver_core.search.restarts import UNMADE, first_solution


@kernel
def descend_repeatedly(
    landscape: QapLandscape, solution: Array, monitor: Monitor, cycles: int
) -> None:
    for _ in range(cycles):
        if solution[0] == UNMADE:
            construct(landscape, monitor, solution)
        load(landscape, monitor, solution)
        descend(landscape, monitor)
        if halted(monitor):
            return
        solution[0] = UNMADE
        monitor.counts[CYCLES] += 1


class QapLocalSearch(QapSearch):
    """Steepest descent by swaps from random assignments."""

    def __init__(self, problem: Qap, params: Params) -> None:
        super().__init__(problem, params)
        self._tables = QapTables(self.reduced)

    def workspace(self) -> QapLandscape:
        return self._tables.landscape()

    def begin(self, initial: Array | None) -> Array:
        return first_solution(initial, self.length)

    def advance(self, workspace: QapLandscape, state: Array, monitor: Monitor, cycles: int) -> None:
        descend_repeatedly(workspace, state, monitor, cycles)
