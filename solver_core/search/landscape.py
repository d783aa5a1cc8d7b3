"""The operations that a problem offers to searches that move by swaps.

A landscape is a named tuple that belongs to one thread. It stands at one solution, and its tables
price the moves from there. It gives its own form of each operation below with `implements`, and
has at least these fields:

- `assignment`: int64, the location of each facility;
- `cost`: one int64 or float64, the cost of that assignment;
- `facilities`: how many entries of `assignment` matter; any others hold the spare locations.

What the operations do after `load` must not depend on where the landscape stood before it, or
results would depend on how starts share threads. So float tables are built afresh there.
"""

from typing import Any

from solver_core.jit.compiling import inner
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor

Landscape = Any


def construct(landscape: Landscape, monitor: Monitor, out: Array) -> bool:
    """Tries, for a bounded time, to draw a random feasible assignment into `out`."""
    raise NotImplementedError


def perturb(landscape: Landscape, monitor: Monitor, assignment: Array, swaps: int) -> None:
    """Makes this many distinct random swaps in `assignment`."""
    raise NotImplementedError


def load(landscape: Landscape, monitor: Monitor, assignment: Array) -> None:
    """Moves to `assignment`. Once halted it may give up, with `cost` right but not the tables."""
    raise NotImplementedError


def best_swap(landscape: Landscape) -> tuple[int, int, Any]:
    """The cheapest swap that is not hidden: two facilities and the cost after it; -1s if none."""
    raise NotImplementedError


def hide(landscape: Landscape, first: int, second: int) -> None:
    """Keeps the swap that `best_swap` just gave out of its answers, until the next move."""
    raise NotImplementedError


def swap(landscape: Landscape, first: int, second: int) -> None:
    """Exchanges the locations of two facilities."""
    raise NotImplementedError


def relocate(landscape: Landscape) -> bool:
    """Makes the best move of one facility to another location, if there is one that gains."""
    raise NotImplementedError


@inner
def random_swaps(stream: Array, assignment: Array, facilities: int, swaps: int) -> None:
    """Distinct swaps in a permutation: a run of facilities each swaps with a random other entry."""
    size = len(assignment)
    first = random_below(stream, facilities)
    previous = -1
    partner = -1
    for _ in range(swaps):
        first = (first + 1) % facilities
        second = (first + 1 + random_below(stream, size - 1)) % size
        if first != partner or second != previous:
            assignment[first], assignment[second] = assignment[second], assignment[first]
        previous = first
        partner = second
