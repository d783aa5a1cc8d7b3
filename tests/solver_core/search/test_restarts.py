"""What GRASP, VLSN, local search and the BiQAP searches all promise."""

import threading
from itertools import combinations, permutations

import numpy as np
import pytest

from solver_core import Options, parse_problem, registry, solve
from solver_core.driver import Run
from solver_core.driver.monitors import MonitorTable
from tests.support.oracles import numbers, optimum, random_problem

QAP = ["vlsn", "grasp", "local-search"]
PAIRINGS = [*((name, "qap") for name in QAP), *((n, "biqap") for n in ("ms-its", "grasp", "auto"))]
RULES = ["all", "negative", "best", "best-each"]


def searched(problem, algorithm, **options):
    starts, cycles = (3, 7) if algorithm == "auto" else (12, 25)  # a beam's cycles are long
    options = {"seed": 1, "starts": starts, "max_cycles": cycles, "agreement": None, **options}
    return solve(problem, algorithm=algorithm, **options)


def prepared(algorithm, problem):
    kind = registry.find(algorithm, problem.type)
    search = kind(problem, kind.Params())
    return search, search.workspace(), MonitorTable(search, 1).monitor(0, "seed")


def problem_of(problem_type, seed, n, kind, **extra):
    problem = random_problem(problem_type, seed, n, **extra)
    rng = np.random.default_rng(seed)
    fields = problem.fields()
    return parse_problem({**fields, "flow": numbers(rng, fields["flow"].shape, kind)})


@pytest.mark.parametrize(("algorithm", "problem_type"), PAIRINGS)
@pytest.mark.parametrize(("n", "maximize"), [(2, False), (3, True), (7, False), (7, True)])
def test_small_problems_reach_the_enumerated_optimum(algorithm, problem_type, n, maximize):
    problem = random_problem(problem_type, n, n, maximize=maximize)
    result = searched(problem, algorithm)
    assert result.objective == optimum(problem)
    assert n < 7 or result.iterations > 0


@pytest.mark.parametrize(
    ("algorithm", "problem_type", "kind"),
    [
        ("vlsn", "qap", "fractional"),
        ("vlsn", "qap", "large"),
        ("grasp", "qap", "fractional"),
        ("grasp", "qap", "large"),
        ("auto", "biqap", "fractional"),
    ],
)
def test_fractional_and_large_input_reaches_the_optimum(algorithm, problem_type, kind):
    problem = problem_of(problem_type, 3, 7, kind)
    assert searched(problem, algorithm).objective == pytest.approx(optimum(problem), rel=1e-12)


@pytest.mark.parametrize("algorithm", QAP)
def test_mixed_conditions_reach_the_optimum(algorithm):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(3, 7))
        m = n + seed % 3
        hidden = rng.permutation(n + seed % 3)
        banned = (rng.random((n, m)) < rng.random() * 0.7) & (np.arange(m) != hidden[:n, None])
        conditions = {"forbidden": np.argwhere(banned).tolist(), "maximize": seed % 2 == 0}
        conditions["fixed"] = [[0, int(hidden[0])]] if seed % 4 == 0 else []
        problem = random_problem("qap", seed, n, m, **conditions)
        assert searched(problem, algorithm).objective == optimum(problem), seed


@pytest.mark.parametrize("algorithm", QAP)
def test_bans_that_leave_no_single_swap_still_reach_the_optimum(algorithm):
    """Each of three rings of five can only turn as a whole."""
    allowed = [(i, i // 5 * 5 + (i + step) % 5) for i in range(15) for step in (0, 1)]
    forbidden = [[i, j] for i in range(15) for j in range(15) if (i, j) not in allowed]
    for seed in range(10):
        problem = random_problem("qap", seed, 15, forbidden=forbidden)
        exact = solve(problem)
        assert exact.stop_reason == "optimal"
        assert searched(problem, algorithm).objective == exact.objective


@pytest.mark.parametrize("rule", RULES)
def test_every_path_selection_copes_with_spare_locations(rule):
    problem = random_problem("qap", 5, 4, 8)
    params = {"paths": rule, "max_length": 20}
    assert searched(problem, "vlsn", params=params).objective == optimum(problem)


@pytest.mark.parametrize(("n", "m"), [(8, 8), (5, 8)])
def test_with_all_paths_no_cycle_up_to_the_longest_gains(n, m):
    problem = random_problem("qap", 2, n, m)
    for seed in range(6):
        options = {"params": {"paths": "all"}, "starts": 1, "max_cycles": 1, "seed": seed}
        result = searched(problem, "vlsn", **options)
        p = np.array([*result.assignment, *np.setdiff1d(range(m), result.assignment)])
        cycles = [list(cycle) for k in (2, 3, 4) for cycle in permutations(range(m), k)]
        neighbours = np.tile(p, (len(cycles), 1))
        for row, cycle in zip(neighbours, cycles, strict=True):
            row[cycle] = np.roll(p[cycle], 1)
        assert problem.objectives(neighbours[:, :n]).min() >= result.objective


@pytest.mark.parametrize(("algorithm", "problem_type"), PAIRINGS[:-1])
def test_one_cycle_ends_where_no_swap_gains(algorithm, problem_type):
    problem = random_problem(problem_type, 4, 11)
    result = searched(problem, algorithm, starts=1, max_cycles=1)
    neighbours = np.tile(result.assignment, (55, 1))
    for row, (x, y) in zip(neighbours, combinations(range(11), 2), strict=True):
        row[[x, y]] = row[[y, x]]
    assert result.cycles == 1
    assert problem.objectives(neighbours).min() >= result.objective


@pytest.mark.parametrize(("algorithm", "problem_type"), PAIRINGS)
def test_the_first_cycle_sets_out_from_initial(algorithm, problem_type):
    problem = random_problem(problem_type, 6, 11)
    best = searched(problem, algorithm, starts=4, max_cycles=3).assignment
    search, workspace, monitor = prepared(algorithm, problem)
    search.advance(workspace, search.begin(search.encode(np.array(best))), monitor, 1)
    assert problem.objective(search.decode(monitor.best)) <= problem.objective(np.array(best))


@pytest.mark.parametrize(("algorithm", "problem_type"), PAIRINGS)
def test_a_start_does_not_depend_on_slices_or_workspaces(algorithm, problem_type):
    problem = random_problem(problem_type, 7, 10)
    outcomes = []
    for slices in ([4], [1, 0, 2, 1]):
        search, workspace, monitor = prepared(algorithm, problem)
        state = search.begin(None)
        for cycles in slices:
            search.advance(workspace, state, monitor, cycles)
            search.advance(
                workspace, search.begin(None), MonitorTable(search, 1).monitor(0, cycles), 1
            )
        outcomes.append([part.tolist() for part in monitor])
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize(("algorithm", "problem_type"), PAIRINGS)
def test_a_halted_start_returns_and_can_go_on(algorithm, problem_type):
    problem = random_problem(problem_type, 8, 6)
    search, workspace, monitor = prepared(algorithm, problem)
    state = search.begin(None)
    monitor.halt[0] = 1
    search.advance(workspace, state, monitor, 10**15)
    assert monitor.counts[0] == 0
    monitor.halt[0] = 0
    search.advance(workspace, state, monitor, 60)
    assert problem.objective(search.decode(monitor.best)) == optimum(problem)


@pytest.mark.parametrize("rule", ["all", "negative"])
def test_a_neighbourhood_too_large_to_finish_can_be_cancelled(rule):
    options = Options(algorithm="vlsn", params={"paths": rule, "max_length": 30}, threads=1)
    cancel = threading.Event()
    run = Run(random_problem("qap", 9, 80), options, cancel=cancel)
    assert run.execute(progress=lambda _: cancel.set()).stop_reason == "cancelled"


def test_auto_stops_by_agreement_at_the_optimum_of_an_easy_biqap():
    problem = random_problem("biqap", 10, 7)
    result = solve(problem, seed=1)
    assert (result.stop_reason, result.objective) == ("converged", optimum(problem))
