from itertools import permutations

import numpy as np
import pytest

from quassign import parse_problem
from solver_core.families.qap.exact import proof
from solver_core.families.qap.exact.presolve import TOLERANCE, ExactQap
from solver_core.families.qap.exact.proof import QapProof
from solver_core.model.errors import InputError
from solver_core.search.monitor import Monitor


def new_monitor():
    counts, halt = np.zeros(3, np.int64), np.zeros(1, np.int64)
    return Monitor(np.zeros(1, np.int64), np.zeros(1), counts, np.ones(1, np.uint64), halt)


def random_matrix(rng, size):
    """With many ties, twins and other symmetries."""
    index = np.arange(size)
    kind = rng.integers(6)
    if kind == 0:  # a ring, perhaps one-way
        return rng.integers(-1, 3, size)[(index[:, None] - index) % size]
    if kind == 1:  # a grid
        points = np.column_stack(np.divmod(index, rng.integers(1, 4)))
        return np.abs(points[:, None] - points).sum(axis=2)
    if kind == 2:  # twins
        kinds = rng.integers(0, 3, size)
        return rng.integers(-1, 3, (3, 3))[np.ix_(kinds, kinds)]
    matrix = rng.integers(rng.choice([0, -5]), rng.choice([2, 9]), (size, size))
    matrix *= rng.random((size, size)) < rng.choice([0.3, 1])
    return matrix + matrix.T if kind == 3 else matrix


def random_problem(seed):
    rng = np.random.default_rng(seed)
    m = int(rng.integers(2, 8))
    n = m if rng.random() < 0.7 else int(rng.integers(1, m + 1))
    unit = rng.choice(np.array([1, 1, 1, 6, 0.1, 1e-7, 10**14 + 1], object))
    fields = {"type": "qap", "flow": random_matrix(rng, n) * unit, "maximize": seed % 3 == 0}
    fields["distance"] = random_matrix(rng, m)
    if rng.random() < 0.3:
        fields["linear"] = rng.integers(-3, 4, (n, m)) * (rng.random((n, 1)) < 0.5)
    for name, most in (("fixed", 2), ("forbidden", n * m // 2)):
        if rng.random() < 0.25:
            fields[name] = rng.integers(0, [n, m], (rng.integers(most + 1), 2)).tolist()
    return parse_problem(fields)


def costs_by_enumeration(problem):
    side = problem.sides[0]
    solutions = np.array(list(permutations(range(side.choices), side.length)))
    return problem.sign * problem.objectives(solutions[problem.feasible(solutions)])


def check(problem, start, optimum):
    search = QapProof(problem)
    workspace = search.workspace()
    monitor = new_monitor()
    bounds = []
    while search.step(workspace, monitor, start):
        bounds.append(search.bound())
    best = start
    if search.solution is not None:
        assert not problem.violations(search.solution)
        best = problem.sign * problem.objective(search.solution)
    assert search.is_complete
    assert search.share_done == pytest.approx(1)
    assert bounds[-1] <= optimum >= max(bounds)
    if problem.whole:
        assert best == optimum == bounds[-1]
    else:
        assert best - optimum <= TOLERANCE * abs(best)
    return best


@pytest.mark.parametrize("bounds_a_slice", [1, 3, 10_000])
def test_a_proof_from_any_incumbent_ends_at_the_enumerated_optimum(monkeypatch, bounds_a_slice):
    monkeypatch.setattr(proof, "_BOUNDS_A_SLICE", bounds_a_slice)
    monkeypatch.setattr(proof, "_MOST_OPEN_BYTES", 2000)
    monkeypatch.setattr(proof, "_LEAST_ROWS_TO_LOOK_AHEAD", bounds_a_slice + 1)
    monkeypatch.setattr(proof, "_LEAST_GAP_TO_LOOK_AHEAD", 0.1)
    checked = 0
    for seed in range(1000 * bounds_a_slice, 1000 * bounds_a_slice + 800):
        try:
            problem = random_problem(seed)
        except InputError:
            continue
        costs = np.unique(costs_by_enumeration(problem)).tolist()
        if (problem.allowed.sum(axis=1) > 1).any():
            # The runner-up leaves only optima to be found, so any wrong pruning shows.
            for start in {costs[-1], costs[:2][-1]}:
                check(problem, start, costs[0])
            checked += 1
    assert checked > 700


@pytest.mark.parametrize("unit", [1, 0.1])
def test_outliers_neither_mislead_a_proof_nor_keep_it_from_pruning(monkeypatch, unit):
    monkeypatch.setattr(proof, "_BOUNDS_A_SLICE", 3)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        flow = rng.integers(9, size=(7, 7)) * (rng.random((7, 7)) < 0.4) * unit
        distance = np.where(rng.random((7, 7)) < 0.1, 10**16, rng.integers(1, 99, (7, 7)))
        problem = parse_problem({"type": "qap", "flow": flow, "distance": distance})
        costs = np.unique(costs_by_enumeration(problem)).tolist()
        for start in (costs[-1], costs[1]):
            check(problem, start, costs[0])
        if costs[0] < 10**9:
            assert ExactQap(problem).cutoff(costs[0]) < costs[0]


def test_whole_numbers_that_round_to_one_float_are_told_apart():
    for seed in range(10):
        linear = 2**55 + np.random.default_rng(seed).integers(3, size=(4, 4))
        ones = np.ones((4, 4))
        problem = parse_problem({"type": "qap", "flow": ones, "distance": ones, "linear": linear})
        costs = costs_by_enumeration(problem).tolist()
        check(problem, max(costs), min(costs))


def test_a_huge_cost_that_every_solution_pays_does_not_widen_the_tolerance():
    flow, distance = np.random.default_rng(0).integers(9, size=(2, 6, 6))
    fields = {"flow": flow / 10, "distance": distance, "linear": np.full((6, 6), 1e11)}
    problem = parse_problem({"type": "qap", **fields})
    costs = costs_by_enumeration(problem).tolist()
    assert check(problem, max(costs), min(costs)) == min(costs)
