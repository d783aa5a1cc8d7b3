"""Runs constructions beside a search's intensifiers, and has the search polish what they offer.

What they find is recorded in the intensifiers' monitors, so it never counts as agreeing.
"""

import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.contradictions import cheapest_matching
from solver_core.search.contract import Intensifier, Search, SearchStatus
from solver_core.search.monitor import Monitor
from solver_core.search.relaxations.graph_pair import GraphPair

# With fewer facilities, swaps find a hidden pattern in less time than it takes to import SciPy.
LEAST_FACILITIES = 32
# A construction's patience: for so long it may work without a gain before it has to rest as long
# as it works. It grows with facilities × locations², as the time of a matrix product does.
_PATIENCE_SECONDS_PER_MULTIPLICATION = 1.6e-8
_OVERHEAD_SECONDS = 0.15  # Python's part of that time, which hardly depends on the size
_MOST_OVERHEAD_SHARE = 0.04  # of all threads' time, so that a short run is not spent on it
_MOST_PATIENCE_SHARE = 0.5  # of the time limit, so that the search proper always gets its turn
# After so many patiences without a gain, a construction no longer keeps the starts from agreeing.
_PATIENCES_TO_BE_TRIED = 2
_REST_EXPONENT = 3  # rests grow steeply, so a fruitless construction takes a few patiences in all
_SHORTEST_REST_SHARE = 0.1  # of the patience: about a step of an intensifier; less is saved up
_LONGEST_TURN_SECONDS = 0.5  # then a thread turns to the other constructions
# The best start is polished again, with twice the effort each time, until so many rounds fail.
_FRUITLESS_ROUNDS = 3
# Nor does a round begin after this share of all threads' time: a fresh, slow run may end lower, but
# it cannot show that until it is over.
_REPOLISHING_SHARE = 0.08
_PAIR_MATRICES = 3  # flow, distance and linear, as floats
_RELAXATION_MATRICES = 12  # what the constructions hold at once, at most

Construction = Callable[[GraphPair, np.random.Generator], Iterator[Array | None]]
# Some milliseconds of work in a thread's workspace, whose gains go to its monitor.
Step = Callable[[Any, Monitor], None]
# Gives the steps that improve an encoded solution, with an effort of 0, 1, 2, 4 and so on.
Polish = Callable[[Array, int], Iterator[Step]]


@dataclass(eq=False)
class _Scout:
    """One construction between its turns."""

    construction: Construction
    thread: int | None = None  # it keeps to one, so that the others search without gaps
    steps: Iterator[Step | None] | None = None
    champion: Array | None = None  # its last solution that beat those of all intensifiers
    fruitless: float = 0.0  # seconds of work since then
    rest_owed: float = 0.0
    due: float = 0.0  # when its rest ends
    is_tried: bool = False


class Scouting:
    """The constructions of one search, which all its threads share.

    Args:
        pair: The problem as the constructions see it.
        constructions: The likeliest first.
        encode: Turns an assignment of `pair` into a solution as the search holds it.
        polish: How the search improves such a solution.
    """

    def __init__(
        self,
        pair: GraphPair,
        constructions: Sequence[Construction],
        encode: Callable[[Array], Array],
        polish: Polish,
    ) -> None:
        self._pair = pair
        self._encode = encode
        self._polish = polish
        self._scouts = [_Scout(construction) for construction in constructions]
        self._waiting = list(self._scouts)
        self._values: dict[int, Array] = {}  # of each intensifier's monitor
        self._threads = 0
        self._lock = threading.Lock()

    @property
    def is_tried(self) -> bool:
        """Whether every construction has ended, or has long been fruitless."""
        return all(scout.is_tried for scout in self._scouts)

    def beside(self, intensifier: Intensifier) -> Intensifier:
        """An intensifier for one thread that shares its time with the constructions."""
        self._threads += 1
        return _ScoutingIntensifier(self, self._threads, intensifier)

    def compile(self, workspace: Any, halted: Monitor) -> None:
        """Calls the kernels that polish."""
        next(self._polish(self._start(np.arange(len(self._pair.flow))), 1))(workspace, halted)

    def take_turn(
        self, thread: int, workspace: Any, monitor: Monitor, status: SearchStatus
    ) -> bool:
        """Advances a construction that is not resting, and says whether there was one."""
        began = time.perf_counter()
        with self._lock:
            self._values[thread] = monitor.value
            mine = (scout for scout in self._waiting if scout.thread in (None, thread))
            scout = next((scout for scout in mine if scout.due <= began), None)
            if scout is None:
                return False
            self._waiting.remove(scout)
        if scout.steps is None:
            scout.thread = thread
            scout.steps = self._steps(
                scout, np.random.default_rng(monitor.random), status.time_limit
            )
        patience = self._patience(status.time_limit)
        rest = scout.rest_owed
        # The thread's own time, so that a busy machine does not make a construction look fruitless.
        before = time.thread_time()
        for step in scout.steps:
            has_won = step is not None and self._wins(step, workspace, monitor)
            seconds = time.thread_time() - before
            before += seconds
            if has_won:
                scout.champion = monitor.best.copy()
            scout.fruitless = 0.0 if has_won else scout.fruitless + seconds
            scout.is_tried |= scout.fruitless > _PATIENCES_TO_BE_TRIED * patience
            rest += seconds * (scout.fruitless / patience) ** _REST_EXPONENT
            must_rest = rest > _SHORTEST_REST_SHARE * patience
            now = time.perf_counter()
            if must_rest or now - began > _LONGEST_TURN_SECONDS or monitor.halt[0]:
                scout.due = now + rest if must_rest else now
                scout.rest_owed = 0.0 if must_rest else rest
                with self._lock:
                    self._waiting.append(scout)
                break
        return True

    def _patience(self, time_limit: float) -> float:
        multiplications = len(self._pair.flow) * len(self._pair.distance) ** 2
        overhead = min(_OVERHEAD_SECONDS, _MOST_OVERHEAD_SHARE * self._threads * time_limit)
        seconds = overhead + _PATIENCE_SECONDS_PER_MULTIPLICATION * multiplications
        return min(seconds, _MOST_PATIENCE_SHARE * time_limit)

    def _wins(self, step: Step, workspace: Any, monitor: Monitor) -> bool:
        before = monitor.value[0]
        step(workspace, monitor)
        with self._lock:
            lowest = min(value[0] for value in self._values.values())
        return bool(before > monitor.value[0] <= lowest)

    def _steps(
        self, scout: _Scout, random: np.random.Generator, time_limit: float
    ) -> Iterator[Step | None]:
        # The first candidate gives an early answer, and the last is mostly the best.
        starts: list[Array] = []
        for candidate in scout.construction(self._pair, random):
            if candidate is None:
                yield None
            else:
                starts.append(self._start(candidate))
                yield from self._polish(starts[-1], int(len(starts) == 1))
        if len(starts) > 1:
            yield from self._polish(starts[-1], 1)
        scout.is_tried = True
        last_round = time.perf_counter() + _REPOLISHING_SHARE * self._threads * time_limit
        failures = 0
        for doublings in itertools.count(1):
            champion = scout.champion
            if (
                champion is None
                or failures == _FRUITLESS_ROUNDS
                or time.perf_counter() > last_round
            ):
                return
            yield from self._polish(champion, 2**doublings)
            failures = failures + 1 if scout.champion is champion else 0

    def _start(self, candidate: Array) -> Array:
        """The candidate, encoded, with as few facilities moved as the bans demand."""
        allowed = self._pair.allowed
        if allowed is not None and not allowed[np.arange(len(candidate)), candidate].all():
            moved = candidate[:, None] != np.arange(allowed.shape[1])
            candidate = cheapest_matching(np.where(allowed, moved, np.inf))
        return self._encode(candidate)


class _ScoutingIntensifier:
    def __init__(self, scouting: Scouting, thread: int, intensifier: Intensifier) -> None:
        self._thread = thread
        self._scouting = scouting
        self._intensifier = intensifier

    def step(self, workspace: Any, monitor: Monitor, status: SearchStatus) -> None:
        scouting = self._scouting
        if monitor.halt[0]:
            scouting.compile(workspace, monitor)
        has_scouted = False
        while not monitor.halt[0] and scouting.take_turn(self._thread, workspace, monitor, status):
            has_scouted = True
        if not has_scouted:  # otherwise `status` is out of date
            self._intensifier.step(workspace, monitor, status)


def polish_by_start(search: Search, cycles: int) -> Polish:
    """Polishes with the first `cycles` of a start that sets out from the solution."""

    def record(solution: Array, workspace: Any, monitor: Monitor) -> None:
        """A halted cycle builds no tables, so a start that prices itself first is seen at once."""
        halted = monitor._replace(halt=np.ones(1, np.int64))
        search.advance(workspace, search.begin(solution), halted, 1)

    def polish(solution: Array, effort: int) -> Iterator[Step]:
        yield partial(record, solution)
        state = search.begin(solution)
        for _ in range(cycles):
            yield lambda workspace, monitor: search.advance(workspace, state, monitor, 1)

    return polish


def scouting_memory(locations: int) -> int:
    """The bytes that the constructions need for a problem with so many `locations`."""
    return 8 * (_PAIR_MATRICES + _RELAXATION_MATRICES) * locations**2
