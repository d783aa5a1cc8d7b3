"""Input is taken as the user meant it, or else refused or warned of."""

import io
from pathlib import Path

import pandas as pd
import pytest
from scipy.sparse import coo_array

from solver_core import InputError, evaluate, parse_problem
from solver_core.formats import read_problem, read_solution, write_npz

LINE = {"type": "qap", "flow": [[0, 5, 0], [0, 0, 1], [0, 0, 0]], "distance": {"grid": [1, 3]}}
NAMED = LINE | {"facilities": ["Saw", "Drill", "Paint"], "locations": ["A", "B", "C"]}
NUMBERED = LINE | {"facilities": ["1", "2", "3"], "locations": ["1", "2", "3"]}


def test_pins_and_solutions_match_labels_in_any_case():
    found = evaluate(NAMED | {"fixed": [["SAW", "b"]]}, {"saw": "b", "DRILL": "a", "Paint": "c"})
    assert (found.objective, found.feasible) == (7, True)


def test_an_exact_label_wins_and_an_ambiguous_one_is_refused():
    twins = parse_problem(LINE | {"locations": ["ab", "AB", "C"]})
    assert twins.solution(["AB", "ab", "c"]).tolist() == [1, 0, 2]
    with pytest.raises(InputError, match="'Ab' is ambiguous"):
        twins.solution(["Ab", "ab", "c"])


def test_a_facility_spelt_twice_cannot_have_two_locations():
    with pytest.raises(InputError, match="Saw two locations"):
        evaluate(NAMED, {"saw": "A", "Saw": "B", "Drill": "A", "Paint": "C"})


def test_edges_that_give_the_labels_keep_their_twins():
    assert parse_problem(LINE | {"flow": {"edges": [["a", "A", 1]]}}).facilities == ["a", "A"]


def test_a_sparse_distance_with_gaps_warns_only_when_minimising():
    gaps = NAMED | {"distance": coo_array(([0, 2], ([0, 1], [1, 0])), (3, 3))}
    (warning,) = evaluate(gaps, [0, 1, 2]).warnings
    assert "from A to C" in warning
    assert "`links`" in warning
    assert parse_problem(gaps | {"maximize": True}).warnings == []
    full = coo_array([[0, 1, 2], [1, 0, 1], [2, 1, 0]])
    assert parse_problem(NAMED | {"distance": full}).warnings == []


@pytest.mark.parametrize(
    ("costs", "maximize", "warnings"),
    [([10, 1], False, 1), ([10, 1], True, 0), ([1, 10], False, 0), ([1, 1], False, 0)],
)
def test_a_hierarchy_that_is_listed_from_the_top_draws_a_warning(costs, maximize, warnings):
    fields = LINE | {"distance": {"hierarchy": [2, 2], "costs": costs}, "maximize": maximize}
    assert len(parse_problem(fields).warnings) == warnings


def test_warnings_are_no_part_of_a_stored_problem():
    plain = parse_problem(NAMED)
    warned = parse_problem(NAMED | {"warnings": ["One."]}).with_warnings(["Two.", "One."])
    files = [io.BytesIO(), io.BytesIO()]
    write_npz(plain, files[0])
    write_npz(warned, files[1])
    assert warned.warnings == ["One.", "Two."]
    assert files[0].getvalue() == files[1].getvalue()


@pytest.mark.parametrize(
    ("columns", "remedy"),
    [
        ({"Unnamed: 0": [0, 1], "Trips": [5, 6]}, r"frame\[\['From', 'To', 'Trips'\]\]"),
        ({"Product": ["x", "y"], "Trips": [5, 6]}, r"frame\[\['From', 'To', 'Trips'\]\]"),
        ({"Unnamed: 0": [0, 1]}, "none holds amounts"),
        ({"Order ID": [7, 8]}, "none holds amounts"),
        ({}, "none holds amounts"),
    ],
)
def test_a_frame_of_edges_without_one_clear_amount_says_what_to_do(columns, remedy):
    frame = pd.DataFrame({"From": ["a", "b"], "To": ["b", "c"], **columns})
    with pytest.raises(InputError, match=remedy):
        parse_problem(LINE | {"flow": frame})


@pytest.mark.parametrize("path", ["flow.csv", Path("flow")])
def test_a_path_in_place_of_a_matrix_says_what_to_do(path):
    with pytest.raises(InputError, match="read it first"):
        parse_problem(LINE | {"flow": path})


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        (NUMBERED, "location,facility\n2,1\n3,2\n1,3"),
        (NUMBERED, "Bay;Machine\n2;1\n3;2\n1;3"),
        (NUMBERED, ",Anlage,Platz\n1,3,1\n2,1,2\n3,2,3"),
        (NUMBERED, "1,2\n2,3\n3,1"),
        (NAMED, "b,saw\nc,drill\na,paint"),
        (NAMED, "Nr,Platz,Anlage\n1,B,Saw\n2,C,Drill\n3,A,Paint"),
    ],
)
def test_a_solutions_columns_are_known_by_heading_or_content(tmp_path, fields, text):
    path = tmp_path / "plan.csv"
    path.write_text(text)
    assert read_solution(path, parse_problem(fields)).assignment == [1, 2, 0]


def test_json_in_a_code_page_draws_a_note(tmp_path):
    path = tmp_path / "p.json"
    text = '{"type": "qap", "flow": [[0]], "distance": [[0]], "facilities": ["Säge"]}'
    path.write_text(text, "cp1252")
    notes = []
    problem = read_problem(path, notice=notes.append)
    path.write_text('{"Säge": 0}', "cp1252")
    assert read_solution(path, problem, notes.append).assignment == [0]
    assert ["read as Windows-1252" in note for note in notes] == [True, True]
