"""What the searches on a QBAP share."""

from solver_core.families.qbap import tuning
from solver_core.families.qbap.presolve import completed, reduced
from solver_core.families.qbap.problem import Qbap
from solver_core.model.arrays import Array
from solver_core.search.contract import Params, Search


class QbapSearch(Search):
    """A search over permutations of all locations, the spare ones last."""

    def __init__(self, problem: Qbap, params: Params) -> None:
        self.problem = reduced(problem)
        self.cost_type = self.problem.flow.dtype.type
        self.length = len(problem.distance)
        beyond = max(0, len(problem.flow) - tuning.FACILITIES_WITHOUT_SETTLING)
        self.settle = min(
            beyond / tuning.FACILITIES_PER_SETTLING_SECOND, tuning.MOST_SETTLING_SECONDS
        )

    @classmethod
    def memory(cls, problem: Qbap, threads: int) -> int:
        return (160 + 40 * threads) * problem.shape[1] ** 2

    def encode(self, solution: Array) -> Array:
        return completed(solution, self.length)

    def decode(self, encoded: Array) -> Array:
        return encoded[: len(self.problem.flow)]
