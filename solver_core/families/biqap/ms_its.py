"""MS-ITS for the biquadratic assignment problem."""

from pydantic import Field

from solver_core.families.biqap.base import BiqapSearch
from solver_core.families.biqap.problem import Biqap
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class BiqapItsParams(ItsParams):
    iterations: int = Field(
        500, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class BiqapIts(BiqapSearch, IteratedTabuSearch):
    """Multi-start iterated tabu search (Silva, Coelho and Darvish)."""

    Params = BiqapItsParams
    default_starts = 1000

    def __init__(self, problem: Biqap, params: BiqapItsParams) -> None:
        BiqapSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)
