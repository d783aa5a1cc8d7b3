"""Solve quadratic assignment problems, in this process or on a service; see docs/python.md.

This package never imports `service` or `workers`, as a user's project may have its own.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "Client",
    "Evaluation",
    "Fleet",
    "HistoryPoint",
    "InfeasibleError",
    "InputError",
    "Job",
    "JobError",
    "Options",
    "Problem",
    "Result",
    "ServiceError",
    "StoredProblem",
    "Tradeoff",
    "evaluate",
    "generate",
    "match_graphs",
    "parse_problem",
    "plots",
    "quadratic_assignment",
    "read_problem",
    "solve",
    "tradeoff",
]

# The module of each name that is not `solver_core`'s own.
_HOMES = {
    "Client": "quassign.client",
    "JobError": "quassign.client",
    "ServiceError": "quassign.connection",
    "Fleet": "quassign.replies",
    "HistoryPoint": "quassign.replies",
    "Job": "quassign.replies",
    "StoredProblem": "quassign.replies",
    "match_graphs": "quassign.matching",
    "quadratic_assignment": "quassign.scipy_interface",
}

if TYPE_CHECKING:
    from quassign import plots
    from quassign.client import Client, JobError
    from quassign.connection import ServiceError
    from quassign.matching import match_graphs
    from quassign.replies import Fleet, HistoryPoint, Job, StoredProblem
    from quassign.scipy_interface import quadratic_assignment
    from solver_core import (
        Evaluation,
        InfeasibleError,
        InputError,
        Options,
        Problem,
        Result,
        Tradeoff,
        evaluate,
        generate,
        parse_problem,
        read_problem,
        solve,
        tradeoff,
    )
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> Any:
        """Loads a name on its first use, as Numba and Matplotlib are slow to import."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "plots":
            return import_module("quassign.plots")
        return getattr(import_module(_HOMES.get(name, "solver_core")), name)


def __dir__() -> list[str]:
    return __all__
