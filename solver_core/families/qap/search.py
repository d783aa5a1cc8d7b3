"""What the searches of the QAP share: they all work on the presolved problem."""

from typing import Any

from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.problem import Qap
from solver_core.model.arrays import Array
from solver_core.search.contract import Search


class QapSearch(Search):
    """What the searches on a reduced QAP share."""

    def __init__(self, problem: Qap, params: Any) -> None:
        self.reduced = ReducedQap(problem)
        self.cost_type = self.reduced.cost_type
        self.length = self.reduced.size

    @classmethod
    def memory(cls, problem: Qap, threads: int) -> int:
        return 8 * (14 + threads) * problem.shape[1] ** 2

    def encode(self, solution: Array) -> Array:
        return self.reduced.encode(solution)

    def decode(self, encoded: Array) -> Array:
        return self.reduced.decode(encoded)
