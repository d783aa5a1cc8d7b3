"""Reduces a user's QAP to a square one, to be minimised, with zero diagonals and no conditions."""

from typing import Any

import numpy as np

from solver_core.families.qap.problem import Qap
from solver_core.model.arrays import Array, magnitude, matmul
from solver_core.model.flow_problem import FlowProblem


class Placement:
    """Numbers what is left to decide once pinned facilities have their locations.

    An encoded solution is a permutation of the open locations. Its first entries belong to
    `movers`, and the rest to dummies, which hold the spare locations.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self.pinned = problem.allowed.sum(axis=1) == 1
        self.pins = problem.allowed.argmax(axis=1)
        self.movers = np.flatnonzero(~self.pinned)
        self.places = np.flatnonzero(~problem.allowed[self.pinned].any(axis=0))
        self.size = len(self.places)

    def encode(self, solution: Array) -> Array:
        taken = np.searchsorted(self.places, solution[self.movers])
        return np.concatenate([taken, np.setdiff1d(np.arange(self.size), taken)])

    def decode(self, encoded: Array) -> Array:
        solution = self.pins.copy()
        solution[self.movers] = self.places[encoded[: len(self.movers)]]
        return solution


class ReducedQap(Placement):
    """`flow`, `distance` and `linear` are size×size, and order solutions as the user's data do.

    Only the first `facilities` rows matter: the cost does not depend on where the others are. A
    ban is a linear cost so large that every solution that breaks one is worse than all others,
    so a search may pass through it; `allowed` shows the bans too.
    """

    def __init__(self, problem: Qap) -> None:
        super().__init__(problem)
        allowed = problem.allowed[np.ix_(self.movers, self.places)]
        self.has_bans = not allowed.all()
        spread = 2 * _cost_bound(problem)
        exact = problem.whole and 16 * spread * (self.size if self.has_bans else 1) < 2.0**63
        self.cost_type: type = np.int64 if exact else np.float64
        flow, distance, linear = self._folded(problem)
        linear -= linear.min(axis=1, keepdims=True)
        linear[~allowed] += self.cost_type(1.01 * spread + 1) if self.has_bans else 0

        matters = flow.any(axis=0) | flow.any(axis=1) | linear.any(axis=1)
        order = np.argsort(~matters, kind="stable")
        self.movers, self.facilities = self.movers[order], max(1, int(matters.sum()))
        self.flow = self._squared(flow[np.ix_(order, order)], 0)
        self.distance = distance
        self.linear = self._squared(linear[order], 0)
        self.allowed = self._squared(allowed[order], True)

    def _folded(self, problem: Qap) -> tuple[Array, Array, Array]:
        """What is left to decide, with diagonals and flows to pinned facilities as linear costs."""
        movers, places = self.movers, self.places
        pinned, pins = np.flatnonzero(self.pinned), self.pins[self.pinned]

        def part(matrix: Array, rows: Array, columns: Array) -> Array:
            return matrix[np.ix_(rows, columns)].astype(self.cost_type, copy=False)

        flow, distance = part(problem.flow, movers, movers), part(problem.distance, places, places)
        linear = np.outer(np.diagonal(flow), np.diagonal(distance))
        if problem.linear is not None:
            linear += part(problem.linear, movers, places)
        if len(pinned):
            linear += matmul(
                part(problem.flow, movers, pinned), part(problem.distance, places, pins).T
            )
            linear += matmul(
                part(problem.flow, pinned, movers).T, part(problem.distance, pins, places)
            )
        np.fill_diagonal(flow, 0)
        np.fill_diagonal(distance, 0)
        flow *= problem.sign
        linear *= problem.sign
        return flow, distance, linear

    def _squared(self, matrix: Array, filler: Any) -> Array:
        padding = [(0, self.size - length) for length in matrix.shape]
        return np.pad(matrix, padding, constant_values=filler)


def _cost_bound(problem: Qap) -> float:
    flows = float(np.abs(problem.flow).sum(dtype=np.float64))
    return flows * magnitude(problem.distance) + len(problem.flow) * magnitude(problem.linear)
