"""Every algorithm for bap, bqap1 and bqap2, against enumeration and the papers' theorems."""

import threading
from itertools import combinations, permutations, product

import numpy as np
import pytest

from solver_core import InputError, Options, generate, parse_problem, registry, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.driver.run import Run
from tests.support.oracles import optimum, random_problem, solution_of

CONSTRUCTIONS = ["Random", "RandomXYGreedy", "Greedy", "GreedyRandomized", "Rounding"]
BEST_ONLY = ["AA", "Shift", "ShiftShuffle", "DualShift"]
BEST_OR_FIRST = ["2ex", "3ex", "Dual2ex", "2exOpt", "2exOptHeuristic", "3exOpt", "ShiftOpt"]
COMBINED = ["2ex+AA", "2exAAStep", "AA+2exOptFirst", "AA2exOptStep", "AA2exOptFirstStep"]
DESCENTS = [
    *(("local-search", {"method": method}) for method in BEST_ONLY + BEST_OR_FIRST),
    *(("local-search", {"method": method, "improvement": "first"}) for method in BEST_OR_FIRST),
    *(("vns", {"method": method}) for method in COMBINED),
    ("vns", {"method": "AA2exOptFirstStep", "h": 3}),
]
TYPES = ["bap", "doors", "bqap1", "bqap2"]


def label(value):
    return "-".join(map(str, value.values())) if isinstance(value, dict) else None


descents = pytest.mark.parametrize(("algorithm", "params"), DESCENTS, ids=label)
problem_types = pytest.mark.parametrize("problem_type", TYPES)
kinds = pytest.mark.parametrize("kind", ["signed", "fractional", "large"])


def one_start(problem, algorithm, params=None, cycles=1, seed=0, initial=None):
    """The best solution of one start: `solve` would enumerate a small problem for `auto`."""
    kind = registry.find(algorithm, problem.type)
    search = kind(problem, kind.Params(**params or {}))
    monitor = MonitorTable(search, 1).monitor(0, seed)
    search.advance(search.workspace(), search.begin(initial), monitor, cycles)
    assert problem.violations(monitor.best) == []
    recorded = monitor.value[0] / search.form.weight
    assert recorded == pytest.approx(problem.objective(monitor.best), rel=1e-12, abs=1e-9)
    return monitor.best


def small_problems(problem_type, kind):
    for seed, (m, n) in enumerate([(3, 4), (4, 3), (4, 4), (1, 4), (3, 1), (2, 4)]):
        yield random_problem(problem_type, seed, n, m, kind, maximize=seed % 2 == 1)


@problem_types
@kinds
@pytest.mark.parametrize(("algorithm", "cycles"), [("ms-aa", 600), ("auto", 12)])
def test_one_start_finds_the_optimum(problem_type, kind, algorithm, cycles):
    for problem in small_problems(problem_type, kind):
        found = problem.objective(one_start(problem, algorithm, cycles=cycles))
        assert found == pytest.approx(optimum(problem), rel=1e-12)


@descents
@kinds
def test_repeated_descents_find_the_optimum(algorithm, params, kind):
    # A greedy answer cannot reach every solution, so there the start itself may have to be right.
    cycles = 6000 if params["method"] == "2exOptHeuristic" else 600
    for problem in (*small_problems("bap", kind), *small_problems("doors", kind)):
        found = problem.objective(one_start(problem, algorithm, params, cycles))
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


def test_greedy_follows_algorithm_2():
    for seed in range(10):
        problem = random_problem("bap", seed, 6, 4, "fractional")
        q, x, y = problem.q, np.zeros((4, 4)), np.zeros((6, 6))
        i, j, k, l = np.unravel_index(q.argmin(), q.shape)
        x[i, j] = y[k, l] = 1
        for _ in range(8):
            tables = problem.c + np.tensordot(q, y), problem.d + np.tensordot(x, q)
            sides = [
                (np.where(taken.any(0) | taken.any(1)[:, None], np.inf, table), taken)
                for table, taken in zip(tables, (x, y), strict=True)
            ]
            costs, taken = min(sides, key=lambda side: side[0].min())
            taken.flat[costs.argmin()] = 1
        for params in ({"method": "Greedy"}, {"method": "GreedyRandomized", "h": 1}):
            assert one_start(problem, "construct", params).tolist() == [*x.argmax(1), *y.argmax(1)]


@problem_types
@pytest.mark.parametrize("method", CONSTRUCTIONS)
def test_constructions_are_feasible_and_vary_only_if_randomised(problem_type, method):
    problem = random_problem(problem_type, 0, 7, 5, "fractional", maximize=True)
    built = [one_start(problem, "construct", {"method": method}, seed=seed) for seed in range(20)]
    assert (len(np.unique(built, axis=0)) == 1) == (method in ("Greedy", "Rounding"))
    if method != "Random":
        assert problem.objectives(np.array(built)).mean() > problem.average()


@pytest.mark.parametrize("method", CONSTRUCTIONS)
@pytest.mark.parametrize("maximize", [False, True])
def test_dock_doors_are_built_as_the_q_that_they_stand_for(method, maximize):
    fields = random_problem("doors", 3, 6, 5, "fractional", maximize=maximize).fields()
    doors = parse_problem(fields)
    q = np.einsum("ik,jl->ijkl", fields.pop("flow"), fields.pop("distance"))
    built = [
        one_start(problem, "construct", {"method": method}).tolist()
        for problem in (doors, parse_problem({**fields, "q": q}))
    ]
    assert built[0] == built[1]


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


@pytest.mark.parametrize(
    ("problem_type", "algorithm", "params"),
    [
        *product(TYPES, ["auto", "ms-aa", "construct"], [{}]),
        *(("doors", *descent) for descent in DESCENTS),
    ],
    ids=label,
)
def test_a_seed_gives_one_result_on_any_number_of_threads(problem_type, algorithm, params):
    signed = random_problem(problem_type, 1, 9, 8)
    # Costs of 0 and 1 tie often, and ties are where a workspace's past would show.
    binary = {name: array % 2 for name, array in signed.arrays.items()}
    problem = parse_problem({**signed.fields(), **binary})
    options = {"params": params, "seed": 5, "starts": 6, "max_cycles": 4, "agreement": None}
    results = [solve(problem, algorithm=algorithm, threads=k, **options) for k in (1, 3)]
    one, other = ((solution_of(r).tolist(), r.cycles, r.iterations) for r in results)
    assert one == other


@problem_types
@pytest.mark.parametrize("algorithm", ["auto", "ms-aa"])
def test_a_start_sets_out_from_the_initial_solution(problem_type, algorithm):
    problem = random_problem(problem_type, 2, 14, 12)
    good = one_start(problem, "auto", cycles=8)
    assert problem.objective(one_start(problem, algorithm)) > problem.objective(good)
    assert problem.objective(one_start(problem, algorithm, initial=good)) <= problem.objective(good)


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
