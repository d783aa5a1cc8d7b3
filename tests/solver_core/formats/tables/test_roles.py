"""Each row and column is used in its right role, or left out by name, or the table is refused."""

import io
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest

from solver_core.formats import Source, TableSettings, fields_from_tables, read_fields
from solver_core.model.errors import InputError
from tests.support.table_files import read, source

TRIPS = "from,to,trips\nSaw,Drill,120\nDrill,Paint,30\nPaint,Saw,5"
RING = [[0, 120, 0], [0, 0, 30], [5, 0, 0]]
FULL = [[0, 5, 2], [1, 0, 3], [4, 6, 0]]
CHAIN = [[0, 120, 0], [0, 0, 30], [0, 0, 0]]
THROUGH = [[0, 50, 20, 0], [0, 0, 30, 20], [0, 5, 0, 50], [0, 0, 0, 0]]
SHOP = ["Saw", "Drill", "Paint"]


def case(name):
    path = Path(__file__).parent / "cases" / name
    return Source(path.name, path.read_bytes())


@pytest.mark.parametrize(
    ("name", "labels", "flow"),
    [
        ("amount-from-other-column/units.csv", SHOP, RING),
        ("amount-from-other-column/rel.csv", SHOP, [[0, 4, 0], [0, 0, 3], [-1, 0, 0]]),
        ("case-not-ignored/f.csv", SHOP, RING),
        ("edge-ends-wrong-columns/product.csv", SHOP, RING),
        ("edge-ends-wrong-columns/codes.csv", SHOP, CHAIN),
        ("edge-lists-refused/ab.csv", SHOP, RING),
        ("edge-lists-refused/pandas.csv", SHOP, RING),
        ("edge-lists-refused/total.csv", SHOP, RING),
        ("edge-lists-refused/total2.csv", SHOP, CHAIN),
        ("id-column-as-amount/f.csv", SHOP, RING),
        ("merged-from-to/e.xlsx", SHOP, RING),
        ("merged-from-to/f.xlsx", SHOP, RING),
        ("numeric-labels-read-as-data/dash.csv", ["101", "102", "205"], FULL),
        ("numeric-labels-read-as-data/dotted.csv", ["1.1", "1.2", "2.1"], FULL),
        ("source-row-sink-column/f.csv", ["Dock", "Saw", "Drill", "Ship"], THROUGH),
        ("source-row-sink-column/numbered.csv", "1234", THROUGH),
        ("totals-become-facility/all.csv", SHOP, FULL),
        ("totals-become-facility/de.csv", SHOP, FULL),
        ("totals-become-facility/total-trips.csv", SHOP, FULL),
        (
            "graph-formats/small.mtx",
            "1234",
            [[0, 5, 0, 2], [5, 0, 3, 0], [0, 3, 0, 7], [2, 0, 7, 0]],
        ),
        ("graph-formats/g.mtx", "12345", sum(np.eye(5, k=k) for k in (1, -1, 4, -4))),
        ("graph-formats/g.graph", "12345", np.eye(5, k=1) + np.eye(5, k=-1)),
    ],
)
def test_a_planners_flow_is_read_as_meant(name, labels, flow):
    problem, _ = read(flow=case(name))
    assert problem.facilities == list(labels)
    assert np.array_equal(problem.flow, flow)


@pytest.mark.parametrize(
    "name",
    [
        *(f"coordinates-extra-column/{stem}.csv" for stem in ("area", "bare", "id")),
        "coordinates-is-empty/n.txt",
    ],
)
def test_no_id_or_area_becomes_an_axis(name):
    problem, _ = read(flow=TRIPS, coordinates=case(name))
    assert problem.coordinates.tolist() == [[0, 0], [10, 0], [10, 5]]
    assert problem.locations == ["A", "B", "C"]


def test_degrees_give_great_circles():
    problem, notes = read(flow=TRIPS, coordinates=case("latlon-prefixed/c.csv"))
    assert (problem.flow * problem.distance).sum() == pytest.approx(10_627, abs=1)
    assert "great circles" in notes


@pytest.mark.parametrize("name", ["links/links.csv", "links/links_dash.csv"])
def test_links_give_shortest_paths_between_the_listed_locations(name):
    problem, _ = read(flow=TRIPS, links=case(name), locations="qubit\nQ0\nQ13\nQ20", extra={})
    assert problem.distance.tolist() == [[0, 4, 3], [4, 0, 3], [3, 3, 0]]


def test_links_without_lengths_may_run_one_way():
    problem, _ = read(flow=TRIPS, links="from,to\na,b\nb,c\nc,a", directed=True, extra={})
    assert problem.distance.tolist() == [[0, 1, 2], [2, 0, 1], [1, 2, 0]]


@pytest.mark.parametrize(
    ("name", "pair"),
    [("dash-distance-zero/d.csv", "'A' to 'C'"), ("links/one_blank.csv", "'Q0' to 'Q13'")],
)
def test_a_gap_in_the_distances_draws_a_warning_when_minimising(name, pair):
    notes = read(flow=TRIPS, distance=case(name))[1]
    assert pair in notes
    assert "`links`" in notes
    assert pair not in read(flow=TRIPS, distance=case(name), extra={"maximize": True})[1]


@pytest.mark.parametrize(
    "setting",
    [{"column": "Total"}, *({"columns": c} for c in ("amount=D", "amount=4", "flow.amount=total"))],
)
def test_a_setting_chooses_the_column(setting):
    assert read(flow=case("column-flag-ignored/f.csv"), **setting)[0].flow.tolist() == RING


@pytest.mark.parametrize(
    "setting",
    [{"column": "pallets"}, {"columns": "x=B"}, {"sheet": "May"}, {"ratings": "A=9"}],
)
def test_a_setting_that_matches_no_table_draws_a_warning(setting):
    problem, notes = read(flow=TRIPS, **setting)
    assert problem.flow.tolist() == RING
    assert "has no effect" in notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (case("amount-from-other-column/formulas.xlsx"), "D2 is a formula"),
        ("no,from,to,load\n1,a,b,5 kg\n2,b,c,7 kg\n3,c,a,2 t", "D4.*mixed"),
        ("Rad,Från,Till,Pallar\n1,a,b,många\n2,b,c,få\n3,c,a,få", "D2.*not a number"),
        ("Tuote,Mistä,Mihin,Määrä\np,a,b,5\nq,c,d,7", "'Tuote'.*'Mistä'.*`columns"),
        (",Saw,Drill,Paint\nSaw,0,5,2\nDril,1,0,3\nPaint,4,6,0", "lacks 'Dril'"),
        (Source("g.graph", b"3 2\n2\n1 9\n2\n"), "9, which is no vertex"),
        (
            Source("g.mtx", b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 5\n"),
            "not a",
        ),
    ],
)
def test_a_doubtful_flow_is_refused_with_its_cause(table, message):
    with pytest.raises(InputError, match=message):
        read(flow=table)


def test_a_relationship_chart_is_read_on_a_scale_that_can_be_changed():
    chart = "Closeness\n,Saw,Drill,Paint\nSaw,-,A,X\nDrill,,-,u\nPaint,,,-"
    assert read(flow=chart)[0].flow.tolist() == [[0, 4, -1], [4, 0, 0], [-1, 0, 0]]
    assert read(flow=chart, ratings="A=16,X=-8")[0].flow[0].tolist() == [0, 16, -8]


def test_percentages_are_fractions():
    assert read(flow=",a,b\na,0,15%\nb,50 %,-")[0].flow.tolist() == [[0, 0.15], [0.5, 0]]


def test_twins_by_case_are_kept_when_asked_or_declared():
    keys = "from,to,count\na,A,5\nA,b,2"
    assert read(flow=keys)[0].facilities == ["a", "b"]
    assert read(flow=keys, case="keep")[0].facilities == ["a", "A", "b"]
    declared, _ = read(flow=keys, sizes="a,1\nA,2\nb,2", groups=2, capacity=4)
    assert declared.flow.tolist() == [[0, 5, 0], [0, 0, 2], [0, 0, 0]]


def test_an_open_document_workbook_is_read():
    space = "urn:oasis:names:tc:opendocument:xmlns"
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in FULL)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content xmlns:office="{space}:office:1.0" '
            f'xmlns:table="{space}:table:1.0"><table:table table:name="Flows">{rows}'
            "</table:table></office:document-content>",
        )
    assert read(flow=Source("f.ods", file.getvalue()))[0].flow.tolist() == FULL


def test_each_table_is_reported_even_if_one_is_refused():
    tables = {"flow": source("from,to,May,June\na,b,1,2"), "sizes": source("name,size\na,4\nb,5")}
    readings = []
    with pytest.raises(InputError, match=r"'May'.*'June'"):
        fields_from_tables(tables, TableSettings(groups=2, capacity=9), report=readings.append)
    flow, sizes = readings
    assert [column.role for column in flow.columns] == ["from", "to", None, None]
    assert sizes.summary == "sizes: 2 facilities, labels in 'name', amounts in 'size', total 9"


VOCABULARIES = [
    ("From", "To", "Trips", "No", "Product", "Total"),
    ("Von", "Nach", "Paletten", "Pos", "Artikel", "Gesamtergebnis"),
    ("Mistä", "Mihin", "Määrä", "Rivi", "Tuote", "Yhteensä"),
    ("起点", "终点", "数量", "序号", "产品", "合计"),
]


def dressed_list(rng, names, flow, words, number):
    pairs = np.argwhere(flow).tolist()
    rng.shuffle(pairs)
    columns = [[words[end], *(names[pair[end]] for pair in pairs)] for end in (0, 1)]
    amounts = [words[2], *(number(flow[i, j]) for i, j in pairs)]
    columns.insert(rng.randint(0, 2), amounts)
    if rng.random() < 0.5:
        products = [words[4], *(rng.choice(["Gear", "Shaft"]) for _ in pairs)]
        columns.insert(rng.randint(0, 3), products)
    if rng.random() < 0.5:
        columns.insert(0, [rng.choice([words[3], ""]), *map(str, range(1, len(pairs) + 1))])
    rows = list(map(list, zip(*columns, strict=True)))
    if rng.random() < 0.3:
        total = [number(flow.sum()) if column is amounts else "" for column in columns]
        rows.append([total[0] or words[5], *total[1:]])
    return rows


def dressed_matrix(rng, names, flow, words, number):
    if rng.random() < 0.5:
        flow = np.vstack([flow, flow.sum(axis=0)])
        flow = np.column_stack([flow, flow.sum(axis=1)])
        names = [*names, words[5]]
    down, across = (rng.sample(range(len(names)), len(names)) for _ in range(2))
    zero = rng.choice(["0", "-", ""])
    rows = [[rng.choice(["", f"{words[0]}/{words[1]}"]), *(names[j] for j in across)]]
    rows += [[names[i], *(number(v) if v else zero for v in flow[i, across])] for i in down]
    if rng.random() < 0.3:
        rows = [[str(k or ""), *row] for k, row in enumerate(rows)]
    return rows


def dressed(rng, names, flow):
    delimiter, mark = rng.choice([(",", "."), (";", ","), ("\t", ".")])
    unit = rng.choice(["", "", " kg"])
    dress = rng.choice([dressed_list, dressed_matrix])
    words = rng.choice(VOCABULARIES)
    rows = dress(rng, names, flow, words, lambda v: f"{v:g}{unit}".replace(".", mark))
    title = rng.choice([[], [["Plant North"]], [["2024 flows"], []]])
    return "\n".join(map(delimiter.join, title + rows))


def test_a_flow_in_random_dress_is_read_rightly_or_refused():
    rng = random.Random(1)
    refusals = 0
    for _ in range(400):
        names = rng.sample(["Saw", "Drill", "Paint shop", "Säge", "Dock", "M1"], rng.randint(3, 6))
        n = len(names)
        flow = np.array([[rng.choice([0, rng.randint(1, 400) / 2]) for _ in names] for _ in names])
        flow[np.arange(n), np.arange(n) - 1] += 7
        flow[np.arange(n) - 1, np.arange(n)] += 3
        np.fill_diagonal(flow, 0)
        text = dressed(rng, names, flow)
        try:
            problem, _ = read(flow=text)
        except InputError:
            refusals += 1
            continue
        assert sorted(problem.facilities) == sorted(names), text
        order = [problem.facilities.index(name) for name in names]
        assert np.array_equal(problem.flow[np.ix_(order, order)], flow), text
    assert refusals < 60


def test_a_bare_table_given_as_a_problem_points_to_the_flow():
    with pytest.raises(InputError, match="`flow`"):
        read_fields(b"1,2,3\n4,5,6\n7,8,9", "table.csv")


def test_names_that_only_look_alike_are_pointed_out():
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "Saw")
    assert "different names" in read(flow=f"{TRIPS}\n{wide},Paint,1")[1]
