"""Means and extremes over all pairs of locations, without a full matrix for a formula."""

from collections.abc import Iterator

import numpy as np

from solver_core.model.arrays import Array, magnitude
from solver_core.model.formulas import Formula
from solver_core.model.matrices import Distances

# This many distances take a few tenths of a second to compute or to sort.
AFFORDABLE_PAIRS = 4096**2


def is_summable(distance: Distances, most_pairs: int = AFFORDABLE_PAIRS) -> bool:
    """Whether the pairs of locations are few, in a table already, or counted by their formula."""
    if not isinstance(distance, Formula):
        return True
    return len(distance) ** 2 <= most_pairs or distance.tally is not None


def largest(distance: Distances) -> float:
    """No distance is larger in size. Among scattered points, all may be somewhat smaller."""
    return distance.largest if isinstance(distance, Formula) else magnitude(distance)


def own_distances(distance: Distances) -> Array:
    """The distance from each location to itself."""
    everywhere = np.arange(len(distance))
    return np.asarray(distance[everywhere, everywhere])


def total_apart(distance: Distances) -> float:
    """The sum of the distances between all ordered pairs of different locations."""
    pieces = _pieces(distance)
    return sum(float((values.astype(np.float64) * counts).sum()) for values, counts in pieces)


def extremes(distance: Distances, count: int, sign: int) -> Array:
    """The `count` least distances between different locations, or with `sign` -1 the largest.

    The most extreme comes first, and each ordered pair counts.
    """
    best = np.zeros(0, distance.dtype)
    for values, counts in _pieces(distance) if count else ():
        values = sign * values
        if not isinstance(counts, int):
            order = np.argsort(values)
            taken = np.diff(np.minimum(counts[order].cumsum(), count), prepend=0)
            values = np.repeat(values[order], taken)
        best = np.concatenate([best, values])
        if len(best) > count:
            best = np.partition(best, count)[:count]
    return np.asarray(sign * np.sort(best))


def longest(distance: Distances, count: int) -> Array:
    """The sizes of the `count` largest entries, the diagonal included, in falling order."""
    if isinstance(distance, Formula):
        most = len(distance) * (len(distance) - 1)
        highest = extremes(distance, min(count, most), -1)
        lowest = extremes(distance, min(count, most - len(highest)), 1)
        distance = np.concatenate([own_distances(distance), highest, lowest])
    return np.sort(np.abs(distance), axis=None)[::-1][:count]


def _pieces(distance: Distances) -> Iterator[tuple[Array, Array | int]]:
    """Some of the distances between different locations at a time, and how often each occurs."""
    if not isinstance(distance, Formula):
        yield distance[~np.eye(len(distance), dtype=bool)], 1
    elif distance.tally is not None:
        yield distance.tally
    else:
        everywhere = np.arange(len(distance))
        for rows, block in distance.blocks(everywhere):
            yield block[rows[:, None] != everywhere], 1


def sums_with(distance: Distances, locations: Array, others: Array) -> tuple[Array, Array]:
    """For each of `locations`, the sums of its distances to and from those marked in `others`."""
    if not isinstance(distance, Formula):
        outward = distance[locations].sum(axis=1, where=others, dtype=np.float64)
        return outward, distance.T[locations].sum(axis=1, where=others, dtype=np.float64)
    blocks = distance.blocks(locations)
    sums = [block.sum(axis=1, where=others, dtype=np.float64) for _, block in blocks]
    both_ways = np.concatenate([np.zeros(0), *sums])
    return both_ways, both_ways
