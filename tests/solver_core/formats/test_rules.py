"""Rules that are typed or come in files, on top of a problem that is already read."""

import json

import numpy as np
import pytest

from solver_core.formats import Source, TableSettings
from solver_core.formats.rules import fields_with_rules
from solver_core.formats.tables.reader import TableReader
from solver_core.model.errors import InputError
from solver_core.model.parsing import parse_problem
from tests.support.table_files import read, source, workbook

PARTY = {
    "type": "gqap",
    "facilities": ["Ann", "Bo", "Lee, Cy", "Di"],
    "locations": ["North", "East", "South"],
    "flow": np.eye(4, k=1, dtype=int),
    "distance": {"grid": "1x3"},
    "sizes": 1,
    "capacities": 3,
}
ROWS = [
    ["Together", "ann", "Bo"],
    ["APART", "Ann", "Lee, Cy", "Di"],
    ["Min distance", "Bo", "Di", 1.5],
    ["max-distance", "Bo", "Lee, Cy", 1],
    ["pin", "Ann", "North"],
    ["Ban", "Di", "North", "East"],
]
STATED = {
    "together": [[0, 1]],
    "apart": [[0, 2, 3]],
    "min_distance": [[1, 3, 1.5]],
    "max_distance": [[1, 2, 1]],
    "fixed": [(0, 0)],
    "forbidden": [(3, 0), (3, 1)],
}


def added(base=PARTY, settings=None, **given):
    """The fields with the rules, and what was said in reading them."""
    said = []
    reader = TableReader(
        TableSettings.parse(settings or {}),
        notice=said.append,
        report=lambda reading: said.append(reading.summary),
    )
    given = {name: value if isinstance(value, list) else [value] for name, value in given.items()}
    fields = fields_with_rules(parse_problem(base), given, reader)
    parse_problem(fields)
    return fields, " | ".join(said)


def text(rows, delimiter):
    return "\n".join(delimiter.join(map(json.dumps, row)) for row in rows)


KINDS = {
    "typed": lambda rows: text(rows, ", "),
    "spaces": lambda rows: source(text(rows, " ")),
    "semicolons": lambda rows: source(text(rows, ";").replace("1.5", "1,5")),
    "utf-16 tabs": lambda rows: source(text(rows, "\t").encode("utf-16")),
    "json": lambda rows: Source("rules.json", json.dumps(rows).encode()),
    "workbook": lambda rows: workbook(Trips=[[1]], Rules=rows),
}


@pytest.mark.parametrize("heading", [[], [["Rule", "A", "B", "Amount"]], [["Regel", "Wer"]]])
@pytest.mark.parametrize("kind", KINDS)
def test_a_table_of_rules_reads_the_same_in_every_kind_of_file(kind, heading):
    fields, said = added(rules=KINDS[kind](heading + ROWS))
    assert {name: fields[name] for name in STATED} == STATED
    assert "rules: 1 together, 1 apart, 1 min_distance" in said


def test_typed_rules_state_what_the_table_does_and_add_to_the_problems_own():
    fields, _ = added(
        PARTY | {"apart": [["Bo", "Di"]]},
        together="ann, Bo",
        apart="Ann,Lee, Cy,Di",
        min_distance="Bo,Di=1.5",
        max_distance="Bo,Lee, Cy = 1",
        fix="Ann=North",
        forbid="Di=North,East",
    )
    assert list(fields["apart"].pop(0)) == ["Bo", "Di"]
    assert {name: fields[name] for name in STATED} == STATED


def test_a_column_of_remarks_is_named_as_left_out():
    fields, said = added(rules="rule,a,b,amount,note\napart,Ann,Bo,,a feud\nmin distance,Bo,Di,2,")
    assert (fields["apart"], fields["min_distance"]) == ([[0, 1]], [[1, 3, 2]])
    assert "left out 'note'" in said


@pytest.mark.parametrize(
    ("typed", "fault"),
    [
        ("togehter,Ann,Bo\napart,Ann,Di", "row 1: 'togehter' is no rule"),
        ("apart,Ann,Bo\n\napart,Ann,Zed", "row 3: there is no facility 'Zed'"),
        ("apart,Ann,Bo\napart,Ann", "row 2: apart takes two or more facilities"),
        ("apart,Ann,ann", "row 1: Ann is named twice"),
        ("min distance,Ann,Bo", "row 1: min_distance takes two facilities and a distance"),
        ("min distance,Ann,Bo,far", r"row 1, column 4\) is 'far'"),
        ("pin,Ann,West", "row 1: there is no location 'West'"),
        ("max relocations,1\nmax relocations,2", "row 2: an earlier row"),
    ],
)
def test_a_bad_rule_is_refused_by_its_row(typed, fault):
    with pytest.raises(InputError, match=fault) as refusal:
        added(rules=typed)
    assert refusal.value.field == "rules"


def test_groups_refuse_a_distance_rule_that_is_added_later():
    with pytest.raises(InputError, match="groups"):
        added(PARTY | {"distance": {"groups": 3}}, min_distance="Ann,Bo=1")


@pytest.mark.parametrize(
    "current",
    [
        "Ann = East\n\nDi=North",
        source("Guest,Table\nDi,North\nAnn,East"),
        source("Ann,East\nBo,\nDi,North"),
        workbook(Plan=[["facility", "location"], ["Ann", "East"], ["Di", "North"]]),
        Source("p.json", b'[1, null, null, "North"]'),
        Source("p.json", b'{"Ann": "East", "Di": "North"}'),
        Source("p.json", b'{"assignment": [0, 1], "labelled": {"Di": "North", "Ann": "East"}}'),
    ],
)
def test_todays_plan_may_leave_out_new_facilities(current):
    fields, said = added(current=current, max_relocations="1")
    assert (fields["current"], fields["max_relocations"]) == ([1, None, None, 0], 1)
    assert "places 2 of 4 facilities; read as new: Bo and Lee, Cy" in said


def test_a_misspelt_first_row_of_todays_plan_is_no_heading():
    with pytest.raises(InputError, match="row 1: 'Anne' is no facility"):
        added(current=source("Anne,East\nDi,North"))


def test_amounts_and_extra_terms_are_matched_by_label():
    fields, _ = added(
        current=Source("today.sln", b"4 0\n1 1 2 3"),
        minimums=source("South,2\nNorth,0\nEast,1"),
        relocation_cost=source('guest,cost\nDi,4\nAnn,1\nBo,2\n"Lee, Cy",3'),
        extra_flow=source("from,to,amount\nDi,Ann,7"),
        extra_distance=source(",South,East,North\nSouth,0,1,5\nEast,1,0,2\nNorth,5,2,0"),
    )
    problem = parse_problem(fields)
    assert problem.minimums.tolist() == [0, 1, 2]
    today, moved = np.array([[0, 0, 1, 2], [0, 1, 2, 2]])
    assert problem.objectives(np.array([today, moved])).tolist() == [2 + 35, 2 + 35 + 2 + 3]


def test_an_extra_flow_needs_its_distance():
    with pytest.raises(InputError, match="needs one `extra_distance`"):
        added(extra_flow=source("from,to,amount\nDi,Ann,7"))


TASKS = {
    "flow": "from,to,amount\nweb,db,3",
    "sizes": "task,Memory (GB),cost,CPU\ndb,8,1,2\nweb,2,1,4",
    "capacities": "node,cpu,memory\nA,4,16\nB,8,4",
    "groups": 2,
}


def test_resources_are_the_columns_that_are_named_in_that_order():
    problem, _ = read(**TASKS, resources="cpu, memory")
    assert problem.facilities == ["db", "web"]
    assert (problem.sizes.tolist(), problem.resources) == ([[2, 8], [4, 2]], ["cpu", "memory"])
    assert problem.capacities.tolist() == [[4, 16], [8, 4]]
    minimums = source("node,memory,cpu\nB,2,0\nA,0,1")
    fields, said = added(problem.fields(), {"resources": "memory,cpu"}, minimums=minimums)
    assert parse_problem(fields).minimums.tolist() == [[1, 0], [0, 2]]
    assert "'memory' with total 2, 'cpu' with total 1" in said


def test_columns_are_no_resources_unless_they_are_named():
    with pytest.raises(InputError, match="could each be the column 'amount'"):
        read(**TASKS)
    assert read(**TASKS, resources="cpu")[0].sizes.tolist() == [2, 4]
    with pytest.raises(InputError, match="no column is headed 'disk'"):
        read(**TASKS, resources="cpu,disk")
