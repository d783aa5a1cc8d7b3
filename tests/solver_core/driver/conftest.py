"""A search that follows a script, and a clock that moves only when told."""

import itertools
import time
from types import SimpleNamespace

import numpy as np
import pytest

from solver_core import Options, parse_problem, registry
from solver_core.driver import Run, Shard
from solver_core.search.contract import Search
from solver_core.search.monitor import CYCLES, ITERATIONS, REVISION


def write(monitor, location, cost):
    if cost < monitor.value[0]:
        monitor.counts[REVISION] += 1
        monitor.best[0], monitor.value[0] = location, cost
        monitor.counts[REVISION] += 1


def scripted_search(script, lead, settle):
    numbers = itertools.count()

    class Scripted(Search):
        default_starts, length = 4, 1

        def __init__(self, problem, params):
            self.costs = problem.sign * problem.linear[0]
            self.cost_type, self.settle = self.costs.dtype.type, settle

        def workspace(self):
            return None

        def begin(self, initial):
            return SimpleNamespace(number=None, initial=None if initial is None else initial[0])

        def advance(self, workspace, start, monitor, cycles):
            for _ in range(cycles):
                if monitor.halt[0]:
                    return
                if start.number is None and start.initial is None:
                    start.number = next(numbers)
                start.cycle, start.monitor = int(monitor.counts[CYCLES]), monitor
                if (location := script(start)) is not None:
                    write(monitor, location, self.costs[location])
                monitor.counts[[CYCLES, ITERATIONS]] += 1, 3

        def intensifier(self):
            return self if lead else None

        def step(self, workspace, monitor, status):
            if not monitor.halt[0] and (location := lead(status)) is not None:
                write(monitor, location, self.costs[location])

    return Scripted


@pytest.fixture
def scripted(monkeypatch):
    """Makes a run with one facility, whose cost at location l is `costs[l]`: by default l.

    In each cycle, `script(start)` gives the location that the start finds, if any, and
    `lead(status)` does the same for an intensifier. Starts are numbered as they set out.
    """

    def make(
        script,
        *,
        costs=range(100),
        fields=(),
        lead=None,
        settle=0.0,
        shard=(0, 1),
        resume=None,
        cancel=None,
        **options,
    ):
        search = scripted_search(script, lead, settle)
        monkeypatch.setattr(registry, "find", lambda *_: search)
        problem = {"type": "qsap", "flow": [[0]], "distance": np.zeros((len(costs),) * 2, int)}
        problem = parse_problem({**problem, "linear": [list(costs)], **dict(fields)})
        options = Options.parse({"algorithm": "scripted", "threads": 1, **options})
        return Run(problem, options, Shard(*shard), resume, cancel)

    return make


@pytest.fixture
def clock(monkeypatch):
    """The run's time is `clock.now`, and its reviews take none."""
    clock = SimpleNamespace(now=0.0, thread_time=lambda: 0.0, sleep=time.sleep)
    clock.perf_counter = lambda: clock.now
    monkeypatch.setattr("solver_core.driver.clock.time", clock)
    monkeypatch.setattr("solver_core.driver.multistart.time", clock)
    return clock
