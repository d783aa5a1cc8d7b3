"""What is particular to the searches on a qbap."""

import csv
from pathlib import Path

import pytest

from solver_core import read_problem, solve
from solver_core.formats import read_solution
from tests.support.oracles import optimum, random_problem
from tests.support.variants import one_start


@pytest.mark.parametrize("iterations", [1, 30])
def test_qbap_takes_a_tabu_search_too(iterations):
    problem = random_problem("qbap", 1, 6, 7)
    assert one_start(problem, "ms-its", cycles=300, iterations=iterations) == optimum(problem)


def test_a_qbap_converges_only_on_a_value_that_has_stood_for_a_while():
    result = solve(random_problem("qbap", 1, 12), seed=1)
    assert result.stop_reason == "converged"
    assert result.elapsed - result.time_to_best >= 1


def test_the_kept_qbap_solutions_beat_the_published_values(instances):
    with (instances / "silva-table3-qbap.csv").open(newline="") as file:
        published = {row["name"]: int(row["best_published"]) for row in csv.DictReader(file)}
    kept = list((Path(__file__).parents[4] / "benchmarks/solutions/qbap").glob("*.sln"))
    assert kept
    for path in kept:
        problem = read_problem(instances / "qaplib" / f"{path.stem}.dat", type="qbap")
        solution = problem.solution(read_solution(path, problem).assignment)
        assert problem.violations(solution) == []
        assert problem.objective(solution) < published[path.stem]
