"""The quadratic assignment problem."""

from typing import Literal

import numpy as np

from solver_core.families.qap import bounds
from solver_core.model.errors import InputError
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
        if self._fits(bound) or len(self.distance) < len(self.flow):
            return bound
        # No distance is used twice, so at worst the largest flows meet the largest distances.
        bound = self._linear_bound()
        for product in self.products:
            flows, distances = (np.sort(np.abs(a), axis=None)[::-1] for a in product)
            with np.errstate(over="ignore"):
                bound += float((flows.astype(np.float64) * distances[: flows.size]).sum())
        return bound

    def bound(self) -> Number | None:
        return bounds.bound(self)

    def average(self) -> float | None:
        pinned = self.allowed.sum(axis=1) == 1
        spare = ~self.allowed[pinned].any(axis=0)
        if self.rules.restrict or not self.allowed[np.ix_(~pinned, spare)].all():
            return None  # counting the assignments that avoid bans or keep rules is #P-hard
        count = int(spare.sum())
        mean = self._costs.independent_mean(
            np.where(pinned[:, None], self.allowed, spare / max(count, 1))
        )
        if count < 2:
            return mean
        # Unlike independent draws, two free facilities never meet at one location.
        for all_flows, all_distances in self.products:
            flow = all_flows[np.ix_(~pinned, ~pinned)].astype(np.float64)
            distance = all_distances[np.ix_(spare, spare)].astype(np.float64)
            apart = (distance.sum() - distance.trace()) / (count * (count - 1))
            mean += float((flow.sum() - flow.trace()) * (apart - distance.mean()))
        return mean
