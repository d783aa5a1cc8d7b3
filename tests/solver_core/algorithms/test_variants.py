"""MS-ITS and `auto` on qbap, qsap and gqap."""

import csv
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from solver_core import InfeasibleError, parse_problem, read_problem, registry, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.formats import read_solution
from tests.support.oracles import feasible_solutions, optimum, random_problem

algorithms = pytest.mark.parametrize("algorithm", ["ms-its", "auto"])
problem_types = pytest.mark.parametrize("problem_type", ["qbap", "qsap", "gqap"])


def search_for(problem, algorithm, **params):
    search = registry.find(algorithm, problem.type)
    return search(problem, search.Params(**params))


def one_start(problem, algorithm, initial=None, cycles=None, **params):
    """The objective that one start reaches: `solve` would enumerate a problem this small."""
    search = search_for(problem, algorithm, **params)
    monitor = MonitorTable(search, 1).monitor(0, "test")
    state = search.begin(None if initial is None else search.encode(np.array(initial)))
    cycles = cycles or (10 if (algorithm, problem.type) == ("auto", "qbap") else 2000)
    search.advance(search.workspace(), state, monitor, cycles)
    solution = search.decode(monitor.best)
    assert problem.violations(solution) == []
    return problem.objective(solution)


def with_conditions(problem_type, seed, kind):
    """Pins, bans and `maximize` at random, around a solution that stays feasible."""
    rng = np.random.default_rng(seed)
    n, m = (5, 5 + seed % 3) if problem_type == "qbap" else (6, 2 + seed % 3)
    problem = random_problem(problem_type, seed, n, m, kind)
    kept = rng.choice(feasible_solutions(problem)).tolist()
    banned = np.argwhere(rng.random((n, m)) < seed % 4 / 8).tolist()
    conditions = {
        "fixed": [[i, kept[i]] for i in rng.permutation(range(1, n))[: seed % 5 // 2].tolist()],
        "forbidden": [[i, l] for i, l in banned if i > 0 and l != kept[i]],
        "maximize": problem_type != "qbap" and seed % 2 == 1,
    }
    return parse_problem({**problem.fields(), **conditions})


@algorithms
@problem_types
@pytest.mark.parametrize("kind", ["signed", "fractional", "large"])
def test_one_start_finds_the_optimum_under_any_side_conditions(problem_type, algorithm, kind):
    for seed in range(24):
        problem = with_conditions(problem_type, seed, kind)
        assert one_start(problem, algorithm) == pytest.approx(optimum(problem), rel=1e-12), seed


@algorithms
@problem_types
def test_costs_beyond_the_precision_of_floats_are_told_apart(problem_type, algorithm):
    fields = random_problem(problem_type, 3, 5, 5).fields()
    if problem_type == "qbap":
        fields.update(flow=np.eye(5, k=1), distance=fields["distance"] + 2**62)
    else:
        fields["linear"] = fields["linear"] + 2**58
    problem = parse_problem(fields)
    assert one_start(problem, algorithm) == optimum(problem)


@pytest.mark.parametrize("iterations", [1, 30])
def test_qbap_takes_a_tabu_search_too(iterations):
    problem = random_problem("qbap", 1, 6, 7)
    assert one_start(problem, "ms-its", cycles=300, iterations=iterations) == optimum(problem)


@algorithms
@pytest.mark.parametrize("problem_type", ["qbap", "gqap"])
def test_bans_that_leave_no_swap_do_not_hide_the_optimum(problem_type, algorithm):
    for seed in range(5):
        fields = random_problem(problem_type, seed, 7).fields()
        fields["forbidden"] = [[i, l] for i in range(7) for l in range(7) if (l - i) % 7 > 1]
        if problem_type == "gqap":
            fields.update(sizes=[1] * 7, capacities=[1] * 7)
        problem = parse_problem(fields)
        only_two = np.array([np.arange(7), np.arange(1, 8) % 7])
        for initial in only_two:
            assert one_start(problem, algorithm, initial) == problem.objectives(only_two).min()


@algorithms
@pytest.mark.parametrize("unit", [1, 0.1, 1e-9, 10**16])
def test_locations_can_be_filled_exactly(algorithm, unit):
    sizes, capacities = np.array([1, 2, 3, 4, 5, 6, 3]), np.array([7, 8, 9])
    for seed in range(5):
        fields = random_problem("gqap", seed, 7, 3).fields()
        problem = parse_problem({**fields, "sizes": sizes * unit, "capacities": capacities * unit})
        assert one_start(problem, algorithm) == optimum(problem)


@algorithms
@pytest.mark.parametrize("stop", [{"time_limit": 0.2}, {"max_cycles": 2}])
def test_a_gqap_that_only_a_search_finds_infeasible_fails_and_says_so(algorithm, stop):
    fields = random_problem("gqap", 0, 20, 4).fields()
    # Even sizes leave a gap in each odd capacity.
    fields.update(sizes=[2, 4] * 10, capacities=[15] * 4)
    with pytest.raises(InfeasibleError, match="no feasible assignment was found"):
        solve(fields, algorithm=algorithm, **stop)


@algorithms
def test_pins_that_leave_a_facility_no_room_do_not_hang_the_search(algorithm):
    fields = random_problem("gqap", 0, 24, 3).fields()
    fields.update(sizes=[30] * 4 + [1] * 20, capacities=[50] * 3, fixed=[[0, 0], [1, 1], [2, 2]])
    with pytest.raises(InfeasibleError):
        solve(fields, algorithm=algorithm, max_cycles=2)


@algorithms
@pytest.mark.filterwarnings("error")
def test_distances_whose_squares_overflow_do_no_harm(algorithm):
    fields = random_problem("gqap", 1, 6, 3, "fractional").fields()
    distance = np.where(np.eye(3), 0.5, fields["distance"] * 1e200)
    problem = parse_problem({**fields, "distance": distance})
    assert one_start(problem, algorithm) == pytest.approx(optimum(problem), rel=1e-12)


@algorithms
@problem_types
@pytest.mark.parametrize("kind", ["signed", "fractional"])
def test_a_start_does_not_depend_on_slices_or_workspaces(problem_type, algorithm, kind):
    problem = random_problem(problem_type, 2, 18, 20 if problem_type == "qbap" else 5, kind)
    search = search_for(problem, algorithm)
    used = search.workspace()
    outcomes = []
    for cuts in ([0, 12], [0, 1, 1, 4, 12]):
        monitors = MonitorTable(search, 2)
        monitor, state = monitors.monitor(0, 1), search.begin(None)
        for begin, end in pairwise(cuts):
            search.advance(used if begin else search.workspace(), state, monitor, end - begin)
            search.advance(used, search.begin(None), monitors.monitor(1, begin), 1)
        outcomes.append([part.tolist() for part in monitor])
    assert outcomes[0] == outcomes[1]


@problem_types
def test_ms_its_gives_one_result_on_any_number_of_threads(problem_type):
    problem = random_problem(problem_type, 4, 20, 20 if problem_type == "qbap" else 6)
    options = {"algorithm": "ms-its", "seed": 1, "starts": 5, "max_cycles": 6, "agreement": None}
    one, three = (solve(problem, threads=threads, **options) for threads in (1, 3))
    assert (one.assignment, one.iterations) == (three.assignment, three.iterations)
    assert one.cycles == 30


@algorithms
@problem_types
def test_a_start_sets_out_from_the_initial_solution(problem_type, algorithm):
    problem = random_problem(
        problem_type, 5, 40, 42 if problem_type == "qbap" else 9, fixed=[[3, 2]]
    )
    good = solve(problem, seed=1, max_cycles=5, starts=4)
    assert one_start(problem, algorithm, good.assignment, cycles=1) <= good.objective


@algorithms
def test_friends_are_seated_together_at_tables_with_no_spare_seat(algorithm):
    party = np.random.default_rng(0).permutation(48) % 6
    flow = (party[:, None] == party) & ~np.eye(48, dtype=bool)
    fields = {"type": "gqap", "flow": flow * 1, "distance": np.eye(6), "maximize": True}
    result = solve(
        {**fields, "sizes": [1] * 48, "capacities": [8] * 6}, algorithm=algorithm, seed=1
    )
    assert (result.objective, result.stop_reason) == (48 * 7, "converged")


def test_a_qbap_converges_only_on_a_value_that_has_stood_for_a_while():
    result = solve(random_problem("qbap", 1, 12), seed=1)
    assert result.stop_reason == "converged"
    assert result.elapsed - result.time_to_best >= 1


@pytest.mark.parametrize(
    ("problem_type", "starts", "iterations"),
    [("qbap", 1000, 0), ("qsap", 400, 50), ("gqap", 40, 50)],
)
def test_ms_its_has_the_papers_defaults(problem_type, starts, iterations):
    search = registry.find("ms-its", problem_type)
    assert (search.default_starts, search.Params().iterations) == (starts, iterations)


def test_the_kept_qbap_solutions_beat_the_published_values(instances):
    with (instances / "silva-table3-qbap.csv").open(newline="") as file:
        published = {row["name"]: int(row["best_published"]) for row in csv.DictReader(file)}
    kept = list((Path(__file__).parents[3] / "benchmarks/solutions/qbap").glob("*.sln"))
    assert kept
    for path in kept:
        problem = read_problem(instances / "qaplib" / f"{path.stem}.dat", type="qbap")
        solution = problem.solution(read_solution(path, problem).assignment)
        assert problem.violations(solution) == []
        assert problem.objective(solution) < published[path.stem]
