"""The BiQAP landscape against recomputation. Its operations are called as kernels of their own."""

from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest

from solver_core import parse_problem
from solver_core.families.biqap.presolve import ReducedBiqap
from solver_core.jit.compiling import kernel
from solver_core.search import greedy
from solver_core.search.landscape import load, swap
from solver_core.search.monitor import Monitor
from tests.support.oracles import numbers

KINDS = ["signed", "fractional", "large"]


@kernel
def walk(landscape, monitor, start, swaps):
    load(landscape, monitor, start)
    for step in range(len(swaps)):
        swap(landscape, swaps[step, 0], swaps[step, 1])


@kernel
def place_all(landscape, order, locations):
    greedy.clear(landscape)
    for last in range(len(locations)):
        greedy.place(landscape, order, last, locations[last])


def monitor(halt=0):
    one = np.zeros(1, np.int64)
    return Monitor(one, one, one, one, np.array([halt]))


@cache
def problem_of(n, kind, symmetric, maximize=False):
    rng = np.random.default_rng(n)
    arrays = [numbers(rng, (n,) * 4, kind) for _ in range(2)]
    if kind == "large":
        arrays[1] //= 1000
    if symmetric:
        arrays = [a[tuple(np.sort(np.indices(a.shape), axis=0))] for a in arrays]
    return parse_problem(
        {"type": "biqap", "flow": arrays[0], "distance": arrays[1], "maximize": maximize}
    )


def assert_prices_hold(problem, swaps=12):
    landscape, rng = ReducedBiqap(problem).landscape(), np.random.default_rng(0)
    n = landscape.facilities
    steps = np.array([rng.permutation(n)[:2] for _ in range(swaps)])
    for count in (0, swaps):
        walk(landscape, monitor(), rng.permutation(n), steps[:count])
        pairs = list(combinations(range(n), 2))
        solutions = np.tile(landscape.assignment, (len(pairs) + 1, 1))
        for row, (x, y) in enumerate(pairs):
            solutions[row, [x, y]] = solutions[row, [y, x]]
        priced = np.array([*(landscape.after[pair] for pair in pairs), landscape.cost[0]])
        expected = problem.sign * problem.objectives(solutions) + landscape.offset
        if problem.whole:
            assert priced.tolist() == expected.tolist()
        else:
            np.testing.assert_allclose(priced, expected, rtol=1e-13)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [2, 3, 7, 17])
def test_every_swap_is_priced_as_recomputation_gives(n, kind, symmetric):
    assert_prices_hold(problem_of(n, kind, symmetric, maximize=n == 7))


def test_one_symmetric_array_is_not_taken_for_two():
    flow, distance = problem_of(7, "signed", True).flow, problem_of(7, "signed", False).distance
    assert_prices_hold(parse_problem({"type": "biqap", "flow": flow, "distance": distance}))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("tops", [(682, 96), (96, 682), (683, 2), (2**25, 2**26 - 1)])
def test_entries_at_the_edge_of_a_number_type_stay_exact(tops, symmetric):
    signs = np.random.default_rng(1).choice([-1, 1], 8 if symmetric else (4, 8))
    pattern = np.einsum("i,j,k,l->ijkl", *np.broadcast_to(signs, (4, 8)))
    fields = {"flow": tops[0] * pattern, "distance": tops[1] * pattern}
    assert_prices_hold(parse_problem({"type": "biqap", **fields}))


def test_a_halted_load_still_gives_the_cost():
    problem = problem_of(7, "signed", False)
    landscape, start = ReducedBiqap(problem).landscape(), np.roll(np.arange(7), 2)
    walk(landscape, monitor(halt=1), start, np.zeros((0, 2), np.int64))
    assert landscape.cost[0] == problem.objective(start)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("placed", [1, 4, 5])
def test_placing_a_facility_costs_what_it_adds_to_the_partial_objective(placed, symmetric):
    problem, rng = problem_of(7, "signed", symmetric), np.random.default_rng(2)
    landscape = ReducedBiqap(problem).landscape()
    order, sites = rng.permutation(7), rng.permutation(7)

    def partial(facilities, locations):
        flow = problem.flow[np.ix_(*[facilities] * 4)].astype(np.int64)
        return (flow * problem.distance[np.ix_(*[locations] * 4)]).sum()

    place_all(landscape, order, sites[:placed])
    before = partial(order[:placed], sites[:placed])
    for a, b in permutations(range(placed, 7), 2):
        added = partial([*order[:placed], order[a]], [*sites[:placed], sites[b]]) - before
        assert landscape.table[order[a], sites[b]] == added
