import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from solver_core.model.errors import InputError, TooLargeError
from solver_core.model.parsing import parse_problem
from solver_core.registry import PROBLEM_TYPES

FLOW = [[0, 5, 0], [0, 0, 0], [2, 0, 0]]
QAP = {"type": "qap", "flow": FLOW, "distance": {"grid": [2, 2]}}
ABC = ["a", "b", "c"]
POINTS = [[0, 0], [3, 4], [3, 0]]


def parse(max_cells=None, **fields):
    return parse_problem({**QAP, **fields}, max_cells)


def admitted(**fields):
    """The problem, once its JSON schema has admitted it."""
    fields = {**QAP, **fields}
    jsonschema.validate(fields, PROBLEM_TYPES[fields["type"]].model_json_schema())
    return parse_problem(fields)


@pytest.mark.parametrize(
    ("edges", "labels"),
    [
        ([[0, 1, 5], [2, 0, 2]], None),
        ([[0, 1, 3], [2, 0, 2], [0, 1, 2]], None),
        ([["a", "b", 5], {"from": "c", "to": "a", "amount": 2}], ABC),
    ],
)
def test_an_edge_list_gives_its_matrix(edges, labels):
    problem = admitted(flow={"edges": edges})
    assert (problem.flow.tolist(), problem.facilities) == (FLOW, labels)


def test_facilities_without_an_edge_are_kept():
    assert admitted(flow={"edges": [[0, 1, 5]], "size": 4}).flow.shape == (4, 4)
    problem = admitted(flow={"edges": [["c", 0, 2]], "symmetric": True}, facilities=ABC)
    assert problem.flow.tolist() == [[0, 0, 2], [0, 0, 0], [2, 0, 0]]


def test_a_grid_is_numbered_row_by_row_and_can_be_drawn():
    problem = admitted(distance={"grid": "2×3"})
    assert problem.distance[0].tolist() == [0, 1, 2, 1, 2, 3]
    assert problem.coordinates[[1, 3]].tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("metric", "expected"), [("euclidean", 5), ("manhattan", 7), ("squared", 25), ("chebyshev", 4)]
)
def test_coordinates_give_distances_by_their_metric(metric, expected):
    problem = admitted(distance={"coordinates": POINTS, "metric": metric})
    assert (problem.distance[0, 1], problem.whole) == (expected, True)
    assert problem.coordinates.tolist() == POINTS


def test_seating_needs_only_groups_and_one_capacity():
    problem = admitted(type="gqap", distance={"groups": 2}, sizes=1, capacities=2)
    assert problem.distance.tolist() == [[1, 0], [0, 1]]
    assert (problem.sizes.tolist(), problem.capacities.tolist()) == ([1, 1, 1], [2, 2])


def test_data_frames_keep_their_labels_and_are_matched_by_them():
    linear = pd.DataFrame([[1, 2], [3, 4], [5, 6]], ABC, [10, 20])
    problem = parse(
        type="gqap",
        flow=pd.DataFrame(FLOW, ABC, ABC)[["c", "a", "b"]],
        distance=pd.DataFrame([[0, 1], [2, 0]], [10, 20], [10, 20]),
        linear=linear.iloc[::-1, ::-1],
        sizes=pd.Series({"c": 3, "b": 2, "a": 1}),
        capacities={"20": 4, "10": 3},
    )
    assert (problem.facilities, problem.locations) == (ABC, ["10", "20"])
    assert (problem.flow.tolist(), problem.linear.tolist()) == (FLOW, linear.to_numpy().tolist())
    assert (problem.sizes.tolist(), problem.capacities.tolist()) == ([1, 2, 3], [3, 4])


def test_a_default_index_is_no_label_but_a_shuffled_one_is():
    assert parse(flow=pd.DataFrame(FLOW)).facilities is None
    assert parse(flow=pd.DataFrame(FLOW, columns=ABC)).facilities == ABC
    assert parse(flow=pd.DataFrame(FLOW)[[2, 0, 1]]).flow.tolist() == FLOW
    sizes = pd.Series([4, 5, 6]).iloc[::-1]
    problem = parse(type="gqap", flow=pd.DataFrame(FLOW), sizes=sizes, capacities=9)
    assert problem.sizes.tolist() == [4, 5, 6]
    shuffled = pd.DataFrame(FLOW).iloc[[2, 0, 1], [2, 0, 1]]
    problem = parse(type="gqap", flow=shuffled, sizes=pd.Series([4, 5, 6]), capacities=9)
    assert (problem.facilities, problem.sizes.tolist()) == (["2", "0", "1"], [6, 4, 5])


def test_a_data_frame_of_edges_gives_its_matrix():
    edges = pd.DataFrame({"from": [0, 2, 1], "to": [1, 0, 2], "amount": [5, 2, 0]})
    assert parse(flow=edges).flow.tolist() == FLOW


def test_a_type_without_labels_takes_a_frame_by_position():
    flow = pd.DataFrame([[1, 2], [3, 4]], ["a", "b"], ["x", "y"])
    fields = {"type": "bap", "flow": flow, "distance": np.eye(2)}
    assert parse_problem(fields).flow.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.dok_array])
def test_sparse_matrices_are_read(kind):
    assert parse(flow=kind(np.array(FLOW, np.int8))).flow.tolist() == FLOW


@pytest.mark.parametrize(
    "fields",
    [
        {"distance": {"grid": [40, 40]}},
        {"distance": {"groups": 10**6}},
        {"distance": {"coordinates": [[0, 0]] * 40}},
        {"flow": {"edges": [[0, 10**30, 1]]}},
        {"flow": {"edges": [], "size": 10**6}},
        {"flow": sparse.coo_array((10**6, 10**6))},
    ],
)
def test_a_short_form_cannot_build_more_than_the_limit(fields):
    with pytest.raises(TooLargeError):
        parse(1000, **fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"flow": {"edges": [[0, 1]]}}, r"flow.edges\[0\] must be"),
        ({"flow": {"edges": [[0, 1, 1], [0, 1, "x"]]}}, r"flow.edges\[1\] is 'x'"),
        ({"flow": {"edges": [[0, -1, 1]]}}, r"flow.edges\[0\] is -1"),
        ({"flow": {"edges": [[0, 0.5, 1]]}}, "no index or label"),
        ({"flow": {"edges": [[0, "a", 1]]}}, "mix indices and labels"),
        ({"flow": {"edges": [["a", "z", 1]]}, "facilities": ABC}, "'z' is not among"),
        ({"flow": {"edges": [[0, 1, 2**62]] * 4}}, "overflow"),
        ({"flow": {"edges": [[0, 1, 1], [1, 0, 2]], "symmetric": True}}, "both ways"),
        ({"flow": {"edges": [], "directed": True}}, "unknown name"),
        ({"distance": {"edges": [[0, 1, 1], [0, 1, 2]]}}, "twice"),
        ({"distance": {"edges": [[0, 1, 1]]}}, "no entry from location 1 to location 0"),
        ({"distance": {"grid": [0, 2]}}, r"distance.grid\[0\]"),
        ({"distance": {"grid": [2, 2], "metric": "crow"}}, "manhattan"),
        ({"distance": {"rows": 2}}, "links, groups or edges"),
        ({"distance": {"coordinates": [[0], [2**40]], "metric": "squared"}}, "overflow"),
        ({"flow": pd.DataFrame(FLOW, ABC, ["a", "b", "z"])}, "has 'z' but lacks 'c'"),
        ({"flow": pd.DataFrame([[0, np.nan], [1, 0]])}, r"flow\[0\]\[1\]"),
        ({"unit_cost": {"edges": [[0, 1, 3]]}}, "no entry from facility 2"),
    ],
)
def test_a_faulty_short_form_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        parse(**fields)
