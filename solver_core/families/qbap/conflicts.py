"""The pairs of a qbap solution that reach a threshold, and how many each move would leave.

A pair's cost rises with its distance, so a threshold is a limit on the rank of that distance.
Flows of either sign and in either direction each have a layer of limits and ranks. The table is
then all int32, whatever the user's numbers.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from solver_core.families.qbap.pairs import ReducedQbap
from solver_core.jit.compiling import inlined, inner
from solver_core.jit.lanes import LANES, aligned, load, pointer, spread, store
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted

NO_LIMIT = 2**31 - 1


class Layers(NamedTuple):
    """Facilities i and j at a and b cost the most of factors[k, i, j] · values[k, ranks[k, a, b]].

    Over all layers k, that is the same from either end of the pair.
    """

    factors: Array  # below zero where a pair is not in the layer
    values: Array  # ascending
    ranks: Array  # -1 on the diagonal; rows are padded to whole vectors


class Conflicts(NamedTuple):
    """`table[i, l]`: the weight of the conflicts that facility i would have at location l."""

    assignment: Array
    table: Array
    limits: Array  # [k, i, j]: the highest rank that is no conflict
    weights: Array  # [i, j], symmetric; [i, i] is for a ban or the facility's flow to itself
    barred: Array  # [i, l]: whether facility i is in conflict there by itself


def new_conflicts(layers: Layers) -> Conflicts:
    """Allocates a table of conflicts of the size that `layers` needs."""
    facilities = layers.factors.shape[1]
    (_, size, width) = layers.ranks.shape
    return Conflicts(
        assignment=np.zeros(size, np.int64),
        table=aligned(size * width, np.int32).reshape(size, width),
        limits=np.zeros(layers.factors.shape, np.int32),
        weights=np.zeros((facilities, facilities), np.int32),
        barred=np.zeros((size, size), bool),
    )


@intrinsic
def _above(_: Any, ranks: Any, limit: Any, weight: Any) -> Any:
    """`weight` in the lanes where `ranks` is above `limit`, and zero in the others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        beyond = builder.icmp_signed(">", arguments[0], arguments[1])
        return builder.select(beyond, arguments[2], arguments[2].type(None))

    return ranks(ranks, ranks, ranks), emit


@inlined
def charge(layers: Layers, conflicts: Conflicts, i: int, j: int, weight: int) -> None:
    """Adds `weight` to facility j's row, wherever it would be in conflict with facility i."""
    size, width = conflicts.table.shape
    row = pointer(conflicts.table, j * width)
    for layer in range(len(conflicts.limits)):
        if conflicts.limits[layer, i, j] != NO_LIMIT:
            ranks = pointer(layers.ranks, (layer * size + conflicts.assignment[i]) * width)
            limit = spread(row, conflicts.limits[layer, i, j])
            amount = spread(row, weight)
            for at in range(0, width, LANES):
                store(row, at, load(row, at) + _above(load(ranks, at), limit, amount))


@inlined
def clashes(layers: Layers, conflicts: Conflicts, i: Any, j: Any, here: Any, there: Any) -> int:
    """In how many layers facility i at `here` and j at `there` would be in conflict."""
    count = 0
    for layer in range(len(conflicts.limits)):
        count += layers.ranks[layer, here, there] > conflicts.limits[layer, i, j]
    return count


@inner
def set_threshold(
    problem: ReducedQbap, layers: Layers, conflicts: Conflicts, monitor: Monitor, threshold: Any
) -> None:
    """Builds the table for pairs that cost `threshold` or more. Once halted it gives up."""
    facilities = len(problem.flow)
    size = len(problem.distance)
    for i in range(facilities):
        for location in range(size):
            too_costly = problem.flow[i, i] * problem.distance[location, location] >= threshold
            conflicts.barred[i, location] = too_costly or not problem.allowed[i, location]
            conflicts.table[i, location] = conflicts.barred[i, location] * conflicts.weights[i, i]
    for j in range(facilities):
        if halted(monitor):
            return
        for i in range(facilities):
            for layer in range(len(layers.values)):
                factor = layers.factors[layer, i, j]
                values = layers.values[layer]
                conflicts.limits[layer, i, j] = _limit(factor, values, threshold)
            charge(layers, conflicts, i, j, conflicts.weights[i, j])


@inlined
def _limit(factor: Any, values: Array, threshold: Any) -> int:
    low = -1
    high = len(values) - 1
    if factor < 0 or factor * values[high] < threshold:
        return NO_LIMIT
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if factor * values[middle] < threshold else (low, middle)
    return low


@inlined
def move(layers: Layers, conflicts: Conflicts, facility: int, target: int) -> None:
    """Gives the entry `facility` of the assignment the location `target`, in O(nm)."""
    size, width = conflicts.table.shape
    facilities = len(conflicts.weights)
    source = conflicts.assignment[facility]
    conflicts.assignment[facility] = target
    if facility >= facilities:
        return
    weights = pointer(conflicts.weights, facility * facilities)
    for layer in range(len(conflicts.limits)):
        limits = pointer(conflicts.limits, (layer * facilities + facility) * facilities)
        before = pointer(layers.ranks, (layer * size + source) * width)
        after = pointer(layers.ranks, (layer * size + target) * width)
        for other in range(facilities):
            if limits[other] != NO_LIMIT:
                row = pointer(conflicts.table, other * width)
                limit = spread(row, limits[other])
                weight = spread(row, weights[other])
                for at in range(0, width, LANES):
                    kept = load(row, at) - _above(load(before, at), limit, weight)
                    store(row, at, kept + _above(load(after, at), limit, weight))
