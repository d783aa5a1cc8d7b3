"""Constructions beside the intensifiers: their share of the time, and what reaches the result."""

import itertools
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from solver_core import evaluate, parse_problem, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.search.contract import SearchStatus
from solver_core.search.relaxations import constructions, scouting
from solver_core.search.relaxations.graph_pair import GraphPair
from solver_core.search.relaxations.level_starts import level_starts


def grid(rows, columns):
    points = np.indices((rows, columns)).reshape(2, -1).T
    return np.abs(points[:, None] - points).sum(axis=2)


def renumbered(matrix, seed):
    order = np.random.default_rng(seed).permutation(len(matrix))
    return matrix[np.ix_(order, order)], order


def hidden_mesh(rows, columns, exchanged=False):
    """The fields of a mesh on its own shape, and an optimal assignment."""
    distance = grid(rows, columns)
    flow, planted = renumbered((distance == 1).astype(int), 1)
    if exchanged:
        return {"type": "qap", "flow": distance, "distance": flow}, np.argsort(planted)
    return {"type": "qap", "flow": flow, "distance": distance}, planted


def scouting_share(monkeypatch, gains):
    """The share of 20 s that an endless construction takes, on a clock that only work advances."""
    spent = {"scout": 0.0, "search": 0.0}
    clock = SimpleNamespace(perf_counter=lambda: sum(spent.values()))
    clock.thread_time = clock.perf_counter
    monkeypatch.setattr(scouting, "time", clock)

    def polish_step(workspace, monitor):
        spent["scout"] += 0.01
        monitor.value[0] -= gains
        monitor.halt[0] = clock.perf_counter() >= 20

    def search_step(*_):
        spent["search"] += 0.01

    pair = GraphPair(np.zeros((100, 100)), np.zeros((100, 100)))
    endless = [lambda *_: itertools.repeat(np.arange(100))]
    scouts = scouting.Scouting(pair, endless, np.copy, lambda *_: iter([polish_step]))
    intensifier = scouts.beside(SimpleNamespace(step=search_step))
    monitor = MonitorTable(SimpleNamespace(length=100, cost_type=np.int64), 1).monitor(0)
    while clock.perf_counter() < 20:
        intensifier.step(None, monitor, SearchStatus(clock.perf_counter(), 20, None, 0))
    return spent["scout"] / clock.perf_counter(), scouts.is_tried


def test_a_construction_keeps_its_time_only_while_it_gains(monkeypatch):
    assert scouting_share(monkeypatch, gains=1) == (1, False)
    share, is_tried = scouting_share(monkeypatch, gains=0)
    assert 0.01 < share < 0.08
    assert is_tried


def test_an_endless_construction_is_cancelled(monkeypatch):
    cancel = threading.Event()

    def endless(pair, random):
        cancel.set()
        yield from itertools.repeat(None)

    monkeypatch.setattr(constructions, "FOR_SUMS", [endless])
    result = solve(parse_problem(hidden_mesh(6, 7)[0]), threads=1, cancel=cancel)
    assert result.stop_reason == "cancelled"


def test_starts_do_not_agree_before_the_constructions_are_tried(monkeypatch):
    flow = np.ones((40, 40), int)  # every assignment ties, so one cycle brings all starts to agree
    problem = parse_problem({"type": "qap", "flow": flow, "distance": grid(5, 8), "maximize": True})
    monkeypatch.setattr("solver_core.families.qap.auto.tuning.LONGEST_SETTLE_SECONDS", 0)
    # A proof would come first, by the bound or by branching.
    monkeypatch.setattr(type(problem), "bound", lambda _: None)
    monkeypatch.setattr("solver_core.families.qap.auto.tuning.PROOF_MOST_LOCATIONS", 0)
    assert solve(problem, threads=1).stop_reason == "converged"
    monkeypatch.setattr(scouting.Scouting, "is_tried", False)
    result = solve(problem, threads=1, time_limit=0.3)
    assert (result.stop_reason, result.agreement.agreeing) == ("time_limit", 0)


@pytest.mark.parametrize("exchanged", [False, True])
@pytest.mark.parametrize("shape", [(9, 10), (14, 15)], ids=["memetic", "annealed"])
def test_a_hidden_mesh_is_found_within_its_pins_and_bans(shape, exchanged):
    fields, planted = hidden_mesh(*shape, exchanged)
    bans = [[i, int(planted[i - 1])] for i in range(1, 40)]
    problem = parse_problem(fields | {"fixed": [[0, int(planted[0])]], "forbidden": bans})
    result = solve(problem, seed=1, threads=1, target=problem.objective(planted), time_limit=10)
    assert result.objective == problem.objective(planted)
    assert evaluate(problem, result.assignment).feasible


@pytest.mark.parametrize("rule", ["forbidden", "min_distance"])
def test_a_start_that_breaks_a_rule_is_mended_and_stays_good(monkeypatch, rule):
    fields, planted = hidden_mesh(14, 15)
    neighbour = int(fields["flow"][0].argmax())
    broken = {"forbidden": [[0, int(planted[0])]], "min_distance": [[0, neighbour, 2]]}
    offered = []

    def construction(pair, random):
        offered.append(planted)
        yield planted

    monkeypatch.setattr(constructions, "FOR_SUMS", [construction])
    problem = parse_problem(fields | {rule: broken[rule]})
    good = int(1.05 * fields["flow"].sum())
    result = solve(problem, seed=1, threads=1, target=good, time_limit=10)
    assert offered and result.objective <= good
    assert evaluate(problem, result.assignment).feasible


def bandwidth_problem(exchanged):
    """Two meshes and a lone node on a line, and the bandwidth that SciPy gives them."""
    graph = np.zeros((151, 151), int)
    graph[:120, :120] = grid(4, 30) == 1
    graph[120:150, 120:150] = grid(3, 10) == 1
    graph, _ = renumbered(graph, 2)
    order = reverse_cuthill_mckee(csr_array(graph), symmetric_mode=True)
    matrices = [graph, renumbered(grid(1, 151), 3)[0]]
    flow, distance = matrices[::-1] if exchanged else matrices
    problem = parse_problem({"type": "qbap", "flow": flow, "distance": distance})
    return problem, int((graph[np.ix_(order, order)] * grid(1, 151)).max())


@pytest.mark.parametrize("exchanged", [False, True])
def test_bandwidth_is_never_above_that_of_reverse_cuthill_mckee(exchanged):
    problem, reference = bandwidth_problem(exchanged)
    starts = list(level_starts(GraphPair(problem.flow, problem.distance), np.random.default_rng(1)))
    assert all(sorted(start) == list(range(151)) for start in starts)
    assert problem.objective(starts[0]) == reference
    assert solve(problem, threads=1, target=reference, time_limit=10).objective <= reference


def test_a_dense_problem_has_no_levels():
    assert list(level_starts(GraphPair(grid(5, 8), grid(4, 10)), np.random.default_rng(1))) == []
