"""MS-ITS for the QAP."""

from solver_core.families.qap.landscape import QapLandscape
from solver_core.families.qap.problem import Qap
from solver_core.families.qap.search import QapSearch
from solver_core.families.qap.swap_table_layout import QapTables
from solver_core.search.ms_its import IteratedTabuSearch, ItsParams


class QapIts(QapSearch, IteratedTabuSearch):
    """Multi-start iterated tabu search (Silva, Coelho and Darvish)."""

    def __init__(self, problem: Qap, params: ItsParams) -> None:
        QapSearch.__init__(self, problem, params)
        IteratedTabuSearch.__init__(self, problem, params)
        self._tables = QapTables(self.reduced)

    def landscape(self) -> QapLandscape:
        return self._tables.landscape()
