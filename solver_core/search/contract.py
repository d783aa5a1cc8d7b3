"""What an algorithm tells the driver: how one start begins, and how it advances."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from pydantic import BaseModel, ConfigDict

from solver_core.model.arrays import Array

if TYPE_CHECKING:
    from solver_core.search.monitor import Monitor
    from solver_core.search.relaxations.scouting import Scouting


def unfolded_rules(problem: Any) -> list[str]:
    """The fields of `problem` that presolve cannot fold away, and only some searches know."""
    return [name for name in problem.rule_fields if name not in ("together", "relocation_cost")]


class Params(BaseModel):
    """An algorithm's own settings. Subclasses add fields, each with a default and a description."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class SearchStatus(NamedTuple):
    """How the whole search stands."""

    elapsed: float
    time_limit: float
    best: Array | None  # the best solution known anywhere, other shards included; encoded
    news: int  # changes whenever `best` does


class Intensifier(Protocol):
    """A search on one thread that may use what others found, and so never counts as agreeing."""

    def step(self, workspace: Any, monitor: Monitor, status: SearchStatus) -> None:
        """Searches for some milliseconds. On a halted monitor it only calls each of its kernels."""


class Proof(Protocol):
    """A search of all solutions, shared by threads. Costs are objectives, lower being better."""

    share_done: float  # an estimate, from 0 to 1
    solution: Array | None  # the best that it has found itself

    @property
    def is_complete(self) -> bool: ...

    def workspace(self) -> Any:
        """The tables of one thread."""

    def compile(self, workspace: Any, halted: Monitor) -> None:
        """Calls each of its kernels."""

    def estimate(self, workspace: Any, monitor: Monitor, best: float, most: float) -> float:
        """The seconds that it would take on one thread; only roughly, if far more than `most`."""

    def step(self, workspace: Any, monitor: Monitor, best: float) -> bool:
        """Searches below `best` for a slice, and says whether there was work to take."""

    def bound(self) -> int | float | None:
        """No solution costs less."""


class Search(ABC):
    """One algorithm on one problem. The first line of a subclass's docstring is its summary.

    `__init__` presolves. Costs in monitors may be on any scale that orders solutions as the
    objective does, lower being better: the driver recomputes what it reports.
    """

    Params: ClassVar[type[Params]] = Params
    default_starts: ClassVar[int] = 40
    default_cycles: ClassVar[int | None] = None  # stands in for `max_cycles`
    knows_rules: ClassVar[bool] = False  # if not, it gets only those that presolve can fold away
    needs_full_matrices: ClassVar[bool] = True  # if not, it reads only what a problem holds
    is_exact: ClassVar[bool] = False  # whether it runs its `proof` however long that takes

    cost_type: type  # of `Monitor.value`: np.int64 or np.float64
    length: int  # of an encoded solution
    settle = 0.0  # seconds that the best must stand before starts that hold it count as agreeing
    # Beside intensifiers: the starts' share of the time while none of them holds the best.
    start_share = 0.05
    scouting: Scouting | None = None  # constructions that share the time of the intensifiers

    @abstractmethod
    def __init__(self, problem: Any, params: Any) -> None: ...

    @classmethod
    def for_problem(cls, problem: Any) -> type[Search]:
        """The search that this algorithm runs on `problem`, which is mostly the class itself."""
        return cls

    @classmethod
    def memory(cls, problem: Any, threads: int) -> int:
        """A generous estimate of the bytes that presolving and the workspaces take."""
        return (2 + 2 * threads) * sum(8 * math.prod(a.shape) for a in problem.held.values())

    @classmethod
    def proof(cls, problem: Any) -> Proof | None:
        """A new proof on the user's own problem, to follow agreement, if the algorithm has one."""
        return None

    @abstractmethod
    def workspace(self) -> Any:
        """The large tables of one thread, on which its starts take turns."""

    @abstractmethod
    def begin(self, initial: Array | None) -> Any:
        """The small state of a new start, which sets out from `initial` (encoded) if given."""

    @abstractmethod
    def advance(self, workspace: Any, state: Any, monitor: Monitor, cycles: int) -> None:
        """Runs cycles of a start, counting them in its monitor, or fewer if halted.

        The outcome must not depend on how cycles are split over calls or workspaces, and a
        halted start must be able to go on. With `cycles` = 0 it still calls each of its kernels,
        which is how they get compiled.

        Args:
            workspace: The calling thread's, from `workspace`.
            state: The start's, from `begin`.
            monitor: Gets its best solution and its counts, and holds its random stream.
            cycles: How many cycles to run.
        """

    def intensifier(self) -> Intensifier | None:
        """A new intensifier for one thread, if the algorithm has them."""
        return None

    def attempt(self, workspace: Any) -> Array | None:
        """An encoded solution that came near to feasible in `workspace`, to explain a failure."""
        return None

    def encode(self, solution: Array) -> Array:
        """A feasible solution of the problem, as the kernels hold it."""
        return solution.copy()

    def decode(self, encoded: Array) -> Array:
        return encoded
