"""The multilevel search for the qsap and the gqap."""

from itertools import product

import numpy as np
import pytest
from numba import njit

from solver_core import parse_problem, registry, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.families.gqap.auto import GqapAuto
from solver_core.search.contract import Params
from solver_core.search.multilevel.many_to_one import MultilevelPartition
from solver_core.search.multilevel.reassignment import move_loss

compiled_loss = njit(move_loss)


def run(problem, slices, initial=None):
    """The best solution of one start, after these numbers of cycles."""
    search = MultilevelPartition(problem, Params())
    monitor = MonitorTable(search, 1).monitor(0, "seed")
    state = search.begin(initial)
    for cycles in slices:
        search.advance(None, state, monitor, cycles)
    assert problem.violations(monitor.best) == []
    return monitor.best.copy()


def scattered(seed, count, locations, density):
    """A problem with signed flows, linear costs, pins and bans, and a solution that just fits."""
    rng = np.random.default_rng(seed)
    fitting = rng.permutation(count) % locations
    sizes = rng.integers(1, 6, count)
    distance = rng.integers(0, 9, (locations, locations))
    banned = rng.random((count, locations)) < 0.15
    banned[np.arange(count), fitting] = False
    fields = {
        "type": "qsap",
        "flow": rng.integers(-3, 9, (count, count)) * (rng.random((count, count)) < density),
        "distance": distance + distance.T,
        "linear": rng.integers(-9, 20, (count, locations)),
        "fixed": [(i, int(fitting[i])) for i in range(0, count, 10)],
        "forbidden": np.argwhere(banned).tolist(),
        "maximize": seed % 2 == 1,
    }
    if seed % 3:
        fields |= {"type": "gqap", "sizes": sizes, "capacities": np.bincount(fitting, sizes)}
    return parse_problem(fields), fitting


def banquet(guests=400, seats=10):
    """Friends who fill their tables exactly, some friendships between tables, and the plan."""
    rng = np.random.default_rng(0)
    plan = rng.permutation(guests) // seats
    chance = np.where(plan[:, None] == plan, 0.7, 2 / guests)
    return {
        "type": "gqap",
        "flow": np.triu(rng.random((guests, guests)) < chance, 1).astype(int),
        "distance": np.eye(guests // seats, dtype=int),
        "sizes": np.ones(guests, int),
        "capacities": np.full(guests // seats, seats),
        "maximize": True,
    }, plan


def objective(problem, solution):
    return problem.objectives(solution[None])[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_loss_of_a_move_is_the_change_in_the_objective(seed):
    problem, before = scattered(seed, 8, 3, 0.6)
    view = MultilevelPartition(problem, Params()).problem
    for facility, location in np.argwhere(problem.allowed):
        after = before.copy()
        after[facility] = location
        change = problem.sign * (objective(problem, after) - objective(problem, before))
        assert compiled_loss(view, before, facility, location) == pytest.approx(change)


@pytest.mark.parametrize("seed", range(6))
def test_a_tiny_problem_gets_its_optimum(seed):
    problem, _ = scattered(seed, 8, 3, 0.6)
    solutions = np.array(list(product(range(3), repeat=8)))
    costs = problem.sign * problem.objectives(solutions[problem.feasible(solutions)])
    assert problem.sign * objective(problem, run(problem, [60])) == costs.min()


@pytest.mark.parametrize("seed", range(3))
def test_capacities_without_slack_are_met_and_a_given_solution_is_improved(seed):
    problem, fitting = scattered(seed, 300, 12, 0.02)
    for initial in (None, fitting):
        found = run(problem, [6], initial)
        assert problem.sign * objective(problem, found) < problem.sign * objective(problem, fitting)


def test_the_outcome_does_not_depend_on_the_slices():
    problem, _ = scattered(1, 100, 5, 0.05)
    assert (run(problem, [12]) == run(problem, [0, 5, 0, 7])).all()


def test_fractional_sizes_that_fill_a_location_exactly_fit():
    fields, plan = banquet(30, 3)
    problem = parse_problem(fields | {"sizes": np.full(30, 0.1), "capacities": np.full(10, 0.3)})
    assert objective(problem, run(problem, [20])) >= objective(problem, plan)


def test_a_path_between_two_pins_is_cut_at_its_lightest_edge():
    weights = np.full(499, 5)
    weights[123] = 2
    fields = {"flow": np.diag(weights, 1), "distance": 1 - np.eye(3), "fixed": [(0, 2), (499, 0)]}
    found = run(parse_problem({"type": "qsap", **fields}), [10])
    assert found.tolist() == [2] * 124 + [0] * 376


def test_auto_seats_a_large_banquet_as_planned():
    fields, plan = banquet()
    problem = parse_problem(fields)
    assert registry.search_for("auto", problem) is MultilevelPartition
    result = solve(problem, seed=0, starts=1, threads=1, max_cycles=12, time_limit=60)
    assert result.objective >= objective(problem, plan)


def test_small_dense_or_directed_problems_keep_the_tabu_search():
    fields, _ = banquet()
    dense = fields | {"flow": np.ones((400, 400), int)}
    directed = fields | {"distance": np.triu(np.ones((40, 40), int))}
    for other in (banquet(100)[0], dense, directed):
        assert registry.search_for("auto", parse_problem(other)) is GqapAuto
