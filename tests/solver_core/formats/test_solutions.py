import csv
import io
import json

import pytest
from openpyxl import load_workbook

from solver_core.formats import (
    RESULT_EXTENSIONS,
    read_problem,
    read_solution,
    render_result,
    write_result,
)
from solver_core.generators import generate
from solver_core.model.errors import InputError
from solver_core.model.evaluation import evaluate
from solver_core.model.parsing import parse_problem
from solver_core.model.result import Agreement, Result
from solver_core.registry import GENERATORS

LABELS = ["=1+1", "'=1+1", "@a", "-2", "a;=1", 'x,"y"\nz', " a", "a", "Säge", "1", "\x07", "# b"]


def result_for(problem, solution):
    first, *second = (part.tolist() for part in problem.split(solution))
    return Result(
        objective=problem.objective(solution),
        assignment=first,
        second_assignment=second[0] if second else None,
        labelled=problem.labelled(solution),
        algorithm="auto",
        seed=2**64 - 1,
        agreement=Agreement(agreeing=1, starts=1, threshold=None, converged=False),
        elapsed=0,
        time_to_best=0,
        cycles=0,
        iterations=0,
    )


def labelled_result():
    fields = generate("tai-a", len(LABELS)).fields()
    problem = parse_problem({**fields, "facilities": LABELS, "locations": LABELS[3:] + LABELS[:3]})
    return problem, result_for(problem, problem.any_solution()[::-1])


def read(tmp_path, name, text, problem=None):
    (tmp_path / name).write_text(text)
    return read_solution(tmp_path / name, problem or generate("tai-a", 3))


@pytest.mark.parametrize("suffix", RESULT_EXTENSIONS)
@pytest.mark.parametrize(
    ("kind", "size"), [*((k, 4) for k in GENERATORS), ("tai-a", 1), ("tai-a", 2)]
)
def test_every_result_is_read_back(kind, size, suffix, tmp_path):
    problem = generate(kind, size)
    result = result_for(problem, problem.any_solution()[::-1])
    write_result(problem, result, tmp_path / f"r{suffix}")
    stated = None if suffix == ".csv" else result.objective
    expected = (result.assignment, result.second_assignment, stated)
    assert read_solution(tmp_path / f"r{suffix}", problem) == expected


@pytest.mark.parametrize("suffix", RESULT_EXTENSIONS)
def test_awkward_labels_are_read_back(suffix, tmp_path):
    problem, result = labelled_result()
    write_result(problem, result, tmp_path / f"r{suffix}")
    assert read_solution(tmp_path / f"r{suffix}", problem).assignment == result.assignment


def test_a_label_never_becomes_a_formula():
    problem, result = labelled_result()
    text = render_result(problem, result, ".csv").decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
    assert "'=1+1" in cells
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    sheet = load_workbook(io.BytesIO(render_result(problem, result, "xlsx"))).active
    assert sheet["A2"].value == "=1+1"
    assert {cell.data_type for row in sheet for cell in row} == {"s"}


def test_an_unknown_extension_is_refused():
    with pytest.raises(InputError, match=r"\.sln, not '\.pdf'"):
        render_result(*labelled_result(), ".pdf")


@pytest.mark.parametrize(
    ("name", "text", "stated"),
    [
        ("s.sln", " 3 70\n\n2,3,\r\n1\n", 70),
        ("s.sln", "3 70 1 2 0", 70),
        ("s.sln", "3\n2 3 1", None),
        ("s.txt", "2 3 1", None),
        ("s.json", "[1, 2, 0]", None),
        ("s.json", '{"2": "0", "0": 1, "1": 2}', None),
        ("s.json", '{"id": "j", "result": {"assignment": [1, 2, 0], "objective": 70}}', 70),
        ("s.csv", "Machine;Bay\n2;0\n0;1\n1;2", None),
    ],
)
def test_solutions_are_read_as_people_write_them(name, text, stated, tmp_path):
    assert read(tmp_path, name, text) == ([1, 2, 0], None, stated)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.sln", "3 70", "cut short"),
        ("s.sln", "3 2\n1", "cut short"),
        ("s.sln", "4 70\n1 2 3 4", "for 4 facilities, not 3"),
        ("s.sln", "3 70\n1 2 4", "entry 3 is 4, not a location from 1 to 3"),
        ("s.sln", "3 70\n1 x 3", "'x' is not a number"),
        ("s.json", "7", "must be a list"),
        ("s.json", '{"assignment": [0, 1, 2], "objective": "low"}', "not a number"),
        ("s.csv", "facility,location\n0,1\n1,9\n2,0", "row 3: '9' is no location"),
        ("s.csv", "facility,location\n0,1\n0,2\n2,0", "two locations"),
        ("s.csv", "facility,location\n0,1\n2,0", "no location for facility 1"),
    ],
)
def test_a_faulty_solution_is_refused(name, text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, text)


def test_a_result_whose_labels_and_indices_disagree_is_refused(tmp_path):
    problem, result = labelled_result()
    edited = {**result.model_dump(), "assignment": sorted(result.assignment)}
    with pytest.raises(InputError, match="disagree"):
        read(tmp_path, "r.json", json.dumps(edited), problem)


def test_qaplibs_solutions_cost_what_they_state_or_are_explained(instances):
    notes = {}
    for path in instances.glob("qaplib/*.sln"):
        problem = read_problem(path.with_suffix(".dat"))
        assignment, _, stated = read_solution(path, problem)
        evaluation = evaluate(problem, assignment, stated_objective=stated)
        assert evaluation.feasible
        notes |= dict.fromkeys([path.stem] * len(evaluation.notes), "".join(evaluation.notes))
    assert "88700" in notes.pop("kra32")
    assert " ".join(sorted(notes)) == "esc128 kra30a kra30b ste36c tai60a tai80a tho150 tho30"
    assert all("inverse" in note for note in notes.values())
