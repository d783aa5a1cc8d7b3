import io
import json
import re
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest

from solver_core.formats.npz_writing import write_npz
from solver_core.formats.problem_files import read_fields, read_problem, write_problem
from solver_core.model.errors import InfeasibleError, InputError
from solver_core.model.evaluation import evaluate
from solver_core.model.parsing import parse_problem
from tests.support import rules


@pytest.mark.parametrize("seed", range(240))
def test_the_model_agrees_with_plain_python_on_a_random_mixture(seed):
    fields = rules.mixture(seed)
    every = rules.assignments(fields)
    feasible = np.array([rules.is_feasible(fields, p) for p in every])
    try:
        problem = parse_problem(fields)
    except InfeasibleError:
        assert not feasible.any()
        return
    solutions = np.array(every)
    values = problem.objectives(solutions)
    assert problem.feasible(solutions).tolist() == feasible.tolist()
    assert (values.dtype.kind == "i") == problem.whole
    for k in range(0, len(every), len(every) // 6):
        report = evaluate(problem, every[k])
        assert (report.objective, report.feasible) == (
            rules.objective(fields, every[k]),
            feasible[k],
        )
        assert sum(share.cost for share in report.shares) == pytest.approx(values[k])
    if (average := problem.average()) is not None:
        assert average == pytest.approx(values[feasible].mean())
    if (bound := problem.bound()) is not None:
        assert (problem.sign * (values[feasible] - bound) >= 0).all()
    if (solution := problem.any_solution()) is not None:
        assert rules.is_feasible(fields, solution.tolist())
    file = io.BytesIO()
    write_npz(problem, file)
    again = parse_problem(read_fields(file.getvalue(), "problem.npz"))
    assert again.feasible(solutions).tolist() == feasible.tolist()
    assert again.objectives(solutions).tolist() == values.tolist()


GUESTS = {
    "type": "qsap",
    "flow": [[0, 1, 2], [3, 0, 4], [5, 6, 0]],
    "distance": {"grid": [1, 3]},
    "facilities": ["Ann", "Bo", "Cy"],
    "locations": ["West", "Mid", "East"],
}
LOADS = {"type": "gqap", "sizes": 1, "capacities": 2}
ANN_BO = {"together": [["Ann", "Bo"]]}
TODAY = {"current": ["West", "Mid", "East"]}
TERM = {"flow": {"edges": [["Cy", "Ann", 2]]}, "distance": {"groups": 3}}
EVERY_FIELD = {
    **ANN_BO,
    "apart": [["Cy", "Ann"], ["Bo", "Cy"]],
    "min_distance": [["Cy", "Ann", 1.5]],
    "max_distance": [["Bo", "Cy", 2]],
    "extra_terms": [TERM],
    "current": {"Ann": "West", "Cy": "East"},
    "max_relocations": 1,
    "relocation_cost": 3,
}


def guests(**fields):
    return parse_problem(GUESTS | fields)


def archive(problem):
    file = io.BytesIO()
    write_npz(problem, file)
    return file.getvalue()


@pytest.mark.parametrize(
    "case",
    [case for case in rules.CASES if case["id"] != "households"],
    ids=lambda case: case["id"],
)
def test_enumerating_the_model_gives_each_cases_optimum(case):
    if case.get("refused"):
        with pytest.raises(InfeasibleError, match="facility 0 cannot be apart from facility 2"):
            parse_problem(case["problem"])
        return
    problem = parse_problem(case["problem"])
    solutions = np.array(rules.assignments(case["problem"]))
    values = problem.objectives(solutions[problem.feasible(solutions)])
    assert problem.sign * (problem.sign * values).min() == case["optimum"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"together": [["Ann", "Bo"], ["Bo", "Cy"]], "apart": [["Ann", "Cy"]]},
            "Ann is with Bo and Bo with Cy, so Ann cannot be apart from Cy",
        ),
        (ANN_BO | {"fixed": [[0, 0], [1, 2]]}, "Ann can only be at West and Bo only at East"),
        (ANN_BO | {"fixed": [[0, 0]], "forbidden": [[1, 0]]}, "no location is left to all"),
        (ANN_BO | LOADS | {"capacities": 1}, "Ann and Bo must be together, but at a size of 2"),
        (ANN_BO | {"min_distance": [[0, 1, 1]]}, "Ann is with Bo, so Ann and Bo cannot keep"),
        ({"apart": [[0, 1, 2]], "distance": {"groups": 2}, "locations": None}, "only 2 locations"),
        ({"apart": [[0, 1]], "fixed": [[0, 1], [1, 1]]}, "can only use Mid, but must be apart"),
        ({"min_distance": [[0, 1, 2]], "max_distance": [[1, 0, 1]]}, "2, is above their max"),
        ({"min_distance": [[0, 1, 2]], "fixed": [[0, 1]]}, "no two locations that Ann and Bo"),
        ({"type": "qap", "max_distance": [[0, 1, 0]]}, "keep their max_distance of 0"),
        (LOADS | {"minimums": [3, 0, 0]}, "West needs 3 but its capacity is 2"),
        (LOADS | {"minimums": 2}, "the minimums need 6 in all but the sizes add up to 3"),
        (TODAY | {"fixed": [[0, 1]], "max_relocations": 0}, "Ann cannot stay, so at least 1"),
        (TODAY | {"type": "qap", "fixed": [[0, 1]], "max_relocations": 1}, "at least 2 must"),
        (TODAY | ANN_BO | {"max_relocations": 0}, "Ann and Bo cannot all stay"),
    ],
)
def test_a_visible_contradiction_is_refused_in_the_users_labels(fields, message):
    with pytest.raises(InfeasibleError, match=message):
        guests(**fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (ANN_BO | {"type": "qap"}, "a qap takes no together"),
        ({"apart": [["Ann", "Di"]]}, r"apart\[0\]\[1\]: 'Di' is not among"),
        ({"apart": [["Ann", 0]]}, "lists Ann twice"),
        ({"min_distance": [[0, 0, 1]]}, "names Ann twice"),
        ({"min_distance": [[0, 1, float("nan")]]}, "finite number"),
        ({"max_distance": [[0, 1, 1]], "distance": {"groups": 3}}, "max_distance needs real"),
        ({"min_distance": [[0, 1, 1]], "distance": np.eye(3)}, "min_distance needs real"),
        ({"max_relocations": 1}, "max_relocations needs current"),
        (TODAY | {"max_relocations": True}, "max_relocations"),
        (TODAY | {"relocation_cost": -1}, "below zero"),
        (TODAY | {"relocation_cost": 2**62}, "overflow"),
        ({"current": [0, 1]}, "current has 2 entries but must have 3"),
        ({"current": [0, 1, -1]}, r"current\[2\] is -1"),
        ({"minimums": 1}, "unknown name 'minimums'"),
        (LOADS | {"sizes": [[1, 1]] * 3, "capacities": [2] * 3}, "capacities is 3 long but"),
        ({"extra_terms": [{"flow": [[1]]}]}, "must be an object with flow and distance"),
        ({"extra_terms": [TERM | {"flow": [[1]]}]}, r"extra_terms\[0\].flow is 1×1"),
        ({"extra_terms": [TERM | {"flow": [[2**62] * 3] * 3}]}, "overflow"),
    ],
)
def test_a_malformed_rule_is_refused_with_its_cause(fields, message):
    with pytest.raises(InputError, match=message):
        guests(**fields)


@pytest.mark.parametrize("name", EVERY_FIELD)
def test_types_without_rules_refuse_each_by_name(name):
    cube = np.ones((2,) * 4)
    for fields in (GUESTS | {"type": "qbap"}, {"type": "biqap", "flow": cube, "distance": cube}):
        with pytest.raises(InputError, match=name):
            parse_problem(fields | {name: EVERY_FIELD[name]})


def test_evaluate_names_each_broken_rule():
    problem = guests(**EVERY_FIELD | LOADS | {"minimums": {"West": 1, "Mid": 0, "East": 0}})
    assert evaluate(problem, ["Mid", "East", "Mid"]).violations == [
        "Ann and Bo must be together but are at Mid and East",
        "Cy and Ann must be apart but share Mid",
        "Ann and Cy are 0 apart but their min_distance is 1.5",
        "2 facilities relocate but max_relocations is 1",
        "West holds 0 but its minimum is 1",
    ]


def test_rounding_breaks_no_distance_rule():
    distance = (0.1 + 0.2) * (1 - np.eye(3))
    assert evaluate(guests(distance=distance, max_distance=[[0, 1, 0.3]]), [0, 1, 2]).feasible


def test_whole_products_do_not_wrap_round_beside_a_fraction():
    problem = guests(**TODAY, flow=np.full((3, 3), 2**62), relocation_cost=0.5)
    assert problem.objective(np.arange(3)) == 8 * 2.0**62


def test_resources_are_matched_by_name_in_frames_and_mappings():
    sizes = pd.DataFrame({"cpu": [3, 2, 1], "memory": [30, 20, 10]}, ["Cy", "Bo", "Ann"])
    capacities = {name: {"memory": 40, "cpu": 9} for name in GUESTS["locations"]}
    problem = guests(type="gqap", sizes=sizes, capacities=capacities, minimums=0)
    assert problem.demands.tolist() == [[1, 10], [2, 20], [3, 30]]
    violations = evaluate(problem, [0, 1, 1]).violations
    assert violations == ["Mid holds 50 of memory but its capacity is 40"]


def test_current_may_be_a_series_with_gaps():
    current = pd.Series({"Cy": 0, "Ann": None, "Bo": 2})
    assert guests(current=current).rules.current.tolist() == [-1, 2, 0]


@pytest.mark.parametrize(
    ("fields", "is_symmetric"),
    [
        (TODAY, True),
        (TODAY | {"max_relocations": 3, "relocation_cost": 0}, True),
        (TODAY | {"max_relocations": 2}, False),
        (TODAY | {"relocation_cost": 1}, False),
        ({"extra_terms": [TERM]}, True),
        ({"extra_terms": [TERM | {"distance": {"coordinates": [[0], [1], [5]]}}]}, False),
        (LOADS | {"minimums": [1, 0, 0]}, False),
    ],
)
def test_a_mirror_is_a_symmetry_only_if_it_keeps_every_rule(fields, is_symmetric):
    assert guests(**fields).symmetry().is_trivial != is_symmetric


def test_equal_rules_give_equal_bytes_through_every_format(tmp_path):
    loads = LOADS | {"sizes": [{"cpu": 1, "memory": 0.5}] * 3, "minimums": 0}
    problem = guests(**EVERY_FIELD | loads)
    respelled = {"together": [[1, 0]], "apart": [[2, 1], [0, 2]], "current": [0, None, 2]}
    assert archive(guests(**EVERY_FIELD | loads | respelled)) == archive(problem)
    assert np.load(io.BytesIO(archive(problem)), allow_pickle=False)["format_version"] == 2
    for name in ("problem.json", "problem.npz"):
        write_problem(problem, tmp_path / name)
        assert archive(read_problem(tmp_path / name)) == archive(problem)


def test_empty_rules_leave_a_problems_bytes_as_they_were():
    assert archive(guests(together=[], apart=[["Ann"]], current=None)) == archive(guests())


@pytest.mark.parametrize(
    ("fields", "lost"),
    [({"apart": [[0, 1]]}, "apart"), ({"sizes": [[1, 1]] * 3}, "several resources")],
)
def test_plain_text_refuses_the_rules_that_it_would_lose(tmp_path, fields, lost):
    problem = guests(**LOADS | fields, facilities=None, locations=None)
    with pytest.raises(InputError, match=f"cannot hold {lost}"):
        write_problem(problem, tmp_path / "problem.dat")


def test_the_manuals_problems_fit_the_schema_and_have_a_first_solution():
    manual = (Path(__file__).parents[3] / "docs" / "rules.md").read_text("utf-8")
    examples = list(map(json.loads, re.findall(r"```json\n(.*?)```", manual, re.DOTALL)))
    for fields in [*examples, GUESTS | EVERY_FIELD]:
        problem = parse_problem(fields)
        jsonschema.validate(fields, problem.model_json_schema())
        assert problem.any_solution() is not None
