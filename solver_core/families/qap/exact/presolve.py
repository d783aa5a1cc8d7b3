"""Lays a user's QAP out for the tree, and keeps the tree's floats safe against rounding."""

import math
from typing import cast

import numpy as np

from solver_core.families.qap.bounds import size_of_terms, unpinned
from solver_core.families.qap.exact.symmetries import symmetries_of
from solver_core.families.qap.exact.tree import TreeProblem
from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.pins import Pins
from solver_core.model.problem import Number
from solver_core.search.outliers import tamed

# With fractions, `optimal` means that no solution is better by this share of the objective.
TOLERANCE = 1e-9
_EXACT_IN_FLOATS = 2.0**46  # leaves room for halves, and for prices several times the costs
_ROUNDING = 1e-13  # the most that a bound is off, as a share of the size of all terms
# Or as a share of the best cost, if no term is negative: a larger term then only prunes.
_ROUNDING_OF_BEST = 1e-11


class ExactQap:
    """The user's own numbers, with pins folded away. Costs are objectives, signed to be minimised.

    Facilities without flows, linear costs or bans get no row, and take the locations left over.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self._pins = pins = Pins(problem)
        constant, flow, distance, linear = unpinned(problem, pins, np.float64)
        if np.array_equal(distance, distance.T):
            flow = (flow + flow.T) / 2
        elif np.array_equal(flow, flow.T):
            distance = (distance + distance.T) / 2

        costs = [] if problem.linear_costs is None else [problem.linear_costs]
        terms = np.hstack([problem.flow, problem.flow.T, *costs])[pins.free]
        self._matters = np.asarray(terms.any(axis=1) | linear.any(axis=1))
        self._matters[:1] = True
        flow = flow[np.ix_(self._matters, self._matters)]

        scale = size_of_terms(problem)
        self._is_whole = problem.whole
        is_exact = problem.whole and scale < _EXACT_IN_FLOATS
        # Whole numbers that differ can round to the same float, and so feign a symmetry.
        seeks_symmetries = is_exact or not problem.whole
        self.tree = _tree_problem(
            float(constant), flow, distance, linear[self._matters], seeks_symmetries
        )
        self._step = _objective_step(self.tree) if is_exact else 1
        self._most_rounding = 0.0 if is_exact else _ROUNDING * scale
        given = problem.flow, problem.distance, *costs
        self._only_adds = not problem.maximize and all(each.min() >= 0 for each in given)
        self._ordinary_size = size_of_terms(cast(FlowProblem, tamed(problem)))

    def rounding(self, best: Number) -> float:
        """The most by which a bound is off that was computed to beat `best`."""
        of_best = _ROUNDING_OF_BEST * best if self._only_adds else math.inf
        return min(self._most_rounding, of_best)

    def cutoff(self, best: Number) -> float:
        """A node whose computed bound reaches this holds no solution that beats `best`."""
        if self._is_whole:
            return best - self._step + self.rounding(best) + 0.25
        return best - self._tolerance(best) + self.rounding(best)

    def proved_bound(self, lowest: float, best: Number) -> Number:
        """No solution costs less, if none in the open subtrees is below `lowest`."""
        if not self._is_whole:
            return min(lowest, best - self._tolerance(best))
        if lowest >= best:
            return best
        return best - (best - math.ceil(lowest)) // self._step * self._step

    def _tolerance(self, best: Number) -> float:
        """The gain that `optimal` may miss. A huge term in every objective does not widen it."""
        return TOLERANCE * min(abs(best), self._ordinary_size)

    def decode(self, columns: Array) -> Array:
        pins = self._pins
        left_over = np.setdiff1d(np.arange(len(pins.vacant)), columns)
        placed = np.zeros(len(pins.free), np.int64)
        placed[self._matters] = columns
        placed[~self._matters] = left_over[: len(placed) - len(columns)]
        return pins.solution(pins.free, pins.vacant[placed])


def _tree_problem(
    constant: float, flow: Array, distance: Array, linear: Array, seeks_symmetries: bool
) -> TreeProblem:
    nearest = np.argsort(distance - np.diag([np.inf] * len(distance)), axis=1)[:, 1:]
    matrices = (flow, linear), (distance, linear.T.copy())
    sides = [symmetries_of(*side) if seeks_symmetries else [] for side in matrices]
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
