"""Shares a run's starts among its threads, a slice of cycles at a time."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from solver_core.driver.board import Board
from solver_core.jit.compiling import announcing
from solver_core.model.arrays import Array
from solver_core.search.contract import Outlook, Search
from solver_core.search.track import CYCLES, Track

# Seconds. Short slices let easy problems agree early; long ones make Python's share negligible.
_SHORTEST_SLICE, _LONGEST_SLICE = 0.0003, 0.02
# Beside leaders: the starts' share of the time once one of them holds the best, and two or more.
_SHARE_WITH_ONE, _SHARE_WITH_MORE = 0.3, 0.6

# What a start's random stream depends on, and the encoded solution that it sets out from, if any.
Origin = tuple[tuple[object, ...], Array | None]


class Referee(Protocol):
    """What the threads need of the run."""

    @property
    def holders(self) -> frozenset[int]: ...

    def outlook(self) -> Outlook: ...

    def review(self) -> None: ...


@dataclass(slots=True)
class _Start:
    row: int
    identity: tuple[object, ...]
    initial: Array | None
    track: Track | None = None
    state: Any = None
    cycles_a_slice: int = 1


class Team:
    """The threads of a run: their workspaces and leaders, and the starts that wait for a turn."""

    def __init__(
        self,
        search: Search,
        starts: list[Origin],
        threads: int,
        max_cycles: int | None,
    ) -> None:
        self._search, self._max_cycles = search, max_cycles
        waiting = (_Start(row, *start) for row, start in enumerate(starts))
        # A start from a known solution goes first: on a large problem the last may get no turn.
        self._waiting = deque(sorted(waiting, key=lambda start: start.initial is None))
        self._unfinished = set(range(len(starts)))
        self._leaders = [search.leader() for _ in range(threads)]
        self.threads = threads if self._leaders[0] else min(threads, len(starts))
        self._workspaces = [search.workspace() for _ in range(self.threads)]
        self._starts, self._first_identity = len(starts), starts[0][0]
        self.board = Board(search, len(starts) + self.threads)

    @property
    def finished(self) -> bool:
        return not self._unfinished

    def compile(self, notice: Callable[[str], None] | None) -> None:
        scratch = Board(self._search, 1)
        scratch.halt[0] = 1
        track, workspace = scratch.track(0), self._workspaces[0]
        with announcing(notice):
            self._search.advance(workspace, self._search.begin(None), track, 0)
            if leader := self._leaders[0]:
                leader.step(workspace, track, Outlook(0.0, 1.0, None, 0))

    def work(self, thread: int, referee: Referee) -> None:
        """Runs on one thread until the search is halted or no start is left for it."""
        workspace, leader = self._workspaces[thread], self._leaders[thread]
        track = self.board.track(self._starts + thread, self._first_identity, "leader", thread)
        began = time.perf_counter()
        owed = 0.0  # seconds that this thread owes to the starts
        while self._unfinished and not self.board.halt[0]:
            before = time.perf_counter()
            share = self._start_share(len(referee.holders)) if leader else 1.0
            if (not leader or owed > 0) and (start := self._next(referee, bool(leader))):
                improved = self._turn(start, workspace, before - began)
                owed -= (1 - share) * (time.perf_counter() - before)
            elif leader:
                value = track.value[0]
                leader.step(workspace, track, referee.outlook())
                improved = track.value[0] != value
                owed = min(owed, 0.0) + share * (time.perf_counter() - before)
            else:
                return
            if improved:
                referee.review()

    def _start_share(self, holders: int) -> float:
        if holders > 1 or self._max_cycles is not None:
            return _SHARE_WITH_MORE
        return _SHARE_WITH_ONE if holders else self._search.start_share

    def _next(self, referee: Referee, beside_leader: bool) -> _Start | None:
        """Beside leaders, starts are there to agree, so those that already do are passed over."""
        resting = referee.holders if beside_leader and self._max_cycles is None else ()
        for _ in range(self._starts):
            try:
                start = self._waiting.popleft()
            except IndexError:
                break
            if start.row not in resting:
                return start
            self._waiting.append(start)
        return None

    def _turn(self, start: _Start, workspace: Any, elapsed: float) -> bool:
        """Advances a start by one slice, and says whether it may now hold the best."""
        if start.track is None:
            start.track = self.board.track(start.row, *start.identity)
            start.state = self._search.begin(start.initial)
        track, cycles = start.track, start.cycles_a_slice
        if self._max_cycles is not None:
            cycles = min(cycles, self._max_cycles - int(track.counts[CYCLES]))
        value, before = track.value[0], time.perf_counter()
        self._search.advance(workspace, start.state, track, cycles)
        wanted = min(max(elapsed / self._starts, _SHORTEST_SLICE), _LONGEST_SLICE)
        growth = min(8.0, wanted / (time.perf_counter() - before + 1e-6))
        start.cycles_a_slice = max(1, int(cycles * growth))
        if self._max_cycles is not None and track.counts[CYCLES] >= self._max_cycles:
            self._unfinished.remove(start.row)
        else:
            self._waiting.append(start)
        return bool(track.value[0] != value)
