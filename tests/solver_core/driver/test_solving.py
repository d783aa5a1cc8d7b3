"""The driver with real kernels: repeatable seeds, proofs, alternatives and its checks."""

import numpy as np
import pandas as pd
import pytest

from solver_core import (
    InfeasibleError,
    InputError,
    Options,
    evaluate,
    generate,
    parse_problem,
    solve,
)
from solver_core.driver import Run, Shard, checked_options, estimated_memory
from tests.support.oracles import feasible_solutions, optimum, random_problem, solution_of

COUNTED = {"algorithm": "ms-its", "seed": 1, "starts": 7, "max_cycles": 12, "agreement": None}


def on_a_grid(n, metric="manhattan"):
    """Each layout has mirror images that tie with it."""
    flow = np.random.default_rng(n).integers(0, 9, (n, n))
    distance = {"grid": [3, n // 3], "metric": metric}
    return parse_problem({"type": "qap", "flow": flow, "distance": distance})


def without_times(result):
    return result.model_dump(exclude={"elapsed", "time_to_best"})


@pytest.mark.parametrize("metric", ["manhattan", "euclidean"])
@pytest.mark.parametrize("n", [9, 12, 30])
@pytest.mark.parametrize("extra", [{}, {"alternatives": 5, "initial": True}])
def test_a_seed_gives_one_result_on_any_number_of_threads(n, metric, extra):
    problem = on_a_grid(n, metric)
    options = COUNTED | extra | {"initial": list(range(n)) if extra else None}
    one, *others = (without_times(solve(problem, threads=t, **options)) for t in (1, 2, 3, 16))
    assert others == [one] * 3


@pytest.mark.parametrize("n", [9, 30])
@pytest.mark.parametrize("count", [2, 3, 7])
def test_shards_together_do_what_the_whole_job_does(n, count):
    problem, options = on_a_grid(n), Options(**COUNTED, shards=count)
    whole = Run(problem, options).execute()
    parts = [Run(problem, options, Shard(index, count)).execute() for index in range(count)]
    assert min((r.objective, r.assignment) for r in parts) == (whole.objective, whole.assignment)
    assert sum(part.iterations for part in parts) == whole.iterations
    agreeing = sum(r.agreement.agreeing for r in parts if r.objective == whole.objective)
    assert agreeing == whole.agreement.agreeing


def test_the_reported_seed_repeats_a_run_and_starts_differ():
    options = {**COUNTED, "max_cycles": 1}
    first = solve(on_a_grid(30), **options | {"seed": None})
    again = solve(on_a_grid(30), **options | {"seed": first.seed})
    assert without_times(first) == without_times(again)
    one, other = (solve(on_a_grid(30), **options | {"seed": seed}) for seed in (1, 2))
    assert one.assignment != other.assignment and one.agreement.agreeing == 1


def test_an_easy_problem_converges_at_its_optimum():
    result = solve(generate("tai-a", 12), algorithm="ms-its", seed=1)
    assert (result.stop_reason, result.objective) == ("converged", 224416)
    assert result.agreement.agreeing >= 20 and 0 <= result.time_to_best <= result.elapsed


def test_meeting_the_lower_bound_is_a_proof():
    chain = {"type": "qap", "flow": np.eye(12, k=1, dtype=int), "distance": {"grid": [3, 4]}}
    result = solve(chain, algorithm="ms-its", agreement=None, time_limit=1e6)
    assert (result.stop_reason, result.objective, result.lower_bound) == ("optimal", 11, 11)
    counted = solve(chain, **COUNTED)
    assert (counted.stop_reason, counted.cycles) == ("optimal", 7 * 12)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("kind", ["signed", "fractional"])
@pytest.mark.parametrize("form", ["qap", "qsap", "gqap", "biqap", "bap", "doors", "bqap1", "bqap2"])
def test_auto_proves_the_optimum_and_the_runners_up_of_a_small_problem(form, kind, maximize):
    problem = random_problem(
        form, 1, 4, 4 if form in ("qap", "biqap") else 3, kind, maximize=maximize
    )
    result = solve(problem, alternatives=5)
    best = sorted(problem.objectives(feasible_solutions(problem)), reverse=maximize)[:5]
    assert (result.stop_reason, result.objective) == ("optimal", optimum(problem))
    assert [other.objective for other in result.alternatives] == pytest.approx(best)


def test_a_named_algorithm_searches_even_a_small_problem():
    result = solve(on_a_grid(6), **COUNTED)
    assert result.stop_reason == "max_cycles" and result.iterations > 0


def test_enumeration_proves_that_nothing_fits():
    problem = random_problem("qsap", 0, 3, 2).fields() | {"type": "gqap"}
    with pytest.raises(InfeasibleError, match="infeasible"):
        solve(problem | {"sizes": [2, 2, 4], "capacities": [5, 3]})


@pytest.mark.parametrize("algorithm", ["auto", "ms-its", "vlsn"])
@pytest.mark.parametrize(
    "conditions",
    [
        {"fixed": [[i, i] for i in range(80)]},
        {"fixed": [[i, i] for i in range(79)]},
        {"forbidden": [[i, l] for i in range(80) for l in range(i)]},
    ],
)
def test_with_nothing_left_to_move_there_is_no_search(algorithm, conditions):
    result = solve(random_problem("qap", 0, 80, **conditions), algorithm=algorithm, alternatives=3)
    assert (result.stop_reason, result.assignment, result.cycles) == ("optimal", [*range(80)], 0)
    assert len(result.alternatives) == 1


def test_an_initial_that_is_optimal_is_kept_and_leads_the_alternatives():
    problem = on_a_grid(6)
    best = solve(problem)
    turned = [5 - location for location in best.assignment]
    result = solve(problem, initial=turned, alternatives=4)
    assert result.objective == best.objective
    assert result.assignment == result.alternatives[0].assignment == turned


@pytest.mark.parametrize("options", [COUNTED, {"max_cycles": 0}])
def test_alternatives_are_distinct_true_in_order_and_leave_the_answer_alone(options):
    bans = [[i, i + 1] for i in range(20)]
    problem = random_problem("qap", 3, 20, 22, forbidden=bans, fixed=[[0, 0]], maximize=True)
    result = solve(problem, alternatives=100, **options)
    solutions = np.array([solution_of(other) for other in result.alternatives])
    objectives = [other.objective for other in result.alternatives]
    assert len(np.unique(solutions, axis=0)) == 100 and not any(map(problem.violations, solutions))
    assert objectives == problem.objectives(solutions).tolist() == sorted(objectives, reverse=True)
    assert solutions[0].tolist() == result.assignment == solve(problem, **options).assignment


@pytest.mark.parametrize(
    "labels", [{"facilities": ["a", "b", "c"]}, {"locations": ["x", "y", "z"]}]
)
def test_a_labelled_answer_serves_as_initial_in_any_order(labels):
    problem = random_problem("qap", 0, 3, **labels)
    worst = solve(problem, alternatives=6).alternatives[-1]
    backwards = dict(reversed(worst.labelled.items()))
    for initial in (backwards, pd.Series(backwards)):
        assert solve(problem, initial=initial, max_cycles=0).assignment == worst.assignment
        assert evaluate(problem, initial).objective == worst.objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": [0, 1]}, "initial: assignment has 2 entries but must have 3"),
        ({"initial": [1, 1, 2]}, "initial is infeasible: assignment uses location 1 twice"),
        ({"initial": [0, 1, 2]}, "initial is infeasible: a may not be at location 0"),
        ({"initial": {"a": 1, "b": 0}}, "no location for c"),
        ({"initial": {"a": 1, "b": 0, "d": 2}}, "'d' is not among the labels"),
        ({"starts": 2, "shards": 3}, "each shard needs a start"),
        ({"algorithm": "ms-aa"}, "ms-aa does not solve qap; its algorithms are auto, exact, "),
        ({"algorithm": "ms-its", "params": {"depth": 1}}, "depth"),
    ],
)
def test_options_that_do_not_fit_the_problem_are_refused(options, message):
    problem = random_problem("qap", 0, 3, facilities=["a", "b", "c"], forbidden=[[0, 0]])
    with pytest.raises(InputError, match=message):
        solve(problem, **options)


def test_every_shard_gets_a_start_and_memory_grows_with_starts_and_threads():
    problem = on_a_grid(30)
    assert checked_options(problem, Options(shards=500)).starts == 500
    least = estimated_memory(problem, Options(starts=1), 1)
    assert least > problem.flow.nbytes + problem.distance.nbytes
    assert estimated_memory(problem, Options(starts=9), 1) > least
    assert estimated_memory(problem, Options(starts=1), 9) > least
