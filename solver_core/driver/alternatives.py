"""Distinct good solutions, for a user who wants a choice."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from solver_core.driver.enumeration import Ranked, affordable_count, all_solutions, ranked
from solver_core.model.arrays import Array
from solver_core.model.problem import Number, Problem

# Work is counted in terms of the objective, not in seconds, so that a seed repeats the list.
_TERMS = 15_000_000  # about a tenth of a second in all
_TERMS_A_ROUND = 1_000_000
_TERMS_TO_MAKE = 500  # what making a neighbour costs, beside evaluating it


def alternatives(problem: Problem, answer: Array, found: Iterable[Array], count: int) -> Ranked:
    """The answer, then the next best: of all solutions if they are few, else of those near `found`.

    One that beats the answer is passed over, so asking for alternatives never changes the answer.
    """
    [first] = ranked(problem, answer[np.newaxis], 1)
    affordable = affordable_count(problem)
    if (listed := all_solutions(problem, affordable)) is not None:
        best = ranked(problem, listed, count, first[0])
    else:
        rows = np.array([answer, *islice(found, max(count, affordable // 2))])
        best = ranked(problem, rows[problem.feasible(rows)], count, first[0])
        best = _with_neighbours(problem, best, count, first[0])
    return [first, *(entry for entry in best if entry[1] != first[1])][:count]


def _with_neighbours(problem: Problem, best: Ranked, count: int, floor: Number) -> Ranked:
    """Starts that agree hold few distinct solutions, and runners-up are mostly one move away."""
    batch_size = 1 + _TERMS_A_ROUND // (problem.terms + _TERMS_TO_MAKE)
    expanded = set()
    work = 0
    while pending := [solution for _, solution in best if solution not in expanded]:
        expanded.add(pending[0])
        neighbours = _neighbours(problem, np.array(pending[0]))
        while batch := list(islice(neighbours, batch_size)):
            rows = np.array(batch)
            rows = rows[problem.feasible(rows)]
            best = sorted({*best, *ranked(problem, rows, count, floor)})[:count]
            work += len(batch) * _TERMS_TO_MAKE + len(rows) * problem.terms
            if work > _TERMS + (0 if len(best) == count else _TERMS + 3 * count * problem.terms):
                return best
    return best


def _neighbours(problem: Problem, solution: Array) -> Iterator[Array]:
    """Every solution one relocation or one swap away, feasible or not."""
    offset = 0
    for side in problem.sides:
        values = solution[offset : offset + side.length]
        targets = np.arange(side.choices)
        targets = np.setdiff1d(targets, values) if side.distinct else targets
        for first in range(offset, offset + side.length):
            for location in targets[targets != solution[first]]:
                moved = solution.copy()
                moved[first] = location
                yield moved
            for second in range(first + 1, offset + side.length):
                if solution[first] != solution[second]:
                    swapped = solution.copy()
                    swapped[first] = solution[second]
                    swapped[second] = solution[first]
                    yield swapped
        offset += side.length
