"""What the searches on qbap, qsap and gqap must all do under side conditions and odd numbers."""

import numpy as np
import pytest

from solver_core import parse_problem, registry
from tests.support.oracles import feasible_solutions, optimum, random_problem
from tests.support.variants import algorithms, one_start

problem_types = pytest.mark.parametrize("problem_type", ["qbap", "qsap", "gqap"])


def with_conditions(problem_type, seed, kind):
    """Pins, bans and `maximize` at random, around a solution that stays feasible."""
    rng = np.random.default_rng(seed)
    n, m = (5, 5 + seed % 3) if problem_type == "qbap" else (6, 2 + seed % 3)
    problem = random_problem(problem_type, seed, n, m, kind)
    kept = rng.choice(feasible_solutions(problem)).tolist()
    banned = np.argwhere(rng.random((n, m)) < seed % 4 / 8).tolist()
    conditions = {
        "fixed": [[i, kept[i]] for i in rng.permutation(range(1, n))[: seed % 5 // 2].tolist()],
        "forbidden": [[i, l] for i, l in banned if i > 0 and l != kept[i]],
        "maximize": problem_type != "qbap" and seed % 2 == 1,
    }
    return parse_problem({**problem.fields(), **conditions})


@algorithms
@problem_types
@pytest.mark.parametrize("kind", ["signed", "fractional", "large"])
def test_one_start_finds_the_optimum_under_any_side_conditions(problem_type, algorithm, kind):
    for seed in range(24):
        problem = with_conditions(problem_type, seed, kind)
        assert one_start(problem, algorithm) == pytest.approx(optimum(problem), rel=1e-12), seed


@algorithms
@problem_types
def test_costs_beyond_the_precision_of_floats_are_told_apart(problem_type, algorithm):
    fields = random_problem(problem_type, 3, 5, 5).fields()
    if problem_type == "qbap":
        fields.update(flow=np.eye(5, k=1), distance=fields["distance"] + 2**62)
    else:
        fields["linear"] = fields["linear"] + 2**58
    problem = parse_problem(fields)
    assert one_start(problem, algorithm) == optimum(problem)


@algorithms
@pytest.mark.parametrize("problem_type", ["qbap", "gqap"])
def test_bans_that_leave_no_swap_do_not_hide_the_optimum(problem_type, algorithm):
    for seed in range(5):
        fields = random_problem(problem_type, seed, 7).fields()
        fields["forbidden"] = [[i, l] for i in range(7) for l in range(7) if (l - i) % 7 > 1]
        if problem_type == "gqap":
            fields.update(sizes=[1] * 7, capacities=[1] * 7)
        problem = parse_problem(fields)
        only_two = np.array([np.arange(7), np.arange(1, 8) % 7])
        for initial in only_two:
            assert one_start(problem, algorithm, initial) == problem.objectives(only_two).min()


@pytest.mark.parametrize(
    ("problem_type", "starts", "iterations"),
    [("qbap", 1000, 0), ("qsap", 400, 50), ("gqap", 40, 50)],
)
def test_ms_its_has_the_papers_defaults(problem_type, starts, iterations):
    search = registry.find("ms-its", problem_type)
    assert (search.default_starts, search.Params().iterations) == (starts, iterations)
