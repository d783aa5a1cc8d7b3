"""Lays a user's QAP out for the tree, and keeps the tree's floats safe against rounding."""

import math

import numpy as np

from solver_core.families.qap.exact.symmetries import symmetries_of
from solver_core.families.qap.exact.tree import TreeProblem
from solver_core.model.arrays import Array, magnitude
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.pins import Pins, part
from solver_core.model.problem import Number

# With fractions, `optimal` means that no solution is better by this share of the objective.
TOLERANCE = 1e-9
_EXACT_IN_FLOATS = 2.0**46  # leaves room for halves, and for prices several times the costs
_ROUNDING = 1e-13  # the most that a bound is off, as a share of the size of all terms


class ExactQap:
    """The user's own numbers, with pins folded away. Costs are objectives, signed to be minimised.

    Facilities that cost the same anywhere get no row, and take the locations that are left over.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self._pins = pins = Pins(problem)
        flow = problem.sign * part(problem.flow, pins.free, pins.free, np.float64)
        distance = part(problem.distance, pins.vacant, pins.vacant, np.float64)
        np.fill_diagonal(flow, 0)
        np.fill_diagonal(distance, 0)
        linear = problem.sign * pins.placement_costs(pins.vacant, np.float64)
        linear[~problem.allowed[np.ix_(pins.free, pins.vacant)]] = np.inf
        if np.array_equal(distance, distance.T):
            flow = (flow + flow.T) / 2
        elif np.array_equal(flow, flow.T):
            distance = (distance + distance.T) / 2

        self._matters = np.asarray(np.hstack([flow, flow.T, linear]).any(axis=1))
        self._matters[:1] = True
        constant = problem.sign * float(pins.settled_cost(np.float64))
        flow = flow[np.ix_(self._matters, self._matters)]
        self.tree = _tree_problem(flow, distance, linear[self._matters], constant)

        scale = float(np.abs(problem.flow).sum(dtype=np.float64)) * magnitude(problem.distance)
        scale += len(problem.flow) * magnitude(problem.linear_costs)
        self._is_whole = problem.whole
        is_exact = problem.whole and scale < _EXACT_IN_FLOATS
        self._margin = 0.0 if is_exact else _ROUNDING * scale
        self._step = _objective_step(self.tree) if is_exact else 1

    def cutoff(self, best: Number) -> float:
        """A node whose bound reaches this holds no solution that is better than `best`."""
        if self._is_whole:
            return best - self._step + self._margin + 0.25
        return best - TOLERANCE * abs(best) + self._margin

    def safe_bound(self, bound: float, best: Number) -> Number:
        """The least bound of the open nodes, as a cost that no solution is below."""
        if not self._is_whole:
            return min(bound - self._margin, best - TOLERANCE * abs(best))
        if bound >= self.cutoff(best):
            return best
        return best - (best - math.ceil(bound - self._margin)) // self._step * self._step

    def decode(self, columns: Array) -> Array:
        pins = self._pins
        left_over = np.setdiff1d(np.arange(len(pins.vacant)), columns)
        placed = np.zeros(len(pins.free), np.int64)
        placed[self._matters] = columns
        placed[~self._matters] = left_over[: len(placed) - len(columns)]
        return pins.solution(pins.free, pins.vacant[placed])


def _tree_problem(flow: Array, distance: Array, linear: Array, constant: float) -> TreeProblem:
    nearest = np.argsort(distance - np.diag([np.inf] * len(distance)), axis=1)[:, 1:]
    sides = symmetries_of(flow, linear), symmetries_of(distance, linear.T.copy())
    symmetries = np.tile(np.arange(len(distance)), (2, max(1, *map(len, sides)), 1))
    for side, found in enumerate(sides):
        for number, images in enumerate(found):
            symmetries[side, number, : len(images)] = images
    signed = np.array([flow, -flow])
    return TreeProblem(
        flow=np.ascontiguousarray(flow),
        distance=np.ascontiguousarray(distance),
        linear=np.ascontiguousarray(linear),
        constant=constant,
        partners=np.argsort(-signed, axis=2),
        partner_counts=(signed > 0).sum(axis=2),
        nearest=np.ascontiguousarray(nearest),
        nearest_distances=np.take_along_axis(distance, nearest, axis=1),
        symmetries=symmetries,
    )


def _objective_step(tree: TreeProblem) -> int:
    """Any two objectives differ by a multiple of this: by 2, if both matrices are symmetric."""

    def divisor(values: Array) -> int:
        return int(np.gcd.reduce(values[np.isfinite(values)].astype(np.int64), initial=0))

    if np.array_equal(tree.flow, tree.flow.T):  # then so is the distance, and either holds halves
        pairs = divisor(2 * tree.flow) * divisor(2 * tree.distance) // 2
    else:
        pairs = divisor(tree.flow) * divisor(tree.distance)
    return math.gcd(pairs, divisor(tree.linear)) or 1
