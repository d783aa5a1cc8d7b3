"""Good solutions that really differ, for a user who wants a choice."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from solver_core.driver.enumeration import affordable_count, all_solutions, costs_of
from solver_core.driver.method import Method
from solver_core.model.arrays import Array
from solver_core.model.problem import Number, Problem

# Work is counted in terms of the objective, so that a seed repeats the list if time allows.
_TERMS = 15_000_000  # about a tenth of a second in all
_TERMS_A_BATCH = 1_000_000
_LOADS_A_BATCH = 4_000_000  # as checking a solution may take a load for each location
_TERMS_TO_MAKE = 500  # what making a neighbour costs, beside evaluating it
_TERMS_A_SECOND = 70_000_000  # on a slow core
_MOST_OF_TIME_LIMIT = 0.25  # the best solution matters more than the runners-up


class Candidate(NamedTuple):
    """Candidates sort from the best to the worst."""

    cost: Number  # the objective, signed so that lower is better
    solution: tuple[int, ...]
    fingerprint: str | None  # None if the type knows no symmetries


def seconds_for_alternatives(problem: Problem, count: int, time_limit: float) -> float:
    """How much of the time limit the search should leave for finding `count` solutions."""
    if count == 1:
        return 0.0
    return min(_budget(problem, count) / _TERMS_A_SECOND, _MOST_OF_TIME_LIMIT * time_limit)


def alternatives(
    problem: Problem, answer: Array, method: Method, count: int, has_time: Callable[[], bool]
) -> list[Candidate]:
    """The answer, then the next best: of all solutions if they are few, else of those found.

    Args:
        answer: The run's best solution. One that beats it is passed over, so that it stays first.
        method: The search that has ended.
        count: How many to return at most.
        has_time: Whether the time limit allows another batch of solutions to be priced.
    """
    shortlist = Shortlist(problem, answer, count)
    affordable = affordable_count(problem)
    listed = method.all_solutions()
    if listed is None:
        listed = all_solutions(problem, affordable)
    if listed is not None:
        shortlist.add(listed)
        return shortlist.best
    work = 0
    found = islice(method.solutions(), max(count, affordable // 2))
    for batch in _batches(problem, found, shortlist):
        work += len(batch) * _TERMS_TO_MAKE + shortlist.add(batch) * problem.terms
        is_full = len(shortlist.best) == count
        if work > (_TERMS if is_full else _budget(problem, count)) or not has_time():
            break
    return shortlist.best


class Shortlist:
    """The answer and the best others so far, no two of which are symmetric."""

    def __init__(self, problem: Problem, answer: Array, count: int) -> None:
        self._problem = problem
        self._count = count
        self._symmetry = problem.symmetry()
        rows = answer[np.newaxis]
        self.best = self._candidates(rows, costs_of(problem, rows))

    def add(self, rows: Array) -> int:
        """Keeps those of these solutions that belong here, and says how many were feasible."""
        rows = rows[self._problem.feasible(rows)]
        if len(rows) == 0:
            return 0
        costs = costs_of(self._problem, rows)
        order = np.lexsort((*rows.T[::-1], costs))
        order = order[costs[order] >= self.best[0].cost]
        # In rising order of cost, so that few of a long list need a fingerprint.
        step = self._count
        while len(order) and (
            len(self.best) < self._count or costs[order[0]] <= self.best[-1].cost
        ):
            part, order = np.split(order, [step])
            self._merge(self._candidates(rows[part], costs[part]))
            step *= 2
        return len(rows)

    def _merge(self, candidates: list[Candidate]) -> None:
        answer, *others = self.best
        distinct: dict[object, Candidate] = {}
        for candidate in [answer, *sorted(others + candidates)]:
            distinct.setdefault(candidate.fingerprint or candidate.solution, candidate)
        self.best = list(distinct.values())[: self._count]

    def _candidates(self, rows: Array, costs: Array) -> list[Candidate]:
        fingerprints: list[str | None] = [None] * len(rows)
        if self._symmetry is not None:
            fingerprints = [
                f"{number:016x}" for number in self._symmetry.fingerprints(rows).tolist()
            ]
        return list(map(Candidate, costs.tolist(), map(tuple, rows.tolist()), fingerprints))


def _budget(problem: Problem, count: int) -> int:
    return 2 * _TERMS + 3 * count * problem.terms


def _batches(problem: Problem, found: Iterator[Array], shortlist: Shortlist) -> Iterator[Array]:
    """The solutions `found`, then the neighbours of those on the shortlist, the best first.

    Starts that agree hold few distinct solutions, and runners-up are mostly one move away.
    """
    size = 1 + _TERMS_A_BATCH // (problem.terms + _TERMS_TO_MAKE)
    size = min(size, 1 + _LOADS_A_BATCH // problem.sides[0].choices)
    expanded = set()
    source = found
    while True:
        while batch := list(islice(source, size)):
            yield np.array(batch)
        pending = [each.solution for each in shortlist.best if each.solution not in expanded]
        if not pending:
            return
        expanded.add(pending[0])
        source = _neighbours(problem, np.array(pending[0]))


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
