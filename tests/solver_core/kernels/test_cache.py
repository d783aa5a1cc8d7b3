"""The kernel cache, with a package of two tiny modules in place of the real one."""

import importlib
import sys

import pytest

import solver_core.algorithms
from solver_core.kernels import cache
from solver_core.kernels.compiling import announcing

HELPER = """
from solver_core.kernels.compiling import inner

@inner
def step():
    return {}
"""
KERNEL = """
from solver_core.algorithms.sample_helper import step
from solver_core.kernels.compiling import kernel

@kernel
def advance(value):
    return value + step()
"""


@pytest.fixture
def helper(tmp_path, monkeypatch):
    """The file of a function that the kernel imports."""
    (folder := tmp_path / "algorithms").mkdir()
    (folder / "sample_helper.py").write_text(HELPER.format(1))
    (folder / "sample_kernel.py").write_text(KERNEL)
    monkeypatch.setenv("QUASSIGN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(solver_core.algorithms, "__path__", [str(folder)])
    yield folder / "sample_helper.py"
    forget()


def forget():
    for name in ("helper", "kernel"):
        sys.modules.pop(f"solver_core.algorithms.sample_{name}", None)
    cache._source_digest.cache_clear()
    cache._read.cache_clear()


def imported():
    """The kernel as a new process would have it."""
    forget()
    return importlib.import_module("solver_core.algorithms.sample_kernel").advance


def call(value, kernel=None):
    """The kernel's answer, and how many times compiling was announced."""
    notices = []
    with announcing(notices.append):
        return (kernel or imported())(value), len(notices)


def test_each_signature_is_compiled_once_and_then_loaded(helper):
    assert [call(1), call(1), call(0.5), call(1), call(0.5)] == [
        (2, 1),
        (2, 0),
        (1.5, 1),
        (2, 0),
        (1.5, 0),
    ]


def test_a_change_in_an_imported_function_is_compiled(helper):
    assert call(1) == (2, 1)
    helper.write_text(HELPER.format(10))
    assert call(1) == (11, 1)


def test_a_process_that_outlives_an_upgrade_does_not_pass_its_code_on(helper):
    old = imported()
    helper.write_text(HELPER.format(10))
    assert call(1, old) == (2, 1)
    assert call(1) == (11, 1)


def test_a_damaged_file_costs_one_compilation(helper):
    call(1)
    for file in cache.cache_folder().iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert [call(1), call(1)] == [(2, 1), (2, 0)]


def test_a_folder_that_cannot_be_made_costs_a_compilation_each_time(helper, monkeypatch):
    monkeypatch.setenv("QUASSIGN_CACHE_DIR", str(helper / "below-a-file"))
    assert [call(1), call(1)] == [(2, 1), (2, 1)]


def test_the_folder_follows_the_environment(monkeypatch, tmp_path):
    monkeypatch.delenv("QUASSIGN_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.cache_folder() == tmp_path / "quassign"
