import pytest

from solver_core.generators import generate
from solver_core.model.errors import InputError
from solver_core.model.evaluation import evaluate
from solver_core.registry import GENERATORS

SHOP = {
    "type": "qap",
    "flow": [[0, 5, 1], [2, 0, 0], [0, 3, 0]],
    "distance": [[0, 1, 4], [1, 0, 2], [4, 2, 0]],
    "facilities": ["Saw", "Drill", "Paint"],
    "locations": ["North", "East", "South"],
}


def test_shares_and_dearest_pairs_explain_the_objective():
    evaluation = evaluate(SHOP, [1, 2, 0])
    assert (evaluation.objective, evaluation.feasible) == (27, True)
    assert [(s.facility, s.location, s.cost) for s in evaluation.shares] == [
        ("Saw", "East", 7.5),
        ("Drill", "South", 13),
        ("Paint", "North", 6.5),
    ]
    assert [(pair.facilities, pair.cost) for pair in evaluation.dearest_pairs] == [
        (("Saw", "Drill"), 14),
        (("Drill", "Paint"), 12),
        (("Saw", "Paint"), 1),
    ]


def test_a_bottleneck_is_explained_by_its_dearest_pair():
    evaluation = evaluate({**SHOP, "type": "qbap"}, [1, 2, 0])
    assert evaluation.objective == evaluation.dearest_pairs[0].cost == 12
    assert [share.cost for share in evaluation.shares] == [10, 12, 12]


@pytest.mark.parametrize("kind", GENERATORS)
def test_every_type_is_evaluated_and_shares_add_up(kind):
    problem = generate(kind, 7)
    solution = problem.any_solution()
    evaluation = evaluate(problem, *problem.split(solution))
    assert (evaluation.objective, evaluation.feasible) == (problem.objective(solution), True)
    if problem.type in ("qap", "qsap", "gqap"):
        assert sum(share.share for share in evaluation.shares) == pytest.approx(1)


def test_an_assignment_may_be_given_by_label():
    by_name = {"Paint": "North", "Saw": "East", "Drill": 2}
    expected = evaluate(SHOP, [1, 2, 0])
    assert evaluate(SHOP, by_name) == evaluate(SHOP, ["East", "South", "North"]) == expected


def test_an_inverse_permutation_and_a_wrong_value_are_told_apart():
    inverse = evaluate(SHOP, [2, 0, 1]).objective
    assert evaluate(SHOP, [1, 2, 0], stated_objective=27).notes == []
    assert "inverse" in evaluate(SHOP, [1, 2, 0], stated_objective=inverse).notes[0]
    assert "28 is wrong" in evaluate(SHOP, [1, 2, 0], stated_objective=28).notes[0]


def test_each_broken_constraint_is_named():
    evaluation = evaluate({**SHOP, "forbidden": [["Paint", "South"]]}, [0, 0, 2])
    assert not evaluation.feasible
    assert evaluation.violations == ["assignment uses North twice", "Paint may not be at South"]
    crowded = {**SHOP, "type": "gqap", "sizes": 1, "capacities": 2}
    assert evaluate(crowded, [0, 0, 0]).violations == ["North holds 3 but its capacity is 2"]


def test_an_infeasible_objective_never_wraps():
    problem = {"type": "qap", "flow": [[2**31] * 2] * 2, "distance": [[2**31, 0], [0, 0]]}
    with pytest.raises(InputError, match="overflow"):
        evaluate(problem, [0, 0])


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        (([0, 1],), "has 2 entries but must have 3"),
        (([0, 1, 3],), r"assignment\[2\] is 3"),
        (([0, -1, 2],), r"assignment\[1\]"),
        (([0, 1.5, 2],), r"assignment\[1\]"),
        (([0, "West", 2],), "'West' is not among"),
        (({"Saw": 0},), "no location for Drill"),
        (("012",), "must be a list"),
        (([0, 1, 2], [0]), "takes no second_assignment"),
    ],
)
def test_a_malformed_solution_is_refused(solution, message):
    with pytest.raises(InputError, match=message):
        evaluate(SHOP, *solution)
