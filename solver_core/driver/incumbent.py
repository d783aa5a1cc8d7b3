"""The best solution of a run, checked against the user's data."""

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.problem import Number, Problem
from solver_core.model.result import same_objective


class Incumbent:
    """The best feasible solution so far. Costs here are signed objectives: lower is better."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.solution: Array | None = None
        self.cost: Number = np.inf
        self.found_at = 0.0
        self._offered: tuple[Number, Array | None] = (np.inf, None)  # the other shards' best

    def price(self, solution: Array) -> Number | None:
        """The cost of a solution from the user's data, or None if it is infeasible."""
        if self._problem.violations(solution):
            return None
        return self._problem.sign * self._problem.objective(solution)

    def consider(self, solution: Array, now: float) -> Number | None:
        cost = self.price(solution)
        if cost is not None and cost < self.cost:
            if self.solution is None or not same_objective(cost, self.cost):
                self.found_at = now
            self.solution = solution
            self.cost = cost
        return cost

    def offer(self, solution: Array) -> None:
        """Takes note of another shard's best, which guides the search but is never its result."""
        cost = self.price(solution)
        if cost is not None and cost < min(self._offered[0], self.cost):
            self._offered = (cost, solution)

    @property
    def best_anywhere(self) -> Array | None:
        """This run's best solution, unless another shard has offered a better one."""
        cost, offered = self._offered
        return offered if cost < self.cost else self.solution

    @property
    def is_best_anywhere(self) -> bool:
        return self.cost <= self._offered[0]
