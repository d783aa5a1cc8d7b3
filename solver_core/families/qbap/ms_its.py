"""MS-ITS for qbap."""

from pydantic import Field

from solver_core.families.qbap.base import QbapSearch
from solver_core.families.qbap.landscape import QbapLandscape, qbap_landscape
from solver_core.families.qbap.problem import Qbap
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class QbapItsParams(ItsParams):
    iterations: int = Field(
        0, ge=0, le=10**9, description=ItsParams.model_fields["iterations"].description
    )


class QbapIts(QbapSearch, IteratedTabuSearch):
    """Silva's multi-start iterated tabu search, by default with descents alone."""

    Params = QbapItsParams
    default_starts = 1000

    def __init__(self, problem: Qbap, params: QbapItsParams) -> None:
        QbapSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)

    def landscape(self) -> QbapLandscape:
        return qbap_landscape(self.problem)
