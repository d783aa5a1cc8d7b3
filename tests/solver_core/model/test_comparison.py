"""What a bound, an agreement and a proof are said to show."""

import io

import pytest
from openpyxl import load_workbook

from solver_core import Result, parse_problem
from solver_core.families.qap.exact.presolve import TOLERANCE
from solver_core.formats.results import render_result
from solver_core.model.comparison import explanations, share_done
from tests.support.rig import random_qap


def result(objective=1000, agreeing=1, **fields):
    agreement = {"agreeing": agreeing, "starts": 10, "threshold": None, "converged": False}
    counts = dict.fromkeys(("seed", "elapsed", "time_to_best", "cycles", "iterations"), 1)
    fields = {"algorithm": "auto", "assignment": [0, 1]} | counts | fields
    return Result(objective=objective, agreement=agreement, **fields)


@pytest.mark.parametrize(
    ("objective", "name", "bound", "said"),
    [
        (1000, "lower_bound", 780, "below this, but even the best possible may be far above it"),
        (1000, "upper_bound", 1300, "above this, but even the best possible may be far below it"),
        (0, "lower_bound", -1, "below this, but even the best possible may be far above it"),
        (3000, "lower_bound", 2960, "below this, so at most 1.4% is left to gain"),
        (-1000, "upper_bound", -980, "above this, so at most 2% is left to gain"),
        (0, "lower_bound", 0, "below this, so nothing is left to gain"),
    ],
)
def test_only_a_close_bound_says_what_is_left_to_gain(objective, name, bound, said):
    assert explanations(result(objective, **{name: bound}))[name] == f"no solution is {said}"


def test_agreement_is_evidence_from_half_of_the_starts_and_never_a_proof():
    assert "too few" in explanations(result(agreeing=4))["agreement"]
    assert explanations(result(agreeing=5))["agreement"].endswith("but not a proof")


def test_a_whole_proof_stands_alone_and_states_its_tolerance_for_fractions():
    whole, fraction = (
        explanations(result(objective, stop_reason="optimal", lower_bound=3))
        for objective in (7, 7.0)
    )
    assert whole == {"proof": "complete; no solution is better"}
    assert fraction["proof"].endswith("by more than one part in a billion") and TOLERANCE == 1e-9


def test_an_unfinished_proof_is_never_rounded_to_none_or_all():
    shown = [share_done(share) for share in (0, 0.00123, 0.5, 0.9999)]
    assert shown == ["under 0.01% done", "about 0.12% done", "about 50% done", "about 99% done"]
    assert explanations(result(algorithm="exact"))["proof"] == "not begun"


def test_a_workbook_has_the_bound_and_the_share_with_their_meaning():
    found = result(upper_bound=1300, proof_progress=0.25)
    content = render_result(parse_problem(random_qap(2)), found, "xlsx")
    rows = dict(load_workbook(io.BytesIO(content))["Summary"].values)
    assert (rows["upper_bound"], rows["proof_progress"]) == (1300, 0.25)
    assert rows["upper_bound_note"] == explanations(found)["upper_bound"]
