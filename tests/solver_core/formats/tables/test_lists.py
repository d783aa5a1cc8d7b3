"""Edge lists, sizes and coordinates, and how several tables are joined."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver_core.formats import TABLES, Source
from solver_core.model.errors import InputError
from tests.support.table_files import BARE, read

RECORDS = [{"source": "a", "dest": "b", "amount": 5}, {"source": "c", "dest": "a", "amount": 2}]


@pytest.mark.parametrize(
    "content",
    [
        "from,to,amount\na,b,5\nc,a,2",
        "a,b,5\nc,a,2",
        "Sender;Receiver;Pallets\na;b;5\nc;a;2",
        "Flows, weekly\nAmount,Source,Target,Remark\n5,a,b,urgent\n2,c,a,",
        "id,from,to,amount\n1,a,b,3\n2,c,a,2\n3,a,b,2",
        "from,to,amount\na,b,5\nc,a,2\nTotal,,7",
        Source("f.json", json.dumps(RECORDS).encode()),
        Source("f.json", b'{"edges": [["a", "b", 5], ["c", "a", 2]]}'),
        Source("f.json", b'[["a", "b", 5], ["c", "a", 2]]'),
    ],
)
def test_an_edge_list_gives_its_matrix(content):
    problem, _ = read(flow=content)
    assert problem.flow.tolist() == [[0, 5, 0], [0, 0, 0], [2, 0, 0]]
    assert problem.facilities == ["a", "b", "c"]


def test_numbered_edges_keep_their_order_and_their_isolated_facilities():
    problem, notes = read(flow="from,to,amount\n4,1,7\n1,2,3")
    assert problem.facilities == ["1", "2", "3", "4"]
    assert (problem.flow[3, 0], problem.flow[0, 1]) == (7, 3)
    assert "without an edge" in notes
    assert read(flow="from,to,amount\n205,101,7")[0].facilities == ["101", "205"]


def test_distances_as_edges_hold_both_ways_and_must_be_complete():
    problem, _ = read(flow=BARE, distance="from,to,distance\nx,y,1\nx,z,2\nz,y,3")
    assert problem.distance.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    with pytest.raises(InputError, match="no entry from y to z"):
        read(flow=BARE, distance="from,to,distance\nx,y,1\nx,z,2")


def test_unit_costs_multiply_the_flows_by_label():
    flow, costs = "from,to,amount\na,b,5\nc,a,2", "from,to,cost\na,c,10\na,b,3"
    assert read(flow=flow, unit_cost=costs)[0].flow.tolist() == [[0, 15, 0], [0, 0, 0], [20, 0, 0]]


ABC = ",a,b,c\na,0,1,2\nb,3,0,4\nc,5,6,0"


@pytest.mark.parametrize(
    "text",
    [
        "4\n5\n6",
        "4,5,6",
        "size\n4\n5\n6",
        "size,4,5,6",
        "c,6\na,4\nb,5",
        "Sizes\nname,size\nb,5\nc,6\na,4",
        "c,a,b\n6,4,5",
        "size,name\n6,c\n4,a\n5,b",
        Source("s.json", b"[4, 5, 6]"),
        "name,c,a,b\nsize,6,4,5",
        "name,weight,size\nc,1,6\na,1,4\nb,1,5",
        Source("s.json", b'{"c": 6, "a": 4, "b": 5}'),
    ],
)
def test_sizes_are_read_down_or_across_and_matched_by_label(text):
    problem, _ = read(flow=ABC, sizes=text, groups=2, capacity=10)
    assert (problem.type, problem.sizes.tolist()) == ("gqap", [4, 5, 6])


def test_a_column_with_decimal_commas_is_not_taken_for_labels():
    for text in ("4,5\n5,5\n6,5", "size\n1,5\n2,5\n3,5"):
        with pytest.raises(InputError, match="`delimiter"):
            read(flow=BARE, sizes=text, groups=2, capacity=20)
    problem, _ = read(flow=BARE, sizes="4,5\n5\n6", groups=2, capacity=20, delimiter="sizes=;")
    assert problem.sizes.tolist() == [4.5, 5, 6]


@pytest.mark.parametrize(
    ("locations", "text"),
    [
        ("x,y", "1,2\n3,4\n5,6"),
        ("x,y", "cost,y,x\nc,6,5\na,2,1\nb,4,3"),
        ("x,y", "y,x\n2,1\n4,3\n6,5"),
        ("x,y", "c,5,6\na,1,2\nb,3,4"),
        ("x,y", "facility,location,cost\nc,y,6\nc,x,5\na,x,1\na,y,2\nb,x,3\nb,y,4"),
        ("0,1", "cost,1,0\nc,6,5\na,2,1\nb,4,3"),
    ],
)
def test_linear_costs_are_matched_by_label(locations, text):
    distance = f"{locations}\n0,7\n7,0"
    problem, _ = read(flow=ABC, distance=distance, linear=text, extra={"type": "qsap"})
    assert problem.linear.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_numbered_labels_keep_their_meaning_beside_a_table_without_labels():
    problem, _ = read(flow=BARE, sizes="id,size\n3,6\n1,4\n2,5", groups=2, capacity=10)
    assert (problem.facilities, problem.sizes.tolist()) == (["1", "2", "3"], [4, 5, 6])


def test_an_edge_list_takes_facilities_without_flow_from_other_tables():
    problem, _ = read(flow="b,a,5", sizes="a,1\nb,2\nc,3", groups=2, capacity=4)
    assert (problem.facilities, problem.flow[1, 0]) == (["a", "b", "c"], 5)
    with pytest.raises(InputError, match="needs labels"):
        read(flow="b,a,5", sizes="1\n2", groups=2, capacity=4)


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n3,4\n0,4",
        "p,0,0\nq,3,4\nr,0,4",
        "x,y,name\n0,0,p\n3,4,q\n0,4,r",
        "id,y,x\n7,0,0\n8,4,3\n9,4,0",
    ],
)
def test_coordinates_give_distances_and_are_kept(text):
    problem, notes = read(flow=BARE, coordinates=text)
    assert problem.distance.tolist() == [[0, 5, 4], [5, 0, 3], [4, 3, 0]]
    assert problem.coordinates.tolist() == [[0, 0], [3, 4], [0, 4]]
    assert "euclidean" in notes


@pytest.mark.parametrize(
    ("given_", "message"),
    [
        ({"extra": {}}, "distance is missing"),
        ({"distance": BARE, "extra": {"grid": "2x2"}}, "give one"),
        ({"distance": BARE, "extra": {"metric": "manhattan"}}, "no use"),
        ({"extra": {"grid": "wide"}}, "such as 3x4"),
        ({"extra": {"type": "biqap"}}, "tables can state"),
        ({"sizes": "1\n2\n3"}, "`capacit"),
        ({"labels": "above"}, "must be none or top"),
        ({"colour": "red"}, "unknown name"),
        ({"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_flags_that_make_no_sense_are_refused(given_, message):
    with pytest.raises(InputError, match=message):
        read(flow=BARE, **given_)


def test_dock_doors_are_read_from_rectangular_tables():
    problem, _ = read(flow="1,2,3\n4,5,6", distance="6,5,4\n3,2,1", extra={"type": "bap"})
    assert problem.objective(np.array([0, 1, 0, 1, 2])) == 56


CELLS = st.sampled_from(
    ["", "", "0", "1", "2", "3", "1.5", "-", "a", "b", "to", "from", "x", "sum"]
)


@settings(max_examples=400)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6), st.sampled_from(list(TABLES)))
def test_any_table_is_read_or_refused_as_bad_input(rows, table):
    text = "\n".join(map(",".join, rows))
    flags = {"capacity": 9} if table == "sizes" else {}
    try:
        problem, _ = read(**{"flow": "0,1\n2,0", table: text}, **flags)
    except InputError as error:
        assert str(error)
    else:
        assert problem.flow.shape[0] == problem.flow.shape[1]


def test_users_files_are_read_with_a_few_flags(instances):
    def file(pattern):
        path = next((instances / "user-files").glob(pattern))
        return Source(path.name, path.read_bytes())

    nug, _ = read(flow=file("nug20*/*Flow*"), distance=file("nug20*/*Distance*"))
    assert nug.flow.shape == nug.distance.shape == (20, 20)
    wedding, _ = read(flow=file("wedding*/*"), groups=8, capacity=8, extra={"maximize": True})
    assert (wedding.flow[0, 1], wedding.facilities[-1], wedding.room.sum()) == (5000, "64", 64)
    machines, _ = read(flow=file("machine*/*flow*"), unit_cost=file("machine*/*cost*"))
    assert (machines.flow.shape, machines.flow[1, 2]) == ((9, 9), 6 * 12)
    with pytest.raises(InputError, match="not square"):
        read(flow=file("keyboard/*"))
