import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from solver_core.formats import read_problem
from solver_core.generators import generate
from solver_core.model.parsing import parse_problem
from tests.support.oracles import optimum


def lower_bound(problem):
    return problem.lower_bound()


def random_qap(seed, scale=1):
    random = np.random.default_rng(seed)
    n = random.integers(1, 6)
    m = n + random.integers(2)
    feasible = random.permutation(m)[:n]
    pairs = np.argwhere(random.random((n, m)) < 0.2)
    return {
        "type": "qap",
        "flow": random.integers(-9, 10, (n, n)) * scale,
        "distance": random.integers(-9, 10, (m, m)),
        "linear": random.integers(-30, 30, (n, m)),
        "fixed": [(i, feasible[i]) for i in range(n) if random.random() < 0.2],
        "forbidden": [(i, l) for i, l in pairs if feasible[i] != l],
    }


@pytest.mark.parametrize("scale", [1, 0.1, 10**15 + 1])
def test_no_solution_is_below_the_bound(scale):
    for seed in range(150):
        problem = parse_problem(random_qap(seed, scale))
        bound = lower_bound(problem)
        assert bound <= optimum(problem)
        assert isinstance(bound, int) == problem.whole


@pytest.mark.parametrize("scale", [1, 10**15 + 1])
def test_the_bound_is_exact_with_one_facility_left_to_place(scale):
    for seed in range(50):
        fields = random_qap(seed, scale)
        pins = list(enumerate(parse_problem(fields).any_solution()))
        problem = parse_problem({**fields, "fixed": pins[seed % 2 :]})
        assert lower_bound(problem) == optimum(problem)


@pytest.mark.parametrize("m", [30, 60])
def test_without_flows_the_bound_is_the_cheapest_assignment(m):
    linear = np.random.default_rng(m).integers(-999, 999, (m - 3, m))
    fields = {"type": "qap", "flow": np.zeros((m - 3,) * 2), "distance": np.ones((m, m))}
    expected = linear[linear_sum_assignment(linear)].sum()
    assert lower_bound(parse_problem({**fields, "linear": linear})) == expected


def test_the_bound_has_its_published_values(instances):
    for name, value in {"nug12": 493, "nug30": 4539, "tai100a": 15824355}.items():
        assert lower_bound(read_problem(instances / "qaplib" / f"{name}.dat")) == value


def test_there_is_no_bound_for_other_types_maxima_and_large_problems():
    maximum = parse_problem({**random_qap(0), "maximize": True})
    for problem in (generate("qsap", 6), maximum, generate("grid", 300)):
        assert lower_bound(problem) is None


def test_a_small_problem_is_read_and_bounded_without_slow_imports():
    code = (
        "import sys, solver_core.formats, solver_core.generators as g;"
        "g.generate('tai-a', 12).lower_bound();"
        "sys.exit(len({'scipy', 'openpyxl', 'pandas', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
