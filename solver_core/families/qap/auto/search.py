"""`auto` for the QAP: a memetic search, or annealing where flows are sparse and many."""

from typing import Any

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.auto.annealing import Annealing
from solver_core.families.qap.auto.choice import suits_annealing
from solver_core.families.qap.auto.memetic import Memetic
from solver_core.families.qap.problem import Qap
from solver_core.families.qap.search import QapSearch
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, Params, Search, unfolded_rules
from solver_core.search.monitor import Monitor
from solver_core.search.rules.auto import RuledAuto


class QapAuto(QapSearch):
    """Memetic tabu search fitted to the instance, or annealing for a large sparse one."""

    default_starts = tuning.STARTS

    @classmethod
    def for_problem(cls, problem: Qap) -> type[Search]:
        return RuledAuto if unfolded_rules(problem) else cls

    def __init__(self, problem: Qap, params: Params) -> None:
        super().__init__(problem, params)
        reduced = self.reduced
        self._method = Annealing(reduced) if suits_annealing(reduced) else Memetic(reduced)
        settle = reduced.facilities * reduced.size / tuning.SETTLE_PLACEMENTS_PER_SECOND
        self.settle = min(settle, tuning.LONGEST_SETTLE_SECONDS)

    def workspace(self) -> Any:
        return self._method.workspace()

    def begin(self, initial: Array | None) -> Any:
        return self._method.begin(initial)

    def advance(self, workspace: Any, state: Any, monitor: Monitor, cycles: int) -> None:
        state.advance(workspace, monitor, cycles)

    def intensifier(self) -> Intensifier:
        return self._method.intensifier()
