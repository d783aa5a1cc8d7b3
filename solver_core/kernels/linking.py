"""Compiles inner functions as link-time optimisation does: to machine code only once, at the end.

Numba optimises each function together with all that it calls, and emits machine code for the lot,
so a leaf six calls deep is compiled seven times. An inner function is never run on its own.
"""

from types import SimpleNamespace
from typing import Any, cast

from numba.core import codegen, compiler
from numba.extending import register_jitable

from solver_core.kernels.compiling import Function


class _Unoptimised(codegen.JITCodeLibrary):
    """Holds a function's LLVM code for kernels to link in."""

    @property
    def codegen(self) -> Any:
        # There is no machine code whose environment could be set.
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class LinkOnly(compiler.Compiler):
    """The `pipeline_class` of a function that only kernels call."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unoptimised(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def inner(function: Function) -> Function:
    """As `compiling.inner`, for kernels with deep calls: it halves their time to compile."""
    decorate = register_jitable(
        pipeline_class=LinkOnly, _nrt=False, error_model="numpy", no_cfunc_wrapper=True
    )
    return cast(Function, decorate(function))
