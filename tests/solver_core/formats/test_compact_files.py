"""Sparse flows and distances by formula stay compact in files, and keep their ids."""

import hashlib
import io
import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy import sparse

from solver_core.formats import read_fields, read_problem, write_npz, write_problem
from solver_core.formats.npz_writing import problem_hash
from solver_core.model.errors import InputError
from solver_core.model.parsing import parse_problem

FORMS = {
    "grid": {"grid": [60, 100], "metric": "euclidean"},
    "torus": {"grid": [10, 20, 30], "wrap": True},
    "hierarchy": {"hierarchy": [30, 20, 10], "costs": [1, 10, 100]},
    "points": {"coordinates": np.random.default_rng(0).random((6000, 2))},
    "globe": {"coordinates": np.random.default_rng(0).random((6000, 2)), "metric": "haversine"},
    "groups": {"groups": 6000},
}


def chain(n, distance, amount=3, **fields):
    flow = sparse.csr_array(amount * sparse.eye_array(n, k=1))
    return parse_problem({"type": "qap", "flow": flow, "distance": distance, **fields})


def archive(problem):
    file = io.BytesIO()
    write_npz(problem, file)
    return file.getvalue()


def members(problem):
    return dict(np.load(io.BytesIO(archive(problem))))


@pytest.mark.parametrize("suffix", ["npz", "json"])
@pytest.mark.parametrize("form", FORMS)
def test_a_large_problem_comes_back_the_same_from_a_small_file(tmp_path, form, suffix):
    linear = sparse.csr_array(([7], ([5], [9])), shape=(5900, 6000))
    problem = chain(5900, FORMS[form], linear=linear, fixed=[[0, 1]], forbidden=[[2, 3]])
    write_problem(problem, path := tmp_path / f"problem.{suffix}")
    assert path.stat().st_size < 1e6
    again = read_problem(path)
    solution = np.random.default_rng(1).permutation(6000)[:5900]
    assert again.objective(solution) == problem.objective(solution)
    assert archive(again) == archive(problem)
    assert members(again)["format_version"] == 3


def test_a_small_problem_is_written_in_full():
    written = members(chain(12, {"grid": [3, 4]}))
    assert (written["format_version"], written["flow"].shape) == (1, (12, 12))


@pytest.mark.parametrize(
    ("distance", "amount"),
    [
        ({"grid": [30, 40]}, 0.5),
        ({"grid": [30, 40], "metric": "euclidean"}, 3),
        ({"groups": 1200}, 300),
    ],
    ids=str,
)
def test_the_hash_is_that_of_the_full_matrices_which_are_never_built(distance, amount):
    problem = chain(1100, distance, amount, fixed=[[0, 1]])
    written = hashlib.sha256(b"salt" + archive(problem)).hexdigest()
    tracemalloc.start()
    found = problem_hash(problem, "salt", written)
    spent = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert spent < 8 * 1100**2
    fields = problem.fields()
    in_full = {"format_version": 1, **fields, "fixed": [[0, 1]]}
    assert found == hashlib.sha256(b"salt" + first_version(in_full)).hexdigest()


def test_the_sign_of_a_zero_counts_in_the_hash_as_it_did_in_full_matrices():
    prices = sparse.csr_array(([-1, 3], ([0, 1], [9, 2])), shape=(300, 300))
    linear = {"edges": [[0, 1, -0.0], [1, 2, 0.5]]}
    problem = chain(300, {"groups": 300}, 0.5, unit_cost=prices, linear=linear)
    costs = np.zeros((300, 300))
    costs[[0, 1], [1, 2]] = -0.0, 0.5
    in_full = {"format_version": 1, "type": "qap", "flow": np.eye(300, k=1) / 2 * prices.toarray()}
    in_full |= {"distance": np.eye(300, dtype=int), "linear": costs}
    assert problem_hash(problem, "", "") == hashlib.sha256(first_version(in_full)).hexdigest()


def first_version(fields):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as written:
        for name, value in fields.items():
            array = np.asarray(value)
            if array.dtype.kind == "i":
                array = array.astype(np.int8 if array.max() < 128 else np.int16)
            with written.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, array)
    return file.getvalue()


@pytest.fixture(scope="module")
def sound():
    return {form: members(chain(6000, FORMS[form])) for form in ("torus", "hierarchy")}


@pytest.mark.parametrize(
    ("form", "changes", "words"),
    [
        ("torus", {"flow_shape": [2**30, 2**30]}, "flow_indptr must rise"),
        ("torus", {"flow_shape": [6000]}, "flow_shape must be its rows"),
        ("torus", {"flow_shape": [6000, 2**30]}, "the limit is"),
        ("torus", {"flow_indptr": np.arange(6001)[::-1]}, "flow_indptr must rise"),
        ("torus", {"flow_indices": np.full(5999, 6000)}, "flow_indices must be columns"),
        ("torus", {"flow_indices": np.full(5999, 0.5)}, "whole numbers"),
        ("torus", {"flow_data": [1]}, "must end at the length"),
        ("torus", {"flow_data": np.full(5999, np.nan)}, "not a finite number"),
        ("torus", {"flow_data": None}, "flow needs the parts"),
        ("torus", {"flow": [[0]]}, "in two forms"),
        ("torus", {"distance_metric": "crow"}, "distance_metric must be one of"),
        ("torus", {"distance_periods": [1, 2, 3]}, "distance_periods must be"),
        ("torus", {"distance_points": np.zeros((6000, 4))}, "1 to 3 coordinates"),
        ("hierarchy", {"distance_branching": [2**20] * 3}, "must make fewer than"),
        ("hierarchy", {"distance_branching": [1000] * 3}, "the limit is"),
        ("hierarchy", {"distance_branching": [0, 1, 2]}, "at least 1"),
        ("hierarchy", {"distance_costs": [1, 2]}, "one entry more"),
        ("hierarchy", {"distance_costs": [5, 1, 2, 3]}, "must begin with 0"),
    ],
)
def test_damaged_parts_are_refused_by_name(sound, form, changes, words):
    file = io.BytesIO()
    np.savez(file, **{name: v for name, v in (sound[form] | changes).items() if v is not None})
    with pytest.raises(InputError, match=words):
        parse_problem(read_fields(file.getvalue(), "problem.npz"))
