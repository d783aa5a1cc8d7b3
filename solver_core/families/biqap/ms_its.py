"""MS-ITS for the biquadratic assignment problem."""

from typing import Any

from pydantic import Field

from solver_core.families.biqap.landscape import BiqapLandscape
from solver_core.families.biqap.presolve import ReducedBiqap
from solver_core.families.biqap.problem import Biqap
from solver_core.search.contract import Search
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class BiqapItsParams(ItsParams):
    iterations: int = Field(
        500, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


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


class BiqapIts(BiqapSearch, IteratedTabuSearch):
    """Multi-start iterated tabu search (Silva, Coelho and Darvish)."""

    Params = BiqapItsParams
    default_starts = 1000

    def __init__(self, problem: Biqap, params: BiqapItsParams) -> None:
        BiqapSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)
