"""Lists every feasible solution of a problem that has few."""

from collections.abc import Callable

import numpy as np

from solver_core.driver.clock import Clock
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.method import Method
from solver_core.driver.stopping import StoppingRules
from solver_core.model.allowed import AllowedCells
from solver_core.model.arrays import Array
from solver_core.model.errors import InfeasibleError
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem

_TERMS = 8_000_000  # what NumPy evaluates in about a twentieth of a second
_TERMS_A_BATCH = 200_000
_STEPS_FORESEEN = 20  # enough to pass any affordable count, and too few to overflow


class Enumeration(Method):
    """Takes the best of all feasible solutions, which proves it optimal."""

    def __init__(
        self,
        problem: Problem,
        solutions: Array,
        incumbent: Incumbent,
        rules: StoppingRules,
        clock: Clock,
    ) -> None:
        self._problem = problem
        self._solutions = solutions
        self._incumbent = incumbent
        self._rules = rules
        self._clock = clock

    def search(self, tick: Callable[[], None]) -> None:
        if self._rules.reason is not None:
            return
        if len(self._solutions) == 0:
            raise InfeasibleError("infeasible: no assignment meets all the constraints")
        costs = costs_of(self._problem, self._solutions)
        best = self._solutions[costs == costs.min()]
        self._incumbent.consider(best[np.lexsort(best.T[::-1])[0]], self._clock.elapsed)
        self._rules.stop("optimal")

    def all_solutions(self) -> Array:
        return self._solutions


def affordable_count(problem: Problem) -> int:
    """How many solutions can be evaluated at once."""
    return max(1, min(100_000, _TERMS // problem.terms))


def all_solutions(problem: Problem, most: int) -> Array | None:
    """The feasible solutions as rows, or None if listing them takes more than `most` rows."""
    rows = np.zeros((1, 0), np.int64)
    for side in problem.sides:
        if isinstance(problem, FlowProblem):
            part = _assignments_of_groups(problem, most)
        else:
            anywhere = AllowedCells(np.full(side.length, -1), np.zeros(0, np.int64), side.choices)
            part = _assignments(anywhere, side.distinct, most)
        if part is None or len(part) * len(rows) > most:
            return None
        rows = np.hstack([np.repeat(rows, len(part), axis=0), np.tile(part, (len(rows), 1))])
    step = max(1, _TERMS_A_BATCH // problem.sides[0].choices)
    batches = np.split(rows, range(step, len(rows), step))
    return np.concatenate([batch[problem.feasible(batch)] for batch in batches])


def costs_of(problem: Problem, solutions: Array) -> Array:
    """The objective of each row, signed so that lower is better; in batches that fit the cache."""
    step = max(1, _TERMS_A_BATCH // problem.terms)
    batches = (solutions[k : k + step] for k in range(0, len(solutions), step))
    return problem.sign * np.concatenate([problem.objectives(batch) for batch in batches])


def _assignments_of_groups(problem: FlowProblem, most: int) -> Array | None:
    """Each `together` group is placed as one, so that few groups are few solutions."""
    distinct = problem.sides[0].distinct
    if not problem.rules.together:
        return _assignments(problem.allowed_cells, distinct, most)
    blocks = problem.blocks()
    rows = _assignments(AllowedCells.of_table(blocks.allowed), distinct, most)
    return None if rows is None else rows[:, blocks.block_of]


def _assignments(allowed: AllowedCells, distinct: bool, most: int) -> Array | None:
    """Extends partial assignments one facility at a time, the most restricted first."""
    settled = allowed.settled
    order = np.argsort(allowed.choices, kind="stable")
    order = order[settled[order] < 0]
    vacant = np.ones(allowed.shape[1], bool)
    vacant[settled[settled >= 0]] = not distinct
    # Most problems are seen to have too many rows from the fewest choices of their first steps.
    first = order[:_STEPS_FORESEEN]
    taken = np.count_nonzero(~vacant) + distinct * np.arange(len(first))
    if (np.maximum(allowed.choices[first] - taken, 0).cumprod(dtype=float) > most).any():
        return None
    rows = np.zeros((1, 0), np.int64)
    for placed, facility in enumerate(order.tolist()):
        locations = np.flatnonzero(allowed.row(facility) & vacant)
        if len(rows) * (len(locations) - distinct * placed) > most:
            return None
        # The last column stands for all the locations that this facility may not use.
        column = np.full(len(vacant), len(locations))
        column[locations] = np.arange(len(locations))
        free = np.ones((len(rows), len(locations) + 1), bool)
        free[np.arange(len(rows))[:, None], column[rows]] = not distinct
        parent, choice = np.nonzero(free[:, :-1])
        if len(parent) > most:
            return None
        rows = np.column_stack([rows[parent], locations[choice]])
    solutions = np.tile(settled, (len(rows), 1))
    solutions[:, order] = rows
    return solutions
