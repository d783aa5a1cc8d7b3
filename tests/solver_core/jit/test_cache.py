"""The kernel cache, on a tiny package of its own."""

import importlib
import sys
from contextlib import ExitStack

import pytest

from solver_core.jit import cache
from solver_core.jit.compiling import announcing

HELPER = """
from solver_core.jit.compiling import inner

@inner
def step():
    return {}
"""
KERNEL = """
from solver_core.jit.compiling import kernel
{}

@kernel
def advance(value):
    return value + {}()
"""
OPERATION = """
from collections import namedtuple

Pair = namedtuple("Pair", "first second")

def step(pair):
    raise NotImplementedError
"""
GENERIC_KERNEL = """
from solver_core.jit.compiling import kernel
from sample.operation import step

@kernel
def advance(pair):
    return step(pair)
"""
IMPLEMENTATION = """
from solver_core.jit.compiling import implements
from sample.operation import Pair, step

@implements(step, Pair)
def step_pair(pair):
    return pair.first + {}
"""
IMPORTS = [
    ("from sample.parts.helper import step", "step"),
    ("from sample.parts import helper", "helper.step"),
    ("import sample.parts.helper as helper", "helper.step"),
    ("from .parts.helper import step", "step"),
    ("from .parts import (\n    step as onward,\n)", "onward"),
    ("from . import parts", "parts.step"),
    ("if True:\n    from .parts.helper import step", "step"),
]


@pytest.fixture
def helper(tmp_path, monkeypatch, request):
    """The file of a function that the kernel imports."""
    parts = tmp_path / "sample" / "parts"
    parts.mkdir(parents=True)
    (parts / "__init__.py").write_text("from .helper import step")
    (parts / "helper.py").write_text(HELPER.format(1))
    (parts.parent / "__init__.py").touch()
    (parts.parent / "loop.py").write_text(KERNEL.format(*getattr(request, "param", IMPORTS[0])))
    monkeypatch.setenv("QUASSIGN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    yield parts / "helper.py"
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
        del sys.modules[name]
    cache._source_digest.cache_clear()
    cache._read.cache_clear()


def imported():
    """The kernel as a new process would have it."""
    forget()
    return importlib.import_module("sample.loop").advance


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


@pytest.mark.parametrize("helper", IMPORTS, indirect=True)
def test_a_change_in_an_imported_function_is_compiled(helper):
    assert call(1) == (2, 1)
    helper.write_text(HELPER.format(10))
    assert call(1) == (11, 1)


def test_a_change_in_an_implemented_operation_is_compiled(helper):
    package = helper.parents[1]
    (package / "operation.py").write_text(OPERATION)
    (package / "loop.py").write_text(GENERIC_KERNEL)
    for step in (1, 10):
        (package / "form.py").write_text(IMPLEMENTATION.format(step))
        kernel = imported()
        pair = importlib.import_module("sample.form").Pair(1, 2)
        assert call(pair, kernel) == (1 + step, 1)


def test_a_process_that_outlives_an_upgrade_does_not_pass_its_code_on(helper):
    old = imported()
    helper.write_text(HELPER.format(10))
    assert call(1, old) == (2, 1)
    assert call(1) == (11, 1)


def test_a_process_waits_for_a_kernel_that_another_is_compiling(helper, monkeypatch):
    call(1)
    (file,) = cache.cache_folder().iterdir()
    aside = file.rename(helper.with_name("aside"))
    kernel = imported()
    kernel._cache._compile = lambda *_: pytest.fail("it was compiled twice")
    with ExitStack() as other:
        other.enter_context(cache._locked(file))
        monkeypatch.setattr(cache.time, "sleep", lambda _: (aside.rename(file), other.close()))
        assert call(1, kernel) == (2, 1)
    assert list(cache.cache_folder().iterdir()) == [file]


def test_a_process_that_is_stuck_compiling_holds_up_no_other_for_ever(helper, monkeypatch):
    call(1)
    (file,) = cache.cache_folder().iterdir()
    file.unlink()
    with cache._locked(file):
        monkeypatch.setattr(cache, "_LONGEST_WAIT", 0.1)
        assert [call(1), call(1)] == [(2, 1), (2, 0)]


def test_kernels_are_kept_on_a_system_without_file_locks(helper, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    assert [call(1), call(1)] == [(2, 1), (2, 0)]


def test_a_damaged_file_costs_one_compilation(helper):
    call(1)
    for file in cache.cache_folder().iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert [call(1), call(1)] == [(2, 1), (2, 0)]


def test_a_file_with_damaged_machine_code_is_never_loaded(helper):
    call(1)
    (file,) = cache.cache_folder().iterdir()
    contents = bytearray(file.read_bytes())
    contents[200:1224] = bytes(1024)  # inside the object code, so that it still unpickles
    file.write_bytes(contents)
    assert [call(1), call(1)] == [(2, 1), (2, 0)]


def test_a_folder_that_cannot_be_made_costs_a_compilation_each_time(helper, monkeypatch):
    monkeypatch.setenv("QUASSIGN_CACHE_DIR", str(helper / "below-a-file"))
    assert [call(1), call(1)] == [(2, 1), (2, 1)]


def test_the_folder_follows_the_environment(monkeypatch, tmp_path):
    monkeypatch.delenv("QUASSIGN_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.cache_folder() == tmp_path / "quassign"
