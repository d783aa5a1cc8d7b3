import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from solver_core.errors import InputError, TooLargeError
from solver_core.formats import TABLES, ReadLimits, Source, TableSettings, fields_from_tables
from solver_core.problems import parse_problem

FLOW = [[0, 1200, 2.5], [3, 0, 0], [0, -4, 0]]
NAMES = ["Säge", "Drill", "Paint shop"]
LABELLED = ",Säge,Drill,Paint shop\nSäge,0,1200,2.5\nDrill,3,0,0\nPaint shop,0,-4,0\n"
BARE = "0,1200,2.5\n3,0,0\n0,-4,0\n"
SYMMETRIC = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def source(content):
    if isinstance(content, Source):
        return content
    return Source("table.csv", content.encode() if isinstance(content, str) else content)


def read(limits=None, extra=None, **given):
    """The problem and the notices; locations are on a grid unless something else is given."""
    tables = {name: source(given.pop(name)) for name in TABLES if name in given}
    if extra is None:
        placed = {"distance", "coordinates"} & tables.keys() or "groups" in given
        extra = {} if placed else {"grid": "3x3", "metric": "manhattan"}
    notes = []
    fields = fields_from_tables(
        tables,
        TableSettings.parse(given),
        extra=extra,
        limits=limits or ReadLimits(),
        notice=notes.append,
    )
    return parse_problem(fields), " | ".join(notes)


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return Source("book.xlsx", file.getvalue())


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n"),
    "semicolons and decimal commas": european,
    "grouped thousands": lambda text: european(text).replace("1200", "1.200"),
    "quoted thousands": lambda text: text.replace("1200", '"1,200"'),
    "spaced thousands": lambda text: text.replace("1200", "1\u202f200"),
    "currency and brackets": lambda text: text.replace("2.5", "$2.50").replace("-4", "(4)"),
    "trailing minus, wide digits": lambda text: text.replace("-4", "4-").replace("12", "１２"),
    "exponent and minus sign": lambda text: text.replace("1200", "1.2e3").replace("-4", "−4"),
    "declared delimiter": lambda text: "sep=;\n" + european(text),
    "spaces round cells": lambda text: text.replace(",", " , "),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n"),
    "margin": lambda text: "\n" + "".join(f",{line}\n" for line in text.splitlines()),
    "empty lines": lambda text: text.replace("\n", "\n\n"),
    "title": lambda text: "Flows per week\n\n" + text,
    "padded title": lambda text: "Flows; 2024,,,\n,,,\n" + text,
    "comments": lambda text: "# made by hand, 3 machines, 1 hall\n" + text,
    "note below": lambda text: text + "\nSource: the planning office\n",
    "dashes": lambda text: text.replace(",0", ",-"),
    "blanks": lambda text: text.replace(",0", ","),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize(
    ("text", "names"), [(LABELLED, NAMES), (BARE, None)], ids=["named", "bare"]
)
def test_an_ordinary_file_reads_as_the_clean_one(text, names, way):
    problem, _ = read(flow=SAVED_AS[way](text))
    assert (problem.flow.tolist(), problem.facilities) == (FLOW, names)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,c,a,b\na,2.5,0,1200\nb,0,3,0\nc,0,0,-4", "abc"),
        ("a,b,c\n" + BARE, "abc"),
        (",A,B,C,Remark\na,0,1200,2.5,new\nb,3,0,0,\nc,0,-4,0,old", "abc"),
        (",3,1,2\n1,2.5,,1200\n2,,3,\n3,,,-4", "123"),
        ("a,0,1200,2.5\nb,3,0,0\nc,0,-4,0", "abc"),
        ("a b c\na 0 1200 2.5\nb   3 0 0\nc 0 -4 0", "abc"),
        (",a,b,c\n0,0,1200,2.5\n1,3,0,0\n2,0,-4,0", "abc"),
        ("Week,12\n,a,b,c\na,0,1200,2.5\nb,3,0,0\nc,0,-4,0", "abc"),
        (",a,b,c,Total\na,0,1200,2.5,1202.5\nb,3,0,0,3\nc,0,-4,0,-4\nTotal,3,1196,2.5,1", "abc"),
        ("idx,9,7,8\n7,2.5,0,1200\n8,0,3,0\n9,0,0,-4", "789"),
        (",1,2,3\n1,0,1200,2.5\n2,3,0,0\n3,0,-4,0", "123"),
        ("0,1,2\n" + BARE, "012"),
        ("1,0,1200,2.5\n2,3,0,0\n3,0,-4,0", "123"),
        (",1,2,c\n1,0,1200,2.5\n2,3,0,0\nc,0,-4,0", "12c"),
    ],
)
def test_labels_are_found_wherever_they_stand(text, names):
    problem, _ = read(flow=text)
    assert (problem.flow.tolist(), problem.facilities) == (FLOW, list(names))


def test_a_clean_file_needs_no_assumption():
    assert read(flow=LABELLED, distance="0,1,5\n1,0,3\n5,3,0")[1] == ""


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("0,1,2,3\n,0,4,5\n,,0,6\n,,,0", {}),
        ("-,1,2,3\n-,-,4,5\n-,-,-,6\n-,-,-,-", {}),
        (",1,2,3\n,,4,5\n,,,6\n,,,", {}),
        (",,,\n1,,,\n2,4,,\n3,5,6,", {}),
        ("0\n1,0\n2,4,0\n3,5,6,0", {}),
        ("0 1 2 3\n  0 4 5\n    0 6\n      0", {}),
        ("1 2 3\n4 5\n6", {"diagonal": "omitted"}),
        ("1\n2,4\n3,5,6", {"diagonal": "omitted"}),
        (",a,b,c,d\na,,1,2,3\nb,,,4,5\nc,,,,6\nd,,,,", {}),
        (",b,c,d\na,1,2,3\nb,,4,5\nc,,,6", {}),
        (",a,b,c\nb,1,,\nc,2,4,\nd,3,5,6", {}),
        (",a,b,c,d\na\nb,1\nc,2,4\nd,3,5,6", {}),
        (",a,b,c,d\na,-,,,\nb,1,-,,\nc,2,4,-,\nd,3,5,6,-", {}),
        (",a,b,c,d\na,-,-,-,-\nb,1,-,-,-\nc,2,4,-,-\nd,3,5,6,-", {}),
        ("0,1,2,3\n0,0,4,5\n0,0,0,6\n0,0,0,0", {"mirror": "no,flow=yes,distance=yes"}),
    ],
)
@pytest.mark.parametrize("table", ["flow", "distance"])
def test_a_triangle_is_mirrored_and_that_is_stated(table, text, flags):
    problem, notes = read(**{"flow": "0,1\n1,0", table: text}, **flags)
    assert getattr(problem, table).tolist() == SYMMETRIC
    assert "mirrored" in notes


def test_flows_that_run_one_way_stay_so():
    for text, flags in (("0,1,2\n0,0,4\n0,0,0", {}), ("0,1,2\n,0,4\n,,0", {"mirror": "flow=no"})):
        assert read(flow=text, **flags)[0].flow.tolist() == [[0, 1, 2], [0, 0, 4], [0, 0, 0]]


def test_a_workbook_without_labels_keeps_its_inner_empty_rows_and_drops_its_margin():
    rows = [[None, 1, None, 2], [None] * 4, [3, 4, None, 5], [6, 7, None, None]]
    problem, _ = read(flow=workbook(a=[[], *([None, *row] for row in rows)]))
    assert problem.flow.tolist() == [[cell or 0 for cell in row] for row in rows]
    book = workbook(a=[[], [1, None, 2], [3, 4], [None, 5, 6]])
    with pytest.raises(InputError, match="--range"):
        read(flow=book)
    assert read(flow=book, range="A1:D4")[0].flow[1].tolist() == [1, 0, 2, 0]


def test_an_empty_row_of_blank_zeros_keeps_its_place():
    problem, _ = read(flow=",,,\n5,,7,\n,2,,\n1,,3,")
    assert problem.flow.tolist() == [[0, 0, 0, 0], [5, 0, 7, 0], [0, 2, 0, 0], [1, 0, 3, 0]]


@pytest.mark.parametrize(
    ("text", "flag", "value", "first_row"),
    [
        ("0;1.234\n5;0", "decimal", "comma", [0, 1234]),
        ("0;1,234\n5;0", "decimal", "comma", [0, 1.234]),
        ('0,"1,234"\n5,0', "decimal", "point", [0, 1234]),
        (",1,2\n1,,7\n2,7,", "labels", "both", [0, 7]),
        (",1,2\n1,,7\n2,7,", "labels", "none", [0, 1, 2]),
        ("1\n2,4", "diagonal", "included", [1, 2]),
        ("from,to,May,June\na,b,1,2", "column", "june", [0, 2]),
        ("0,1,5\n1,0,2", "layout", "edges", [0, 5]),
        ("0,1,,9\n2,0,,9", "range", "A1:B2", [0, 1]),
        ("0:1\n2:0", "delimiter", ":", [0, 1]),
        (workbook(May=[[0, 1], [2, 0]], June=[[0, 3], [4, 0]]), "sheet", "June", [0, 3]),
    ],
)
def test_an_ambiguous_table_names_the_flag_that_settles_it(text, flag, value, first_row):
    with pytest.raises(InputError, match=f"--{flag}"):
        read(flow=text)
    assert read(flow=text, **{flag: value})[0].flow[0].tolist() == first_row


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n3,0,abc\n4,5,0", r"C2 \(row 2, column 3\) is 'abc', not a number"),
        ("0,abc,2\n3,0,1\n4,5,0", "B1 .* not a number"),
        ("0,1,2\nabc,0,1\n4,5,0", "A2 .* not a number"),
        ("n/a,5,2\n5,0,3\n2,3,0", "A1 .* labels or data"),
        ("from,to,amount\na,b,n/a\nb,a,1", "C2 .* not a number"),
        ("a,b,n/a\nb,a,1", "C1 .* not a number"),
        ("0,1\n2,nan", "B2 .* not a number"),
        (",a,b\na,0,#N/A\nb,1,0", "C2 .* not a number"),
        ("0,1,2\n3,0\n4,5,0", "row 2 has 2 values where row 1 has 3"),
        ("0,1,2\n3,0,1\n4,5", "row 3 has 2 values"),
        (",a,b\na,0,1,7\nb,1,0", "D2 .* past the last heading"),
        ("0,1,2,3\n3,0,1,3", "2 rows and 4 columns"),
        ("0,99999999999999999999\n1,0", "B1 .* 64 bits"),
        ("0;1,5\n2.5;0", "decimal"),
        (",a,b\na,0,1\nc,1,0", "has 'b' but lacks 'c'"),
        (",a,a\na,0,1\na,1,0", "'a' more than once"),
        ('0,"1\n2,0', "quote"),
        ("from,to,amount\na,,3", "B2 .* label"),
        ("from,to,amount\na,b,1,5\nb,a,2,25", "under no heading"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text"),
        (b"\xd0\xcf\x11\xe0old", "save it as .xlsx"),
        (Source("f.xlsx", workbook(a=[[1]]).data[:200]), "damaged"),
        (workbook(a=[[0, "=1+1"], [1, 0]]), "B1 is a formula without a value"),
        (workbook(a=[[0, 1, True], [1, 0, 1], [1, 1, 0]]), "C1 .* not a number"),
    ],
)
def test_a_faulty_table_is_refused_by_name_and_cell(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(flow=text)
    assert refusal.value.field == "flow"


def test_distances_with_a_zero_triangle_are_not_taken_as_they_stand():
    with pytest.raises(InputError, match="--mirror"):
        read(flow=BARE, distance="0,1,2\n0,0,4\n0,0,0")


def test_a_code_page_is_stated_and_can_be_chosen():
    data = "Łódź,b\n0,1\n2,0".encode("cp1250")
    assert "--encoding" in read(flow=data)[1]
    assert read(flow=data, encoding="cp1250")[0].facilities == ["Łódź", "b"]


def test_large_whole_numbers_keep_every_digit():
    assert read(flow="0,9007199254740993\n1.0,0")[0].flow[0, 1] == 2**53 + 1


def test_one_workbook_serves_several_tables():
    flow = [["Plan"], [], [None, 7, 8], [7, 0, 2], [8, 1.5, 0]]
    book = workbook(Notes=[["hello"]], Flows=flow, Distances=[[0, 3], [4, 0]])
    for flags in ({}, {"sheet": "flow=Flows,distance=3", "range": "flow=A3:C5"}):
        problem, _ = read(flow=book, distance=book, **flags)
        assert problem.flow.tolist() == [[0, 2], [1.5, 0]]
        assert (problem.facilities, problem.distance.tolist()) == (["7", "8"], [[0, 3], [4, 0]])


def test_limits_hold_before_a_table_is_built():
    file = io.BytesIO(workbook(a=[[1]]).data)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2_000_000))
    with pytest.raises(TooLargeError, match="unpacks"):
        read(ReadLimits(max_unpacked_bytes=10**6), flow=Source("f.xlsx", file.getvalue()))
    chain = "from,to,amount\n" + "".join(f"a{k},a{k + 1},1\n" for k in range(200))
    for given_ in ({"flow": "1," * 500 + "\n1,1" * 500}, {"flow": chain}, {"range": "A1:ZZ9999"}):
        with pytest.raises(TooLargeError):
            read(ReadLimits(max_cells=1000), **{"flow": BARE, **given_})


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
        with pytest.raises(InputError, match="--delimiter"):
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
        ({"sizes": "1\n2\n3"}, "--capacit"),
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
