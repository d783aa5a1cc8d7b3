"""Every type against its definition, written as plain loops."""

from itertools import permutations, product

import numpy as np
import pytest

from solver_core.model.errors import InfeasibleError
from solver_core.model.parsing import parse_problem

M, N = 3, 4
FLOWS = {"flow": (M, M), "distance": (N, N)}
SHAPES = {
    "qap": {**FLOWS, "linear": (M, N)},
    "qbap": FLOWS,
    "qsap": {**FLOWS, "linear": (M, N)},
    "gqap": {**FLOWS, "linear": (M, N)},
    "biqap": {"flow": (N,) * 4, "distance": (N,) * 4},
    "biqap of two": {"flow": (2,) * 4, "distance": (2,) * 4},
    "bap": {"q": (M, M, N, N), "c": (M, M), "d": (N, N)},
    "bap of doors": {"flow": (M, N), "distance": (M, N), "c": (M, M), "d": (N, N)},
    "bqap1": {"q": (M, N, M, N), "c": (M, N), "d": (M, N)},
    "bqap2": {"q": (M, M, N, N), "c": (M, M), "d": (N, N)},
}


def random_fields(case, seed=0, scale=1):
    random = np.random.default_rng(seed)
    arrays = {name: random.integers(-120, 120, shape) for name, shape in SHAPES[case].items()}
    fields = {name: (array * scale).tolist() for name, array in arrays.items()}
    if case == "gqap":
        fields |= {"sizes": [1, 2, 2], "capacities": [3, 2, 1, 0]}
    return {"type": case.split()[0], **fields}


def plain_objective(fields, p, s=None):
    kind, flow, distance, q = (fields.get(name) for name in ("type", "flow", "distance", "q"))
    first = range(len(p))
    if kind == "biqap":
        cells = product(first, repeat=4)
        return sum(flow[i][j][k][l] * distance[p[i]][p[j]][p[k]][p[l]] for i, j, k, l in cells)
    if s is None:
        terms = [flow[i][j] * distance[p[i]][p[j]] for i in first for j in first]
        if kind == "qbap":
            return max(terms)
        return sum(terms) + sum(fields["linear"][i][p[i]] for i in first)
    second, value = range(len(s)), sum(fields["c"][i][p[i]] for i in first)
    if kind != "bap":
        value += sum(fields["d"][s[l]][l] for l in second)
        return value + sum(q[i][p[i]][s[l]][l] for i in first for l in second)
    value += sum(fields["d"][k][s[k]] for k in second)
    if q is None:
        return value + sum(flow[i][k] * distance[p[i]][s[k]] for i in first for k in second)
    return value + sum(q[i][p[i]][k][s[k]] for i in first for k in second)


def every_solution(problem):
    sides = [
        permutations(range(choices), length) if distinct else product(range(choices), repeat=length)
        for length, choices, distinct in problem.sides
    ]
    return np.array([sum(parts, ()) for parts in product(*sides)])


@pytest.mark.parametrize("scale", [1, 0.25, 500_001])
@pytest.mark.parametrize("case", SHAPES)
def test_objectives_equal_the_definition(case, scale):
    fields = random_fields(case, scale=scale)
    problem = parse_problem(fields)
    solutions = np.random.default_rng(0).permutation(every_solution(problem))[:30]
    expected = [plain_objective(fields, *problem.split(row)) for row in solutions]
    assert problem.objectives(solutions).tolist() == expected
    assert problem.whole == isinstance(problem.objective(solutions[0]), int) == (scale != 0.25)


def test_a_sparse_flow_gives_the_same_objectives():
    fields = {**random_fields("qap"), "flow": [[0, 0, 7], [0, -2, 0], [0, 0, 0]]}
    problem = parse_problem(fields)
    for solution in every_solution(problem):
        assert problem.objective(solution) == plain_objective(fields, solution)


@pytest.mark.parametrize("case", SHAPES)
def test_the_average_is_the_mean_over_all_solutions(case):
    problem = parse_problem(random_fields(case))
    if problem.type in ("qbap", "gqap"):
        assert problem.average() is None
    else:
        assert problem.average() == pytest.approx(
            problem.objectives(every_solution(problem)).mean()
        )


def is_allowed(fields, p):
    loads = np.bincount(p, fields.get("sizes", [0] * M), N)
    return (
        all(p[i] == l for i, l in fields["fixed"])
        and all(p[i] != l for i, l in fields["forbidden"])
        and all(loads <= fields.get("capacities", 0))
    )


@pytest.mark.parametrize("case", ["qap", "qbap", "qsap", "gqap"])
def test_mixed_conditions_agree_with_enumeration(case):
    for seed in range(120):
        random, fields = np.random.default_rng(seed), random_fields(case, seed)
        every = every_solution(parse_problem(fields))
        fields["fixed"] = random.integers(0, (M, N), (seed % 4, 2)).tolist()
        fields["forbidden"] = random.integers(0, (M, N), (seed // 4 % 3 * 4, 2)).tolist()
        allowed = [is_allowed(fields, p) for p in every]
        try:
            problem = parse_problem(fields)
        except InfeasibleError:
            assert not any(allowed)
            continue
        assert any(allowed) or case == "gqap"
        assert problem.feasible(every).tolist() == allowed
        assert [not problem.violations(p) for p in every] == allowed
        if (solution := problem.any_solution()) is not None:
            assert is_allowed(fields, solution)
        if problem.average() is not None:
            assert problem.average() == pytest.approx(problem.objectives(every[allowed]).mean())
        else:
            assert case in ("qbap", "gqap") or fields["forbidden"]


def test_fields_hold_only_what_the_user_could_give():
    problem = parse_problem(random_fields("gqap"))
    problem.feasible(every_solution(problem))
    assert problem.fields().keys() == random_fields("gqap").keys()


def test_objectives_near_64_bits_are_exact():
    big = 3_000_000_001
    problem = parse_problem({"type": "qap", "flow": [[big, 1], [1, 1]], "distance": [[big, 1]] * 2})
    assert problem.objective(np.array([0, 1])) == big * big + big + 2


def test_fractional_sizes_that_fill_a_location_fit():
    fields = {"type": "gqap", "flow": np.eye(2), "distance": [[1]]}
    problem = parse_problem({**fields, "sizes": [0.1, 0.2], "capacities": [0.3]})
    assert problem.violations(np.array([0, 0])) == []
