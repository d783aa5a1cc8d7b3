"""Fingerprints, against the symmetries that trying every renumbering finds."""

import numpy as np
import pytest

from solver_core import parse_problem, solve
from tests.support.oracles import distinct_objectives, feasible_solutions, symmetries

RING = np.roll(np.eye(6, dtype=int), 1, axis=1)
PLACES = {
    "grid": {"grid": [2, 3]},
    "groups": {"groups": 4},
    "fractions": {"coordinates": [[0.1 * x, 0.3] for x in range(1, 7)]},
    "one way": RING,
    "two rooms": np.kron(1 - np.eye(2, dtype=int), np.ones((3, 3), int)),
}
CONDITIONS = {
    "none": {},
    "a pin": {"fixed": [[0, 1]]},
    "a ban": {"forbidden": [[1, 0]]},
}


def small_problem(problem_type, distance, **conditions):
    flow = np.random.default_rng(0).integers(1, 50, (4, 4))
    loads = {"sizes": 1, "capacities": 2} if problem_type == "gqap" else {}
    return parse_problem(
        {"type": problem_type, "flow": flow, "distance": distance, **loads, **conditions}
    )


def assert_fingerprints_tell_classes(problem):
    solutions = feasible_solutions(problem)
    images = symmetries(problem)[:, solutions].transpose(1, 0, 2).tolist()
    classes = [tuple(min(each)) for each in images]
    fingerprints = problem.symmetry().fingerprints(solutions).tolist()
    pairs = set(zip(classes, fingerprints, strict=True))
    assert len(pairs) == len(set(classes)) == len(set(fingerprints))


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("places", PLACES)
@pytest.mark.parametrize("problem_type", ["qap", "gqap"])
def test_fingerprints_are_equal_just_for_symmetric_solutions(problem_type, places, conditions):
    problem = small_problem(problem_type, PLACES[places], **CONDITIONS[conditions])
    assert_fingerprints_tell_classes(problem)


@pytest.mark.parametrize("field", [{"capacities": [2, 2, 3, 3]}, {"linear": np.eye(4)[[0] * 4]}])
def test_capacities_and_linear_costs_set_locations_apart(field):
    assert_fingerprints_tell_classes(small_problem("gqap", {"groups": 4}, **field))


@pytest.mark.parametrize("places", PLACES)
def test_alternatives_are_the_best_of_each_class(places):
    problem = small_problem("qap", PLACES[places])
    found = [each.objective for each in solve(problem, alternatives=8).alternatives]
    assert found == pytest.approx(distinct_objectives(problem)[:8])


def test_ten_seating_plans_seat_different_people_together():
    flow = np.triu(np.random.default_rng(0).integers(-5, 9, (12, 12)), 1)
    problem = {"type": "gqap", "flow": flow, "distance": {"groups": 4}, "sizes": 1, "capacities": 3}
    result = solve({**problem, "maximize": True}, seed=1, alternatives=10)
    together = [np.equal.outer(each.assignment, each.assignment) for each in result.alternatives]
    assert len({plan.tobytes() for plan in together}) == 10


def test_a_dock_and_its_mirror_image_count_once():
    flow = np.random.default_rng(0).integers(1, 50, (3, 3))
    distance = 8 + np.abs(np.arange(3)[:, None] - np.arange(3))
    result = solve({"type": "bap", "flow": flow, "distance": distance}, alternatives=100)
    assert len(result.alternatives) == 6 * 6 // 2
