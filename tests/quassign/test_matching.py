"""`match_graphs` gives the largest overlap, by name, for every form of graph."""

from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from quassign import InputError, match_graphs
from quassign.graphs import read_graph
from quassign.matching import solve_matching

NAMES = ["a", "A", 1, "1", (0, 1), frozenset([2])]
PATH = nx.path_graph("xyz")


def overlap(a, b, matches):
    return (a[np.ix_(*[list(matches)] * 2)] * b[np.ix_(*[list(matches.values())] * 2)]).sum()


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.coo_array, pd.DataFrame])
@pytest.mark.parametrize("exchanged", [False, True])
def test_the_overlap_is_the_largest_that_keeps_the_seeds(form, exchanged):
    random = np.random.default_rng(1)
    small, large = (random.integers(-2, 6, (size, size)) for size in (4, 6))
    choices = (dict(enumerate(p)) for p in permutations(range(6), 4) if p[1] == 5)
    best = max(overlap(small, large, choice) for choice in choices)
    a, b, seed = (large, small, (5, 1)) if exchanged else (small, large, (1, 5))
    matches = match_graphs(form(a), form(b), [seed], initial={0: seed[1], 2: 2})
    assert overlap(a, b, matches) == best and seed in matches.items()
    assert list(matches) == sorted(matches) and len(set(matches.values())) == 4


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_networkx_graph_matches_its_own_matrix_whatever_its_nodes_are(kind):
    random = np.random.default_rng(2)
    graph = kind()
    for i, j, weight in random.integers(0, 6, (30, 3)):
        graph.add_edge(NAMES[i], NAMES[j], calls=weight + 1)
    matrix = nx.to_numpy_array(graph, NAMES, weight="calls")
    assert (
        read_graph(graph, "a", "calls").weights == nx.to_numpy_array(graph, weight="calls")
    ).all()
    assert match_graphs(graph, matrix, weight="calls") == dict(zip(NAMES, range(6), strict=True))


@pytest.mark.parametrize("unit", [1, 0.1, 1e10, 1e30])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_perfect_match_ends_the_search_however_large_the_weights(unit, sign):
    graph = np.random.default_rng(0).integers(-9, 9, (14, 14)) * float(unit)
    other = sign * graph[::-1, ::-1]
    result = solve_matching(graph, other, {}, {"agreement": None}, maximize=sign > 0)
    assert result.assignment == list(range(14))[::-1]
    assert result.objective == pytest.approx(sign * np.square(graph).sum())
    assert result.stop_reason == "optimal"


def test_weights_can_be_ignored():
    loops = np.diag([9, 0, 0]) + np.array([[0, 0, 0], [0, 1, 1], [0, 0, 0]])
    pattern = [[1, 1], [0, 0]]
    assert match_graphs(pattern, loops)[0] == 0
    assert match_graphs(pattern, loops, weight=None) == {0: 1, 1: 2}


@pytest.mark.parametrize(
    ("rows", "columns", "expected"),
    [("pq", "qp", "qp"), ([7, 8], ["8", "7"], [8, 7]), ([0, 1], "pq", "qp")],
)
def test_a_data_frames_columns_are_matched_to_its_rows(rows, columns, expected):
    frame = pd.DataFrame([[0, 0], [1, 5]], list(rows), list(columns))
    assert match_graphs([[0, 1], [0, 0]], frame) == dict(enumerate(expected))


def test_empty_and_edgeless_graphs_are_matched():
    assert match_graphs(nx.Graph(), PATH) == match_graphs(PATH, np.empty((0, 0))) == {}
    assert match_graphs(PATH, nx.empty_graph(1), {"z": 0}) == {"z": 0}


@pytest.mark.parametrize(
    ("a", "arguments", "message"),
    [
        ([[0, 1]], {}, "`a` must be square"),
        ([[0, 1], [1]], {}, "square matrix of numbers"),
        ([[np.nan]], {}, r"a\[0\]\[0\] is nan"),
        (nx.Graph([(1, 2, {"weight": "x"})]), {}, "from 1 to 2 in `a` weighs 'x'"),
        (pd.DataFrame({"from": [1], "to": [2]}), {}, "from_pandas_edgelist"),
        (PATH, {"seeds": {"w": "x"}}, "'w' of `a` does not exist"),
        (PATH, {"seeds": {"x": "x", "y": "x"}}, "'x' of `b` is matched twice"),
        (PATH, {"seeds": [1, 2]}, "must be a mapping"),
        (PATH, {"seeds": ("xy", "yz")}, "must be a mapping"),
        (PATH, {"weight": "calls"}, "no edge has the attribute 'calls'"),
        (PATH, {"weight": len}, "must be the name of an attribute"),
        (PATH, {"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_input_is_refused_by_name(a, arguments, message):
    with pytest.raises(InputError, match=message):
        match_graphs(a, PATH, **arguments)


@pytest.mark.parametrize("empty_graph", [nx.empty_graph, lambda n: sparse.coo_array((n, n))])
def test_a_graph_too_large_for_a_full_matrix_is_refused_before_one_is_built(empty_graph):
    with pytest.raises(InputError, match="matching needs full matrices, but b would be 50000×"):
        match_graphs(empty_graph(2), empty_graph(50_000))
