"""The best solution of a run, checked against the user's data."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.problem import Number, Problem
from solver_core.model.result import TIGHT_TOLERANCE, same_objective
from solver_core.search.outliers import tamed


class Rank(NamedTuple):
    """The true cost decides. The other tells solutions apart where a huge term rounds that off."""

    cost: Number
    tamed_cost: Number


class Incumbent:
    """The best feasible solution so far. Costs here are signed objectives: lower is better."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.solution: Array | None = None
        self.cost: Number = np.inf
        self._tamed_cost: Number = np.inf
        self.found_at = 0.0
        self._offered: tuple[Number, Array | None] = (np.inf, None)  # the other shards' best

    @cached_property
    def tamed(self) -> Problem:
        """The problem that is searched: the user's own, unless it has outliers or large offsets."""
        return tamed(self._problem)

    @property
    def is_tamed(self) -> bool:
        return self.tamed is not self._problem

    @cached_property
    def is_swamped(self) -> bool:
        """Whether a huge term may round the ordinary costs out of an objective."""
        return not self._problem.whole and self.is_tamed

    def price(self, solution: Array) -> Number | None:
        """The cost of a solution from the user's data, or None if it is infeasible."""
        if self._problem.violations(solution):
            return None
        return self._problem.sign * self._problem.objective(solution)

    def rank(self, solution: Array) -> Rank | None:
        """How good a solution is, or None if it is infeasible."""
        cost = self.price(solution)
        if cost is None:
            return None
        if not self.is_swamped:
            return Rank(cost, cost)
        return Rank(cost, self._problem.sign * self.tamed.objective(solution))

    def consider(self, solution: Array, now: float) -> Rank | None:
        """Keeps a solution if it is the best so far, and gives its rank."""
        rank = self.rank(solution)
        if rank is not None and self._is_beaten_by(rank):
            if not self.is_tied_with(rank):
                self.found_at = now
            self.keep(solution, rank)
        return rank

    def keep(self, solution: Array, rank: Rank) -> None:
        self.solution = solution
        self.cost, self._tamed_cost = rank

    def is_tied_with(self, rank: Rank) -> bool:
        """Whether a rank differs from that of the best solution by rounding alone."""
        return (
            self.solution is not None
            and same_objective(rank.cost, self.cost)
            and same_objective(rank.tamed_cost, self._tamed_cost)
        )

    def _is_beaten_by(self, rank: Rank) -> bool:
        if self.solution is not None and same_objective(rank.cost, self.cost, TIGHT_TOLERANCE):
            return rank.tamed_cost < self._tamed_cost
        return rank.cost < self.cost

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
