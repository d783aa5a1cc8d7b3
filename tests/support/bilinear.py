"""Runs single starts on a bap, bqap1 or bqap2, and lists the methods to run."""

import pytest

from solver_core import registry
from solver_core.driver.monitors import MonitorTable
from tests.support.oracles import random_problem

BEST_ONLY = ["AA", "Shift", "ShiftShuffle", "DualShift"]
BEST_OR_FIRST = ["2ex", "3ex", "Dual2ex", "2exOpt", "2exOptHeuristic", "3exOpt", "ShiftOpt"]
COMBINED = ["2ex+AA", "2exAAStep", "AA+2exOptFirst", "AA2exOptStep", "AA2exOptFirstStep"]
DESCENTS = [
    *(("local-search", {"method": method}) for method in BEST_ONLY + BEST_OR_FIRST),
    *(("local-search", {"method": method, "improvement": "first"}) for method in BEST_OR_FIRST),
    *(("vns", {"method": method}) for method in COMBINED),
    ("vns", {"method": "AA2exOptFirstStep", "h": 3}),
]
TYPES = ["bap", "doors", "bqap1", "bqap2"]


def label(value):
    return "-".join(map(str, value.values())) if isinstance(value, dict) else None


problem_types = pytest.mark.parametrize("problem_type", TYPES)
kinds = pytest.mark.parametrize("kind", ["signed", "fractional", "large"])


def one_start(problem, algorithm, params=None, cycles=1, seed=0, initial=None):
    """The best solution of one start: `solve` would enumerate a small problem for `auto`."""
    kind = registry.find(algorithm, problem.type)
    search = kind(problem, kind.Params(**params or {}))
    monitor = MonitorTable(search, 1).monitor(0, seed)
    search.advance(search.workspace(), search.begin(initial), monitor, cycles)
    assert problem.violations(monitor.best) == []
    recorded = monitor.value[0] / search.form.weight
    assert recorded == pytest.approx(problem.objective(monitor.best), rel=1e-12, abs=1e-9)
    return monitor.best


def small_problems(problem_type, kind):
    for seed, (m, n) in enumerate([(3, 4), (4, 3), (4, 4), (1, 4), (3, 1), (2, 4)]):
        yield random_problem(problem_type, seed, n, m, kind, maximize=seed % 2 == 1)
