"""What the searches on a QBAP share."""

from solver_core.families.qbap.presolve import completed, reduced
from solver_core.families.qbap.problem import Qbap
from solver_core.model.arrays import Array
from solver_core.search.contract import Params, Search


class BottleneckSearch(Search):
    """A search over permutations of all locations, the spare ones last."""

    def __init__(self, problem: Qbap, params: Params) -> None:
        self.problem = reduced(problem)
        self.cost_type = self.problem.flow.dtype.type
        self.length = len(problem.distance)
        # Objectives are coarse, so starts can agree on a value long before the next is found.
        self.settle = min(max(0, len(problem.flow) - 8) / 4, 10.0)

    @classmethod
    def memory(cls, problem: Qbap, threads: int) -> int:
        return (160 + 40 * threads) * problem.distance.size

    def encode(self, solution: Array) -> Array:
        return completed(solution, self.length)

    def decode(self, encoded: Array) -> Array:
        return encoded[: len(self.problem.flow)]
