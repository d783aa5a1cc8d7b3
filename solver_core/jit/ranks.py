"""Order statistics: one entry by its rank, and the cheapest few of many."""

from typing import Any

from solver_core.jit.compiling import inner
from solver_core.model.arrays import Array


@inner
def at_rank(values: Array, rank: int) -> Any:
    """The value that sorting would put at `rank`, in linear time on average. Reorders `values`."""
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = values[rank]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left = left + 1
                right = right - 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return values[rank]


@inner
def replace_costliest(costs: Array, entries: Array, cost: Any, entry: int) -> None:
    """Replaces the costliest entry of a heap, its top. The heap starts full of equal blanks."""
    slot = 0
    while 2 * slot + 1 < len(costs):
        child = 2 * slot + 1
        if child + 1 < len(costs) and costs[child + 1] > costs[child]:
            child += 1
        if costs[child] <= cost:
            break
        costs[slot] = costs[child]
        entries[slot] = entries[child]
        slot = child
    costs[slot] = cost
    entries[slot] = entry
