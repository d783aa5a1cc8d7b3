"""Who counts as agreeing, and what a run does with solutions from elsewhere."""

import pytest

from solver_core.model.result import Agreement
from solver_core.search.monitor import REVISION

FAR = 1e6  # seconds


@pytest.mark.parametrize(
    ("share", "starts", "needed"),
    [(0.5, 10, 5), (0.5, 7, 4), (0.7, 10, 7), (0.01, 9, 2), (1, 3, 3)],
)
def test_a_share_of_the_starts_must_hold_the_best(scripted, share, starts, needed):
    def run(holders, **options):
        def script(start):
            return 5 if start.number < holders else 6 + start.number

        return scripted(script, starts=starts, agreement=share, **options).execute()

    result = run(needed, time_limit=FAR)
    assert result.stop_reason == "converged"
    assert result.agreement == Agreement(
        agreeing=needed, starts=starts, threshold=share, converged=True
    )
    assert not run(needed - 1, max_cycles=3).agreement.converged


@pytest.mark.parametrize("options", [{"starts": 1}, {"agreement": None}])
def test_one_start_never_agrees_nor_do_any_if_it_is_turned_off(scripted, options):
    result = scripted(lambda _: 5, max_cycles=50, **options).execute()
    assert (result.stop_reason, result.agreement.converged) == ("max_cycles", False)


@pytest.mark.parametrize(
    ("costs", "agreeing"),
    [
        ([7, 7, 7, 8], 3),
        ([0.3, 0.1 + 0.2, 0.3000001, 1.5], 2),
        ([2**62, 2**62 + 1, 2**62, 2**62 + 2], 2),
    ],
)
def test_objectives_are_compared_and_only_rounding_is_forgiven(scripted, costs, agreeing):
    result = scripted(lambda start: start.number, costs=costs, max_cycles=1, agreement=None)
    assert result.execute().agreement.agreeing == agreeing


@pytest.mark.parametrize("costs", [range(-50, 50), [cost / 2 for cost in range(-50, 50)]])
def test_starts_that_have_found_nothing_do_not_agree(scripted, costs):
    run = scripted(lambda start: None if start.number else 0, costs=costs, max_cycles=2)
    assert run.execute().agreement.agreeing == 1


def test_a_gain_in_the_moment_of_agreement_takes_it_back(scripted, clock):
    def script(start):
        if start.number == 1 and start.cycle == 0:
            # The review sees two starts at 5 and halts the run, but this cycle ends on 3.
            start.monitor.counts[REVISION] += 2
            start.monitor.best[0] = start.monitor.value[0] = 5
            run.method.review()
            halts.append(start.monitor.halt[0])
            return 3
        return 5 if start.cycle < 10 else 3

    halts = []
    run = scripted(script, starts=2, time_limit=FAR)
    result = run.execute()
    assert halts == [1]
    assert (result.stop_reason, result.objective, result.agreement.agreeing) == ("converged", 3, 2)


@pytest.mark.parametrize("is_reviewed", [False, True])
def test_the_answer_of_counted_cycles_does_not_depend_on_reviews(scripted, clock, is_reviewed):
    def script(start):
        if start.cycle == 0:
            return 0
        if is_reviewed:
            run.method.review()
        start.monitor.value[0] = 1.0  # its running cost has drifted, so the twin seems a gain
        return 1

    run = scripted(script, costs=[0.3, 0.1 + 0.2], starts=1, max_cycles=2, agreement=None)
    assert run.execute().assignment == [1]


def test_a_coarse_objective_must_stand_before_it_is_agreed(scripted, clock):
    def script(start):
        run.method.review()
        clock.now += 1
        return 5

    run = scripted(script, settle=30, time_limit=FAR)
    result = run.execute()
    assert result.stop_reason == "converged" and result.elapsed - result.time_to_best >= 30


def test_the_start_that_saw_initial_does_not_count(scripted):
    def script(start):
        return start.initial - 1 if start.initial else 4 + start.number

    result = scripted(script, starts=2, initial=[5], max_cycles=3).execute()
    assert (result.objective, result.initial_objective) == (4, 5)
    assert (result.agreement.agreeing, result.agreement.converged) == (1, False)


def test_all_starts_can_still_agree_beside_initial(scripted):
    result = scripted(lambda _: 4, starts=3, agreement=1, initial=[5], time_limit=FAR).execute()
    assert (result.stop_reason, result.agreement.agreeing) == ("converged", 3)


def test_a_single_start_sets_out_from_initial(scripted):
    result = scripted(
        lambda start: start.initial - 1, starts=1, initial=[5], max_cycles=1
    ).execute()
    assert (result.objective, result.cycles) == (4, 1)


@pytest.mark.parametrize(("maximize", "found"), [(False, 60), (True, 40)])
def test_initial_is_never_returned_worse_and_agreement_below_it_is_none(scripted, maximize, found):
    run = scripted(lambda _: found, fields={"maximize": maximize}, initial=[50], max_cycles=3)
    result = run.execute()
    assert (result.objective, result.agreement.agreeing) == (50, 0)


def test_only_the_first_shard_searches_from_initial_but_all_keep_it(scripted):
    def script(start):
        return start.initial - 1 if start.initial else 60

    runs = (scripted(script, shard=(k, 2), initial=[50], max_cycles=1).execute() for k in (0, 1))
    assert [result.objective for result in runs] == [49, 50]


def test_intensifiers_see_the_best_and_do_not_count(scripted):
    def lead(status):
        return None if status.best is None else min(status.best[0], 3)

    result = scripted(lambda _: 5, lead=lead, threads=2, target=3, agreement=None).execute()
    assert (result.objective, result.agreement.agreeing) == (3, 0)


def test_another_shards_best_reaches_the_intensifiers_alone(scripted):
    theirs = scripted(lambda _: 20, max_cycles=1).execute()
    seen = set()

    def script(start):
        seen.add(start.initial)
        return 50

    run = scripted(script, lead=lambda status: status.best[0] - 1, shard=(0, 2), target=19)
    run.offer(theirs)
    result = run.execute()
    assert result.objective <= 19 and result.agreement.agreeing == 0 and seen <= {None}


def test_a_resumed_run_goes_on_from_the_stored_best_which_does_not_count(scripted):
    stored = scripted(lambda _: 20, max_cycles=1).execute()

    def script(start):
        return start.initial - 1 if start.initial else 50

    result = scripted(script, resume=stored, target=19).execute()
    assert (result.objective, result.agreement.agreeing) == (19, 0)
    assert scripted(None, resume=stored).execute(time_left=0).objective == 20


def test_a_resumed_run_draws_new_numbers_unless_it_must_repeat_its_cycles(scripted):
    def stream(**options):
        def script(start):
            if start.initial is None:
                drawn.append(int(start.monitor.random[0]))
                return 0

        drawn = []
        scripted(script, seed=1, target=0, **options).execute()
        return drawn[0]

    stored = scripted(lambda _: 20, max_cycles=1).execute()
    assert stream() == stream(resume=stored, max_cycles=5) != stream(resume=stored)


def test_what_breaks_a_ban_is_neither_the_answer_nor_an_alternative(scripted, monkeypatch):
    monkeypatch.setattr("solver_core.driver.alternatives.all_solutions", lambda *_: None)
    fields = {"forbidden": [[0, 0], [0, 2], [0, 3]]}
    result = scripted(lambda s: s.number, fields=fields, max_cycles=1, alternatives=3).execute()
    assert [other.objective for other in result.alternatives] == [1, 4, 5]
    assert (result.objective, result.agreement.agreeing) == (1, 1)
