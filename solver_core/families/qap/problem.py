"""The quadratic assignment problem."""

from typing import Literal

import numpy as np

from solver_core.families.qap import bounds
from solver_core.model.arrays import MOST_CELLS
from solver_core.model.distance_sums import is_summable, longest
from solver_core.model.errors import InputError
from solver_core.model.matrices import nonzero_entries
from solver_core.model.one_to_one import OneToOneProblem
from solver_core.model.problem import Number


class Qap(OneToOneProblem):
    """Minimise Σ flow[i][j]·distance[p[i]][p[j]] + Σ linear[i][p[i]], one facility a location."""

    type: Literal["qap"]

    def _check_rule_fields(self) -> None:
        if self.together:
            fault = "a qap takes no together, as each location holds one facility"
            raise InputError(f"{fault}; keep facilities near with max_distance", "together")
        super()._check_rule_fields()

    def _objective_bound(self) -> float:
        bound = super()._objective_bound()
        facilities, locations = self.shape
        if self._fits(bound) or locations < facilities:
            return bound
        if not is_summable(self.held_distance, MOST_CELLS):
            return bound
        # No distance is used twice, so at worst the largest flows meet the largest distances.
        bound = self._linear_bound()
        for flow, distance in self.held_products:
            flows = np.sort(np.abs(nonzero_entries(flow).values))[::-1]
            with np.errstate(over="ignore"):
                bound += float((flows.astype(np.float64) * longest(distance, len(flows))).sum())
        return bound

    def bound(self) -> Number | None:
        return bounds.bound(self)

    def average(self) -> float | None:
        cells = self.allowed_cells
        settled = cells.settled
        is_idle = (settled[cells.banned_facilities] >= 0) | np.isin(cells.banned_locations, settled)
        if self.rules.restrict or not is_idle.all():
            return None  # counting the assignments that avoid bans or keep rules is #P-hard
        return self._costs.uniform_mean(settled, distinct=True)
