"""MS-ITS for the biquadratic assignment problem."""

from pydantic import Field

from solver_core.algorithms.ms_its import IteratedTabuSearch, ItsParams
from solver_core.kernels.biqap.landscape import BiqapLandscape
from solver_core.presolve.biqap import ReducedBiqap
from solver_core.problems.biquadratic import Biqap


class BiqapItsParams(ItsParams):
    iterations: int = Field(
        500, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class BiqapIts(IteratedTabuSearch):
    """Multi-start iterated tabu search (Silva, Coelho and Darvish)."""

    Params = BiqapItsParams
    default_starts = 1000

    def __init__(self, problem: Biqap, params: BiqapItsParams) -> None:
        super().__init__(problem, params)
        self._reduced = ReducedBiqap(problem)
        self.cost_type, self.length = self._reduced.cost_type, self._reduced.size

    @classmethod
    def memory(cls, problem: Biqap, threads: int) -> int:
        return ReducedBiqap.memory(problem, threads)

    def landscape(self) -> BiqapLandscape:
        return self._reduced.landscape()
