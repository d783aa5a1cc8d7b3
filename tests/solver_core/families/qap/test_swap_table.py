"""The QAP's table of swap costs and its sparse formula, against the user's own objective."""

import os
import subprocess
import sys
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from solver_core import parse_problem
from solver_core.driver.monitors import MonitorTable
from solver_core.families.qap import landscape as moves
from solver_core.families.qap.auto.annealing import swaps_of
from solver_core.families.qap.auto.tabu import TabuList, tabu_search
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.swap_table import swap_change
from solver_core.families.qap.swap_table_layout import QapTables
from solver_core.jit.compiling import kernel
from solver_core.search.monitor import ITERATIONS, Monitor
from solver_core.search.multilevel.mapping import swaps

# What scales flow and distance → the types of the factors and of the sums.
SCALES = {
    (1, 1): (np.int16, np.int32),
    (5003, 1): (np.int32, np.int32),
    (1_000_003, 100_003): (np.int64, np.int64),
    (1e-9 / 7, 1e-9): (np.float64, np.float64),
}
SHAPES = [(2, 2), (5, 5), (16, 16), (17, 17), (7, 21), (19, 34)]


def problems(scales):
    """Signed, with diagonals, a linear term and every pairing of symmetric and asymmetric."""
    for seed, (n, m) in enumerate(SHAPES):
        for symmetric in ("", "flow", "distance"):
            rng = np.random.default_rng(seed)
            fields = {
                "flow": rng.integers(-9, 20, (n, n)) * (rng.random((n, n)) < 0.7) + np.eye(n, k=1),
                "distance": rng.integers(-9, 20, (m, m)),
                "linear": rng.integers(-9, 20, (n, m)) * scales[0] * scales[1],
            }
            fields["flow"], fields["distance"] = (
                fields[name] * scale
                for name, scale in zip(("flow", "distance"), scales, strict=True)
            )
            if symmetric:
                fields[symmetric] = fields[symmetric] + fields[symmetric].T
            yield parse_problem({"type": "qap", **fields, "maximize": seed % 2 == 1}), rng


def new_monitor(size, cost_type):
    stream = np.ones(1, np.uint64)
    counts = np.zeros(3, np.int64)
    return Monitor(np.zeros(size, np.int64), np.zeros(1, cost_type), counts, stream, counts[2:])


def true_changes(problem, reduced, assignment):
    """What each swap that moves a facility adds, by two evaluations of the objective."""
    pairs = [pair for pair in combinations(range(reduced.size), 2) if pair[0] < reduced.facilities]
    moved = np.tile(assignment, (len(pairs) + 1, 1))
    for row, (first, second) in zip(moved, pairs, strict=False):
        row[[first, second]] = row[[second, first]]
    costs = problem.sign * problem.objectives(np.array([reduced.decode(row) for row in moved]))
    return pairs, costs[:-1] - costs[-1], costs[-1]


def assert_same(found, expected, scales):
    slack = 0 if isinstance(scales[0], int) else 1e-9 * scales[0] * scales[1]
    assert np.abs(np.subtract(found, expected)).max() <= slack


@kernel
def walk(land, tabu, monitor, start, steps, best, changes):
    """A tabu search of some steps from `start`. Reports the table and the cheapest swap."""
    moves.restart(land, monitor, start)
    before = land.cost[0]
    lowest = tabu_search(land, tabu, monitor, best, steps, 6)
    for first in range(land.facilities):
        for second in range(first + 1, len(start)):
            changes[first, second] = swap_change(land, first, second)
    return land.cost[0] - before, lowest - before, moves.best_swap(land)[:2]


@pytest.mark.parametrize("scales", SCALES)
def test_the_table_stays_true_through_a_tabu_search(scales):
    sizes = set()
    for problem, rng in problems(scales):
        reduced = ReducedQap(problem)
        tables = QapTables(reduced)
        size = reduced.size
        if (tables.factor_type, tables.sum_type) != SCALES[scales]:
            continue  # the smallest problems fit a narrower type
        sizes.add(size)
        tabu = TabuList(np.zeros(512, np.int64), np.array([tables.penalty], tables.sum_type))
        for steps in (0, 1, 60):
            land = tables.landscape()
            monitor = new_monitor(size, reduced.cost_type)
            start = rng.permutation(size)
            best = np.zeros(size, np.int64)
            table = np.zeros((size, size), reduced.cost_type)
            added, gained, cheapest = walk(land, tabu, monitor, start, steps, best, table)
            pairs, expected, cost = true_changes(problem, reduced, land.assignment)
            found = table[tuple(zip(*pairs, strict=True))]
            is_tabu = found - expected > tables.penalty / 2
            assert min(steps, 1) <= is_tabu.sum() <= min(6, monitor.counts[ITERATIONS])
            assert_same(found - is_tabu * tabu.penalty[0], expected, scales)
            assert_same(table[cheapest], found.min(), scales)

            origin = true_changes(problem, reduced, start)[2]
            _, from_best, lowest = true_changes(problem, reduced, best)
            assert_same([added, gained], [cost - origin, lowest - origin], scales)
            assert gained == 0 or from_best.min() >= 0, "a descent was left unfinished"
    assert len(sizes) >= 4


@kernel
def price(sparse, facilities, assignment, changes):
    for first in range(facilities):
        for second, there in enumerate(assignment):
            changes[first, second] = swaps.swap_change(sparse, assignment, first, second, there)


@pytest.mark.parametrize("scales", [(1, 1), (1e-9 / 7, 1e-9)])
def test_lists_of_partners_price_swaps_and_solutions(scales):
    for problem, rng in problems(scales):
        reduced = ReducedQap(problem)
        sparse = swaps_of(reduced)
        monitor = MonitorTable(SimpleNamespace(length=reduced.size, cost_type=float), 1).monitor(0)
        offsets = []
        table = np.zeros((reduced.size,) * 2)
        for assignment in (rng.permutation(reduced.size) for _ in range(2)):
            price(sparse, reduced.facilities, assignment, table)
            pairs, expected, cost = true_changes(problem, reduced, assignment)
            assert_same(table[tuple(zip(*pairs, strict=True))], expected, scales)
            offsets.append(swaps.report(sparse, assignment, monitor) - cost)
        assert_same(*offsets, scales)


WEIGHTED = """
import numba, numpy as np
from solver_core.jit import lanes

@numba.njit
def weighted(pairs, weights, out):
    both = lanes.load_pairs(lanes.pointer(pairs, 0), 0)
    lanes.store(lanes.pointer(out, 0), 0, lanes.weighted(both, lanes.pointer(weights, 0), 0))

pairs = np.random.default_rng(1).integers(-32767, 32768, (17, 2), np.int16)
weighted(pairs, pairs[16], out := np.zeros(16, np.int32))
print((out == pairs[:16].astype(int) @ pairs[16]).all())
"""


@pytest.mark.parametrize("features", ["", "+avx2"])
def test_sixteen_bit_products_are_right_on_plainer_processors(features):
    if features[1:] not in subprocess.getoutput("cat /proc/cpuinfo"):
        pytest.skip(f"this processor has no {features[1:]}")
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    command = [sys.executable, "-c", WEIGHTED]
    assert subprocess.check_output(command, env=environment, text=True) == "True\n"
