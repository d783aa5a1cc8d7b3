"""What a landscape offers to GRASP, beyond the operations of `landscape`.

A construction may use the landscape's tables, so it must be followed by `load`.
"""

from typing import Any

from solver_core.model.arrays import Array
from solver_core.search.landscape import Landscape
from solver_core.search.monitor import Monitor


def clear(landscape: Landscape) -> None:
    """Begins a construction, with no facility placed."""
    raise NotImplementedError


def place(landscape: Landscape, order: Array, last: int, location: int) -> None:
    """Places the facility `order[last]`, those before it in `order` being placed already."""
    raise NotImplementedError


def placing_cost(landscape: Landscape, facility: int, location: int) -> Any:
    """What placing one more facility adds to the cost of those that are placed."""
    raise NotImplementedError


def cost_after(landscape: Landscape, first: int, second: int) -> Any:
    """The cost that swapping two facilities would lead to, for `first` < `second`."""
    raise NotImplementedError


def repair_bans(landscape: Landscape, monitor: Monitor, assignment: Array) -> None:
    """Changes a constructed assignment by shortest chains of moves, so that it breaks no ban."""
    raise NotImplementedError
