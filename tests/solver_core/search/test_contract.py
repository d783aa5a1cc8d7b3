"""What `search/contract.py` promises, for every algorithm on every type in the registry.

A new algorithm is covered by its registry line. Most tests drive a search directly, because
`solve` would enumerate problems this small. All but a few use small whole numbers, as each other
number type compiles the kernels again.
"""

from contextlib import suppress
from itertools import combinations, product

import numpy as np
import pytest

from solver_core import InputError, parse_problem, registry, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.search.contract import SearchStatus
from solver_core.search.monitor import CYCLES
from tests.support.oracles import feasible_solutions, random_problem, solution_of

# These only build solutions, so they need not reach an optimum.
CONSTRUCTIONS = {"construct"}
# Cycles that set out from these have too few solutions to begin with to be sure of an optimum.
NARROW_CONSTRUCTIONS = {"Greedy", "GreedyRandomized", "Rounding"}
# A search that misses the optimum of a tiny problem in this many cycles is broken.
MOST_CYCLES = 8000

# A bap may also be given as flows and distances, which `random_problem` calls doors.
CASES = [
    *registry.ALGORITHMS,
    *((algorithm, "doors") for algorithm, form in registry.ALGORITHMS if form == "bap"),
]
IMPROVING = [case for case in CASES if case[0] not in CONSTRUCTIONS]
every_search = pytest.mark.parametrize(("algorithm", "form"), CASES)
improving_searches = pytest.mark.parametrize(("algorithm", "form"), IMPROVING)
searches_with_conditions = pytest.mark.parametrize(
    ("algorithm", "form"), [case for case in IMPROVING if case[1] in registry.FLOW_TYPES]
)
number_kinds = pytest.mark.parametrize("kind", ["signed", "fractional", "large"])


class Start:
    """One start of a search, advanced by hand."""

    def __init__(self, search, seed=0, initial=None):
        self.search = search
        self.monitor = MonitorTable(search, 1).monitor(0, seed)
        self.workspace = search.workspace()
        self.state = search.begin(None if initial is None else search.encode(initial))

    def advance(self, cycles, workspace=None):
        workspace = self.workspace if workspace is None else workspace
        self.search.advance(workspace, self.state, self.monitor, cycles)
        return self

    @property
    def best(self):
        return self.search.decode(self.monitor.best.copy())

    @property
    def cycles(self):
        return self.monitor.counts[CYCLES]

    def outcome(self):
        return [part.tolist() for part in self.monitor]


def search_on(problem, algorithm, params=None):
    search = registry.find(algorithm, problem.type)
    return search(problem, registry.checked_params(search, params or {}))


def every_setting(algorithm, problem):
    """Each combination that the algorithm accepts of the parameters that offer a list."""
    search = registry.find(algorithm, problem.type)
    fields = search.Params.model_json_schema().get("properties", {})
    choices = {name: field["enum"] for name, field in fields.items() if "enum" in field}
    settings = []
    for values in product(*choices.values()):
        params = dict(zip(choices, values, strict=True))
        with suppress(InputError):
            search_on(problem, algorithm, params)
            settings.append(params)
    assert settings
    return settings


def tiny_problems(form, kind="signed"):
    """Problems that can be enumerated, of every shape that the type allows and in both senses."""
    if form == "biqap":
        shapes = [(7, 7), (6, 6), (2, 2), (3, 3)]
    elif form in ("qap", "qbap"):
        shapes = [(7, 7), (5, 8), (2, 2), (3, 3), (4, 8), (7, 7)]
    elif form in registry.FLOW_TYPES:
        shapes = [(6, 4), (6, 3), (6, 2), (5, 5)]
    else:
        shapes = [(4, 3), (3, 4), (4, 4), (4, 1), (1, 3), (4, 2)]
    for seed, (n, m) in enumerate(shapes):
        yield random_problem(form, seed, n, m, kind, maximize=seed % 2 == 1 and form != "qbap")


def larger_problem(form, seed, kind="signed", **extra):
    """A problem that one cycle does not usually solve."""
    shapes = {"qap": (18, 20), "qbap": (18, 20), "qsap": (40, 9), "gqap": (40, 9)}
    n, m = (shapes | {"biqap": (10, 10)}).get(form, (14, 12))
    return random_problem(form, seed, n, m, kind, **extra)


def with_conditions(problem, seed):
    """The problem with pins and bans at random, around a solution that stays feasible."""
    rng = np.random.default_rng(seed)
    kept = rng.choice(feasible_solutions(problem)).tolist()
    banned = np.argwhere(rng.random((len(kept), len(problem.distance))) < seed % 5 / 6).tolist()
    pinned = rng.permutation(range(1, len(kept)))[: seed % 3].tolist()
    conditions = {
        "fixed": [[i, kept[i]] for i in pinned],
        "forbidden": [[i, l] for i, l in banned if l != kept[i]],
    }
    return parse_problem({**problem.fields(), **conditions})


def with_ties(problem):
    """The problem with costs of 0 and 1. Ties are where a workspace's past would show."""
    costs = problem.arrays.keys() & {"flow", "distance", "linear", "q", "c", "d"}
    return parse_problem(problem.fields() | {name: problem.arrays[name] % 2 for name in costs})


def cost(problem, solution):
    """The objective of a solution that must be feasible, lower being better."""
    assert problem.violations(solution) == []
    return problem.sign * problem.objective(solution)


def assert_reaches_the_optimum(problem, start, solutions=None):
    """The optimum is the best of `solutions`, by default all that are feasible."""
    solutions = feasible_solutions(problem) if solutions is None else solutions
    least = (problem.sign * problem.objectives(solutions)).min().item()
    wanted = least if problem.whole else pytest.approx(least, rel=1e-12, abs=0)
    cycles = 1
    while cycles < MOST_CYCLES:
        start.advance(cycles)
        if not problem.violations(start.best) and cost(problem, start.best) == wanted:
            return
        cycles *= 2
    assert cost(problem, start.best) == wanted


@improving_searches
@number_kinds
def test_one_start_reaches_the_enumerated_optimum(algorithm, form, kind):
    for problem in tiny_problems(form, kind):
        assert_reaches_the_optimum(problem, Start(search_on(problem, algorithm)))


@improving_searches
def test_every_setting_reaches_the_enumerated_optimum(algorithm, form):
    for problem in tiny_problems(form):
        for params in every_setting(algorithm, problem):
            if params.get("construction") in NARROW_CONSTRUCTIONS:
                continue
            assert_reaches_the_optimum(problem, Start(search_on(problem, algorithm, params)))


@searches_with_conditions
@number_kinds
def test_one_start_reaches_the_optimum_under_pins_and_bans(algorithm, form, kind):
    for seed, free in enumerate([*tiny_problems(form, kind)] * 5):
        problem = with_conditions(free, seed)
        if len(feasible_solutions(problem)) > 1:  # The driver starts no search without a choice.
            assert_reaches_the_optimum(problem, Start(search_on(problem, algorithm)))


@searches_with_conditions
def test_bans_that_leave_no_swap_do_not_hide_the_optimum(algorithm, form):
    """Seven facilities stand in a ring that can only turn as a whole."""
    bans = [[i, l] for i in range(7) for l in range(7) if (l - i) % 7 > 1]
    turns = np.array([*product(*((i, (i + 1) % 7) for i in range(7)))])
    for seed in range(5):
        fields = random_problem(form, seed, 7).fields() | {"forbidden": bans}
        if form == "gqap":
            fields.update(sizes=[1] * 7, capacities=[1] * 7)
        problem = parse_problem(fields)
        allowed = np.array([turn for turn in turns if not problem.violations(turn)])
        for initial in (np.arange(7), np.arange(1, 8) % 7):
            start = Start(search_on(problem, algorithm), initial=initial)
            assert_reaches_the_optimum(problem, start, allowed)


@every_search
def test_zero_cycles_change_nothing(algorithm, form):
    search = search_on(larger_problem(form, 1), algorithm)
    start = Start(search).advance(0)
    assert start.cycles == 0
    assert start.advance(2).outcome() == Start(search).advance(2).outcome()


@every_search
@pytest.mark.parametrize("costs", ["signed", "fractional", "tied"])
def test_a_start_does_not_depend_on_slices_or_workspaces(algorithm, form, costs):
    problem = larger_problem(form, 2, "fractional" if costs == "fractional" else "signed")
    search = search_on(with_ties(problem) if costs == "tied" else problem, algorithm)
    sliced = Start(search)
    used = search.workspace()
    for turn, cycles in enumerate([1, 0, 3, 1, 7]):
        sliced.advance(cycles, None if turn in (0, 3) else used)
        Start(search, seed=turn + 1).advance(1, used)
    assert sliced.cycles == 12
    assert sliced.outcome() == Start(search).advance(12).outcome()


@every_search
def test_a_seed_gives_one_result_on_any_number_of_threads(algorithm, form):
    problem = with_ties(larger_problem(form, 3))
    if search_on(problem, algorithm).intensifier() is not None:
        pytest.skip("what an intensifier finds depends on timing")
    options = {"algorithm": algorithm, "seed": 5, "starts": 5, "max_cycles": 4, "agreement": None}
    for params in every_setting(algorithm, problem) if form == "doors" else [{}]:
        one, three = (solve(problem, params=params, threads=k, **options) for k in (1, 3))
        assert solution_of(one).tolist() == solution_of(three).tolist(), params
        assert (one.cycles, one.iterations) == (three.cycles, three.iterations), params
        assert one.cycles == 20 or one.stop_reason == "optimal"


@every_search
def test_a_halted_start_returns_and_can_go_on(algorithm, form):
    problem = next(tiny_problems(form))
    start = Start(search_on(problem, algorithm))
    for cycles_so_far in (0, 1):
        start.monitor.halt[0] = 1
        assert start.advance(10**15).cycles == cycles_so_far
        start.monitor.halt[0] = 0
        assert start.advance(1).cycles == cycles_so_far + 1
    assert problem.violations(start.best) == []
    if algorithm not in CONSTRUCTIONS:
        assert_reaches_the_optimum(problem, start)


@every_search
def test_decoding_undoes_encoding(algorithm, form):
    for seed, problem in enumerate(tiny_problems(form)):
        if form in registry.FLOW_TYPES:
            problem = with_conditions(problem, seed)
        solutions = feasible_solutions(problem)
        if len(solutions) == 1:
            continue
        search = search_on(problem, algorithm)
        for solution in np.random.default_rng(seed).choice(solutions, 20):
            encoded = search.encode(solution)
            assert len(encoded) == search.length and not np.shares_memory(encoded, solution)
            assert search.decode(encoded).tolist() == solution.tolist()


@improving_searches
def test_the_first_cycle_never_worsens_the_initial_solution(algorithm, form):
    pins = {"fixed": [[3, 2]]} if form in registry.FLOW_TYPES else {}
    problem = larger_problem(form, 5, **pins)
    good = solution_of(solve(problem, seed=1, starts=4, max_cycles=8, agreement=None, threads=1))
    search = search_on(problem, algorithm)
    for seed in range(3):
        start = Start(search, seed, initial=good).advance(1)
        assert cost(problem, start.best) <= cost(problem, good)


@every_search
@pytest.mark.parametrize("maximize", [False, True])
def test_monitors_order_solutions_as_the_objective_does(algorithm, form, maximize):
    problem = larger_problem(form, 6, maximize=maximize and form != "qbap")
    search = search_on(problem, algorithm)
    held = []
    for seed in range(6):
        start = Start(search, seed)
        for cycles in (1, 2):
            start.advance(cycles)
            held.append((start.monitor.value[0].item(), cost(problem, start.best)))
    for (value, objective), (other_value, other_objective) in combinations(held, 2):
        assert np.sign(value - other_value) == np.sign(objective - other_objective)


@pytest.mark.parametrize(("algorithm", "form"), [case for case in CASES if case[0] == "auto"])
def test_an_intensifier_returns_when_halted_and_then_finds_feasible_solutions(algorithm, form):
    problem = larger_problem(form, 7)
    search = search_on(problem, algorithm)
    intensifier = search.intensifier()
    if intensifier is None:
        pytest.skip("this search has no intensifier")
    known = Start(search).advance(1)
    start = Start(search, seed=1)
    for step in range(20):
        start.monitor.halt[0] = step == 0
        status = SearchStatus(step / 1000, 0.02, search.encode(known.best), 1)
        intensifier.step(start.workspace, start.monitor, status)
    assert problem.violations(start.best) == []
