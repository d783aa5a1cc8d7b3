"""Graphs and sparse matrices as their users have them: without weights, or with unwanted ones."""

import bz2
import gzip
import lzma

import numpy as np
import pytest

from solver_core.formats import Source, read_fields
from solver_core.model.errors import InputError
from tests.support.table_files import read

PATH = np.eye(5, k=1)
PAIRS = "1 2\n2 3\n3 4\n4 5"
WEIGHTED = Source("g.graph", b"3 2 011\n4 2 7\n5 1 7 3 9\n6 2 9\n")


def market(field, *entries):
    lines = [f"%%MatrixMarket matrix coordinate {field} general", f"2 2 {len(entries)}", *entries]
    return Source("m.mtx", "\n".join(lines).encode())


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (PAIRS, {}),
        ("u v\n" + PAIRS, {}),
        ("# Nodes: 5 Edges: 4\n# FromNodeId\tToNodeId\n" + PAIRS.replace(" ", "\t"), {}),
        ("a b\nb c\nc d\nd e", {}),
        ("source,target\na,b\nb,c\nc,d\nd,e", {}),
        ("to,from\n2,1\n3,2\n4,3\n5,4", {}),
        ("1 2 {}\n2 3 {}\n3 4 {}\n4 5 {}", {"layout": "pattern"}),
        ("from,to,bytes\na,b,7\nb,c,-2\nc,d,0\nd,e,9", {"layout": "pattern"}),
    ],
)
def test_an_edge_without_an_amount_counts_one(text, settings):
    problem, notes = read(flow=text, **settings)
    assert np.array_equal(problem.flow, PATH)
    assert "each edge counts 1" in notes


def test_two_columns_that_are_no_pairs_stay_what_they_were():
    assert read(flow="source,sink\n0,1\n1,0")[0].flow.tolist() == [[0, 1], [1, 0]]
    with pytest.raises(InputError, match="not square"):
        read(flow="name,size\na,1\nb,2\nc,3\nd,4")
    with pytest.raises(InputError, match="needs three columns"):
        read(flow=PAIRS, distance=PAIRS, layout="edges")


def test_negative_entries_of_a_matrix_point_to_its_pattern():
    laplacian = market("real", "1 1 2", "1 2 -2", "2 1 -2")
    problem, notes = read(flow=laplacian)
    assert problem.flow.tolist() == [[2, -2], [-2, 0]]
    assert "2 entries are negative" in notes
    problem, notes = read(flow=laplacian, distance="0,3\n3,0", layout="pattern")
    assert problem.flow.tolist() == [[1, 1], [1, 0]]
    assert problem.distance.tolist() == [[0, 3], [3, 0]]
    assert "negative" not in notes


def test_a_complex_matrix_has_a_pattern_too():
    matrix = market("complex", "1 2 0 3")
    assert read(flow=matrix, layout="pattern")[0].flow.tolist() == [[0, 1], [0, 0]]
    with pytest.raises(InputError, match=r'not complex.*layout="pattern"'):
        read(flow=matrix)


def test_the_weights_of_vertices_are_sizes():
    problem, _ = read(flow=WEIGHTED, sizes=WEIGHTED, groups=2, capacity=9)
    assert problem.sizes.tolist() == [4, 5, 6]
    assert problem.flow.tolist() == [[0, 7, 0], [7, 0, 9], [0, 9, 0]]
    assert read(flow=WEIGHTED, layout="pattern")[0].flow.max() == 1
    twice = Source("g.graph", b"2 1 110 2\n9 1 2 2\n9 3 4 1\n")
    assert read(flow=twice, sizes=twice, groups=2, capacity=9)[0].sizes.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"2 1\n2\n1", "no weights"), (b"2 0 010\n4", "vertex 2"), (b"2 0 010\nx\n4", "vertex 1")],
)
def test_sizes_need_a_weight_for_each_vertex(data, message):
    with pytest.raises(InputError, match=message):
        read(flow="0,1\n1,0", sizes=Source("g.graph", data), groups=2, capacity=9)


def test_groups_say_that_minimising_parts_the_ends_of_flows():
    assert "`maximize`" in read(flow=PAIRS, groups=2, capacity=3)[1]
    assert "`maximize`" not in read(flow=PAIRS, groups=2, capacity=3, extra={"maximize": True})[1]
    with pytest.raises(InputError, match=r"too few locations.*`capacities`"):
        read(flow=PAIRS, groups=2)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_compressed_file_is_called_so(packer):
    with pytest.raises(InputError, match="unpack it"):
        read(flow=Source("m.mtx.z", packer.compress(PAIRS.encode())))


def test_a_file_in_the_wrong_place_says_what_to_do():
    with pytest.raises(InputError, match="give it as `flow`"):
        read_fields(WEIGHTED.data, WEIGHTED.name)
    with pytest.raises(InputError, match="mmwrite"):
        read(flow=Source("m.npz", b"PK\x03\x04"))
