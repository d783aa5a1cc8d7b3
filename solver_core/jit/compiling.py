"""The decorators that turn functions into kernels.

Kernels run without Numba's reference counting, which would cost more than a small move. So they
cannot allocate, and have no array expressions or slice assignments: scratch arrays are passed in.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import wraps
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import codegen, compiler, event, types
from numba.extending import overload, register_jitable

from solver_core.jit.cache import KernelCache, note_implementer

Function = TypeVar("Function", bound=Callable[..., Any])


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Holds a function's IR for its callers. Numba would also optimise it and make machine code,
    again at every level of the call tree, which takes a third of the time and is never run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _LinkOnlyCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        generator = copy(target.codegen())
        generator.set_env = lambda *_: None  # it would write into the machine code's globals
        super().__init__(typing, target, _LinkOnlyLibrary(generator, "inner"), *rest)


_ENTRY = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_OPTIONS = {**_ENTRY, "pipeline_class": _LinkOnlyCompiler}


def kernel(function: Function) -> Function:
    """An entry point: called from Python, runs without the GIL, and is cached on disk."""
    dispatcher = njit(nogil=True, **_ENTRY)(function)
    dispatcher._cache = KernelCache(dispatcher)
    dispatcher._compiler.compile = dispatcher._cache.compile_once
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """A function that is compiled into the kernels that call it."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As `inner`, for hot code: a real call would copy every array descriptor in its arguments."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def implements(
    operation: Callable[..., Any], *owners: type, inline: bool = False
) -> Callable[[Function], Function]:
    """Makes a function the form of `operation` for a first argument of one of these named tuples.

    This is how one search serves several problems, with the choice made while compiling.
    """

    def register(function: Function) -> Function:
        @wraps(function)
        def select(first: Any, *rest: Any) -> Function | None:
            fits = isinstance(first, types.BaseNamedTuple) and first.instance_class in owners
            return function if fits else None

        for owner in owners:
            note_implementer(owner, function.__module__)
        overload(operation, jit_options={**_OPTIONS, "forceinline": inline})(select)
        return inlined(function) if inline else inner(function)

    return register


class _FirstCompilation(event.Listener):
    def __init__(self, notice: Callable[[str], None]) -> None:
        self._notice: Callable[[str], None] | None = notice

    def on_start(self, _: Any) -> None:
        notice = self._notice
        self._notice = None
        if notice:
            notice("compiling the kernels for this kind of problem; later runs load them from disk")

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing(notice: Callable[[str], None] | None) -> Iterator[None]:
    """Calls `notice` once if a kernel has to be compiled inside the block."""
    with event.install_listener("numba:compile", _FirstCompilation(notice or (lambda _: None))):
        yield
