"""What the searches on a BiQAP share."""

from typing import Any

from solver_core.families.biqap.landscape import BiqapLandscape
from solver_core.families.biqap.presolve import ReducedBiqap
from solver_core.families.biqap.problem import Biqap
from solver_core.search.contract import Search


class BiqapSearch(Search):
    """What the searches on a BiQAP share."""

    def __init__(self, problem: Biqap, params: Any) -> None:
        self.reduced = ReducedBiqap(problem)
        self.cost_type = self.reduced.cost_type
        self.length = self.reduced.size

    @classmethod
    def memory(cls, problem: Biqap, threads: int) -> int:
        return ReducedBiqap.memory(problem, threads)

    def landscape(self) -> BiqapLandscape:
        return self.reduced.landscape()
