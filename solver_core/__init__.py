"""Quassign's solver. The names here are its public interface; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver_core.driver import solve
    from solver_core.errors import InfeasibleError, InputError
    from solver_core.evaluation import Evaluation, evaluate
    from solver_core.formats import read_problem
    from solver_core.generators import generate
    from solver_core.options import Options
    from solver_core.problems import Problem, parse_problem
    from solver_core.result import Result

__all__ = [
    "Evaluation",
    "InfeasibleError",
    "InputError",
    "Options",
    "Problem",
    "Result",
    "evaluate",
    "generate",
    "parse_problem",
    "read_problem",
    "solve",
]

# Modules load on first use, so that a command imports only what it runs.
_HOMES = (
    "errors",
    "result",
    "problems",
    "options",
    "driver",
    "evaluation",
    "generators",
    "formats",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.{home}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
