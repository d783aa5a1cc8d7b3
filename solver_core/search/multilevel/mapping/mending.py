"""Makes an assignment keep the pins and bans, by moving few facilities."""

import numpy as np

from solver_core.jit.compiling import inlined, kernel
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.multilevel.mapping.swaps import VACANT, Occupancy, Swaps
from solver_core.search.multilevel.problem import SparseProblem, placement_cost

_FAR_TRIES = 200  # they find a swap unless under a tenth of the locations are allowed


@kernel
def mend(swaps: Swaps, layout: Occupancy, feasible: Array, stream: Array) -> None:
    """Swaps each misplaced facility to an allowed location, a near one if it can.

    Failing that, it goes where the `feasible` assignment has it. So does the facility that it
    displaces, unless that may take its place, and so on. No location of `layout` is closed.
    """
    problem = swaps.problem
    place = layout.assignment
    listed = swaps.nearest.shape[1]
    for misplaced in range(len(place)):
        mover = misplaced
        here = place[mover]
        while mover != VACANT and not _may_be_at(problem, mover, here):
            there = feasible[mover]
            is_free = mover == misplaced and problem.pins[mover] < 0
            for attempt in range(listed + _FAR_TRIES if is_free else 0):
                far = random_below(stream, len(layout.occupants))
                other = swaps.nearest[here, attempt] if attempt < listed else far
                rival = layout.occupants[other]
                if _may_be_at(problem, mover, other) and _may_be_at(problem, rival, here):
                    there = other
                    break
            displaced = layout.occupants[there]
            place[mover] = there
            layout.occupants[there] = mover
            layout.occupants[here] = displaced
            if displaced != VACANT:
                place[displaced] = here
            mover = displaced


@inlined
def _may_be_at(problem: SparseProblem, facility: int, location: int) -> bool:
    if facility == VACANT:
        return True
    if problem.pins[facility] >= 0:
        return bool(problem.pins[facility] == location)
    return bool(placement_cost(problem.placements, facility, location) < np.inf)
