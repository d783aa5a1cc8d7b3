"""The answer with the fewest relocations, and the tradeoff, against enumeration."""

from itertools import permutations, product

import numpy as np
import pytest

from solver_core import InputError, parse_problem, solve, tradeoff
from solver_core.driver.clock import Clock
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.method import Method
from solver_core.driver.replanning import Replanner
from solver_core.model.images import best_symmetry

PLACES = [
    {"grid": [2, 3]},
    [[min((a - b) % 6, (b - a) % 6) for a in range(6)] for b in range(6)],  # a ring
    [[(a != b) + 4 * (a // 2 != b // 2) for a in range(6)] for b in range(6)],  # three pairs
    (1 - np.eye(6, dtype=int)).tolist(),
]
ALL = np.array(list(permutations(range(6))))


def qap(seed, distance, size=6, **fields):
    flow = np.random.default_rng(seed).integers(0, 4, (size, size))
    return {"type": "qap", "flow": flow, "distance": distance, **fields}


def settled(problem, plan, found):
    incumbent = Incumbent(problem)
    incumbent.consider(np.array(found), 0.0)
    clock = Clock()
    clock.start(1e6, 0)
    Replanner(problem, np.array(plan), incumbent, Method(), clock).settle()
    return incumbent.solution


@pytest.mark.parametrize(("distance", "seed"), list(product(PLACES, range(5))))
def test_the_best_symmetry_is_the_best_of_all(distance, seed):
    problem = parse_problem(qap(seed, distance))
    worth = np.random.default_rng(seed).integers(0, 5, (6, 6))
    group = [p for p in ALL if (problem.distance[np.ix_(p, p)] == problem.distance).all()]
    found = best_symmetry(problem.symmetry(), worth, -1, lambda: True)
    assert found.tolist() in [p.tolist() for p in group]
    assert worth[range(6), found].sum() == max(worth[range(6), p].sum() for p in group)


@pytest.mark.parametrize(("distance", "maximize"), list(product(PLACES, [False, True])))
def test_a_listed_problem_gives_the_optimum_with_the_fewest_relocations(distance, maximize):
    current = [4, 2, None, 5, 0, 3]
    problem = parse_problem(qap(1, distance, current=current, maximize=maximize))
    moved = (np.array(current) != ALL).sum(axis=1) - 1
    cost, fewest = min(zip(problem.sign * problem.objectives(ALL), moved, strict=True))
    result = solve(problem)
    assert (result.objective, len(result.relocations)) == (problem.sign * cost, fewest)


def test_renumbered_tables_are_undone():
    rng = np.random.default_rng(1)
    tables = 1 - np.eye(25, dtype=int)
    problem = parse_problem(qap(1, tables, 200, type="qsap"))
    plan = np.arange(200) % 25
    assert (settled(problem, plan, rng.permutation(25)[plan]) == plan).all()


def test_like_facilities_are_put_back_in_a_mirror_image():
    flow = np.zeros((6, 6), int)
    flow[0, 1:] = [5, 5, 5, 2, 1]
    problem = parse_problem({"type": "qap", "flow": flow, "distance": {"grid": [1, 6]}})
    assert settled(problem, range(6), [5, 2, 4, 3, 1, 0]).tolist() == list(range(6))


@pytest.mark.parametrize("seed", range(4))
def test_a_search_undoes_the_mirror_image(seed):
    fields = qap(1, {"grid": [3, 3]}, 9)
    best = np.array(solve(fields, seed=1).assignment)
    current = (8 - best if seed % 2 else best)[[1, 0, *range(2, 9)]]
    assert len(solve(fields | {"current": current}, seed=seed).relocations) <= 2


@pytest.mark.parametrize("maximize", [False, True])
def test_a_tradeoff_has_the_optimum_for_each_limit(maximize):
    fields = qap(2, PLACES[0], maximize=maximize)
    problem = parse_problem(fields)
    costs = problem.sign * problem.objectives(ALL)
    moved = (np.arange(6) != ALL).sum(axis=1)
    rows = tradeoff(fields, initial=list(range(6))).rows
    assert [row.saving for row in rows] == [costs[0] - costs[moved <= k].min() for k in range(7)]
    assert all(len(row.relocations) <= row.max_relocations for row in rows)


def test_a_limit_too_low_to_mend_a_rule_has_no_plan():
    fields = qap(2, PLACES[0], current=list(range(6)), forbidden=[[0, 0]])
    rows = tradeoff(fields, [2, 1, 0]).rows
    assert [row.objective is None for row in rows] == [True, True, False]
    assert rows[0].note


@pytest.mark.parametrize("limits", [[], [-1], [1.5], [True], 3, "12"])
def test_bad_limits_are_refused(limits):
    with pytest.raises(InputError, match="relocations is"):
        tradeoff(qap(2, PLACES[0], current=list(range(6))), limits)
