"""The search under rules, against recomputation and enumeration."""

import itertools
import re

import numpy as np
import pytest

from solver_core import InfeasibleError, InputError, Options, parse_problem, solve
from solver_core.driver import enumeration
from solver_core.driver.checks import checked_options, estimated_memory
from solver_core.driver.monitors import MonitorTable
from solver_core.jit.compiling import kernel
from solver_core.search.contract import Params
from solver_core.search.outliers import tamed
from solver_core.search.rules.auto import RuledAuto
from solver_core.search.rules.prices import lower_prices, raise_prices
from solver_core.search.rules.tables import BROKEN, cost_change, move, price_change, rebuild
from tests.support import rules


@pytest.fixture
def no_enumeration(monkeypatch):
    """Only a problem that leaves no choice is still listed."""
    monkeypatch.setattr(enumeration, "affordable_count", lambda problem: 1)


def accepted_mixtures(seeds, **settings):
    for seed in seeds:
        fields = rules.mixture(seed, **settings)
        try:
            yield fields, parse_problem(fields)
        except InputError:
            continue


def searched(problem, **options):
    options = {"max_cycles": 40, "starts": 4, "agreement": None, "time_limit": 600} | options
    return solve(problem, seed=1, threads=1, **options)


def paid(problem, tables):
    """The prices of all that the solution breaks, from nothing but the solution."""
    p = tables.assignment
    prices = tables.prices
    everyone = np.arange(len(p))
    first, second, measure, least = problem.pairs.T
    loads = np.zeros_like(problem.room)
    np.add.at(loads, p, problem.demands)
    outside = np.maximum(np.maximum(loads - problem.room, problem.floor - loads), 0)
    return (
        prices.pairs @ (problem.gaps[measure, p[first], p[second]] < least)
        + prices.bans @ problem.banned[everyone, p]
        + (prices.loads * outside).sum()
        + prices.budget[0] * max(problem.away[everyone, p].sum() - problem.budget, 0)
    )


def test_the_tables_price_each_move_as_recomputation_does():
    rng = np.random.default_rng(0)
    moves = 0
    for fields, problem in accepted_mixtures(range(120), chance=0.5):
        search = RuledAuto(problem, Params())
        ruled = search.problem
        if not ruled.free:
            continue
        annealer = search.workspace()
        tables = annealer.tables
        size, locations = ruled.linear.shape
        start = rng.choice(locations, size, replace=not ruled.distinct)
        start[ruled.free :] = ruled.banned[ruled.free :].argmin(axis=1)
        if ruled.distinct:
            vacant = np.setdiff1d(np.arange(locations), start[ruled.free :])
            start[: ruled.free] = rng.permutation(vacant)[: ruled.free]
        _rebuild(ruled, tables, start, MonitorTable(search, 1).monitor(0))
        for step in range(20):
            raise_prices(ruled, tables, annealer.units, rng.random(), step == 0)
            lower_prices(tables, 0.9)
            i, j = rng.integers(ruled.free, size=2).tolist()
            there = int(tables.assignment[j])
            if rng.random() < 0.5:
                there = int(rng.integers(locations))
                j = int(tables.occupant[there]) if ruled.distinct else -1
            if there == tables.assignment[i] or j >= ruled.free:
                continue
            before = rules.objective(fields, search.decode(tables.assignment))
            cost = tables.cost[0] + cost_change(ruled, tables, i, j, there)
            offset = tables.cost[0] - problem.sign * before
            price = paid(ruled, tables) + _price_change(ruled, tables, i, j, there)
            _move(ruled, tables, i, j, there)
            solution = search.decode(tables.assignment).tolist()
            assert cost == pytest.approx(offset + problem.sign * rules.objective(fields, solution))
            assert tables.cost[0] == pytest.approx(cost)
            assert price == pytest.approx(paid(ruled, tables), abs=1e-9)
            assert (tables.counts[BROKEN] == 0) == rules.is_feasible(fields, solution)
            moves += 1
    assert moves > 300


@kernel
def _rebuild(problem, tables, solution, monitor):
    rebuild(problem, tables, solution, monitor)


@kernel
def _price_change(problem, tables, i, j, there):
    return price_change(problem, tables, i, j, there)


@kernel
def _move(problem, tables, i, j, there):
    move(problem, tables, i, j, there)


@pytest.mark.parametrize("kind", rules.KINDS)
def test_the_search_finds_the_optimum_of_any_mixture(kind, no_enumeration):
    solved = 0
    for fields, problem in accepted_mixtures(range(80), kind=kind):
        optimum = rules.optimum(fields)
        if optimum is None:
            with pytest.raises(InfeasibleError):
                searched(problem, max_cycles=3)
            continue
        result = searched(problem)
        assert rules.is_feasible(fields, result.assignment), fields
        assert result.objective == optimum, fields
        solved += 1
    assert solved > 30


def test_enumeration_finds_the_optimum_or_proves_that_there_is_none():
    for fields, problem in accepted_mixtures(range(150)):
        if (optimum := rules.optimum(fields)) is None:
            with pytest.raises(InfeasibleError, match=r"^infeasible"):
                solve(problem)
        else:
            result = solve(problem)
            assert (result.objective, result.stop_reason) == (optimum, "optimal")


@pytest.mark.parametrize(
    "case", [case for case in rules.CASES if "optimum" in case], ids=lambda case: case["id"]
)
def test_the_search_solves_the_cases(case, no_enumeration):
    result = searched(parse_problem(case["problem"]), max_cycles=150)
    assert result.objective == pytest.approx(case["optimum"])


def ring(size, **fields):
    flow = np.roll(np.eye(size, dtype=int), 1, axis=1)
    return {"type": "qsap", "flow": flow, "distance": 1 - np.eye(3, dtype=int), **fields}


def test_a_failed_search_names_what_its_nearest_attempt_broke():
    # A wheel with an odd rim needs four locations, which no quick check sees.
    rim = [[i, (i + 1) % 15] for i in range(15)]
    problem = parse_problem(ring(16, apart=rim + [[i, 15] for i in range(15)]))
    message = "though one may exist. In the nearest attempt, [^;]* must be apart but share [^;]*$"
    with pytest.raises(InfeasibleError, match=message):
        searched(problem, max_cycles=5)


@pytest.mark.usefixtures("no_enumeration")
@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_attempt_is_not_far_beyond_the_limit_on_relocations(seed):
    # The ban and the distance take three relocations together, which no quick check sees.
    fields = {
        "type": "qap",
        "flow": np.random.default_rng(seed).integers(0, 9, (16, 16)),
        "distance": {"grid": [4, 4]},
        "min_distance": [[0, 1, 3]],
        "forbidden": [[2, 2], [2, 3]],
        "current": list(range(16)),
        "max_relocations": 2,
    }
    with pytest.raises(InfeasibleError, match="In the nearest attempt") as failure:
        solve(fields, max_cycles=5, threads=1, seed=seed)
    assert not re.search(r"\b([4-9]|\d\d) facilities relocate", str(failure.value))


@pytest.mark.parametrize(
    "fields",
    [
        {"apart": [[0, 1]]},
        {"min_distance": [[0, 1, 1]]},
        {"max_distance": [[0, 1, 0]]},
        {"extra_terms": [{"flow": np.eye(6), "distance": np.eye(3)}]},
        {"max_relocations": 1, "current": [0] * 6},
        {"minimums": [1] * 3, "type": "gqap", "sizes": [1] * 6, "capacities": [6] * 3},
        {"sizes": [[1, 1]] * 6, "type": "gqap", "capacities": [[6, 6]] * 3},
    ],
    ids=lambda fields: next(iter(fields)),
)
def test_a_papers_algorithm_refuses_a_rule_by_name(fields):
    with pytest.raises(InputError, match=f"ms-its does not honour {next(iter(fields))}"):
        checked_options(parse_problem(ring(6, **fields)), Options(algorithm="ms-its"))


def test_a_papers_algorithm_honours_the_rules_that_fold_away():
    fields = ring(6, together=[[0, 3]], current=[0, 1, 2, 1, 2, None], relocation_cost=2)
    result = searched(parse_problem(fields), algorithm="ms-its", max_cycles=5)
    assert result.objective == rules.optimum(fields)


def test_taming_keeps_the_order_of_solutions_and_the_rules():
    rng = np.random.default_rng(0)
    flow, other_flow, distance, other_distance = rng.integers(1, 9, (4, 5, 5))
    other_flow[0, 1] = distance[2, 3] = 10**8
    fields = {"type": "qap", "flow": flow, "distance": distance, "min_distance": [[2, 4, 3]]}
    fields["extra_terms"] = [{"flow": other_flow, "distance": other_distance}]
    fields |= {"current": [4, 3, 2, 1, 0], "relocation_cost": 7, "max_distance": [[0, 1, 10**7]]}
    problem = parse_problem(fields)
    copy = tamed(problem)
    solutions = np.array(list(itertools.permutations(range(5))))
    assert copy.extra_terms[0]["flow"].max() < 10**7
    assert (copy.feasible(solutions) == problem.feasible(solutions)).all()
    orders = [np.argsort(p.objectives(solutions), kind="stable") for p in (problem, copy)]
    assert (orders[0] == orders[1]).all()


def test_the_memory_estimate_covers_the_tables():
    problem = parse_problem(ring(200, apart=[[0, 1]]))
    annealer = RuledAuto(problem, Params()).workspace()
    parts = [*annealer.problem, *annealer.tables]
    held = sum(part.nbytes for part in parts if isinstance(part, np.ndarray))
    assert held < estimated_memory(problem, Options(), 1) < 50 * held
