"""Shares a run's starts among its threads, a slice of cycles at a time."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from solver_core.driver.monitors import MonitorTable
from solver_core.jit.compiling import announcing
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, Search, SearchStatus
from solver_core.search.monitor import CYCLES, Monitor

# Seconds. Short slices let easy problems agree early; long ones make Python's share negligible.
_SHORTEST_SLICE = 0.0003
_LONGEST_SLICE = 0.02
_FASTEST_GROWTH = 8.0  # of a slice's cycles from turn to turn, since one quick cycle proves little
# Beside intensifiers, the starts get more of the time as agreement comes within their reach.
_SHARE_WITH_ONE = 0.3  # once one start holds the best
_SHARE_WITH_MORE = 0.6


class Origin(NamedTuple):
    """Where a start sets out."""

    identity: tuple[object, ...]  # all that its random stream depends on
    initial: Array | None  # an encoded solution, unless the start is independent


class Supervisor(Protocol):
    """What the threads need of the run."""

    @property
    def holders(self) -> frozenset[int]: ...

    def status(self) -> SearchStatus: ...

    def review(self) -> None: ...


@dataclass(slots=True)
class _Turns:
    """One start between its turns."""

    row: int
    identity: tuple[object, ...]
    initial: Array | None
    monitor: Monitor | None = None
    state: Any = None
    cycles_a_slice: int = 1


def _intensifier(search: Search) -> Intensifier | None:
    own = search.intensifier()
    return search.scouting.beside(own) if own and search.scouting else own


class Scheduler:
    """A run's threads with their workspaces and intensifiers, and the starts that take turns."""

    def __init__(
        self,
        search: Search,
        starts: list[Origin],
        threads: int,
        max_cycles: int | None,
        halt: Array,
    ) -> None:
        self._search = search
        self._max_cycles = max_cycles
        waiting = (_Turns(row, *start) for row, start in enumerate(starts))
        # A start from a known solution goes first: on a large problem the last may get no turn.
        self._waiting = deque(sorted(waiting, key=lambda start: start.initial is None))
        self._unfinished = set(range(len(starts)))
        self._intensifiers = [_intensifier(search) for _ in range(threads)]
        self.threads = threads if self._intensifiers[0] else min(threads, len(starts))
        self.workspaces = [search.workspace() for _ in range(self.threads)]
        self._starts = len(starts)
        self._first_identity = starts[0].identity
        self.monitors = MonitorTable(search, len(starts) + self.threads, halt)

    @property
    def finished(self) -> bool:
        return not self._unfinished

    def compile(self, notice: Callable[[str], None] | None) -> None:
        """Calls each kernel once, halted, so that it is compiled or loaded."""
        scratch = MonitorTable(self._search, 1, halt=np.ones(1, np.int64))
        monitor = scratch.monitor(0)
        workspace = self.workspaces[0]
        with announcing(notice):
            self._search.advance(workspace, self._search.begin(None), monitor, 0)
            if intensifier := self._intensifiers[0]:
                intensifier.step(workspace, monitor, SearchStatus(0.0, 1.0, None, 0))

    def work(self, thread: int, supervisor: Supervisor) -> None:
        """Runs on one thread until the search is halted or no start is left for it."""
        workspace = self.workspaces[thread]
        intensifier = self._intensifiers[thread]
        monitor = self.monitors.monitor(
            self._starts + thread, self._first_identity, "intensifier", thread
        )
        began = time.perf_counter()
        owed = 0.0  # seconds that this thread owes to the starts
        while self._unfinished and not self.monitors.halt[0]:
            before = time.perf_counter()
            share = self._start_share(len(supervisor.holders)) if intensifier else 1.0
            if (not intensifier or owed > 0) and (
                start := self._next(supervisor, bool(intensifier))
            ):
                improved = self._turn(start, workspace, before - began)
                owed -= (1 - share) * (time.perf_counter() - before)
            elif intensifier:
                value = monitor.value[0]
                intensifier.step(workspace, monitor, supervisor.status())
                improved = monitor.value[0] != value
                owed = min(owed, 0.0) + share * (time.perf_counter() - before)
            else:
                return
            if improved:
                supervisor.review()

    def _start_share(self, holders: int) -> float:
        if holders > 1 or self._max_cycles is not None:
            return _SHARE_WITH_MORE
        return _SHARE_WITH_ONE if holders else self._search.start_share

    def _next(self, supervisor: Supervisor, beside_intensifier: bool) -> _Turns | None:
        """Beside intensifiers, starts are there to agree, so those that do are passed over."""
        resting = supervisor.holders if beside_intensifier and self._max_cycles is None else ()
        for _ in range(self._starts):
            try:
                start = self._waiting.popleft()
            except IndexError:
                break
            if start.row not in resting:
                return start
            self._waiting.append(start)
        return None

    def _turn(self, start: _Turns, workspace: Any, elapsed: float) -> bool:
        """Advances a start by one slice, and says whether it may now hold the best."""
        if start.monitor is None:
            start.monitor = self.monitors.monitor(start.row, *start.identity)
            start.state = self._search.begin(start.initial)
        monitor = start.monitor
        cycles = start.cycles_a_slice
        if self._max_cycles is not None:
            cycles = min(cycles, self._max_cycles - int(monitor.counts[CYCLES]))
        value = monitor.value[0]
        before = time.perf_counter()
        self._search.advance(workspace, start.state, monitor, cycles)
        wanted = min(max(elapsed / self._starts, _SHORTEST_SLICE), _LONGEST_SLICE)
        growth = min(_FASTEST_GROWTH, wanted / (time.perf_counter() - before + 1e-6))
        start.cycles_a_slice = max(1, int(cycles * growth))
        if self._max_cycles is not None and monitor.counts[CYCLES] >= self._max_cycles:
            self._unfinished.remove(start.row)
        else:
            self._waiting.append(start)
        return bool(monitor.value[0] != value)
