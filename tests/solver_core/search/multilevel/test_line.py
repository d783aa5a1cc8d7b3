from itertools import permutations

import numpy as np
import pytest

from solver_core import parse_problem, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.families.qap.auto.search import QapAuto
from solver_core.search.contract import Params, SearchStatus
from solver_core.search.multilevel.graph import flow_graph
from solver_core.search.multilevel.line import row as rows
from solver_core.search.multilevel.line.orders import best_of_both
from solver_core.search.multilevel.line.search import LineSearch


def random_flow(count, seed, density=0.4):
    random = np.random.default_rng(seed)
    return random.integers(1, 9, (count, count)) * (random.random((count, count)) < density)


def on_a_line(flow, spare=0, **fields):
    places = np.random.default_rng(1).permutation(len(flow) + spare)
    distance = 3 * np.abs(places[:, None] - places)
    return parse_problem({"type": "qap", "flow": flow, "distance": distance, **fields})


def shuffled_paths(*lengths):
    """Flows of 1 along separate paths."""
    links = np.concatenate([[1] * (length - 1) + [0] for length in lengths])[:-1]
    numbers = np.random.default_rng(2).permutation(sum(lengths))
    return np.diag(links, 1)[np.ix_(numbers, numbers)]


class SizedNodes:
    """A random graph whose nodes differ in size, as on a coarse level."""

    def __init__(self, count=12):
        self.upper = np.triu(random_flow(count, 3), 1)
        self.graph = flow_graph(self.upper + self.upper.T, 1 + np.arange(count) % 4)
        self.order = np.random.default_rng(4).permutation(count)
        self.row = rows.row_of(self.graph, self.order)

    def cost(self, order):
        sizes = self.graph.sizes[order]
        centres = (np.cumsum(sizes) - sizes / 2)[np.argsort(order)]
        return (self.upper * np.abs(centres[:, None] - centres)).sum()


def test_an_insertion_costs_what_recomputation_says():
    nodes = SizedNodes()
    for place, target in permutations(range(12), 2):
        node = nodes.order[place]
        moved = np.insert(np.delete(nodes.order, place), target, node)
        change = rows.insertion_change(nodes.graph, nodes.row, node, target)
        assert change == nodes.cost(moved) - nodes.cost(nodes.order)


@pytest.mark.parametrize("first", range(9))
def test_the_best_reversal_is_that_of_recomputation(first):
    nodes = SizedNodes()
    changes = {}
    for last in range(first + 2, 12):
        turned = nodes.order.copy()
        turned[first : last + 1] = turned[first : last + 1][::-1]
        changes[last] = nodes.cost(turned) - nodes.cost(nodes.order)
    last, change = rows.best_reversal(nodes.graph, nodes.row, first, 12)
    assert change == changes[last] == min(changes.values())


def test_annealing_keeps_a_row_up_to_date():
    nodes = SizedNodes()
    rows.anneal(nodes.graph, nodes.row, 50.0, 3, (0, 2000), 10**9, np.ones(1, np.uint64))
    assert nodes.row.order.tolist() != nodes.order.tolist()
    assert rows.cost_of(nodes.row) == nodes.cost(nodes.row.order)
    for kept, fresh in zip(nodes.row, rows.row_of(nodes.graph, nodes.row.order), strict=True):
        assert kept.tolist() == fresh.tolist()


def test_two_orders_give_each_its_better_stretch():
    path = flow_graph(np.eye(8, k=1) + np.eye(8, k=-1))
    old = np.array([0, 1, 2, 3, 4, 6, 5, 7])
    new = np.array([0, 2, 1, 3, 4, 5, 6, 7])
    assert best_of_both(path, old, new).tolist() == [*range(8)]


def advanced(problem, *cycles, initial=None):
    search = LineSearch(problem, Params())
    monitor = MonitorTable(search, 1).monitor(0, 5)
    state = search.begin(None if initial is None else search.encode(initial))
    for count in cycles:
        search.advance(None, state, monitor, count)
    return search.decode(monitor.best)


def objectives(problem, solutions):
    solutions = np.array(solutions)
    lengths = problem.distance[solutions[:, :, None], solutions[:, None, :]]
    return (problem.flow * lengths).sum(axis=(1, 2))


@pytest.mark.parametrize(("seed", "density"), [(0, 0.0), (1, 0.1), (2, 0.3), (3, 1.0)])
def test_a_start_finds_the_optimum_of_enumeration(seed, density):
    problem = on_a_line(random_flow(6, seed, density), spare=1)
    optimum = objectives(problem, list(permutations(range(7), 6))).min()
    assert objectives(problem, [advanced(problem, 10)]) == optimum


def test_a_start_does_not_depend_on_how_its_cycles_are_split():
    problem = on_a_line(random_flow(80, 6, 0.03))
    assert advanced(problem, 0, 1, 2).tolist() == advanced(problem, 3).tolist()


def test_a_start_improves_on_its_initial_solution():
    problem = on_a_line(random_flow(80, 6, 0.03), spare=9)
    initial = np.arange(9, 89)
    before, after = objectives(problem, [initial, advanced(problem, 1, initial=initial)])
    assert after < before


def test_drifting_comes_near_to_exact_insertions(monkeypatch):
    problem = on_a_line(random_flow(200, 6, 0.02))
    exact = advanced(problem, 3)
    monkeypatch.setattr("solver_core.search.multilevel.line.cycles._LONG_EDGE", 0)
    drifted = advanced(problem, 3)
    assert drifted.tolist() != exact.tolist()
    assert objectives(problem, [drifted]) < 1.1 * objectives(problem, [exact])


def test_a_tournament_beats_one_cycle_of_a_start():
    problem = on_a_line(random_flow(200, 6, 0.02))
    search = LineSearch(problem, Params())
    monitor = MonitorTable(search, 1).monitor(0, 5)
    intensifier = search.intensifier()
    for elapsed in np.linspace(0, 1e-4, 3000):  # so short that every cycle has its fewest sweeps
        intensifier.step(None, monitor, SearchStatus(elapsed, 1e-4, None, 0))
    start, tournament = objectives(problem, [advanced(problem, 1), search.decode(monitor.best)])
    assert tournament < start


def test_auto_straightens_separate_paths():
    problem = on_a_line(shuffled_paths(100, 40, 1, 1, 8), spare=5)
    assert QapAuto.for_problem(problem) is LineSearch
    assert solve(problem, max_cycles=2, threads=2, seed=1).objective == 3 * (99 + 39 + 7)


@pytest.mark.parametrize(
    ("factor", "fields"),
    [
        (-1, {}),
        (1, {"maximize": True}),
        (1, {"fixed": [[0, 3]]}),
        (1, {"forbidden": [[0, 3]]}),
        (1, {"linear": np.eye(70)}),
    ],
)
def test_auto_leaves_other_costs_and_conditions_to_other_searches(factor, fields):
    problem = on_a_line(factor * shuffled_paths(70), **fields)
    assert QapAuto.for_problem(problem) is not LineSearch


def test_auto_leaves_dense_flows_to_other_searches():
    assert QapAuto.for_problem(on_a_line(random_flow(70, 0, 0.5))) is not LineSearch
