import io
import zipfile

import pytest

from solver_core.formats import ReadLimits, Source
from solver_core.model.errors import InputError, TooLargeError
from tests.support.table_files import BARE, read, workbook

FLOW = [[0, 1200, 2.5], [3, 0, 0], [0, -4, 0]]
NAMES = ["Säge", "Drill", "Paint shop"]
LABELLED = ",Säge,Drill,Paint shop\nSäge,0,1200,2.5\nDrill,3,0,0\nPaint shop,0,-4,0\n"
SYMMETRIC = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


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
        (",a,b,c\na,X,1200,2.5\nb,3,X,0\nc,0,-4,X", "abc"),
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
        ("x,1,2,3\n,x,4,5\n,,x,6\n,,,x", {}),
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


def test_a_cross_is_zero_on_the_diagonal_alone():
    assert read(flow="X,8,3\n8,X,5\n3,5,X")[0].flow.tolist() == [[0, 8, 3], [8, 0, 5], [3, 5, 0]]
    with pytest.raises(InputError, match="'X', not a number"):
        read(flow=",a,b,c\na,X,1,2\nb,3,X,X\nc,0,4,X")


def test_flows_that_run_one_way_stay_so():
    for text, flags in (("0,1,2\n0,0,4\n0,0,0", {}), ("0,1,2\n,0,4\n,,0", {"mirror": "flow=no"})):
        assert read(flow=text, **flags)[0].flow.tolist() == [[0, 1, 2], [0, 0, 4], [0, 0, 0]]


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("a,b,c\n,9,\n6,,1\n,,", [[0, 9, 0], [6, 0, 1], [0, 0, 0]]),
        ("a,,9,\nb,6,,\nc,,1,", [[0, 9, 0], [6, 0, 0], [0, 1, 0]]),
        (",8,3\n8,,5\n3,5,", [[0, 8, 3], [8, 0, 5], [3, 5, 0]]),
        (",,1,2\n,,3,4\n,,,\n,,,", [[0, 0, 1, 2], [0, 0, 3, 4], [1, 3, 0, 0], [2, 4, 0, 0]]),
        (",1,2,3,4\n1,,1,2,3\n2,1,,4,5\n3,2,4,,6\n4,3,5,6,", SYMMETRIC),
        ("x,3,1,2\n1,3,,\n2,5,6,\n3,,7,1", [[0, 0, 3], [6, 0, 5], [7, 1, 0]]),
    ],
)
def test_blank_zeros_do_not_shift_a_table_or_hide_its_labels(text, flow):
    assert read(flow=text)[0].flow.tolist() == flow


def test_a_workbook_without_labels_keeps_its_inner_empty_rows_and_drops_its_margin():
    rows = [[None, 1, None, 2], [None] * 4, [3, 4, None, 5], [6, 7, None, None]]
    problem, _ = read(flow=workbook(a=[[], *([None, *row] for row in rows)]))
    assert problem.flow.tolist() == [[cell or 0 for cell in row] for row in rows]
    book = workbook(a=[[], [1, None, 2], [3, 4], [None, 5, 6]])
    with pytest.raises(InputError, match="`range"):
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
def test_an_ambiguous_table_names_the_setting_that_settles_it(text, flag, value, first_row):
    with pytest.raises(InputError, match=f"`{flag}"):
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
    with pytest.raises(InputError, match="`mirror"):
        read(flow=BARE, distance="0,1,2\n0,0,4\n0,0,0")


def test_a_code_page_is_stated_and_can_be_chosen():
    data = "Łódź,b\n0,1\n2,0".encode("cp1250")
    assert "`encoding" in read(flow=data)[1]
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
