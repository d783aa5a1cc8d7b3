"""The improvement graph, its paths and their selection, against recomputation."""

import threading
from itertools import permutations

import numpy as np
import pytest

from solver_core import Options, parse_problem, solve
from solver_core.driver import Run
from solver_core.driver.monitors import MonitorTable
from solver_core.families.qap.vlsn import PathLimit, Vlsn, VlsnParams, find_exchange
from solver_core.families.qap.vlsn_paths import begin_search, extend
from solver_core.jit.compiling import kernel
from solver_core.search.landscape import load, swap
from tests.support.oracles import optimum, random_problem


@kernel
def walk(graph, paths, monitor, start, swaps):
    load(graph, monitor, start)
    for step in range(len(swaps)):
        swap(graph, swaps[step, 0], swaps[step, 1])
    begin_search(graph, paths)


def cost_of(reduced, p):
    quadratic = (reduced.flow * reduced.distance[np.ix_(p, p)]).sum()
    return quadratic + reduced.linear[np.arange(len(p)), p].sum()


def path_cost(reduced, p, path, closed=False):
    moved = p.copy()
    moved[list(path[: None if closed else -1])] = p[[*path[1:], *path[:closed]]]
    return cost_of(reduced, moved) - cost_of(reduced, p)


def standing(problem, start, swaps=(), **params):
    search = Vlsn(problem, VlsnParams(**params))
    graph, paths, selection = search.workspace()
    monitor = MonitorTable(search, 1).monitor(0)
    walk(graph, paths, monitor, start, np.array(swaps, np.int64).reshape(-1, 2))
    return search.reduced, graph, paths, selection, monitor


@pytest.mark.parametrize("symmetric", [None, "flow", "distance"])
def test_arcs_paths_and_cycles_cost_what_recomputation_gives(symmetric):
    fields = random_problem("qap", 1, n=8).fields()
    rng = np.random.default_rng(0)
    if symmetric:
        fields[symmetric] = fields[symmetric] + fields[symmetric].T
    swaps = [rng.permutation(8)[:2] for _ in range(9)]
    reduced, graph, paths, *_ = standing(
        parse_problem(fields), rng.permutation(8), swaps, max_length=6
    )
    p = graph.assignment
    order = rng.permutation(8).tolist()
    assert graph.cost[0] == cost_of(reduced, p)
    for arc in permutations(range(8), 2):
        assert paths.leaving[arc] == path_cost(reduced, p, arc)
    paths.path[:] = order[:7]
    for length in range(1, 6):
        extend(graph.flows, paths, length, path_cost(reduced, p, order[:length]), 0)
        for node in order[length:]:
            path = [*order[:length], node]
            cost = paths.extended[length, node]
            assert cost == path_cost(reduced, p, path)
            assert cost + paths.closing[node] == path_cost(reduced, p, path, closed=True)


@kernel
def search(graph, paths, selection, limit, monitor):
    return find_exchange(graph, paths, selection, limit, monitor)


def plain_search(reduced, p, rule, valid, longest, limit):
    """Figure 2 of the paper; the cost of the exchange that it finds, or 0."""
    n = len(p)
    kept = [(node,) for node in range(n)]
    for _ in range(longest - 1):
        paths = [(*q, j) for q in kept for j in range(q[0] * valid, n) if j not in q]
        best = min((path_cost(reduced, p, path, closed=True) for path in paths), default=0)
        if best < 0:
            return best
        costs = {path: path_cost(reduced, p, path) for path in paths}
        paths.sort(key=costs.get)
        kept = {
            "all": paths,
            "negative": [path for path in paths if costs[path] < 0],
            "best": [path for path in paths if costs[path] <= limit][: n * n // 4],
            "best-each": list({path[0]: path for path in reversed(paths)}.values()),
        }[rule]
    return 0


@pytest.mark.parametrize("valid", [True, False])
@pytest.mark.parametrize("rule", ["all", "negative", "best", "best-each"])
def test_each_selection_finds_the_exchange_that_the_plain_procedure_finds(rule, valid):
    lengths = set()
    for seed in range(25):
        rng = np.random.default_rng(seed)
        arrays = {name: rng.integers(-3000, 9000, (7, 7)) for name in ("flow", "distance")}
        problem = parse_problem({"type": "qap", **arrays})
        p = rng.permutation(7)
        found = True
        limit = 10**7 if rule == "best" and seed % 2 else np.inf
        while found:
            reduced, graph, paths, selection, monitor = standing(
                problem, p, paths=rule, valid_paths=valid, alpha=0.25, max_length=4
            )
            monitor.value[0] = 0
            found = search(graph, paths, selection, PathLimit(1.0, float(limit)), monitor)
            cycle = paths.cycle[: paths.cycle.tolist().index(-1)].tolist()
            change = path_cost(reduced, p, cycle, closed=True) if found else 0
            assert change == plain_search(reduced, p, rule, valid, 4, limit)
            lengths.add(len(cycle))
            p[cycle] = p[np.roll(cycle, -1).astype(int)]
    assert lengths >= {2, 3}


def searched(problem, **options):
    defaults = {"seed": 1, "starts": 12, "max_cycles": 25, "agreement": None}
    return solve(problem, algorithm="vlsn", **(defaults | options))


@pytest.mark.parametrize("rule", ["all", "negative", "best", "best-each"])
def test_every_path_selection_copes_with_spare_locations(rule):
    problem = random_problem("qap", 5, 4, 8)
    params = {"paths": rule, "max_length": 20}
    assert searched(problem, params=params).objective == optimum(problem)


@pytest.mark.parametrize(("n", "m"), [(8, 8), (5, 8)])
def test_with_all_paths_no_cycle_up_to_the_longest_gains(n, m):
    problem = random_problem("qap", 2, n, m)
    for seed in range(6):
        options = {"params": {"paths": "all"}, "starts": 1, "max_cycles": 1, "seed": seed}
        result = searched(problem, **options)
        p = np.array([*result.assignment, *np.setdiff1d(range(m), result.assignment)])
        cycles = [list(cycle) for k in (2, 3, 4) for cycle in permutations(range(m), k)]
        neighbours = np.tile(p, (len(cycles), 1))
        for row, cycle in zip(neighbours, cycles, strict=True):
            row[cycle] = np.roll(p[cycle], 1)
        assert problem.objectives(neighbours[:, :n]).min() >= result.objective


@pytest.mark.parametrize("rule", ["all", "negative"])
def test_a_neighbourhood_too_large_to_finish_can_be_cancelled(rule):
    options = Options(algorithm="vlsn", params={"paths": rule, "max_length": 30}, threads=1)
    cancel = threading.Event()
    run = Run(random_problem("qap", 9, 80), options, cancel=cancel)
    assert run.execute(progress=lambda _: cancel.set()).stop_reason == "cancelled"
