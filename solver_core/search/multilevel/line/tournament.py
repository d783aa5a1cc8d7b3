"""Spends a thread's time on a line: many quick tries, then ever longer cooling of ever fewer."""

import time
from collections.abc import Generator, Iterator

import numpy as np

from solver_core.search.contract import SearchStatus
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.line.orders import Arranger, PricedOrder

_FIRST_SWEEPS = 10  # few, for an early answer and a first measure of speed
_FEWEST_SWEEPS = 30  # below this, merging and sorting take most of a cycle
# The first tournament is short, so that a run that is stopped early has a polished answer.
_FIRST_SECONDS = 1.5
_GROWTH = 30  # each later one lasts up to so many times as long as all before it
_TRIES = 32
_TRIES_SHARE = 0.15  # of a tournament's time
_ROUNDS = (8, 4, 2)  # how many orders go into each
_ROUND_SHARE = 0.15
_CYCLES_A_TURN = 2  # one cycle may draw a heat or a depth that does not suit the graph
_FINAL_CYCLES = 4
_SAFE_SHARE = 0.7  # of the time left may go into a cycle, since one that is cut off gives nothing


class Tournaments:
    """A thread's plan. Each tournament ends by cooling the best order that is known anywhere."""

    def __init__(self, arranger: Arranger) -> None:
        self._arranger = arranger
        self.status = SearchStatus(0.0, 0.0, None, 0)
        self._sweeps_a_second = 0.0

    def steps(self, monitor: Monitor) -> Iterator[None]:
        self._arranger.keep(self._arranger.by_layers(), monitor)
        yield
        pool = [(yield from self._cycle(None, 0.0, monitor))]
        while True:
            elapsed = self.status.elapsed
            seconds = max(_FIRST_SECONDS, _GROWTH * (elapsed - _FIRST_SECONDS / 2))
            yield from self._tournament(
                pool, min(seconds, self.status.time_limit - elapsed), monitor
            )
            pool = []

    def _tournament(
        self, pool: list[PricedOrder], seconds: float, monitor: Monitor
    ) -> Iterator[None]:
        end = self.status.elapsed + seconds
        until = self.status.elapsed + _TRIES_SHARE * seconds
        while self.status.elapsed < until:
            pool.append((yield from self._cycle(None, _TRIES_SHARE * seconds / _TRIES, monitor)))
            pool = _cheapest(pool, _ROUNDS[0])
        for survivors in _ROUNDS:
            pool = _cheapest(pool, survivors)
            until += _ROUND_SHARE * seconds
            turn = 0
            while pool and self.status.elapsed < until:
                each = _ROUND_SHARE * seconds / len(pool) / _CYCLES_A_TURN
                pool[turn] = yield from self._cycle(pool[turn], each, monitor)
                turn = (turn + 1) % len(pool)
        each = (end - until) / _FINAL_CYCLES
        while True:
            best = monitor.best if self.status.best is None else self.status.best
            known = self._arranger.keep(np.argsort(best), monitor)
            left = end - self.status.elapsed
            yield from self._cycle(known, min(each, _SAFE_SHARE * left), monitor)
            if self.status.elapsed >= end:
                return

    def _cycle(
        self, known: PricedOrder | None, seconds: float, monitor: Monitor
    ) -> Generator[None, None, PricedOrder]:
        """A V-cycle that takes about so long, if it runs as fast as the last."""
        sweeps = max(seconds * self._sweeps_a_second, _FEWEST_SWEEPS)
        sweeps = sweeps if self._sweeps_a_second else _FIRST_SWEEPS
        began = time.perf_counter()
        found = yield from self._arranger.cycle(known, sweeps, monitor)
        self._sweeps_a_second = sweeps / (time.perf_counter() - began)
        yield
        return found


def _cheapest(pool: list[PricedOrder], count: int) -> list[PricedOrder]:
    return sorted(pool, key=lambda entry: entry.cost)[:count]
