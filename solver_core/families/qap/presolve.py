"""Reduces a user's QAP to a square one, to be minimised, with zero diagonals and no conditions."""

from typing import Any

import numpy as np

from solver_core.families.qap.problem import Qap
from solver_core.model.arrays import Array, magnitude
from solver_core.model.pins import Pins, part


class ReducedQap:
    """`flow`, `distance` and `linear` are size×size, and order solutions as the user's data do.

    Only the first `facilities` rows matter: the cost does not depend on where the others are. A
    ban is a linear cost so large that every solution that breaks one is worse than all others,
    so a search may pass through it; `allowed` shows the bans too.

    An encoded solution is a permutation of the `places` that no pin takes. Its first entries
    belong to `movers`, and the rest to dummies, which hold the spare locations.
    """

    def __init__(self, problem: Qap) -> None:
        self._pins = Pins(problem)
        self.movers = self._pins.free
        self.places = self._pins.vacant
        self.size = len(self.places)
        allowed = problem.allowed[np.ix_(self.movers, self.places)]
        self.has_bans = not allowed.all()
        spread = 2 * _cost_bound(problem)
        exact = problem.whole and 16 * spread * (self.size if self.has_bans else 1) < 2.0**63
        self.cost_type: type = np.int64 if exact else np.float64
        flow, distance, linear = self._folded(problem)
        linear -= linear.min(axis=1, keepdims=True)
        if self.has_bans:
            # The last term makes up for rounding down to a whole number. It must not swamp costs
            # that are all tiny.
            linear[~allowed] += self.cost_type(1.01 * spread + (min(spread, 1) or 1))

        order, self.facilities = _those_that_matter(flow, linear)
        self.movers = self.movers[order]
        self.flow = self._squared(flow[np.ix_(order, order)], 0)
        self.distance = distance
        self.linear = self._squared(linear[order], 0)
        self.allowed = self._squared(allowed[order], True)

    def encode(self, solution: Array) -> Array:
        taken = np.searchsorted(self.places, solution[self.movers])
        return np.concatenate([taken, np.setdiff1d(np.arange(self.size), taken)])

    def decode(self, encoded: Array) -> Array:
        return self._pins.solution(self.movers, self.places[encoded[: len(self.movers)]])

    def _folded(self, problem: Qap) -> tuple[Array, Array, Array]:
        """What is left to decide, with diagonals and flows to pinned facilities as linear costs."""
        flow = problem.sign * part(problem.flow, self.movers, self.movers, self.cost_type)
        distance = part(problem.distance, self.places, self.places, self.cost_type)
        linear = problem.sign * self._pins.placement_costs(self.places, self.cost_type)
        np.fill_diagonal(flow, 0)
        np.fill_diagonal(distance, 0)
        return flow, distance, linear

    def _squared(self, matrix: Array, filler: Any) -> Array:
        padding = [(0, self.size - length) for length in matrix.shape]
        return np.pad(matrix, padding, constant_values=filler)


class ExchangedQap(ReducedQap):
    """A reduced QAP with its two matrices exchanged, whose solutions are the inverse permutations.

    The locations are what is placed, and the facilities and dummies are the places.
    """

    def __init__(self, given: ReducedQap) -> None:
        self._given = given
        self.size = given.size
        self.has_bans = given.has_bans
        self.cost_type = given.cost_type
        linear = given.linear.T - given.linear.min(axis=0)[:, None]
        self._order, self.facilities = _those_that_matter(given.distance, linear)
        self.flow = given.distance[np.ix_(self._order, self._order)]
        self.distance = given.flow
        self.linear = np.ascontiguousarray(linear[self._order])
        self.allowed = np.ascontiguousarray(given.allowed.T[self._order])

    def encode(self, solution: Array) -> Array:
        return np.argsort(self._given.encode(solution))[self._order]

    def decode(self, encoded: Array) -> Array:
        return self._given.decode(self._order[np.argsort(encoded)])


def _those_that_matter(flow: Array, linear: Array) -> tuple[Array, int]:
    """An order in which the facilities whose location bears on the cost lead, and their number."""
    matters = flow.any(axis=0) | flow.any(axis=1) | linear.any(axis=1)
    return np.argsort(~matters, kind="stable"), max(1, int(matters.sum()))


def _cost_bound(problem: Qap) -> float:
    flows = float(np.abs(problem.flow).sum(dtype=np.float64))
    return flows * magnitude(problem.distance) + len(problem.flow) * magnitude(problem.linear)


def terms_of(reduced: ReducedQap) -> list[tuple[Array, Array]]:
    """Pairs (A, B) such that facility i at location l costs Σ A[i][j]·B[l][p[j]] over pairs and j.

    If either matrix is symmetric, the other can be made so, and one pair is enough.
    """
    flow = reduced.flow
    distance = reduced.distance
    if np.array_equal(distance, distance.T):
        return [(flow + flow.T, distance)]
    if np.array_equal(flow, flow.T):
        return [(flow, distance + distance.T)]
    return [(flow, distance), (flow.T, distance.T)]
