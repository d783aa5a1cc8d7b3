"""MS-ITS for qsap and gqap, whose facilities may share a location."""

from pydantic import Field

from solver_core.families.gqap.base import SharingSearch
from solver_core.families.gqap.landscape import SharingLandscape, sharing_landscape
from solver_core.families.gqap.problem import SharedProblem
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class SharingItsParams(ItsParams):
    iterations: int = Field(
        50, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class GqapIts(SharingSearch, IteratedTabuSearch):
    """Silva's multi-start iterated tabu search, with swaps and drop/add moves that fit."""

    Params = SharingItsParams

    def __init__(self, problem: SharedProblem, params: SharingItsParams) -> None:
        SharingSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)

    def landscape(self) -> SharingLandscape:
        return sharing_landscape(self.problem)


class QsapIts(GqapIts):
    """Silva's multi-start iterated tabu search, with swaps and drop/add moves."""

    default_starts = 400
