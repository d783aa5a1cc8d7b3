"""Each stopping rule, on a scripted search."""

import threading
import time

import pytest

from solver_core import InfeasibleError


def falling(start):
    return max(0, 99 - start.cycle)


def apart(start):
    return 10 + start.number


def until_halted(start):
    while not start.monitor.halt[0]:
        time.sleep(0)


def test_every_start_makes_exactly_max_cycles(scripted):
    result = scripted(falling, max_cycles=30, starts=5, threads=3, agreement=None).execute()
    assert (result.stop_reason, result.objective) == ("max_cycles", 70)
    assert (result.cycles, result.iterations) == (150, 450)


def test_the_time_limit_halts_a_cycle_that_would_never_end(scripted):
    result = scripted(until_halted, time_limit=0.01).execute()
    assert result.stop_reason == "time_limit"


def test_the_time_that_is_left_replaces_the_time_limit(scripted):
    result = scripted(falling, time_limit=1e6).execute(time_left=0)
    assert (result.stop_reason, result.cycles) == ("time_limit", 0)


def test_preparing_does_not_count_as_search(scripted, clock):
    run = scripted(apart, max_cycles=1)
    run.prepare()
    clock.now += 1000
    result = run.execute()
    assert (result.stop_reason, result.elapsed) == ("max_cycles", 0)


@pytest.mark.parametrize("budget", ["time_limit", "max_cycles"])
@pytest.mark.parametrize(("initial", "answer"), [([7], 7), (None, 1)])
def test_a_budget_of_zero_gives_initial_or_any_feasible_solution(scripted, budget, initial, answer):
    run = scripted(None, fields={"forbidden": [[0, 0]]}, initial=initial, **{budget: 0})
    result = run.execute()
    assert (result.stop_reason, result.assignment, result.cycles) == (budget, [answer], 0)


@pytest.mark.parametrize(
    ("costs", "maximize", "target", "reason"),
    [
        (range(100), False, 10, "target"),
        (range(100), False, 10.5, "target"),
        (range(100), False, 9, "max_cycles"),
        (range(100), True, 13, "target"),
        (range(100), True, 14, "max_cycles"),
        ([0.1 + 0.2] * 100, False, 0.3, "target"),
        ([2**62 + 1] * 100, False, 2**62, "max_cycles"),
    ],
)
def test_a_target_is_met_by_what_is_as_good_or_better(scripted, costs, maximize, target, reason):
    options = {"target": target, "max_cycles": 1, "agreement": None}
    result = scripted(apart, costs=costs, fields={"maximize": maximize}, **options).execute()
    assert result.stop_reason == reason


def test_a_target_ends_a_search_that_has_no_other_end(scripted):
    result = scripted(falling, target=50, agreement=None, time_limit=1e6).execute()
    assert result.stop_reason == "target" and result.objective <= 50


def test_an_initial_that_meets_the_target_needs_no_search(scripted):
    result = scripted(None, target=50, initial=[40]).execute()
    assert (result.stop_reason, result.objective, result.cycles) == ("target", 40, 0)


def test_a_stall_is_counted_from_the_last_gain(scripted, clock):
    def a_gain_every_four_seconds(start):
        run.method.review()
        clock.now += 1
        return 99 - min(start.cycle, 20) // 4

    run = scripted(a_gain_every_four_seconds, starts=1, stall_time=6)
    result = run.execute()
    assert (result.stop_reason, result.objective) == ("stalled", 94)
    assert result.time_to_best >= 20 and 6 <= result.elapsed - result.time_to_best <= 8


def test_one_shard_of_several_leaves_agreement_and_stalls_to_the_merger(scripted, clock):
    def standing(start):
        clock.now += 1
        return 5

    result = scripted(standing, shard=(1, 2), starts=9, stall_time=1, max_cycles=20).execute()
    assert (result.stop_reason, result.cycles) == ("max_cycles", 4 * 20)
    assert (result.agreement.agreeing, result.agreement.starts) == (4, 9)


def test_cancelling_keeps_the_best_so_far(scripted):
    cancel = threading.Event()
    run = scripted(apart, cancel=cancel, time_limit=1e6)
    result = run.execute(progress=lambda _: cancel.set())
    assert (result.stop_reason, result.objective) == ("cancelled", 10)


def test_a_run_that_is_cancelled_beforehand_makes_no_cycle(scripted):
    cancel = threading.Event()
    cancel.set()
    result = scripted(None, cancel=cancel, initial=[3]).execute()
    assert (result.stop_reason, result.objective, result.cycles) == ("cancelled", 3, 0)


def test_ctrl_c_returns_the_best_so_far(scripted):
    def interrupt(_):
        raise KeyboardInterrupt

    result = scripted(apart, time_limit=1e6).execute(progress=interrupt)
    assert (result.stop_reason, result.objective) == ("cancelled", 10)


def test_the_first_reason_stands_and_a_last_gain_is_kept(scripted):
    def stop_then_gain(start):
        run.stop("stalled")
        run.stop("cancelled")
        return 2

    run = scripted(stop_then_gain, target=2)
    result = run.execute()
    assert (result.stop_reason, result.objective) == ("stalled", 2)


def test_progress_comes_on_the_calling_thread_and_never_gets_worse(scripted):
    reports = []

    def report(result):
        reports.append((threading.current_thread(), result))
        if len(reports) == 3:
            run.stop("cancelled")

    run = scripted(lambda _: 50 - len(reports), agreement=None, threads=2, time_limit=1e6)
    final = run.execute(progress=report)
    threads, results = zip(*reports, strict=True)
    assert set(threads) == {threading.current_thread()}
    assert all(r.stop_reason is None and r.assignment == [r.objective] for r in results)
    objectives = [result.objective for result in (*results, final)]
    assert objectives == sorted(objectives, reverse=True)


@pytest.mark.parametrize("culprit", ["progress", "search"])
def test_an_error_reaches_the_caller_and_leaves_no_thread_searching(scripted, culprit):
    def fail(_):
        raise ZeroDivisionError

    def script(start):
        return fail(start) if (culprit, start.number) == ("search", 1) else apart(start)

    run = scripted(script, threads=2, time_limit=1e6)
    with pytest.raises(ZeroDivisionError):
        run.execute(progress=fail if culprit == "progress" else None)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("search")]


def test_a_search_that_finds_nothing_feasible_says_so(scripted, monkeypatch):
    monkeypatch.setattr("solver_core.families.gqap.problem.Qsap.any_solution", lambda _: None)
    run = scripted(lambda _: 0, fields={"forbidden": [[0, 0]]}, max_cycles=2)
    with pytest.raises(InfeasibleError, match="no feasible assignment was found"):
        run.execute()
