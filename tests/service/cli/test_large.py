"""Machines as flags, and problems too large for a matrix."""

import json

import pytest

from service.cli.summary import summary
from solver_core import Result, parse_problem
from solver_core.formats import read_solution, write_result

SIZE = 20_000  # the square of this is more than a matrix may hold
CHAINS = {
    "flow.csv": ["from,to,amount", *(f"{i},{i + 1},2" for i in range(1, SIZE))],
    "flow.mtx": [
        "%%MatrixMarket matrix coordinate pattern symmetric",
        f"{SIZE} {SIZE} {SIZE - 1}",
        *(f"{i + 1} {i}" for i in range(1, SIZE)),
    ],
    "flow.graph": [
        f"{SIZE} {SIZE - 1}",
        "2",
        *(f"{i - 1} {i + 1}" for i in range(2, SIZE)),
        str(SIZE - 1),
    ],
}


def written(path, lines):
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def pair(tmp_path):
    return written(tmp_path / "pair.csv", ["from,to,amount", "a,b,1"])


@pytest.mark.parametrize(
    ("flags", "first_row"),
    [
        ("--grid 2x2x4", [0, 1, 2, 3, 1, 2]),
        ("--grid 2x2x4 --wrap", [0, 1, 2, 1, 1, 2]),
        ("--hierarchy 2:2:2 --costs 1:2.5:100", [0, 1, 2.5, 2.5, 100, 100]),
    ],
)
def test_flags_give_the_distances_of_a_machine(run, pair, flags, first_row):
    shown = json.loads(run("inspect", "--flow", pair, *flags.split(), "--json").out)
    matrices = {matrix["name"]: matrix["cells"] for matrix in shown["matrices"]}
    assert matrices["distance"][0] == first_row


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--groups 2 --wrap", "--wrap needs --grid"),
        ("--hierarchy 2:2", "--hierarchy needs --costs"),
        ("--grid 2x2 --costs 1", "--costs needs --hierarchy"),
        ("--hierarchy 2x2 --costs 1:2", "--hierarchy is '2x2' but must be whole numbers"),
        ("--hierarchy 2:2 --costs 1:far", "--costs is '1:far' but must be numbers"),
        ("--hierarchy 2:2 --costs 1", "costs"),
        ("--hierarchy 2 --costs 1 --grid 1x2", "--grid and --hierarchy each state"),
        ("--hierarchy 2 --costs 1 --metric squared", "no use with --hierarchy"),
    ],
)
def test_a_machine_that_is_misstated_is_refused_by_its_flags(run, pair, flags, message):
    assert message in run("inspect", "--flow", pair, *flags.split(), status=2).err


@pytest.mark.parametrize("name", CHAINS)
def test_a_large_graph_is_evaluated_in_a_few_lines(run, tmp_path, name):
    flow = written(tmp_path / name, CHAINS[name])
    solution = written(tmp_path / "order.json", [str(list(range(SIZE)))])
    text = run("evaluate", "--flow", flow, "--grid", f"1x{SIZE}", solution).out
    assert text.split()[:2] == ["Objective", str(2 * (SIZE - 1))]
    assert "and 19,990 more" in text and "--json" in text and text.count("\n") < 50


def test_a_large_graph_takes_a_current_plan_and_names_a_rule_that_it_cannot(run, tmp_path):
    flow = written(tmp_path / "flow.mtx", CHAINS["flow.mtx"])
    plan = written(tmp_path / "plan.json", [str(list(range(SIZE)))])
    problem = ["--flow", flow, "--grid", f"1x{SIZE}", "--current", plan]
    assert run("evaluate", *problem, plan).out.split()[:2] == ["Objective", str(2 * (SIZE - 1))]
    refusal = run("evaluate", *problem, "--max-relocations", 3, plan, status=2).err
    assert "relocations needs full matrices" in refusal


def test_many_coordinates_are_inspected(run, tmp_path):
    flow = written(tmp_path / "flow.csv", CHAINS["flow.csv"])
    points = written(tmp_path / "points.csv", ["x,y", *(f"{3 * i},{4 * i}" for i in range(SIZE))])
    shown = json.loads(run("inspect", "--flow", flow, "--coordinates", points, "--json").out)
    matrices = {matrix["name"]: matrix for matrix in shown["matrices"]}
    assert matrices["flow"]["shape"] == matrices["distance"]["shape"] == [SIZE, SIZE]
    assert matrices["flow"]["cells"][0] == [0, 2, 0, 0, 0, 0]
    assert matrices["distance"]["cells"][0] == [0, 5, 10, 15, 20, 25]


def test_a_graph_may_not_declare_any_number_of_nodes(run, tmp_path):
    lines = [CHAINS["flow.mtx"][0], "200000000 200000000 1", "2 1"]
    flow = written(tmp_path / "flow.mtx", lines)
    assert "the limit is" in run("inspect", "--flow", flow, "--groups", 2, status=2).err


@pytest.mark.parametrize("labels", [None, [f"p{i}" for i in range(SIZE)]], ids=["bare", "named"])
def test_a_long_assignment_is_summarised_but_written_whole(tmp_path, labels):
    flow = {"edges": [[0, 1, 1]], "size": SIZE}
    fields = {"type": "qap", "flow": flow, "distance": {"grid": [1, SIZE]}, "facilities": labels}
    problem = parse_problem(fields)
    assignment = list(reversed(range(SIZE)))
    result = Result(
        objective=1,
        assignment=assignment,
        labelled=problem.labelled(problem.solution(assignment)),
        algorithm="auto",
        seed=1,
        agreement={"agreeing": 1, "starts": 1, "threshold": None, "converged": False},
        elapsed=1,
        time_to_best=1,
        cycles=1,
        iterations=1,
    )
    text = summary(result, problem)
    assert "and 19,990 more" in text and "--output" in text and len(text) < 1000
    for name in ("result.csv", "result.json", "result.sln"):
        write_result(problem, result, tmp_path / name)
        assert read_solution(tmp_path / name, problem).assignment == assignment
