"""Every algorithm for bap, bqap1 and bqap2, against enumeration and the papers' theorems."""

from itertools import product

import numpy as np
import pytest

from solver_core import generate, parse_problem, solve
from tests.support.bilinear import (
    DESCENTS,
    TYPES,
    kinds,
    label,
    one_start,
    problem_types,
    small_problems,
)
from tests.support.oracles import optimum, random_problem, solution_of


@problem_types
@kinds
@pytest.mark.parametrize(("algorithm", "cycles"), [("ms-aa", 600), ("auto", 12)])
def test_one_start_finds_the_optimum(problem_type, kind, algorithm, cycles):
    for problem in small_problems(problem_type, kind):
        found = problem.objective(one_start(problem, algorithm, cycles=cycles))
        assert found == pytest.approx(optimum(problem), rel=1e-12)


@problem_types
@pytest.mark.parametrize("algorithm", ["ms-aa", "auto"])
@pytest.mark.parametrize("case", ["offset", "near 64 bits", "tiny", "zero"])
def test_extreme_numbers_keep_the_optimum(problem_type, algorithm, case):
    fields = random_problem(problem_type, 7, 4, 3).fields()
    names = ("distance" if problem_type == "doors" else "q", "c", "d")
    factor = {"offset": 1, "near 64 bits": 2**50, "tiny": 1e-200, "zero": 0}[case]
    fields.update({name: fields[name].astype(np.int64) * factor for name in names})
    if case == "offset":
        fields["c"] += 2**57
    problem = parse_problem(fields)
    found = problem.objective(one_start(problem, algorithm, cycles=600))
    assert found == (
        optimum(problem) if problem.whole else pytest.approx(optimum(problem), 1e-12, 0)
    )


@kinds
@pytest.mark.parametrize(
    ("problem_type", "algorithm", "params"),
    [
        *product(["bap", "doors"], ["construct"], [{"method": "Rounding"}]),
        *product(["bqap1", "bqap2"], ["construct"], [{}]),
        *product(["bap"], ["local-search"], [{"method": "DualShift"}, {"method": "ShiftOpt"}]),
        ("bap", "local-search", {"method": "ShiftOpt", "improvement": "first"}),
    ],
    ids=label,
)
def test_guaranteed_methods_are_never_worse_than_average(problem_type, algorithm, params, kind):
    for seed in range(100):
        m, n = 1 + seed % 5, 1 + seed // 5 % 4
        problem = random_problem(problem_type, seed, n, m, kind, maximize=seed % 3 == 0)
        found = problem.objective(one_start(problem, algorithm, params, seed=seed))
        assert problem.sign * (found - problem.average()) <= 1e-12 * abs(found)


@pytest.mark.parametrize(
    ("problem_type", "algorithm", "params"),
    [
        *product(TYPES, ["auto", "ms-aa", "construct"], [{}]),
        *(("doors", *descent) for descent in DESCENTS),
    ],
    ids=label,
)
def test_ties_are_broken_alike_on_any_number_of_threads(problem_type, algorithm, params):
    signed = random_problem(problem_type, 1, 9, 8)
    # Costs of 0 and 1 tie often, and ties are where a workspace's past would show.
    binary = {name: array % 2 for name, array in signed.arrays.items()}
    problem = parse_problem({**signed.fields(), **binary})
    options = {"params": params, "seed": 5, "starts": 6, "max_cycles": 4, "agreement": None}
    results = [solve(problem, algorithm=algorithm, threads=k, **options) for k in (1, 3)]
    one, other = ((solution_of(r).tolist(), r.cycles, r.iterations) for r in results)
    assert one == other


def test_auto_converges_on_what_long_multi_start_finds():
    problem = generate("euclidean", 12, second_size=15)
    result = solve(problem, seed=1)
    assert result.stop_reason == "converged"
    assert result.objective <= problem.objective(one_start(problem, "ms-aa", cycles=3000))


@pytest.mark.parametrize(
    ("algorithm", "params"),
    [*DESCENTS, ("vns", {"h": 10**6}), ("ms-aa", {"construction": "Greedy"}), ("auto", {})],
    ids=label,
)
def test_a_search_cut_short_by_its_time_limit_returns_a_true_solution(algorithm, params):
    """The slowest of these would take hours over one scan."""
    problem = generate("doors", 300)
    result = solve(problem, algorithm=algorithm, params=params, time_limit=0.1, threads=1)
    assert result.stop_reason == "time_limit"
    assert problem.violations(solution_of(result)) == []
    assert problem.objective(solution_of(result)) == result.objective
