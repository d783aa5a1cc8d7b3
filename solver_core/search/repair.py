"""Repairs a permutation that breaks bans, by augmenting paths."""

from solver_core.jit.compiling import inner
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array


@inner
def repair(allowed: Array, assignment: Array, stream: Array, scratch: Array) -> None:
    """Moves each banned facility along a shortest chain of allowed moves, chosen at random.

    `allowed` is the flat size×size matrix, or empty if all is allowed. Some permutation must meet
    it. `scratch` has room for three times the size.
    """
    if len(allowed) == 0:
        return
    size = len(assignment)
    occupant = scratch[:size]
    reached_by = scratch[size : 2 * size]
    queue = scratch[2 * size :]
    for facility in range(size):
        if not allowed[facility * size + assignment[facility]]:
            occupant[assignment[facility]] = -1
            assignment[facility] = -1
        else:
            occupant[assignment[facility]] = facility
    for homeless in range(size):
        if assignment[homeless] >= 0:
            continue
        for location in range(size):
            reached_by[location] = -1
        queue[0] = homeless
        head = 0
        tail = 1
        vacant = -1
        while vacant < 0:
            facility = queue[head]
            offset = random_below(stream, size)
            head += 1
            for step in range(offset, offset + size):
                location = step - size if step >= size else step
                if reached_by[location] < 0 and allowed[facility * size + location]:
                    reached_by[location] = facility
                    if occupant[location] < 0:
                        vacant = location
                        break
                    queue[tail] = occupant[location]
                    tail += 1
        while vacant >= 0:
            facility = reached_by[vacant]
            occupant[vacant] = facility
            assignment[facility], vacant = vacant, assignment[facility]
