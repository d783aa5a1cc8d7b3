"""Searches that descend again and again: they cope with bans and end in local minima."""

from itertools import combinations

import numpy as np
import pytest

from solver_core import solve
from tests.support.oracles import optimum, random_problem

QAP = ["vlsn", "grasp", "local-search"]
PAIRINGS = [*((name, "qap") for name in QAP), *((n, "biqap") for n in ("ms-its", "grasp", "auto"))]


def searched(problem, algorithm, **options):
    starts, cycles = (3, 7) if algorithm == "auto" else (12, 25)  # a beam's cycles are long
    options = {"seed": 1, "starts": starts, "max_cycles": cycles, "agreement": None, **options}
    return solve(problem, algorithm=algorithm, **options)


@pytest.mark.parametrize("algorithm", QAP)
def test_mixed_conditions_reach_the_optimum(algorithm):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(3, 7))
        m = n + seed % 3
        hidden = rng.permutation(n + seed % 3)
        banned = (rng.random((n, m)) < rng.random() * 0.7) & (np.arange(m) != hidden[:n, None])
        conditions = {"forbidden": np.argwhere(banned).tolist(), "maximize": seed % 2 == 0}
        conditions["fixed"] = [[0, int(hidden[0])]] if seed % 4 == 0 else []
        problem = random_problem("qap", seed, n, m, **conditions)
        assert searched(problem, algorithm).objective == optimum(problem), seed


@pytest.mark.parametrize("algorithm", QAP)
def test_bans_that_leave_no_single_swap_still_reach_the_optimum(algorithm):
    """Each of three rings of five can only turn as a whole."""
    allowed = [(i, i // 5 * 5 + (i + step) % 5) for i in range(15) for step in (0, 1)]
    forbidden = [[i, j] for i in range(15) for j in range(15) if (i, j) not in allowed]
    for seed in range(10):
        problem = random_problem("qap", seed, 15, forbidden=forbidden)
        exact = solve(problem)
        assert exact.stop_reason == "optimal"
        assert searched(problem, algorithm).objective == exact.objective


@pytest.mark.parametrize(("algorithm", "problem_type"), PAIRINGS[:-1])
def test_one_cycle_ends_where_no_swap_gains(algorithm, problem_type):
    problem = random_problem(problem_type, 4, 11)
    result = searched(problem, algorithm, starts=1, max_cycles=1)
    neighbours = np.tile(result.assignment, (55, 1))
    for row, (x, y) in zip(neighbours, combinations(range(11), 2), strict=True):
        row[[x, y]] = row[[y, x]]
    assert result.cycles == 1
    assert problem.objectives(neighbours).min() >= result.objective


def test_auto_stops_by_agreement_at_the_optimum_of_an_easy_biqap():
    problem = random_problem("biqap", 10, 7)
    result = solve(problem, seed=1)
    assert (result.stop_reason, result.objective) == ("converged", optimum(problem))
