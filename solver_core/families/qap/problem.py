"""The quadratic assignment problem."""

from typing import Literal

import numpy as np

from solver_core.families.qap import bounds
from solver_core.model.flow_problem import OneToOneProblem
from solver_core.model.problem import Number


class Qap(OneToOneProblem):
    """Minimise Σ flow[i][j]·distance[p[i]][p[j]] + Σ linear[i][p[i]], one facility a location."""

    type: Literal["qap"]

    def _objective_bound(self) -> float:
        bound = super()._objective_bound()
        if self._fits(bound) or len(self.distance) < len(self.flow):
            return bound
        # No distance is used twice, so at worst the largest flows meet the largest distances.
        flows, distances = (np.sort(np.abs(a), axis=None)[::-1] for a in (self.flow, self.distance))
        with np.errstate(over="ignore"):
            products = flows.astype(np.float64) * distances[: flows.size]
            return float(products.sum()) + self._linear_bound()

    def lower_bound(self) -> Number | None:
        return bounds.lower_bound(self)

    def average(self) -> float | None:
        pinned = self.allowed.sum(axis=1) == 1
        spare = ~self.allowed[pinned].any(axis=0)
        if not self.allowed[np.ix_(~pinned, spare)].all():
            return None  # counting the assignments that avoid bans is #P-hard
        count = int(spare.sum())
        mean = self._independent_mean(
            np.where(pinned[:, None], self.allowed, spare / max(count, 1))
        )
        if count < 2:
            return mean
        # Unlike independent draws, two free facilities never meet at one location.
        flow = self.flow[np.ix_(~pinned, ~pinned)].astype(np.float64)
        distance = self.distance[np.ix_(spare, spare)].astype(np.float64)
        apart = (distance.sum() - distance.trace()) / (count * (count - 1))
        return mean + float((flow.sum() - flow.trace()) * (apart - distance.mean()))
