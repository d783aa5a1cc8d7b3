"""The set of solutions that one tabu search has visited, held as 64-bit fingerprints."""

from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined
from solver_core.jit.random import scramble
from solver_core.model.arrays import Array

_STAMP, _COUNT = range(2)


class Visited(NamedTuple):
    """An open-addressed table. A slot is taken only if it bears the current stamp."""

    slots: Array  # rows of (fingerprint, stamp)
    state: Array  # the current stamp, and how many slots bear it


def visited_set(patience: int) -> Visited:
    """A set with room for the walk of a tabu search that gives up after `patience` moves."""
    size = 1 << min(22, max(13, (32 * patience).bit_length()))
    return Visited(np.zeros((size, 2), np.uint64), np.zeros(2, np.uint64))


@inlined
def placement(facility: int, location: int) -> np.uint64:
    """A solution's fingerprint is the exclusive or of this over its facilities."""
    return scramble(np.uint64(((facility + 1) << 32) + location))


@inlined
def forget(visited: Visited) -> None:
    visited.state[_STAMP] += np.uint64(1)
    visited.state[_COUNT] = 0


@inlined
def visit(visited: Visited, fingerprint: np.uint64) -> bool:
    """Adds a solution and says whether it was new. A set that gets half full starts again."""
    slots, state = visited
    if state[_COUNT] > np.uint64(len(slots) // 2):
        forget(visited)
    mask = np.uint64(len(slots) - 1)
    slot = fingerprint & mask
    while slots[slot, 1] == state[_STAMP]:
        if slots[slot, 0] == fingerprint:
            return False
        slot = (slot + np.uint64(1)) & mask
    slots[slot, 0] = fingerprint
    slots[slot, 1] = state[_STAMP]
    state[_COUNT] += np.uint64(1)
    return True
