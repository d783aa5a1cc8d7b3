"""MS-ITS for qsap and gqap, whose facilities may share a location."""

from pydantic import Field

from solver_core.families.gqap.base import GqapSearch
from solver_core.families.gqap.landscape import GqapLandscape, gqap_landscape
from solver_core.families.gqap.problem import ManyToOneProblem
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class GqapItsParams(ItsParams):
    iterations: int = Field(
        50, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class GqapIts(GqapSearch, IteratedTabuSearch):
    """Silva's multi-start iterated tabu search, with swaps and drop/add moves that fit."""

    Params = GqapItsParams

    def __init__(self, problem: ManyToOneProblem, params: GqapItsParams) -> None:
        GqapSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)

    def landscape(self) -> GqapLandscape:
        return gqap_landscape(self.problem)


class QsapIts(GqapIts):
    """Silva's multi-start iterated tabu search, with swaps and drop/add moves."""

    default_starts = 400
