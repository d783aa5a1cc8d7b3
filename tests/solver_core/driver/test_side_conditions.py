"""Pins, bans, spare locations, maximising, initial, alternatives and labels, with every search."""

import json

import numpy as np
import pytest

from solver_core import InputError, parse_problem, solve
from solver_core.driver import enumeration
from solver_core.registry import ALGORITHMS
from tests.support.oracles import distinct_objectives, feasible_solutions, random_problem

PAIRINGS = [pair for pair in ALGORITHMS if pair[1] in ("qap", "qbap", "qsap", "gqap")]
FIVE_AT_ONCE = {"alternatives": 5, "max_cycles": 0}
every_search = pytest.mark.parametrize(("algorithm", "problem_type"), PAIRINGS)


@pytest.fixture
def searched(monkeypatch):
    """Solves by search alone: nothing is enumerated unless only one solution exists."""
    listing = enumeration.all_solutions

    def only_one(problem, most):
        listed = listing(problem, 64)
        return listed if listed is not None and len(listed) <= 1 else None

    def search(problem, algorithm, optimum, **options):
        # The target ends a search that succeeds, and the cycles one that does not.
        limits = {"target": optimum, "max_cycles": 3000, "starts": 8, "agreement": None}
        with monkeypatch.context() as patch:
            patch.setattr(enumeration, "all_solutions", only_one)
            patch.setattr("solver_core.driver.alternatives.all_solutions", only_one)
            return solve(problem, algorithm=algorithm, seed=1, threads=1, **limits | options)

    return search


def mixed_problem(problem_type, seed):
    """Side conditions at random, around one solution that they leave feasible."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    m = n + int(rng.integers(3)) if problem_type in ("qap", "qbap") else int(rng.integers(2, 5))
    plain = random_problem(problem_type, seed, n, m)
    kept = rng.choice(feasible_solutions(plain))
    banned = (rng.random((n, m)) < rng.choice([0, 0.2, 0.6])) & (np.arange(m) != kept[:, None])
    facilities, locations, fields = range(n), range(m), plain.fields()
    if rng.random() < 0.5:
        facilities = fields["facilities"] = [str(k) for k in rng.permutation(n)]
    if rng.random() < 0.5:
        locations = fields["locations"] = [f"bay {k}" for k in rng.permutation(m)]
    pinned = rng.permutation(n)[: rng.integers(n // 2 + 1)]
    fields["fixed"] = [[facilities[i], locations[kept[i]]] for i in pinned]
    fields["forbidden"] = [[facilities[i], locations[l]] for i, l in np.argwhere(banned)]
    fields["maximize"] = problem_type != "qbap" and bool(rng.integers(2))
    banned[pinned] = np.arange(m) != kept[pinned, None]
    solutions = feasible_solutions(plain)
    return fields, solutions[~banned[np.arange(n), solutions].any(axis=1)].tolist()


def objective(fields, p):
    """From the definition, with none of the solver's code."""
    flow, distance, linear = fields["flow"], fields["distance"], fields.get("linear")
    pairs = [flow[i][j] * distance[a][b] for i, a in enumerate(p) for j, b in enumerate(p)]
    if fields["type"] == "qbap":
        return max(pairs)
    return sum(pairs) + sum(linear[i][l] for i, l in enumerate(p))


def labelled(fields, p):
    if not fields.keys() & {"facilities", "locations"}:
        return None
    facilities, locations = fields.get("facilities", range(9)), fields.get("locations", range(9))
    return {str(facilities[i]): str(locations[l]) for i, l in enumerate(p)}


@every_search
def test_mixed_conditions_give_the_enumerated_optimum(searched, algorithm, problem_type):
    searches = 0
    for seed in range(40):
        fields, feasible = mixed_problem(problem_type, seed)
        problem = parse_problem(fields)
        values = sorted(problem.objectives(np.array(feasible)).tolist(), reverse=problem.maximize)
        initial = feasible[seed % len(feasible)]
        options = {"alternatives": 1 + seed % 3}
        if seed % 2:
            options["initial"] = labelled(fields, initial) or initial
        result = searched(problem, algorithm, values[0], **options)
        searches += result.cycles + result.iterations > 0

        assert result.objective == values[0], seed
        assert result.initial_objective == (objective(fields, initial) if seed % 2 else None)
        listed = result.alternatives or [result]
        assert listed[0].assignment == result.assignment
        assert len({tuple(other.assignment) for other in listed}) == len(listed)
        for other in listed:
            assert other.assignment in feasible, seed
            assert other.objective == objective(fields, other.assignment)
            assert other.labelled == labelled(fields, other.assignment)

        exact = solve(problem, algorithm=algorithm, initial=result.assignment, **FIVE_AT_ONCE)
        assert [other.objective for other in exact.alternatives] == values[:5], seed
    assert searches >= 20


@every_search
def test_bans_that_leave_no_path_of_swaps_hide_no_optimum(searched, algorithm, problem_type):
    """Each facility may stay or move on by one within its ring, so a ring turns as a whole."""
    rings = [[0, 1, 2], [3, 4, 5, 6], [7, 8, 9, 10, 11]]
    turns = [[ring, np.roll(ring, -1).tolist()] for ring in rings]
    solutions = np.array([a + b + c for a in turns[0] for b in turns[1] for c in turns[2]])
    bans = [[i, l] for i in range(12) for l in range(12) if l not in solutions[:, i]]
    # Shared locations are made exclusive by their capacity, and a qsap has no such barrier.
    seats = {"sizes": [1] * 12, "capacities": [1] * 12} if problem_type == "gqap" else {}
    for seed in range(5):
        fields = random_problem(problem_type, seed, 12).fields()
        problem = parse_problem({**fields, **seats, "forbidden": bans})
        values = problem.objectives(solutions)
        best = solve(problem).objective if problem_type == "qsap" else values.min()
        result = searched(problem, algorithm, best, initial=solutions[values.argmax()])
        assert result.objective == best, seed


@pytest.mark.parametrize("algorithm", ["default", *dict(PAIRINGS)])
def test_the_public_small_cases(instances, searched, algorithm):
    for case in json.loads((instances / "small-cases.json").read_text()):
        problem, options = case["problem"], case.get("options", {})
        if algorithm != "default" and (algorithm, problem["type"]) not in PAIRINGS:
            continue
        if "refused" in case:
            with pytest.raises(InputError, match=case["refused"]):
                solve(problem, algorithm=algorithm.replace("default", "auto"))
            continue
        objectives = [case["optimum"]]
        if "best_objectives" in case:  # the case counts mirror images, and alternatives do not
            objectives = distinct_objectives(parse_problem(problem))[: len(case["best_objectives"])]
        options = {**options, "alternatives": len(objectives)}
        if algorithm == "default":
            result = solve(problem, **options)
        else:
            result = searched(problem, algorithm, case["optimum"], **options)
        assert result.assignment in case["optimal_assignments"], case["id"]
        assert [other.objective for other in result.alternatives or [result]] == objectives
        assert result.labelled == labelled(problem, result.assignment)
