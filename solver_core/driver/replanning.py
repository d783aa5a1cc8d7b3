"""Chooses, among equally good solutions, the one with the fewest relocations."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from solver_core.driver.clock import Clock
from solver_core.driver.enumeration import costs_of
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.method import Method
from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem
from solver_core.model.relocations import interchangeable, is_relocated, location_symmetry
from solver_core.model.result import TOLERANCE

# Work is counted in steps, so that a seed repeats the answer if time allows. A step is a node of
# the search for an image, or one more solution to look at.
_MOST_STEPS = 1000  # a few tenths of a second on a hundred locations
_SURE_STEPS = 16  # enough to undo a mirror image, and so taken even if the search ran late
_STEPS_RESERVED = 100
_SECONDS_A_STEP = 4e-4  # on a slow core, beside the time for each pair of locations
_SECONDS_A_PAIR = 2e-8
_MOST_OF_TIME_LIMIT = 0.1  # a better objective matters more than fewer relocations


class Replanner:
    """Trades the incumbent for a solution that is as good and stays closer to `plan`.

    Making one finds the problem's symmetries, which the time limit does not count.
    """

    def __init__(
        self, problem: Problem, plan: Array, incumbent: Incumbent, method: Method, clock: Clock
    ) -> None:
        self._problem = problem
        self._plan = plan
        self._incumbent = incumbent
        self._method = method
        self._clock = clock
        self._steps = 0
        self._kinds = np.arange(len(plan))
        self._best_symmetry = None
        if isinstance(problem, FlowProblem) and method.all_solutions() is None:
            self._kinds = interchangeable(problem)
            symmetry = location_symmetry(problem)
            if symmetry is not None and not symmetry.is_trivial:
                # Imported here, as SciPy's optimisers are slow to load.
                from solver_core.model.images import best_symmetry

                self._best_symmetry = partial(best_symmetry, symmetry)

    def seconds_needed(self, time_limit: float) -> float:
        """How much of the time limit the search should leave for `settle`."""
        if self._best_symmetry is None:
            return 0.0
        step = _SECONDS_A_STEP + _SECONDS_A_PAIR * self._problem.sides[0].choices ** 2
        return min(_STEPS_RESERVED * step, _MOST_OF_TIME_LIMIT * time_limit)

    def settle(self) -> None:
        """Looks at the solutions that tie with the incumbent, and at their symmetric images."""
        for solution in self._ties():
            self._offer(self._put_back(solution))
            if self._best_symmetry is not None and self._relocated() > 0:
                kept = int((self._plan >= 0).sum()) - self._relocated()
                images = self._best_symmetry(self._kept_by_moving(solution), kept, self._take_step)
                if images is not None:
                    self._offer(self._put_back(images[solution]))
            if self._relocated() == 0 or not self._take_step():
                return

    @property
    def _is_alone(self) -> Array:
        """Whether each facility is the only one of its kind."""
        return np.asarray(np.bincount(self._kinds)[self._kinds] == 1)

    def _relocated(self) -> int:
        assert self._incumbent.solution is not None
        return int(is_relocated(self._plan, self._incumbent.solution).sum())

    def _take_step(self) -> bool:
        self._steps += 1
        return self._steps <= (_MOST_STEPS if self._clock.has_time() else _SURE_STEPS)

    def _ties(self) -> Iterator[Array]:
        """The incumbent, then the other solutions found that may be as good."""
        incumbent = self._incumbent
        best = incumbent.solution
        assert best is not None
        yield best
        if (listed := self._method.all_solutions()) is not None:
            slack = 0 if self._problem.whole else TOLERANCE * abs(incumbent.cost)
            tied = listed[costs_of(self._problem, listed) <= incumbent.cost + slack]
            counts = is_relocated(self._plan, tied).sum(axis=1)
            for row in np.argsort(counts, kind="stable"):
                if counts[row] >= self._relocated():
                    return
                yield tied[row]
        seen = {best.tobytes()}
        for solution in self._method.solutions():
            if solution.tobytes() in seen:
                continue
            seen.add(solution.tobytes())
            rank = incumbent.rank(solution)
            if rank is not None and incumbent.is_tied_with(rank):
                yield solution
            elif rank is not None or not self._take_step():
                return

    def _offer(self, solution: Array) -> None:
        """Symmetries are recognised by hashes, so an image is checked against the user's data."""
        if is_relocated(self._plan, solution).sum() >= self._relocated():
            return
        # Where relocations have a cost, an image can be better than the solution that was found.
        rank = self._incumbent.consider(solution, self._clock.elapsed)
        if rank is not None and self._incumbent.is_tied_with(rank):
            self._incumbent.keep(solution, rank)

    def _kept_by_moving(self, solution: Array) -> Array:
        """For locations l and k, how many facilities stay put if all that l holds goes to k."""
        count = self._problem.sides[0].choices
        kept = np.zeros((count, count), np.int32)
        alone = self._is_alone & (self._plan >= 0)
        np.add.at(kept, (solution[alone], self._plan[alone]), 1)
        planned = self._holders(self._plan)
        for share, locations in self._holders(solution).items():
            if share in planned:
                kept[np.ix_(locations, planned[share])] += 1
        return kept

    def _holders(self, assignment: Array) -> dict[tuple[int, int], list[int]]:
        """For a shared kind and a count, the locations that hold at least so many of it."""
        held: Counter[tuple[int, int]] = Counter()
        holders = defaultdict(list)
        kinds, locations = (part[~self._is_alone].tolist() for part in (self._kinds, assignment))
        for kind, location in zip(kinds, locations, strict=True):
            if location >= 0:
                held[kind, location] += 1
                holders[kind, held[kind, location]].append(location)
        return holders

    def _put_back(self, solution: Array) -> Array:
        """The solution with interchangeable facilities exchanged, so that the most stay put."""
        solution = solution.copy()
        for kind in np.flatnonzero(np.bincount(self._kinds) > 1):
            members = np.flatnonzero(self._kinds == kind)
            places = Counter(solution[members].tolist())
            moving = []
            for facility, home in zip(members, self._plan[members].tolist(), strict=True):
                if places[home] > 0:
                    places[home] -= 1
                    solution[facility] = home
                else:
                    moving.append(facility)
            solution[moving] = list(places.elements())
        return solution
