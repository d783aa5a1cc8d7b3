"""GRASP for the QAP."""

from solver_core.families.qap.graph import GraphTables
from solver_core.families.qap.problem import Qap
from solver_core.families.qap.search import QapSearch
from solver_core.model.arrays import Array
from solver_core.search.grasp import Grasp, GraspParams, among
from solver_core.search.landscape import Landscape


class QapGrasp(QapSearch, Grasp):
    """Greedy randomised construction and exchange (Mavridou, Pardalos, Pitsoulis and Resende)."""

    degree = 2

    def __init__(self, problem: Qap, params: GraspParams) -> None:
        super().__init__(problem, params)
        self._tables = GraphTables(self.reduced)
        self.params = params
        self.facilities = self.reduced.facilities

    @classmethod
    def memory(cls, problem: Qap, threads: int) -> int:
        return super().memory(problem, 2 * threads)

    def landscape(self) -> Landscape:
        return self._tables.graph()

    def opening_costs(self, facilities: Array, locations: Array) -> Array:
        reduced = self.reduced
        products = among(reduced.flow, facilities) * among(reduced.distance, locations)
        return products.sum(axis=1) + reduced.linear[facilities, locations].sum(axis=1)
