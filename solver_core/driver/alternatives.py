"""Distinct good solutions, for a user who wants a choice."""

import time
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from solver_core.driver.enumeration import affordable_count, costs_of
from solver_core.problems import Problem
from solver_core.problems.arrays import Array
from solver_core.problems.base import Number

_SECONDS = 0.1  # for looking at neighbours, after the search has stopped
_TERMS_A_ROUND = 1_000_000

Ranked = list[tuple[Number, tuple[int, ...]]]


def ranked(problem: Problem, solutions: Array, count: int) -> Ranked:
    """The `count` best distinct rows as (signed cost, solution), ties in a fixed order."""
    if len(solutions) == 0:
        return []
    costs = costs_of(problem, solutions)
    order = np.lexsort((*solutions.T[::-1], costs))
    best: dict[tuple[int, ...], Number] = {}
    for row in order:
        best.setdefault(tuple(solutions[row].tolist()), costs[row].item())
        if len(best) == count:
            break
    return [(cost, solution) for solution, cost in best.items()]


def alternatives(problem: Problem, found: Iterable[Array], count: int) -> Ranked:
    """The best of the solutions that the starts found and of their neighbours, best first.

    Starts that agree hold few distinct solutions, and the runners-up are usually one move away.
    The first of `found` is the answer; a neighbour that beats it is passed over, so that asking
    for alternatives never changes the answer.
    """
    rows = np.array(list(islice(found, max(count, affordable_count(problem) // 2))))
    answer = ranked(problem, rows[:1], 1)
    best = ranked(problem, rows, count)
    deadline = time.monotonic() + _SECONDS
    expanded = set()
    while pending := [solution for _, solution in best if solution not in expanded]:
        expanded.add(pending[0])
        neighbours = _neighbours(problem, np.array(pending[0]))
        while batch := list(islice(neighbours, 1 + _TERMS_A_ROUND // (problem.terms + 1000))):
            rows = np.array(batch)
            more = ranked(problem, rows[problem.feasible(rows)], count)
            best = sorted({*best, *(entry for entry in more if entry[0] >= answer[0][0])})[:count]
            if time.monotonic() > deadline + (0 if len(best) == count else _SECONDS):
                return _led_by(answer, best, count)
    return _led_by(answer, best, count)


def _led_by(answer: Ranked, others: Ranked, count: int) -> Ranked:
    rest = [entry for entry in others if entry[1] != answer[0][1] and entry[0] >= answer[0][0]]
    return (answer + rest)[:count]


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
                    swapped[first], swapped[second] = solution[second], solution[first]
                    yield swapped
        offset += side.length
