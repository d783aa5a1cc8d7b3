"""Anneals the best solution again and again, and so finds the temperature that suits it.

Too little heat leaves its faults in, and too much melts what a construction got right. So a run
that gains is followed by a hotter one, and a run that does not by a cooler and longer one.
"""

import threading
from dataclasses import dataclass

import numpy as np

from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.locations import random_sweep
from solver_core.search.multilevel.mapping.annealer import SwapAnnealer
from solver_core.search.multilevel.mapping.swaps import temperature_at

_HEAT_FACTOR = 1.5  # a mesh melts at some four times the coldest temperature: a few runs away
_GROWTH_AFTER_GAIN = 1.25  # of a run's length: little, so that the heat soon reaches its level
_GROWTH_AFTER_LOSS = 2.0
_FIRST_HEAT_SHARE = 0.1  # of the tension: it mends the details of a layout and keeps its shape
_LEAST_MELTING_HEAT = 10.0  # times the coldest temperature
_FIRST_RUN_SWEEPS = 40  # enough to mend the seams of a construction
_SHORTEST_RUN_SECONDS = 0.01
_LAST_RUN_SHARE = 0.25  # a run that would take this share of the time left takes all of it
_STEPS_PER_RUN = 20  # at least, so that the temperature falls smoothly
_LONGEST_STEP_SECONDS = 0.02
_REGIONS_SHARE = 0.8  # of the locations are in some thread's region; the rest lets regions shift


@dataclass(eq=False)
class _Run:
    assignment: Array
    is_free: Array  # the open locations that are in no thread's region
    start: float
    seconds: float
    reach: float = 1.0


class Reheats:
    """The runs on one solution. Several threads may share them, each in a region of its own."""

    def __init__(self, annealer: SwapAnnealer) -> None:
        self._annealer = annealer
        self.threads = 1
        self.best = np.zeros(0, np.int64)
        self.cost = np.inf
        self.losses = 0  # the runs that gained nothing
        self._heat = 0.0  # until the first run
        self._seconds = max(_SHORTEST_RUN_SECONDS, _FIRST_RUN_SWEEPS * annealer.sweep_seconds)
        self._run: _Run | None = None
        self._lock = threading.Lock()

    def offer(self, assignment: Array, cost: float) -> None:
        """Goes on from `assignment`, if that is better."""
        with self._lock:
            if cost < self.cost:
                self.best = assignment
                self.cost = cost
                self._run = None

    def adopt(self, other: "Reheats") -> None:
        """Goes on where `other` stands, if that is better."""
        with self._lock:
            if other._heat and other.cost <= self.cost:
                self._heat = other._heat
                self._seconds = other._seconds
        self.offer(other.best, other.cost)

    def step(self, monitor: Monitor, now: float, deadline: float = np.inf) -> float:
        """Anneals for a moment, and gives the seconds that this should have taken.

        Args:
            monitor: Gets the outcome of each run.
            now: The time in seconds, on any clock.
            deadline: When the last run must be over.
        """
        annealer = self._annealer
        with self._lock:
            run = self._run = self._run or self._new_run(now, deadline)
            seconds = min(_LONGEST_STEP_SECONDS, run.seconds / _STEPS_PER_RUN)
            progress = max(0.0, (now - run.start) / run.seconds)
            if progress >= 1:
                self._finish(run, monitor, seconds)
                return seconds
            region = self._claim(run, monitor)
            layout = annealer.layout(run.assignment.copy(), region, run.reach)
        temperature = temperature_at(progress, self._heat, annealer.coldest)
        annealer.anneal(layout, monitor, temperature, seconds)
        with self._lock:
            run.assignment[layout.movers] = layout.assignment[layout.movers]
            run.is_free |= region
            run.reach = layout.reach[0]
        return seconds

    def _new_run(self, now: float, deadline: float) -> _Run:
        least = _HEAT_FACTOR * self._annealer.coldest
        self._heat = self._heat or max(least, _FIRST_HEAT_SHARE * self._annealer.tension(self.best))
        closing = 4 * (_LONGEST_STEP_SECONDS + self._annealer.sweep_seconds)  # the last few steps
        left = max(deadline - now - closing, _SHORTEST_RUN_SECONDS)
        seconds = left if self._seconds > _LAST_RUN_SHARE * left else self._seconds
        return _Run(self.best.copy(), self._annealer.is_open.copy(), now, seconds)

    def _claim(self, run: _Run, monitor: Monitor) -> Array:
        region = run.is_free.copy()
        if self.threads > 1:
            random = np.random.default_rng(monitor.random)
            monitor.random[0] += np.uint64(1)
            free = np.flatnonzero(region)
            size = int(_REGIONS_SHARE * np.count_nonzero(self._annealer.is_open) / self.threads)
            along = random_sweep(self._annealer.problem.space, random)[free]
            region[free[np.argpartition(along, size)[size:]]] = False
        run.is_free &= ~region
        return region

    def _finish(self, run: _Run, monitor: Monitor, seconds: float) -> None:
        annealer = self._annealer
        assignment = run.assignment.copy()  # another thread may still write to the run
        cost = annealer.descend(assignment, monitor, seconds)
        self._run = None
        if cost < self.cost:
            self.best = assignment
            self.cost = cost
            self._heat *= _HEAT_FACTOR
            self._seconds *= _GROWTH_AFTER_GAIN
        else:
            self.losses += 1
            self._heat /= _HEAT_FACTOR
            self._seconds *= _GROWTH_AFTER_LOSS
        # At about the cost of one facility, everything melts. That is tried when no less heat pays.
        melting = max(_LEAST_MELTING_HEAT * annealer.coldest, abs(self.cost) / len(assignment))
        if not annealer.coldest / _HEAT_FACTOR < self._heat < melting:
            self._heat = melting
