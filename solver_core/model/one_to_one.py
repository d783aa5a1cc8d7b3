"""What the flow problems without shared locations have in common: qap and qbap."""

import numpy as np

from solver_core.model import conditions
from solver_core.model.arrays import Array
from solver_core.model.contradictions import cheapest_matching
from solver_core.model.errors import InfeasibleError, Message, Setting
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Side


class OneToOneProblem(FlowProblem):
    """Each location takes one facility at most."""

    @property
    def sides(self) -> tuple[Side, ...]:
        return (Side(*self.shape, distinct=True),)

    def _check_constraints(self) -> None:
        n, m = self.shape
        if m < n:
            fault = f"too few locations: flow has {n} facilities but distance has {m} locations"
            message = Message(
                fault, "; to share locations, make it a gqap with ", Setting("capacities")
            )
            raise InfeasibleError(message, "distance")
        conditions.refuse_shared_pins(self.fixed, self.facility_names, self.location_names)
        self._matching()

    def _first_attempt(self) -> Array:
        if self.rules.limits_relocations:
            return cheapest_matching(np.where(self.allowed, self.relocating_cells(), np.inf))
        return self._matching()

    def _matching(self) -> Array:
        return self.allowed_cells.matching(self.facility_names, self.location_names)
