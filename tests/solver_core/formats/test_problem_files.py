import csv
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver_core.formats import (
    ReadLimits,
    parse_json,
    read_fields,
    read_problem,
    write_npz,
    write_problem,
)
from solver_core.generators import generate
from solver_core.model.errors import InputError, TooLargeError
from solver_core.model.parsing import parse_problem
from solver_core.registry import GENERATORS

FLOW, DISTANCE = [[0, 1], [2, 0]], [[0, 3], [4, 0]]
CONDITIONS = {
    "type": "qap",
    "flow": [[0, 1.5], [2, 0]],
    "distance": [[0, 3, 1], [4, 0, 2**40], [5, 6, 0]],
    "facilities": ["Säge", "=1+1"],
    "fixed": [["Säge", 2]],
    "forbidden": [[1, 0]],
    "maximize": True,
}
CORDEAU = "2 1 3\r\r\n{}0 1\r\r\n2 0\r\r\n4\r\r\n5\r\r\n6\r\r\n1 2\r\r\n9\r\r\n"


def read(content, name="problem.dat", **options):
    data = content.encode() if isinstance(content, str) else content
    return parse_problem(read_fields(data, name, **options))


def archive(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **{"type": "qap", "flow": FLOW, "distance": DISTANCE, **arrays})
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "2\n\n0 1\n2 0\n\n0 3\n4 0\n",
        "2 0 1 2 0 0 3 4 0",
        "2 11 0 1 2 0 0 3 4 0",
        "2 11\n0 1 2\n0 0 3 4\n0",
        "2\n11\n0 1\n2 0\n0 3\n4 0",
        "\n".join("201200340"),
        "# 3 notes, of 2 lines\n\n2\r\n0 1 # flows\r\n2 0\r\n0,3\r\n4.0,0\r\n",
        "2\n0 1\n2 0\n0 3\n4 0".encode("utf-16"),
    ],
)
def test_qaplib_text_is_read_as_numbers_not_lines(text):
    problem = read(text)
    assert (problem.type, problem.flow.tolist(), problem.distance.tolist()) == (
        "qap",
        FLOW,
        DISTANCE,
    )
    assert read(text, type="qbap").type == "qbap"


@pytest.mark.parametrize("best_known", ["", "123\r\n"])
def test_both_of_cordeaus_layouts_give_the_weighted_flow(best_known):
    problem = read(CORDEAU.format(best_known))
    assert {name: array.tolist() for name, array in problem.arrays.items()} == {
        "flow": [[0, 3], [6, 0]],
        "distance": [[4]],
        "linear": [[5], [6]],
        "sizes": [1, 2],
        "capacities": [9],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2\n0 1\n2 0\n0 3", r"cut short at distance\[1\]\[0\]: it lacks 2"),
        ("2 11\n0 1\n2 0\n0 3\n4", r"cut short at distance\[1\]\[1\]"),
        ("2\n0 1\n2 0\n0 3\n4 0 7", "1 more"),
        ("2\n0 1\nx 0\n0 3\n4 0", r"flow\[1\]\[0\] is 'x', not a number"),
        ("2\n0 1\n2 0\n0 nan\n4 0", r"distance\[0\]\[1\]"),
        ("2\n0 1-2\n2 0\n0 3\n4 0", r"flow\[0\]\[1\]"),
        ("2\n0 99999999999999999999\n2 0\n0 3\n4 0", r"flow\[0\]\[1\] does not fit in 64 bits"),
        ("2\n0 9999999999\n2 0\n0 9999999999\n4 0", "overflow"),
        (CORDEAU.format("123\n")[:-5], r"cut short at capacities\[0\]"),
        (CORDEAU.format("").replace("1 3", f"1 {2**62}"), r"flow\[1\]\[0\] does not fit"),
        ("0,1\n1,0", "`flow"),
        ("900000000\n1 2", "limit"),
        ('{"type": "qap", "flow": [[0, 1]', "cut short"),
        ('{"type": "qap", "flow": [[NaN]], "distance": [[1]]}', r"flow\[0\]\[0\]"),
        ('{"type": "qap", "type": "bap"}', "'type' twice"),
        ('{"type": "qap", "format_version": 4}', "format_version"),
        ('{"flow": ' + "9" * 5000 + "}", "64 bits"),
        ("[1]", "must be an object"),
        (archive()[:-30], "cut short"),
        (archive(flow=np.array([{}], object)), "never unpickled"),
        (archive(flow=np.eye(2, dtype=complex)), "complex"),
        (archive(flow=np.zeros((2, 3))), "not square"),
        (archive(type=np.zeros((2, 2))), "unknown type"),
    ],
)
def test_a_faulty_file_is_refused_with_its_field_and_cell(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_problem(tmp_path / "none.dat")
    with pytest.raises(InputError, match="cannot write"):
        write_problem(generate("tai-a", 3), tmp_path / "none" / "p.json")


@pytest.mark.parametrize("suffix", [".json", ".npz"])
@pytest.mark.parametrize("kind", GENERATORS)
def test_every_type_is_read_back_as_written(kind, suffix, tmp_path):
    problem = generate(kind, 4)
    write_problem(problem, tmp_path / f"p{suffix}")
    assert read_problem(tmp_path / f"p{suffix}").model_dump_json() == problem.model_dump_json()


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_side_conditions_are_read_back_as_written(suffix, tmp_path):
    problem = parse_problem(CONDITIONS)
    write_problem(problem, tmp_path / f"p{suffix}")
    copy = read_problem(tmp_path / f"p{suffix}")
    assert (copy.facilities, copy.maximize) == (problem.facilities, True)
    for name in ("flow", "distance", "allowed"):
        assert np.array_equal(getattr(copy, name), getattr(problem, name))


@pytest.mark.parametrize("kind", ["tai-a", "gqap"])
def test_plain_text_is_read_back_as_written(kind, tmp_path):
    problem = generate(kind, 5)
    write_problem(problem, tmp_path / "p.dat")
    copy = read_problem(tmp_path / "p.dat")
    assert copy.type == problem.type
    assert all(np.array_equal(array, problem.arrays[name]) for name, array in copy.arrays.items())


def test_plain_text_refuses_what_it_would_lose(tmp_path):
    with pytest.raises(InputError, match="cannot hold facilities, fixed"):
        write_problem(parse_problem(CONDITIONS), tmp_path / "p.dat")
    assert not (tmp_path / "p.dat").exists()


def test_equal_problems_give_equal_archives():
    files = io.BytesIO(), io.BytesIO()
    write_npz(parse_problem(CONDITIONS), files[0])
    write_npz(read(files[0].getvalue()), files[1])
    assert files[0].getvalue() == files[1].getvalue()
    assert np.load(io.BytesIO(files[0].getvalue()))["format_version"] == 1


def test_an_archive_is_measured_before_it_is_unpacked():
    data = archive(np.savez_compressed, flow=np.zeros((500, 500)))
    for limits in (ReadLimits(max_unpacked_bytes=10**6), ReadLimits(max_cells=10**5)):
        with pytest.raises(TooLargeError):
            read(data, limits=limits)


def test_an_array_cannot_claim_more_than_its_archive_holds():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as zipped, zipped.open("flow.npy", "w") as member:
        header = {"descr": "<i8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="flow is cut short"):
        read(file.getvalue())


@given(st.data())
def test_a_damaged_file_is_read_or_refused_as_bad_input(data):
    whole = [archive(), archive(np.savez_compressed), json.dumps(CONDITIONS), CORDEAU.format("")]
    content = data.draw(st.sampled_from(whole))
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(2):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    try:
        assert read(bytes(content)).sides
    except InputError as error:
        assert str(error)


def test_json_is_measured_before_it_is_parsed():
    limits = ReadLimits(max_nesting=3, max_cells=10)
    assert parse_json(rb'[[["\"[[[[{{"]]]', limits) == [[['"[[[[{{']]]
    for data in (b"[[[[1]]]]", b"[" * 100_000, json.dumps([0] * 20_000).encode()):
        with pytest.raises(TooLargeError):
            parse_json(data, limits)


def test_every_public_instance_is_read(instances):
    paths = [*instances.glob("qaplib*/**/*.dat"), *instances.glob("user-files/hospital*/*.txt")]
    assert len(paths) > 137
    for path in paths:
        assert read_problem(path).whole
    with (instances / "gqap" / "best_known.csv").open() as file:
        for row in csv.DictReader(file):
            problem = read_problem(instances / "gqap" / f"{row['name']}.txt")
            assert problem.linear.shape == tuple(map(int, row["name"].split("-")[:2]))
    for path in instances.glob("gqap/original-layout/*"):
        other = read_problem(instances / "gqap" / path.name)
        assert read_problem(path).model_dump_json() == other.model_dump_json()
