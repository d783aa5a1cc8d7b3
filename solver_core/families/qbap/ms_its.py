"""MS-ITS for qbap."""

from pydantic import Field

from solver_core.families.qbap.base import BottleneckSearch
from solver_core.families.qbap.landscape import BottleneckLandscape, bottleneck_landscape
from solver_core.families.qbap.problem import Qbap
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class QbapItsParams(ItsParams):
    iterations: int = Field(
        0, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class QbapIts(BottleneckSearch, IteratedTabuSearch):
    """Silva's multi-start iterated tabu search, by default with descents alone."""

    Params = QbapItsParams
    default_starts = 1000

    def __init__(self, problem: Qbap, params: QbapItsParams) -> None:
        BottleneckSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)

    def landscape(self) -> BottleneckLandscape:
        return bottleneck_landscape(self.problem)
