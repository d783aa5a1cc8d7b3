"""Polishes a start that may be right as a whole but rough in its details, by annealing it.

Too little heat leaves its faults in, and too much melts it. So it is annealed from ever higher
temperatures, each time from the best so far, until a run shows that it has melted.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from solver_core.families.qap.auto.annealing import Annealing
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.mapping.swaps import Occupancy
from solver_core.search.relaxations.scouting import Step

# The points of the cooling schedule at which the runs begin. The first is a plain descent.
_RUNGS = (1.0, 0.75, 0.55, 0.35, 0.15)
_TEMPERATURES = 6  # of a run at the least effort: some tens of milliseconds
# A run has melted the start if it loses this share of what the heat had added to the cost.
_MELTED_SHARE = 0.1


class Reheating:
    """The polish of an annealed problem."""

    def __init__(self, method: Annealing) -> None:
        self._method = method

    def steps(self, solution: Array, effort: int) -> Iterator[Step]:
        """One step for each temperature of each run, which are longer with more `effort`.

        With no effort there is only the descent.
        """
        lowest = np.inf
        for rung in _RUNGS if effort else _RUNGS[:1]:
            state = self._method.layout(solution)
            costs: list[float] = []
            for progress in np.linspace(rung, 1, _TEMPERATURES * effort if rung < 1 else 1):
                yield partial(self._anneal, state, float(progress), costs)
            if costs[-1] <= lowest:
                lowest = costs[-1]
                solution = state.assignment
            elif costs[-1] - lowest > _MELTED_SHARE * (max(costs) - lowest):
                return

    def _anneal(
        self,
        state: Occupancy,
        progress: float,
        costs: list[float],
        workspace: None,
        monitor: Monitor,
    ) -> None:
        costs.append(self._method.anneal(state, monitor, progress))
