"""The incremental costs of qbap, qsap and gqap, against recomputing the objective.

A compiled search brings the tables into a well-used state. The operations that need no intrinsic
then run as plain Python, which spares a compilation.
"""

from itertools import combinations

import pytest

from solver_core.families.gqap import landscape as gqap_landscape
from solver_core.families.qbap import landscape as qbap_landscape
from tests.support.oracles import random_problem
from tests.support.variants import kinds, used_workspace


def swapped(assignment, first, second):
    result = assignment.copy()
    result[[first, second]] = assignment[[second, first]]
    return result


@kinds
@pytest.mark.parametrize("problem_type", ["qbap", "qsap", "gqap"])
def test_every_feasible_swap_is_offered_once_cheapest_first_at_its_true_cost(problem_type, kind):
    operations, m = (qbap_landscape, 10) if problem_type == "qbap" else (gqap_landscape, 3)
    problem = random_problem(problem_type, 1, 8, m, kind, fixed=[[2, 1]], forbidden=[[0, 0]])
    search, (landscape, *_) = used_workspace(problem, "ms-its")
    assignment = landscape.assignment
    offset = (
        0
        if problem_type == "qbap"
        else landscape.cost[0] - problem.objective(search.decode(assignment))
    )
    for step in range(1, 8):
        operations.swap(landscape, 0, 0)  # no change, but it brings back hidden swaps
        here, expected = search.decode(assignment), {}
        for pair in combinations(range(len(assignment)), 2):
            there = search.decode(swapped(assignment, *pair))
            if (there != here).any() and not problem.violations(there):
                expected[pair] = problem.objective(there)
        offered = []
        while (best := operations.best_swap(landscape))[0] >= 0:
            offered.append((tuple(sorted(best[:2])), best[2] - offset))
            operations.hide(landscape, *best[:2])
        assert dict(offered) == pytest.approx(expected, rel=1e-12)
        assert [cost for _, cost in offered] == pytest.approx(sorted(expected.values()), rel=1e-12)
        pair, cost = offered[step % len(offered)]
        operations.swap(landscape, *pair)
        assert landscape.cost[0] - offset == pytest.approx(cost, rel=1e-12)
