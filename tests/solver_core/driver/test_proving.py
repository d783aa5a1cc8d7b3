import csv
import threading

import numpy as np
import pytest

from quassign import evaluate, generate, parse_problem, read_problem, solve
from solver_core.driver import enumeration, proving
from solver_core.model.comparison import bound_of
from solver_core.model.errors import InputError
from tests.support.oracles import optimum, random_problem

FAR_TOO_HARD = generate("tai-a", 30, 1)
AGREED_BUT_HARD = generate("grid", 30, 1, degree=20)


@pytest.fixture
def no_enumeration(monkeypatch):
    monkeypatch.setattr(enumeration, "affordable_count", lambda problem: 1)


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize("maximize", [False, True])
def test_a_proof_ends_at_the_enumerated_optimum(no_enumeration, algorithm, maximize):
    for seed in range(6):
        extra = [{}, {"fixed": [(0, 3)], "forbidden": [(1, 1), (2, 0)]}][seed % 2]
        if seed % 3 == 0:
            extra = {**extra, "current": [3, 0, 1, 2, 4, 5], "relocation_cost": 20}
        problem = random_problem("qap", seed, 6, 7, maximize=maximize, **extra)
        result = solve(problem, algorithm=algorithm, threads=2, seed=seed)
        assert result.stop_reason == "optimal"
        assert result.objective == bound_of(result) == optimum(problem)
        assert (result.lower_bound is None) == maximize


def test_exact_finds_what_its_starts_had_no_time_for(monkeypatch):
    problem = generate("tai-a", 12, 1)
    best = solve(problem, algorithm="exact", threads=2).objective
    monkeypatch.setattr(proving.Proving, "_give_head_start", lambda self, tick: None)
    result = solve(problem, algorithm="exact", threads=2, initial=list(range(12)))
    assert (result.stop_reason, result.objective, result.proof_progress) == ("optimal", best, 1)
    assert evaluate(problem, result.assignment).objective == best < result.initial_objective


def test_auto_begins_no_proof_that_would_be_long():
    result = solve(AGREED_BUT_HARD, threads=2)
    assert (result.stop_reason, result.proof_progress) == ("converged", None)


@pytest.mark.parametrize("limit", ["overrun", "stall_time", "time_limit"])
def test_a_proof_that_auto_far_underestimated_still_ends_as_converged(monkeypatch, limit):
    def underestimate(self, seconds):
        self._proof.solution = self._incumbent.solution  # a tie does not refute the agreement
        if limit == "time_limit":
            self._clock.limit = self._clock.elapsed + 0.05
        if limit == "stall_time":
            self._rules._options = self._rules._options.model_copy(update={"stall_time": 0.01})
        return True

    monkeypatch.setattr(proving.Proving, "_takes_at_most", underestimate)
    monkeypatch.setattr(proving, "_OVERRUN", 0.1 if limit == "overrun" else 60)
    result = solve(AGREED_BUT_HARD, threads=2)
    assert result.stop_reason == "converged"
    assert result.proof_progress < 1
    assert result.elapsed < 30


@pytest.mark.parametrize("options", [{"starts": 1}, {"agreement": None}])
def test_auto_sets_up_no_proof_if_its_starts_cannot_agree(monkeypatch, options):
    monkeypatch.setattr(proving, "Proving", None)
    assert solve(AGREED_BUT_HARD, max_cycles=1, **options).stop_reason == "max_cycles"


def test_the_bound_rises_and_outlasts_a_cancel():
    cancel = threading.Event()
    seen = []

    def follow(result):
        seen.append(result.lower_bound)
        if len(set(seen)) > 2:
            cancel.set()

    result = solve(FAR_TOO_HARD, algorithm="exact", threads=2, progress=follow, cancel=cancel)
    assert result.stop_reason == "cancelled"
    assert seen == sorted(seen)
    assert FAR_TOO_HARD.bound() < seen[-1] <= result.lower_bound < result.objective
    assert 0 <= result.proof_progress < 1


def test_an_unfinished_proof_ends_at_the_time_limit():
    result = solve(FAR_TOO_HARD, algorithm="exact", threads=2, time_limit=0.3)
    assert result.stop_reason == "time_limit"
    assert result.lower_bound < result.objective


@pytest.mark.parametrize(
    ("fields", "options", "words"),
    [
        ({}, {"shards": 2}, "shards must be 1"),
        ({"min_distance": [(0, 1, 2)]}, {}, "exact does not honour min_distance"),
        ({"current": list(range(12)), "max_relocations": 2}, {}, "max_relocations"),
        ({"distance": {"grid": [20, 20]}}, {}, "at most 150 locations"),
    ],
)
def test_exact_names_what_it_refuses(fields, options, words):
    given = {"type": "qap", "flow": np.eye(12, k=1), "distance": {"grid": [3, 4]}, **fields}
    with pytest.raises(InputError, match=words):
        solve(parse_problem(given), algorithm="exact", **options)


def test_no_bound_passes_a_known_value_of_qaplib(instances):
    with (instances / "qaplib" / "best_known.csv").open() as file:
        known = {row["name"]: int(row["best_known"]) for row in csv.DictReader(file)}
    for name, value in known.items():
        problem = read_problem(instances / "qaplib" / f"{name}.dat")
        assert problem.bound() <= value
        if len(problem.flow) <= 12:
            result = solve(problem, algorithm="exact", threads=1)
            assert (result.stop_reason, result.objective) == ("optimal", value)
            assert result.lower_bound == value
