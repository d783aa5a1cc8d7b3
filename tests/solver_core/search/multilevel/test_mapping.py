"""The search of a large sparse QAP, against enumeration, recomputation and planted optima."""

import weakref

import numpy as np
import pytest
from scipy import sparse

from solver_core import evaluate, parse_problem, registry, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.search.contract import Params, SearchStatus
from solver_core.search.multilevel.mapping.reheats import Reheats
from solver_core.search.multilevel.mapping.search import MappingSearch
from tests.support.oracles import optimum, random_problem

SPACES = [
    {"grid": [2, 4]},
    {"grid": [2, 2, 2], "metric": "euclidean"},
    {"grid": [1, 8], "wrap": True},
    {"hierarchy": [2, 2, 2], "costs": [1, 5, 30]},
    None,
]


def mesh(*sides):
    """A renumbered mesh with each edge one way, and the planted location of each node."""
    graph = sparse.csr_array((1, 1), dtype=int)
    for side in sides:
        graph = sparse.kronsum(sparse.eye_array(side, k=1, dtype=int), graph)
    order = np.random.default_rng(1).permutation(graph.shape[0])
    return sparse.csr_array(graph)[order][:, order], order


def qap(flow, distance, **fields):
    return parse_problem({"type": "qap", "flow": flow, "distance": distance, **fields})


def searching(problem):
    search = MappingSearch(problem, Params())
    return search, MonitorTable(search, 1).monitor(0, "seed")


def objective(problem, search, encoded):
    solution = search.decode(encoded)
    assert not problem.violations(solution)
    assert len(set(solution)) == len(solution)
    return problem.objective(solution)


def reaches(problem, goal):
    """Whether an intensifier gets down to `goal`."""
    search, monitor = searching(problem)
    intensifier = search.intensifier()
    for step in range(600):
        intensifier.step(None, monitor, SearchStatus(step / 1000, 1.0, None, 0))
        if monitor.value[0] <= goal:
            break
    return objective(problem, search, monitor.best) <= goal


@pytest.mark.parametrize("distance", SPACES)
@pytest.mark.parametrize("maximize", [False, True])
def test_starts_find_the_enumerated_optimum_under_pins_bans_and_linear_costs(distance, maximize):
    given = random_problem("qap", 3, 6, 8, "signed")
    conditions = {"fixed": [[1, 2]], "forbidden": [[0, 0], [2, 1], [2, 3]], "maximize": maximize}
    distance = distance or given.distance + given.distance.T
    problem = qap(given.flow, distance, linear=given.linear, **conditions)
    search, monitor = searching(problem)
    search.advance(None, search.begin(None), monitor, 150)
    assert objective(problem, search, monitor.best) == pytest.approx(optimum(problem))
    other = search.at_random(monitor)
    rise = search.annealer.report(other, monitor) - monitor.value[0]
    assert rise == pytest.approx(abs(objective(problem, search, other) - optimum(problem)))


def test_mending_keeps_bans_that_leave_hardly_a_choice():
    banned = ~(np.eye(60, dtype=bool) | np.eye(60, k=1, dtype=bool) | np.eye(60, k=-7, dtype=bool))
    problem = qap(mesh(5, 10)[0], {"grid": [6, 10]}, forbidden=np.argwhere(banned[:50]).tolist())
    search, monitor = searching(problem)
    assert len({objective(problem, search, search.at_random(monitor)) for _ in range(10)}) > 1


def test_bisection_cuts_a_stencil_into_the_blocks_of_a_hierarchy():
    problem = qap(mesh(8, 8, 8)[0], {"hierarchy": [8, 8, 8], "costs": [1, 10, 100]})
    assert registry.search_for("auto", problem) is MappingSearch
    assert reaches(problem, 64 * 12 + 8 * 48 * 10 + 3 * 64 * 100)


@pytest.mark.parametrize("distance", [{"grid": [9, 14]}, {"hierarchy": [9, 14], "costs": [1, 9]}])
@pytest.mark.parametrize("pinned", [5, 70, 119])
def test_each_level_of_a_bisection_keeps_the_pins_and_shares_no_location(distance, pinned):
    problem = qap(mesh(10, 12)[0], distance, fixed=[[k, k] for k in range(pinned)])
    search, monitor = searching(problem)
    levels = [level for level in search.constructions.bisected(monitor) if level is not None]
    costs = [objective(problem, search, level) for level in levels]
    assert costs[-1] <= costs[0]


@pytest.mark.parametrize("sides", [(20, 30), (300, 300)])
def test_a_pinned_mesh_is_laid_out_perfectly_however_many_locations_are_spare(sides):
    flow, planted = mesh(20, 30)
    pins = [[int(planted.argmax()), 0]] if sides == (20, 30) else []
    assert reaches(qap(flow, {"grid": list(sides)}, fixed=pins), flow.nnz)


def test_the_pieces_of_a_graph_and_its_lone_nodes_are_all_placed_well():
    flow = sparse.block_diag([mesh(10, 10)[0], *[mesh(2, 2)[0]] * 5, sparse.csr_array((30, 30))])
    assert reaches(qap(flow.tocsr(), {"grid": [40, 40]}), 1.05 * flow.nnz)


def test_a_drawing_leaves_each_weight_on_its_edge():
    flow = mesh(8, 9)[0]
    flow.data = np.random.default_rng(2).integers(1, 99, flow.nnz)
    problem = qap(flow, {"grid": [8, 9]})
    search, monitor = searching(problem)
    list(search.constructions.drawn(monitor))
    anywhere = search.at_random(monitor)
    assert search.annealer.report(anywhere, monitor) == objective(problem, search, anywhere)


def with_hub(flow, hub):
    spokes = sparse.lil_array(flow.shape)
    spokes[hub] = 1
    return flow + spokes


def test_a_mesh_with_a_root_that_talks_to_all_is_drawn_as_a_mesh():
    flow, planted = mesh(21, 31)
    problem = qap(with_hub(flow, int(np.argsort(planted)[len(planted) // 2])), {"grid": [21, 31]})
    search, monitor = searching(problem)
    *_, layout = (found for found in search.constructions.drawn(monitor) if found is not None)
    assert objective(problem, search, layout) == problem.objective(planted)


def test_two_facilities_on_a_large_grid_meet_or_part():
    for maximize, best in [(False, 1), (True, 198)]:
        problem = qap([[0, 1], [0, 0]], {"grid": [100, 100]}, maximize=maximize)
        assert solve(problem, seed=1, starts=2, max_cycles=60).objective == best


def test_an_initial_solution_is_improved_and_a_seeded_run_repeats():
    flow, planted = mesh(40, 40)
    problem = qap(flow, {"grid": [40, 40]})
    initial = np.where(planted < 2, 1 - planted, planted).tolist()
    assert evaluate(problem, initial).objective > flow.nnz
    assert solve(problem, initial=initial, starts=1, max_cycles=30).objective == flow.nnz
    runs = [searching(problem) for _ in range(2)]
    for (search, monitor), slices in zip(runs, ([40], [1, 9, 30]), strict=True):
        start = search.begin(None)
        for cycles in slices:
            search.advance(None, start, monitor, cycles)
    assert runs[0][1].best.tolist() == runs[1][1].best.tolist()


@pytest.mark.parametrize("distance", [{"grid": [8, 8]}, {"hierarchy": [8, 8], "costs": [1, 9]}])
def test_threads_that_overtake_each_other_keep_one_valid_solution(distance, monkeypatch):
    problem = qap(mesh(7, 8)[0], distance)
    search, monitor = searching(problem)
    reheats = Reheats(search.annealer)
    reheats.threads = 2
    first = search.at_random(monitor)
    reheats.offer(first, search.annealer.report(first, monitor))
    anneal = search.annealer.anneal

    def overtaken(*arguments):
        with monkeypatch.context() as inner:
            inner.setattr(search.annealer, "anneal", anneal)
            if not reheats._lock.locked():
                reheats.step(monitor, now)
        anneal(*arguments)

    monkeypatch.setattr(search.annealer, "anneal", overtaken)
    for now in np.arange(100) / 1000:
        reheats.step(monitor, now)
    assert objective(problem, search, reheats.best) == reheats.cost
    assert reheats.cost < objective(problem, search, first) / 2


def test_a_search_that_is_dropped_in_mid_step_is_freed_at_once():
    search, monitor = searching(qap(mesh(7, 8)[0], {"grid": [8, 8]}))
    start, intensifier = search.begin(None), search.intensifier()
    search.advance(None, start, monitor, 2)
    intensifier.step(None, monitor, SearchStatus(0.0, 1.0, None, 0))
    dropped = weakref.ref(search)
    del search, start, intensifier
    assert dropped() is None
