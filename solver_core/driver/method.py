"""What a run asks of the way in which it searches: by enumeration, or from many starts."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from solver_core.model.arrays import Array


class Method:
    """Improves the run's incumbent until a stopping rule holds. This one does not search at all."""

    def search(self, tick: Callable[[], None]) -> None:
        """Searches, and calls `tick` on this thread some dozens of times a second."""

    def steady(self) -> AbstractContextManager[Any]:
        """While this is held, the incumbent and the count of its holders do not change."""
        return nullcontext()

    @property
    def agreeing(self) -> int:
        """How many independent starts hold the best objective."""
        return 0

    @property
    def proof_progress(self) -> float | None:
        """The estimated share of a proof that is done, once one has begun."""
        return None

    def work_done(self) -> tuple[int, int]:
        """The cycles and the iterations so far."""
        return 0, 0

    def solutions(self) -> Iterable[Array]:
        """Good solutions that the search has come across, best first; some may be infeasible."""
        return ()

    def attempts(self) -> Iterable[Array]:
        """Solutions that came near to feasible, to explain a search that found none."""
        return ()

    def all_solutions(self) -> Array | None:
        """Every feasible solution as a row, if the method has listed them."""
        return None
