"""One odd number spoils nothing, and nor does the unit of the costs."""

import numpy as np
import pytest

from solver_core import parse_problem, solve
from solver_core.families.qap.auto.annealing import swaps_of, temperatures
from solver_core.families.qap.presolve import ReducedQap
from solver_core.search.outliers import clipped, tamed
from tests.support.oracles import feasible_solutions, random_problem, solution_of

SUMS = ["qap", "qsap", "gqap", "biqap", "bap", "doors", "bqap1", "bqap2"]
COSTS = ("flow", "distance", "linear", "q", "c", "d")
# The facilities and locations at which `auto` searches, and at which all solutions can be listed.
SEARCHED = {"qap": (12, 12), "qbap": (12, 12), "qsap": (12, 4), "gqap": (12, 4), "biqap": (7, 7)}
LISTED = {"qap": (6, 6), "qsap": (6, 3), "gqap": (6, 3), "biqap": (5, 5)}
# Several times the cycles that reach the best solution. Their length differs from type to type.
CYCLES = {"qap": 60, "qsap": 60, "gqap": 60, "qbap": 8, "biqap": 4}


def changed(problem, **fields):
    return parse_problem({**problem.fields(), **fields})


def cost_names(problem):
    return [name for name in COSTS if name in problem.arrays]


def searched_problem(problem_type, **extra):
    """Fractional, and with a sparse flow so that a solution leaves some distances unused."""
    problem = random_problem(
        problem_type, 1, *SEARCHED.get(problem_type, (6, 6)), "fractional", **extra
    )
    if "flow" not in problem.arrays:
        return problem
    kept = np.random.default_rng(1).random(problem.flow.shape) < 0.3
    return changed(problem, flow=problem.flow * kept)


def search(problem, **options):
    cycles = CYCLES.get(problem.type, 15)
    return solve(problem, seed=1, threads=1, starts=8, max_cycles=cycles, agreement=None, **options)


def with_unused_cells_huge(problem, name, solution, size, share):
    """Makes a share of the cells that `solution` does not pay for huge, and at least one."""
    array = problem.arrays[name].copy()
    objective = problem.objective(solution)
    wanted = max(1, int(share * array.size))
    for cell in np.random.default_rng(2).permutation(array.size)[: 2 * wanted + 40]:
        former = array.flat[cell]
        array.flat[cell] = problem.sign * size
        if wanted and changed(problem, **{name: array.copy()}).objective(solution) == objective:
            wanted -= 1
        else:
            array.flat[cell] = former
    return changed(problem, **{name: array})


def assert_as_good(problem, result, best):
    found = problem.sign * problem.objective(solution_of(result))
    assert found <= problem.sign * best.objective + 1e-9 * abs(best.objective)


@pytest.mark.parametrize("problem_type", [*SUMS, "qbap"])
@pytest.mark.parametrize("kind", ["signed", "fractional", "large"])
def test_an_ordinary_problem_is_searched_as_it_is(problem_type, kind):
    problem = random_problem(problem_type, 0, kind=kind)
    assert tamed(problem) is problem


@pytest.mark.parametrize("problem_type", SUMS)
@pytest.mark.parametrize("share", [0, 1 / 3, 0.7])
@pytest.mark.parametrize("sizes", [[10**12], [-(10**12)], [10**12, 3 * 10**12, -(10**13)]])
def test_taming_keeps_the_best_and_the_worst_solution(problem_type, share, sizes):
    rng = np.random.default_rng(0)
    plain = random_problem(problem_type, 3, *LISTED.get(problem_type, (4, 3)))
    solutions = feasible_solutions(plain)
    for name in cost_names(plain):
        array = plain.arrays[name].astype(np.int64)
        cells = rng.permutation(array.size)[: max(1, int(share * array.size))]
        array.flat[cells] += rng.choice(sizes, len(cells))
        problem = changed(plain, **{name: array})
        copy = tamed(problem)
        true = problem.objectives(solutions)
        seen = copy.objectives(solutions)
        assert (true[seen.argmin()], true[seen.argmax()]) == (true.min(), true.max()), name
        assert share > 0.5 or np.abs(copy.arrays[name]).max() < 10**12, name


def test_a_common_offset_is_taken_out():
    plain = random_problem("bap", 0, 4)
    problem = changed(plain, q=plain.q.astype(np.int64) + 10**15)
    assert np.ptp(tamed(problem).q - plain.q) == 0 and np.abs(tamed(problem).q).max() < 30


def test_a_tiny_flow_over_a_huge_distance_still_outweighs_the_rest():
    plain = random_problem("qap", 0, kind="fractional")
    flow = np.abs(plain.flow)
    flow[0, 1] = 1e-9
    distance = plain.distance.copy()
    distance[2, 3] = 1e30
    assert 1e-9 * tamed(changed(plain, flow=flow, distance=distance)).distance[2, 3] > flow.sum()


def test_whole_outliers_beside_tiny_fractions_keep_their_ratios():
    rng = np.random.default_rng(1)
    row = np.array([5, 7, 0, 3, 6, 5, 5, 4, 2, 8])
    fields = {"flow": rng.random((6, 6)) * 1e-9, "distance": rng.integers(0, 20, (10, 10))}
    linear = tamed(parse_problem({"type": "qap", **fields, "linear": [row] * 6})).linear
    assert linear.max() < 1
    assert linear[0] / linear.max() == pytest.approx(row / 8)


def test_only_entries_above_a_gap_are_clipped():
    wide = 3.0 ** np.arange(30)
    assert clipped(wide) is wide
    assert clipped(np.array([0, 1, -2, 3, 5, 10**9, -(10**12)])).tolist() == [0, 1, -2, 3, 5, 5, -5]


@pytest.mark.parametrize("problem_type", [*SUMS, "qbap"])
def test_the_unit_of_the_costs_does_not_matter(problem_type):
    bans = {"forbidden": [(0, 1)]} if problem_type in ("qap", "qbap", "qsap") else {}
    problem = searched_problem(problem_type, **bans)
    best = search(problem)
    for unit in (1e-18, 1e12):
        names = set(cost_names(problem)) - {"distance"}
        scaled = changed(problem, **{name: problem.arrays[name] * unit for name in names})
        assert_as_good(problem, search(scaled), best)


@pytest.mark.parametrize(
    ("problem_type", "maximize"),
    [("qbap", False), *((name, flag) for name in SUMS for flag in (False, True))],
)
def test_unused_cells_may_be_huge(problem_type, maximize):
    problem = searched_problem(problem_type, maximize=maximize)
    best = search(problem)
    for name in set(cost_names(problem)) - {"flow"}:
        if name == "distance":  # a huge distance times a negative flow would be a reward
            positive = changed(problem, flow=np.abs(problem.flow))
            cases = [(positive, search(positive), 0)]
        else:
            cases = [(problem, best, 0), (problem, best, 1 / 3 if name != "q" else 0.02)]
        for plain, known, share in cases:
            odd = with_unused_cells_huge(plain, name, solution_of(known), 1e20, share)
            assert_as_good(odd, search(odd), known)


@pytest.mark.parametrize("reward", [1e13, 1e30])
def test_a_huge_reward_acts_as_a_pin_and_proves_nothing(reward):
    problem = searched_problem("qap")
    best = search(changed(problem, fixed=[(0, 0)]))
    linear = problem.linear.copy()
    linear[0, 0] = -reward
    result = search(changed(problem, linear=linear))
    assert result.assignment[0] == 0 and result.stop_reason == "max_cycles"
    assert_as_good(problem, result, best)


def test_starts_do_not_agree_because_a_huge_term_hides_their_differences():
    problem = searched_problem("qap")
    linear = problem.linear.copy()
    linear[0] = 1e30
    options = {"algorithm": "local-search", "seed": 1, "starts": 20, "max_cycles": 1}
    result = solve(changed(problem, linear=linear), agreement=None, **options)
    assert result.agreement.agreeing < 5


@pytest.mark.parametrize("name", ["flow", "distance"])
def test_an_outlier_does_not_heat_annealing(name):
    ring = np.roll(np.eye(40, dtype=int), 1, axis=1)
    plain = parse_problem({"type": "qap", "flow": ring, "distance": {"grid": [5, 8]}})
    array = plain.arrays[name].astype(np.int64)
    array[0, 39] = array[39, 0] = 10**9
    usual, found = (
        temperatures(swaps_of(ReducedQap(problem)), 40)
        for problem in (plain, changed(plain, **{name: array}))
    )
    assert found == pytest.approx(usual, rel=0.1)
