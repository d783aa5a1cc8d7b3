import numpy as np
import pytest

from solver_core.model.errors import InputError
from solver_core.model.options import Options, starts_to_agree


def test_the_defaults_are_those_of_the_contract():
    options = Options.parse({})
    assert (options.algorithm, options.time_limit, options.agreement) == ("auto", 60, 0.5)
    assert (options.shards, options.alternatives, options.seed) == (1, 1, None)


def test_numpy_scalars_count_as_numbers_and_large_targets_stay_exact():
    options = Options.parse({"seed": np.uint64(2**64 - 1), "target": 2**60 + 1, "agreement": None})
    assert (options.seed, options.target, options.agreement) == (2**64 - 1, 2**60 + 1, None)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("time_limit", -1),
        ("time_limit", "5"),
        ("time_limit", float("nan")),
        ("target", float("inf")),
        ("target", 10**400),
        ("starts", 0),
        ("starts", True),
        ("starts", 1.5),
        ("agreement", 0),
        ("agreement", 1.1),
        ("seed", -1),
        ("seed", 2**64),
        ("stall_time", 0),
        ("alternatives", 0),
        ("algorithm", 3),
        ("params", []),
        ("initial", 7),
        ("initial", [0, 1.5]),
        ("timelimit", 5),
    ],
)
def test_a_bad_option_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name) as refusal:
        Options.parse({name: value})
    assert refusal.value.field == name


@pytest.mark.parametrize(
    ("initial", "assignment", "second"),
    [
        ([1, "East"], [1, "East"], None),
        (np.array([1, 0]), [1, 0], None),
        ({"Saw": "East"}, {"Saw": "East"}, None),
        ({"assignment": "East"}, {"assignment": "East"}, None),
        ({"assignment": [1, 0], "second_assignment": np.array([0])}, [1, 0], [0]),
    ],
)
def test_every_form_of_initial_survives_json(initial, assignment, second):
    options = Options.parse({"initial": initial})
    assert (options.initial.assignment, options.initial.second_assignment) == (assignment, second)
    assert Options.parse(options.model_dump(mode="json")) == options


@pytest.mark.parametrize(
    ("share", "starts", "needed"), [(0.5, 40, 20), (0.5, 5, 3), (0.5, 1, 2), (0.07, 100, 7)]
)
def test_agreement_needs_its_share_and_at_least_two_starts(share, starts, needed):
    assert starts_to_agree(share, starts) == needed
