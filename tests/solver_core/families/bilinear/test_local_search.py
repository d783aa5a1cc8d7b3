"""The descents of Sokol et al., against their neighbourhoods written out in full."""

import threading
from itertools import combinations, permutations, product

import numpy as np
import pytest

from solver_core import InputError, Options, generate, parse_problem, solve
from solver_core.driver.run import Run
from tests.support.bilinear import (
    BEST_ONLY,
    BEST_OR_FIRST,
    COMBINED,
    DESCENTS,
    kinds,
    label,
    one_start,
    small_problems,
)
from tests.support.oracles import optimum, random_problem

descents = pytest.mark.parametrize(("algorithm", "params"), DESCENTS, ids=label)


def exchanges(most):
    def of(assignment):
        for rows in combinations(range(len(assignment)), most):
            for order in permutations(rows):
                changed = assignment.copy()
                changed[list(rows)] = assignment[list(order)]
                yield changed

    return of


def unchanged(assignment):
    return [assignment]


def anything(assignment):
    return permutations(assignment)


def shifts(assignment):
    return [(assignment + by) % len(assignment) for by in range(len(assignment))]


def shuffles(assignment):
    """Equation 17, with the rows past the last whole bucket shifted only."""
    size = len(assignment)
    for bucket in range(1, size // 2 + 1):
        whole = size - size % bucket
        dealt = [*np.arange(whole).reshape(-1, bucket).T.ravel(), *range(whole, size)]
        yield from (assignment[rows] for rows in shifts(np.array(dealt)))


# What the two sides may do at once, either way round.
NEIGHBOURHOODS = {
    "2ex": (unchanged, exchanges(2)),
    "3ex": (unchanged, exchanges(3)),
    "AA": (unchanged, anything),
    "Dual2ex": (exchanges(2), exchanges(2)),
    "2exOpt": (exchanges(2), anything),
    "3exOpt": (exchanges(3), anything),
    "Shift": (unchanged, shifts),
    "ShiftShuffle": (unchanged, shuffles),
    "DualShift": (shifts, shifts),
    "ShiftOpt": (shifts, anything),
}


def neighbours(problem, solution, method):
    if method == "2exOptHeuristic":
        return greedy_answers(problem, solution)
    if method in COMBINED:
        method = "2exOpt" if "2exOpt" in method else "AA"
    p, s = problem.split(solution)
    one, other = NEIGHBOURHOODS[method]
    pairs = [*product(one(p), other(s)), *product(other(p), one(s))]
    return np.array([[*first, *second] for first, second in pairs])


def greedy_answers(problem, solution):
    def greedy(costs):
        chosen = []
        for row in costs:
            chosen.append(min(set(range(len(row))) - set(chosen), key=row.__getitem__))
        return chosen

    (p, s), q = problem.split(solution), problem.q
    return np.array(
        [[*x, *greedy(problem.d + q[range(len(x)), x].sum(0))] for x in exchanges(2)(p)]
        + [[*greedy(problem.c + q[:, :, range(len(y)), y].sum(2)), *y] for y in exchanges(2)(s)]
    )


@descents
@kinds
def test_repeated_descents_find_the_optimum(algorithm, params, kind):
    # A greedy answer cannot reach every solution, so there the start itself may have to be right.
    cycles = 6000 if params["method"] == "2exOptHeuristic" else 600
    for problem in (*small_problems("bap", kind), *small_problems("doors", kind)):
        found = problem.objective(one_start(problem, algorithm, params, cycles))
        assert found == pytest.approx(optimum(problem), rel=1e-12)


@descents
def test_a_descent_ends_in_a_local_optimum_of_its_neighbourhood(algorithm, params):
    for seed in range(6):
        problem = random_problem("bap", seed, 5 + seed % 2, 6 - seed % 2, "fractional")
        solution = one_start(problem, algorithm, params, seed=seed)
        around = problem.objectives(neighbours(problem, solution, params["method"]))
        assert around.min() >= problem.objective(solution) - 1e-9


@pytest.mark.parametrize("method", [name for name in BEST_ONLY + BEST_OR_FIRST if name != "AA"])
def test_best_improvement_follows_the_steepest_path(method):
    for seed in range(4):
        problem = random_problem("bap", seed, 6, 5, "fractional")
        initial = solution = np.array([*range(5), *range(6)])
        while True:
            around = neighbours(problem, solution, method)
            best = around[problem.objectives(around).argmin()]
            if problem.objective(best) > problem.objective(solution) - 1e-9:
                break
            solution = best
        found = one_start(problem, "local-search", {"method": method}, initial=initial)
        assert found.tolist() == solution.tolist()


@pytest.mark.parametrize("method", ["AA", "2exOpt", "3exOpt", "ShiftOpt"])
def test_one_descent_solves_a_non_negative_q_of_rank_one(method):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        q = np.multiply.outer(rng.integers(1, 50, (4, 4)), rng.integers(1, 50, (5, 5)))
        problem = parse_problem({"type": "bap", "q": q})
        solution = one_start(problem, "local-search", {"method": method}, seed=seed)
        assert problem.objective(solution) == optimum(problem)


def test_more_tries_give_vns_better_solutions():
    problem = generate("uniform", 12)
    one, many = (
        sum(problem.objective(one_start(problem, "vns", {"h": h}, seed=k)) for k in range(10))
        for h in (1, 100)
    )
    assert many < one


def test_cancelling_interrupts_a_scan_and_keeps_its_gains():
    problem, cancel = generate("doors", 200), threading.Event()
    options = Options(algorithm="local-search", params={"method": "3exOpt"}, threads=1)

    def progress(result):
        if result.objective < 0.95 * problem.average():
            cancel.set()

    result = Run(problem, options, cancel=cancel).execute(progress=progress)
    assert (result.stop_reason, result.iterations) == ("cancelled", 0)


@pytest.mark.parametrize("method", BEST_ONLY)
def test_first_improvement_is_refused_where_the_paper_has_none(method):
    params = {"method": method, "improvement": "first"}
    with pytest.raises(InputError, match=f"{method} has no first-improvement form"):
        solve(generate("uniform", 5), algorithm="local-search", params=params)
