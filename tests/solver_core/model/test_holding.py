"""A problem means the same whether its matrices are held in full, sparse or as a formula."""

import copy
import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.sparse import coo_array, issparse

from solver_core import InputError, evaluate, parse_problem, solve
from solver_core.driver.checks import checked_options
from solver_core.driver.enumeration import all_solutions
from solver_core.model import allowed, expansion, matrices
from solver_core.model.errors import InfeasibleError, TooLargeError
from solver_core.model.formulas import Formula
from solver_core.model.options import Options
from solver_core.search.outliers import tamed

LARGE = 17_000  # more rows than a full matrix may have


def holding(monkeypatch, compactly):
    for module in (matrices, expansion):
        monkeypatch.setattr(module, "SMALL_ROWS", 0 if compactly else 10**6)


def some_distance(rng):
    """Of 12 locations."""
    metric = str(rng.choice(["manhattan", "euclidean", "squared", "chebyshev"]))
    points = rng.integers(0, 9, (12, rng.integers(1, 4))) / rng.choice([1, 2, 3])
    return [
        {"grid": [[12], [3, 4], [2, 3, 2]][rng.integers(3)], "metric": metric, "wrap": True},
        {"grid": "4x3", "metric": metric},
        {"coordinates": points, "metric": metric},
        {"coordinates": rng.uniform(-80, 80, (12, 2)), "metric": "haversine"},
        {"hierarchy": [2, 3, 2], "costs": [1, 5, 20.5]},
        {"groups": 12},
        rng.integers(-2, 9, (12, 12)),
    ][rng.integers(7)]


def some_fields(seed, facilities=9):
    rng = np.random.default_rng(seed)

    def pairs(count, columns):
        return rng.integers([facilities, columns], size=(count, 2)).tolist()

    scale = rng.choice([1, 0.3, 2**55], p=[0.5, 0.35, 0.15]).item()
    edges = [[*ends, scale * int(rng.integers(-2, 6))] for ends in pairs(facilities, facilities)]
    costs = {tuple(cell): int(rng.integers(-9, 9)) for cell in pairs(facilities, 12)}
    fields = {
        "type": ["qap", "qsap", "gqap", "qap"][seed % 4],
        "maximize": bool(rng.integers(2)),
        "flow": {"edges": edges, "size": facilities, "symmetric": bool(rng.integers(2))},
        "distance": some_distance(rng),
        "linear": {"edges": [[*cell, cost] for cell, cost in costs.items()]},
        "fixed": pairs(rng.integers(3), 12),
        "forbidden": pairs(rng.choice([0, 0, 3, 20 * facilities]), 12),
    }
    if fields["type"] == "gqap":
        fields |= {"sizes": rng.integers(1, 5, facilities), "capacities": rng.integers(1, 6, 12)}
    return fields


def outcome(fields, seed):
    """All that a user sees of a problem, without a search."""
    try:
        problem = parse_problem(fields)
        count = problem.shape[0]
        solutions = np.random.default_rng(seed).integers(12, size=(3, count))
        solutions[0] = np.arange(count)
        evaluations = [evaluate(problem, solution).model_dump() for solution in solutions]
    except InputError as error:
        return type(error), error.field, str(error)
    first = problem.any_solution()
    arrays = {name: (array.dtype, array.tobytes()) for name, array in problem.arrays.items()}
    return evaluations, problem.bound(), first is None or first.tolist(), arrays


def assert_alike(first, second):
    if isinstance(first, float):
        assert first == pytest.approx(second, rel=1e-9, abs=1e-9)
    elif isinstance(first, dict):
        assert_alike(list(first.items()), list(second.items()))
    elif isinstance(first, list | tuple):
        for pair in zip(first, second, strict=True):
            assert_alike(*pair)
    else:
        assert (type(first), first) == (type(second), second)


def test_both_ways_of_holding_give_the_same_evaluations_and_errors(monkeypatch):
    refused = 0
    for seed in range(100):
        holding(monkeypatch, compactly=False)
        in_full = outcome(some_fields(seed), seed)
        holding(monkeypatch, compactly=True)
        assert_alike(in_full, outcome(some_fields(seed), seed))
        refused += isinstance(in_full[0], type)
    assert 10 < refused < 70


def test_averages_bounds_and_enumeration_of_held_matrices_match_brute_force(monkeypatch):
    holding(monkeypatch, compactly=True)
    monkeypatch.setattr("solver_core.families.qap.bounds._MOST_LOCATIONS", 0)
    everything = np.array(list(itertools.product(range(12), repeat=4)))
    is_distinct = np.diff(np.sort(everything)).all(axis=1)
    averages = 0
    for seed in range(80):
        try:
            problem = parse_problem(some_fields(seed, facilities=4))
        except InputError:
            continue
        assert issparse(problem.held_linear)
        rows = everything[is_distinct] if problem.type == "qap" else everything
        rows = rows[problem.feasible(rows)]
        assert problem.allowed[range(4), rows].all()
        assert np.array_equal(np.unique(all_solutions(problem, 10**5), axis=0), rows)
        objectives = problem.objectives(rows)
        if (average := problem.average()) is not None:
            averages += 1
            size = np.abs(objectives).max()
            assert average == pytest.approx(objectives.mean(), abs=1e-9 * size)
        if (bound := problem.bound()) is not None:
            assert problem.sign * bound <= (problem.sign * objectives).min()
    assert averages > 15


def test_matching_over_bans_agrees_with_matching_over_a_table(monkeypatch):
    found = []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        banned = rng.random((8, 8 + seed % 2)) < 0.82
        banned[range(8), rng.integers(8, size=8)] = False
        fields = {"type": "qap", "flow": np.eye(8), "distance": {"grid": [banned.shape[1]]}}
        fields["forbidden"] = np.argwhere(banned)
        for most in (0, 100):
            monkeypatch.setattr(allowed, "_MOST_CELLS_TO_MATCH", most)
            try:
                problem = parse_problem(fields)
                found.append(not problem.violations(problem.any_solution()))
                assert found[-1]
            except InfeasibleError as error:
                assert "can only use" in str(error)
                found.append(False)
    assert found[::2] == found[1::2]
    assert 40 < sum(found) < 200


def ring(count, **fields):
    nodes = np.arange(count)
    flow = coo_array((1 + nodes % 3, (nodes, np.roll(nodes, 1))))
    return {"type": "qap", "flow": flow, "distance": {"grid": [count // 100, 100]}, **fields}


@pytest.mark.parametrize(
    "fields",
    [
        {"fixed": [[0, 5]], "forbidden": [[i, i] for i in range(0, LARGE, 7)]},
        {"type": "qsap", "distance": {"hierarchy": [100, 170], "costs": [1, 9]}, "fixed": [[1, 1]]},
        {"type": "gqap", "sizes": 2, "capacities": 3, "forbidden": [[0, 0]]},
    ],
)
def test_a_large_problem_takes_memory_in_its_edges(fields):
    tracemalloc.start()
    try:
        problem = parse_problem(ring(LARGE, **fields))
        solution = problem.any_solution()
        problem.bound()
        assert tamed(problem) is problem
        assert all_solutions(problem, 100) is None
        assert problem.symmetry() is None
        evaluation = evaluate(problem, solution)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert evaluation.feasible
    assert sum(share.cost for share in evaluation.shares) == evaluation.objective


@pytest.mark.parametrize(
    ("fields", "culprit"),
    [
        ({"type": "qbap"}, "a qbap"),
        ({"max_distance": [[0, 1, 2]]}, "max_distance"),
        ({"type": "gqap", "sizes": 1, "capacities": 2, "minimums": 1}, "minimums"),
        ({}, "ms-its"),
    ],
)
def test_what_needs_full_matrices_is_refused_by_name(fields, culprit):
    with pytest.raises(TooLargeError, match=f"{culprit} needs full matrices, but flow would be"):
        checked_options(parse_problem(ring(LARGE, **fields)), Options(algorithm="ms-its"))


def test_extra_terms_that_are_too_large_are_refused_by_name():
    fields = ring(LARGE)
    term = {name: fields[name] for name in ("flow", "distance")}
    with pytest.raises(TooLargeError, match=f"extra_terms would be {LARGE}×{LARGE};"):
        parse_problem(fields | {"extra_terms": [term]})


def test_max_cells_bounds_what_is_built():
    problem = parse_problem(ring(300), max_cells=1000)
    assert problem.objective(np.arange(300)) > 0
    with pytest.raises(TooLargeError, match="distance would be 300×300; the limit is 1,000"):
        _ = problem.distance
    with pytest.raises(TooLargeError, match="the limit is 299"):
        parse_problem(ring(300), max_cells=299)


def test_a_held_problem_still_gives_arrays_and_can_be_copied():
    given = ring(300)
    problem = parse_problem(given | {"flow": given["flow"].toarray()})
    assert issparse(problem.held_flow)
    assert isinstance(problem.held_distance, Formula)
    assert problem.flow is problem.flow
    assert not problem.distance.flags.writeable
    assert problem == copy.copy(problem) == problem.model_copy()
    dumps = [problem.model_dump(), problem.model_dump(mode="json"), problem.fields()]
    assert all(isinstance(dump["distance"], np.ndarray | list) for dump in dumps)
    copies = [copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))]
    for other in [*copies, *map(parse_problem, [*dumps, problem.held_fields()])]:
        assert np.array_equal(other.flow, given["flow"].toarray())
        assert np.array_equal(other.distance, problem.distance)


def test_a_bad_entry_of_a_sparse_matrix_is_named_by_its_cell():
    flow = coo_array(([1, np.nan], ([0, 7], [1, 299])), (300, 300))
    with pytest.raises(InputError, match=r"flow\[7\]\[299\] is nan"):
        parse_problem(ring(300, flow=flow))


def test_labelled_points_follow_the_order_of_the_locations():
    points = {f"p{k}": [k * k] for k in range(300)}
    fields = ring(300, distance={"coordinates": points}, locations=list(points)[::-1])
    assert parse_problem(fields).distance[0, 1] == 299**2 - 298**2


def test_an_outlier_among_sparse_flows_is_tamed_and_stays_sparse():
    fields = ring(300)
    fields["flow"].data[5] = 10**12
    flow = tamed(parse_problem(fields)).held_flow
    assert issparse(flow)
    assert 10**4 < flow.max() < 10**7


def test_one_facility_on_many_locations_is_enumerated():
    linear = {"edges": [[0, 16_000, -1]]}
    result = solve(ring(LARGE, flow=[[1]], linear=linear), alternatives=2, initial=[3])
    assert (result.assignment, result.stop_reason) == ([16_000], "optimal")


@pytest.mark.parametrize(
    ("distance", "first_row"),
    [
        ({"grid": [5], "wrap": True}, [0, 1, 2, 2, 1]),
        ({"grid": "2x1x3"}, [0, 1, 2, 1, 2, 3]),
        ({"grid": [2, 4], "wrap": True, "metric": "squared"}, [0, 1, 4, 1, 1, 2, 5, 2]),
        ({"hierarchy": [2, 1, 3], "costs": [1, 10, 100]}, [0, 1, 100, 100, 100, 100]),
        ({"hierarchy": [2, 2, 2], "costs": [1, 10, 100]}, [0, 1, 10, 10, 100, 100, 100, 100]),
    ],
)
def test_grids_and_hierarchies_measure_as_the_manual_says(distance, first_row):
    problem = parse_problem({"type": "qap", "flow": [[1]], "distance": distance})
    assert problem.distance[0].tolist() == first_row
    assert len(np.unique(problem.coordinates, axis=0)) == len(first_row)


@pytest.mark.parametrize(
    ("distance", "message"),
    [
        ({"grid": [2, 2, 2, 2]}, "distance.grid.*at most 3"),
        ({"grid": [4], "wrap": 1}, "distance.wrap"),
        ({"grid": [3000, 4000]}, "12,000,000 rows"),
        ({"hierarchy": [2, 2]}, "distance.costs is missing"),
        ({"hierarchy": [2, 2], "costs": [1]}, "one for each level"),
        ({"hierarchy": [2, 0], "costs": [1, 2]}, r"distance.hierarchy\[1\]"),
        ({"hierarchy": [2**31] * 3, "costs": [1, 2, 3]}, "the limit is"),
    ],
)
def test_a_faulty_grid_or_hierarchy_is_refused(distance, message):
    with pytest.raises(InputError, match=message):
        parse_problem({"type": "qap", "flow": [[1]], "distance": distance})


def test_a_problem_as_a_dict_has_arrays():
    given = {"type": "qap", "flow": np.eye(1600, k=1), "distance": {"grid": [40, 40]}}
    problem = parse_problem(given)
    assert not isinstance(problem.held_flow, np.ndarray)
    assert (dict(problem)["flow"] == given["flow"]).all()
    assert dict(problem)["distance"][0, -1] == 78
