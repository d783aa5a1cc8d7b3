"""Takes pinned facilities out of a problem, so that only what is left to decide is searched."""

from typing import Any

import numpy as np

from solver_core.model.arrays import Array, matmul
from solver_core.model.flow_problem import FlowProblem


class Pins:
    """The facilities that pins or bans leave one location, and the `free` others."""

    def __init__(self, problem: FlowProblem) -> None:
        self._problem = problem
        choices = problem.allowed.sum(axis=1)
        self.free = np.flatnonzero(choices > 1)
        self.pinned = np.flatnonzero(choices == 1)
        self.taken = problem.allowed[self.pinned].argmax(axis=1)  # a location for each of them
        self.vacant = np.setdiff1d(np.arange(len(problem.distance)), self.taken)

    def placement_costs(self, locations: Array, dtype: type) -> Array:
        """What each free facility costs at each of `locations`, wherever the other free ones are.

        That is its linear cost, its flow to itself, and its flows to and from pinned facilities.
        """
        problem = self._problem
        own_flow: Array = np.diagonal(problem.flow)[self.free].astype(dtype)
        costs = np.outer(own_flow, np.diagonal(problem.distance)[locations].astype(dtype))
        if problem.linear_costs is not None:
            costs += part(problem.linear_costs, self.free, locations, dtype)
        if len(self.pinned):
            outflow = part(problem.flow, self.free, self.pinned, dtype)
            inflow = part(problem.flow, self.pinned, self.free, dtype)
            costs += matmul(outflow, part(problem.distance, locations, self.taken, dtype).T)
            costs += matmul(inflow.T, part(problem.distance, self.taken, locations, dtype))
        return costs

    def settled_cost(self, dtype: type) -> Any:
        """The part of the objective that the pinned facilities make among themselves."""
        problem = self._problem
        flow = part(problem.flow, self.pinned, self.pinned, dtype)
        cost = (flow * part(problem.distance, self.taken, self.taken, dtype)).sum()
        if problem.linear_costs is not None:
            cost += problem.linear_costs[self.pinned, self.taken].astype(dtype).sum()
        return cost

    def solution(self, facilities: Array, locations: Array) -> Array:
        """The whole solution in which the free `facilities` stand at these `locations`."""
        solution = np.zeros(len(self._problem.flow), np.int64)
        solution[self.pinned] = self.taken
        solution[facilities] = locations
        return solution


def part(matrix: Array, rows: Array, columns: Array, dtype: type) -> Array:
    """A copy of these rows and columns."""
    return matrix[np.ix_(rows, columns)].astype(dtype, copy=False)
