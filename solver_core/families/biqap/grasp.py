"""GRASP for the biquadratic assignment problem."""

import numpy as np

from solver_core.families.biqap.base import BiqapSearch
from solver_core.families.biqap.problem import Biqap
from solver_core.model.arrays import Array
from solver_core.search.grasp import Grasp, GraspParams, among


class BiqapGrasp(BiqapSearch, Grasp):
    """Greedy randomised construction and exchange (Mavridou, Pardalos, Pitsoulis and Resende)."""

    degree = 4

    def __init__(self, problem: Biqap, params: GraspParams) -> None:
        super().__init__(problem, params)
        self._problem = problem
        self.params = params
        self.facilities = self.length

    def opening_costs(self, facilities: Array, locations: Array) -> Array:
        problem = self._problem
        flows = among(problem.flow, facilities)
        distances = among(problem.distance, locations)
        return problem.sign * np.einsum("rk,rk->r", flows, distances, dtype=self.cost_type)
