import subprocess
import sys
from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from solver_core import solve
from solver_core.families.qap.bounds import rearrangement_bound
from solver_core.families.qap.projection import projection_terms
from solver_core.formats import read_problem
from solver_core.generators import generate
from solver_core.model.parsing import parse_problem
from tests.support.oracles import optimum


def random_qap(seed, scale=1):
    random = np.random.default_rng(seed)
    n = random.integers(1, 6)
    m = n + random.integers(2)
    feasible = random.permutation(m)[:n]
    pairs = np.argwhere(random.random((n, m)) < 0.2)
    return {
        "type": "qap",
        "maximize": seed % 3 == 0,
        "flow": random.integers(-9, 10, (n, n)) * scale,
        "distance": random.integers(-9, 10, (m, m)),
        "linear": random.integers(-30, 30, (n, m)),
        "fixed": [(i, feasible[i]) for i in range(n) if random.random() < 0.2],
        "forbidden": [(i, l) for i, l in pairs if feasible[i] != l],
    }


@pytest.mark.parametrize("scale", [1, 0.1, 10**15 + 1])
def test_no_solution_beats_the_bounds(scale):
    for seed in range(150):
        problem = parse_problem(random_qap(seed, scale))
        least = problem.sign * optimum(problem)
        for bound in (problem.bound(), rearrangement_bound(problem)):
            assert problem.sign * bound <= least
            assert isinstance(bound, int) == problem.whole


@pytest.mark.parametrize("is_symmetric", [False, True])
def test_no_assignment_is_below_its_projection_terms(is_symmetric):
    for seed in range(100):
        random = np.random.default_rng(seed)
        n = random.integers(1, 6)
        m = n + random.integers(2)
        flow, distance = (random.integers(-9, 10, (k, k)) * (1.0 - np.eye(k)) for k in (n, m))
        flow = flow + flow.T if is_symmetric else flow
        constant, costs = projection_terms(flow, distance)
        for p in map(list, permutations(range(m), int(n))):
            assert constant + costs[range(n), p].sum() <= (flow * distance[p][:, p]).sum() + 1e-9


@pytest.mark.parametrize("scale", [1, 10**15 + 1])
def test_the_bound_is_exact_with_one_facility_left_to_place(scale):
    for seed in range(50):
        fields = random_qap(seed, scale)
        pins = list(enumerate(parse_problem(fields).any_solution()))
        problem = parse_problem({**fields, "fixed": pins[seed % 2 :]})
        assert problem.bound() == optimum(problem)


@pytest.mark.parametrize("m", [30, 60])
def test_without_flows_the_bound_is_the_cheapest_assignment(m):
    linear = np.random.default_rng(m).integers(-999, 999, (m - 3, m))
    fields = {"type": "qap", "flow": np.zeros((m - 3,) * 2), "distance": np.ones((m, m))}
    expected = linear[linear_sum_assignment(linear)].sum()
    assert parse_problem({**fields, "linear": linear}).bound() == expected


def test_the_bound_has_its_published_values(instances):
    # Gilmore–Lawler's is the better on nug12 and tai100a, and the projection bound on nug30.
    for name, value in {"nug12": 493, "nug30": 5266, "tai100a": 15824355}.items():
        assert read_problem(instances / "qaplib" / f"{name}.dat").bound() == value


def test_there_is_no_bound_for_other_types():
    assert generate("qsap", 6).bound() is None


@pytest.mark.parametrize("n", [20, 260])
@pytest.mark.parametrize("scale", [1, 0.1, 10**11 + 1])
@pytest.mark.parametrize("maximize", [True, False])
def test_a_perfect_match_meets_the_bound(n, scale, maximize):
    graph = np.random.default_rng(n).integers(-3, 9, (n, n))
    distance = graph if maximize else 9 - graph
    fields = {"type": "qap", "flow": graph * scale, "distance": distance, "maximize": maximize}
    problem = parse_problem(fields)
    perfect = problem.objective(np.arange(n))
    assert problem.bound() == (perfect if problem.whole else pytest.approx(perfect, rel=1e-12))


def test_a_fractional_bound_is_not_below_zero_if_no_term_is():
    distance = np.random.default_rng(0).random((9, 9)) * np.eye(9, k=2)
    problem = parse_problem({"type": "qap", "flow": np.eye(9, k=1) / 3, "distance": distance})
    assert problem.bound() == 0


def test_a_maximum_has_an_upper_bound_and_no_lower_one():
    graph = np.random.default_rng(0).random((20, 20))
    problem = parse_problem({"type": "qap", "flow": graph, "distance": graph, "maximize": True})
    result = solve(problem, initial=list(range(20)), time_limit=30, threads=1)
    assert (result.stop_reason, result.lower_bound) == ("optimal", None)
    assert result.upper_bound == pytest.approx(result.objective)


def test_a_small_problem_is_read_and_bounded_without_slow_imports():
    code = (
        "import sys, solver_core.formats, solver_core.generators as g;"
        "g.generate('tai-a', 12).bound();"
        "sys.exit(len({'scipy', 'openpyxl', 'pandas', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
