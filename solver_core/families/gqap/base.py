"""What the searches on a GQAP share."""

from solver_core.families.gqap.presolve import GqapPresolve
from solver_core.families.gqap.problem import ManyToOneProblem
from solver_core.model.arrays import Array
from solver_core.search.contract import Params, Search


class GqapSearch(Search):
    """A search on the reduced problem."""

    def __init__(self, problem: ManyToOneProblem, params: Params) -> None:
        self._reduction = GqapPresolve(problem)
        self.problem = self._reduction.problem
        self.cost_type = self.problem.linear.dtype.type
        self.length = len(self.problem.sizes)

    @classmethod
    def memory(cls, problem: ManyToOneProblem, threads: int) -> int:
        facilities, locations = problem.shape
        return (6 + 2 * threads) * 8 * (facilities + locations) ** 2

    def encode(self, solution: Array) -> Array:
        return self._reduction.encode(solution)

    def decode(self, encoded: Array) -> Array:
        return self._reduction.decode(encoded)
