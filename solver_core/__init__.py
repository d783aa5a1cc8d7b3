"""Quassign's solver. The names here are its public interface; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver_core.driver import solve
    from solver_core.driver.tradeoffs import tradeoff
    from solver_core.formats import read_problem
    from solver_core.generators import generate
    from solver_core.model.errors import InfeasibleError, InputError
    from solver_core.model.evaluation import Evaluation, evaluate
    from solver_core.model.options import Options
    from solver_core.model.parsing import parse_problem
    from solver_core.model.problem import Problem
    from solver_core.model.result import Result, Tradeoff

__all__ = [
    "Evaluation",
    "InfeasibleError",
    "InputError",
    "Options",
    "Problem",
    "Result",
    "Tradeoff",
    "evaluate",
    "generate",
    "parse_problem",
    "read_problem",
    "solve",
    "tradeoff",
]

# Modules load on first use, so that a command imports only what it runs.
_HOMES = {
    "Evaluation": "model.evaluation",
    "InfeasibleError": "model.errors",
    "InputError": "model.errors",
    "Options": "model.options",
    "Problem": "model.problem",
    "Result": "model.result",
    "Tradeoff": "model.result",
    "evaluate": "model.evaluation",
    "generate": "generators",
    "parse_problem": "model.parsing",
    "read_problem": "formats",
    "solve": "driver",
    "tradeoff": "driver.tradeoffs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
