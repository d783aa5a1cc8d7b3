"""What searches share whose every cycle sets out afresh."""

import numpy as np

from solver_core.model.arrays import Array

# A start holds a solution for its next cycle, or this in the first entry if it must make one.
UNMADE = -1


def first_solution(initial: Array | None, length: int) -> Array:
    return np.full(length, UNMADE) if initial is None else initial.copy()
