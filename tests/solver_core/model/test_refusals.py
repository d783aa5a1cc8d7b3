import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver_core.model.errors import InfeasibleError, InputError
from solver_core.model.parsing import parse_problem
from solver_core.registry import PROBLEM_TYPES

SQUARE = [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
QAP = {"type": "qap", "flow": SQUARE, "distance": SQUARE}
NAMED = {**QAP, "facilities": ["Saw", "Drill", "Paint"], "locations": ["North", "East", "South"]}
GQAP = {**NAMED, "type": "gqap", "sizes": [2, 2, 2], "capacities": [3, 3, 3]}
Q = np.ones((2, 2, 3, 3))


@pytest.mark.parametrize(
    ("fields", "field", "message"),
    [
        ({**QAP, "type": "tsp"}, "type", "the types are qap"),
        ({"flow": SQUARE}, "type", "missing"),
        ({"type": "qap", "flow": SQUARE}, "distance", "missing"),
        ({**QAP, "flows": SQUARE}, "flows", "unknown name"),
        ({**QAP, "flow": [[0, 1, 2], [1, 0], [2, 3, 0]]}, "flow[1]", "ragged"),
        ({**QAP, "flow": [[0, 1, 2], [1, 0, 3]]}, "flow", "2×3, not square"),
        ({**QAP, "flow": [[0, "1"], [1, 0]]}, "flow[0][1]", "'1', not a number"),
        ({**QAP, "flow": [[0, 1], [None, 0]]}, "flow[1][0]", "not a number"),
        ({**QAP, "flow": [[0, True], [1, 0]]}, "flow[0][1]", "not a number"),
        ({**QAP, "flow": [[0, [1]], [1, 0]]}, "flow[0][1]", "a list"),
        ({**QAP, "flow": [0, 1]}, "flow[0]", "must be a list"),
        ({**QAP, "flow": "01"}, "flow", "must be a list"),
        ({**QAP, "flow": []}, "flow", "empty"),
        ({**QAP, "flow": np.ones(3)}, "flow", "2 dimensions"),
        ({**QAP, "flow": [[0, np.inf], [1, 0]]}, "flow[0][1]", "finite"),
        ({**QAP, "flow": [[0, 2**63], [1, 0]]}, "flow[0][1]", "64 bits"),
        ({**QAP, "flow": [[0.5, 10**400], [1, 0]]}, "flow[0][1]", "64 bits"),
        ({**QAP, "flow": np.array([[2**63]], np.uint64)}, "flow[0][0]", "64 bits"),
        ({**QAP, "flow": [[0, 2**62], [1, 0]]}, "flow", "overflow"),
        ({**QAP, "flow": [[0.5, 1e300], [1, 0]]}, "flow", "overflow"),
        ({**QAP, "linear": [[2**62] * 3] * 3}, "flow", "overflow"),
        ({**QAP, "linear": [[1, 2, 3]]}, "linear", "1×3 but must be 3×3"),
        ({**QAP, "coordinates": [[1, 2]]}, "coordinates", "a point for each"),
        ({**QAP, "maximize": "yes"}, "maximize", "boolean"),
        ({**QAP, "type": "qbap", "maximize": True}, "maximize", "takes no"),
        ({**QAP, "type": "qbap", "linear": SQUARE}, "linear", "takes no"),
        ({**QAP, "facilities": ["a", "b"]}, "facilities", "2 labels but must have 3"),
        ({**QAP, "facilities": ["a", "b", "a"]}, "facilities", "'a' more than once"),
        ({**QAP, "facilities": ["a", 2, "c"]}, "facilities[1]", "text"),
        ({**QAP, "facilities": ["a", "\ud800", "c"]}, "facilities[1]", "string"),
        ({**QAP, "fixed": [[0, 3]]}, "fixed[0][1]", "from 0 to 2"),
        ({**QAP, "fixed": [[-1, 0]]}, "fixed[0][0]", "from 0 to 2"),
        ({**QAP, "fixed": [[0, True]]}, "fixed[0][1]", "index or a label"),
        ({**QAP, "fixed": [0, 1]}, "fixed[0]", "fixed"),
        ({**QAP, "forbidden": [["Saw", 0]]}, "forbidden[0][0]", "not given"),
        ({**NAMED, "fixed": [["Saw", "West"]]}, "fixed[0][1]", "'West' is not among"),
        ({**GQAP, "sizes": [1, 1]}, "sizes", "one for each facility"),
        ({**GQAP, "capacities": [3, -1, 3]}, "capacities[1]", "below zero"),
        ({**GQAP, "sizes": [2**62] * 3}, "sizes", "overflow"),
        ({"type": "bap", "q": Q, "flow": SQUARE}, "q", "either q"),
        ({"type": "bap", "q": Q.transpose(0, 2, 1, 3)}, "q", "m, m, n, n"),
        ({"type": "bap", "q": Q, "d": np.eye(2)}, "d", "must be 3×3"),
        ({"type": "bap", "q": Q * 2.0**62}, "q", "overflow"),
        ({"type": "bap", "flow": SQUARE, "distance": [[1]]}, "distance", "shape of flow"),
        ({"type": "bap", "q": Q, "fixed": [[0, 0]]}, "fixed", "unknown name"),
        ({"type": "bqap1", "q": Q}, "q", "m, n, m, n"),
        ({"type": "biqap", "flow": Q, "distance": Q}, "flow", "every axis"),
    ],
)
def test_bad_input_names_its_field_and_cell(fields, field, message):
    with pytest.raises(InputError, match=message) as refusal:
        parse_problem(fields)
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({**QAP, "distance": [[0]]}, "too few locations"),
        ({**NAMED, "fixed": [[0, 1], [2, 1]]}, "Saw and Paint are fixed at East"),
        ({**NAMED, "fixed": [[0, 1], [0, 2]]}, "Saw is fixed at East and South"),
        ({**NAMED, "fixed": [[0, 1]], "forbidden": [[0, 1]]}, "both fixed and forbidden"),
        ({**NAMED, "forbidden": [[1, 0], [1, 1], [1, 2]]}, "Drill is forbidden everywhere"),
        (
            {**NAMED, "forbidden": [[0, 2], [1, 2], [2, 2]]},
            "Saw, Drill and Paint can only use North and East",
        ),
        ({**GQAP, "sizes": [4, 1, 1]}, "Saw, of size 4, fits no location"),
        ({**GQAP, "capacities": [2, 2, 1]}, "add up to 6 but the capacities to 5"),
        ({**GQAP, "capacities": [3, 3, 1]}, "cannot all fit in North and East"),
        ({**GQAP, "fixed": [[0, 0], [1, 0]]}, "Saw and Drill cannot all fit in North"),
    ],
)
def test_contradictions_are_refused_by_name(fields, message):
    with pytest.raises(InfeasibleError, match=message):
        parse_problem(fields)


def test_a_problem_does_not_change_with_the_array_that_it_was_made_from():
    flow = np.array(SQUARE)
    problem = parse_problem({**QAP, "flow": flow})
    flow[0, 1] = 2**62
    assert problem.flow.tolist() == SQUARE


KEYS = ["edges", "grid", "groups", "coordinates", "metric", "size", "symmetric", "from", "to", "a"]
VALUES = st.recursive(
    st.sampled_from([None, True, 0, 1, 2, -1, 1.5, 2**63, 10**400, float("nan"), "a", "2x2", ""]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=8,
)


@settings(max_examples=300)
@given(st.sampled_from([*PROBLEM_TYPES["gqap"].model_fields, "unit_cost"]), VALUES)
def test_any_json_is_accepted_or_refused_as_bad_input(name, value):
    try:
        assert parse_problem({**GQAP, name: value}, 1000).sides
    except InputError as error:
        assert len(str(error)) < 400


def test_the_small_cases_have_their_optimum_or_their_refusal(instances):
    cases = json.loads((instances / "small-cases.json").read_text())
    for case in cases["cases"] if isinstance(cases, dict) else cases:
        if "refused" in case:
            with pytest.raises(InputError, match=case["refused"]):
                parse_problem(case["problem"])
        else:
            problem, solutions = parse_problem(case["problem"]), case["optimal_assignments"]
            assert set(problem.objectives(np.array(solutions))) == {case["optimum"]}
