"""The constructions of Sokol et al."""

import numpy as np
import pytest

from solver_core import parse_problem
from tests.support.bilinear import one_start, problem_types
from tests.support.oracles import random_problem

CONSTRUCTIONS = ["Random", "RandomXYGreedy", "Greedy", "GreedyRandomized", "Rounding"]


def test_greedy_follows_algorithm_2():
    for seed in range(10):
        problem = random_problem("bap", seed, 6, 4, "fractional")
        q, x, y = problem.q, np.zeros((4, 4)), np.zeros((6, 6))
        i, j, k, l = np.unravel_index(q.argmin(), q.shape)
        x[i, j] = y[k, l] = 1
        for _ in range(8):
            tables = problem.c + np.tensordot(q, y), problem.d + np.tensordot(x, q)
            sides = [
                (np.where(taken.any(0) | taken.any(1)[:, None], np.inf, table), taken)
                for table, taken in zip(tables, (x, y), strict=True)
            ]
            costs, taken = min(sides, key=lambda side: side[0].min())
            taken.flat[costs.argmin()] = 1
        for params in ({"method": "Greedy"}, {"method": "GreedyRandomized", "h": 1}):
            assert one_start(problem, "construct", params).tolist() == [*x.argmax(1), *y.argmax(1)]


@problem_types
@pytest.mark.parametrize("method", CONSTRUCTIONS)
def test_constructions_are_feasible_and_vary_only_if_randomised(problem_type, method):
    problem = random_problem(problem_type, 0, 7, 5, "fractional", maximize=True)
    built = [one_start(problem, "construct", {"method": method}, seed=seed) for seed in range(20)]
    assert (len(np.unique(built, axis=0)) == 1) == (method in ("Greedy", "Rounding"))
    if method != "Random":
        assert problem.objectives(np.array(built)).mean() > problem.average()


@pytest.mark.parametrize("method", CONSTRUCTIONS)
@pytest.mark.parametrize("maximize", [False, True])
def test_dock_doors_are_built_as_the_q_that_they_stand_for(method, maximize):
    fields = random_problem("doors", 3, 6, 5, "fractional", maximize=maximize).fields()
    doors = parse_problem(fields)
    q = np.einsum("ik,jl->ijkl", fields.pop("flow"), fields.pop("distance"))
    built = [
        one_start(problem, "construct", {"method": method}).tolist()
        for problem in (doors, parse_problem({**fields, "q": q}))
    ]
    assert built[0] == built[1]
