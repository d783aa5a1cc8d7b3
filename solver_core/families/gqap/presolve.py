"""Reduces a qsap or a gqap to the one form that their kernels take."""

import numpy as np

from solver_core.families.gqap.move_table import ReducedGqap
from solver_core.families.gqap.problem import Gqap, ManyToOneProblem
from solver_core.jit.precision import cost_offset, wide_type
from solver_core.model.arrays import Array, magnitude
from solver_core.model.pins import Pins, part
from solver_core.search.rules.folding import whole_loads


class GqapPresolve:
    """Folds `maximize` into the signs, and pins and diagonal flows into the linear term."""

    def __init__(self, problem: ManyToOneProblem) -> None:
        pins = Pins(problem)
        self._pins = pins
        free = pins.free
        bound = float(np.abs(problem.flow).sum(dtype=np.float64)) * magnitude(problem.distance)
        bound += len(problem.flow) * magnitude(problem.linear)
        number = wide_type(problem.whole, bound)

        flow = problem.sign * part(problem.flow, free, free, number)
        np.fill_diagonal(flow, 0)
        distance: Array = problem.distance.astype(number)
        linear = problem.sign * pins.placement_costs(np.arange(len(distance)), number)

        sizes, room = _whole_sizes(problem)
        np.subtract.at(room, pins.taken, sizes[pins.pinned])
        fitting = problem.allowed.T & (sizes <= room[:, None])
        # Pins may leave a facility no room. Then nothing is feasible, but it must stand somewhere.
        allowed = np.where(fitting.any(axis=0), fitting, problem.allowed.T)
        rise = distance - np.diagonal(distance)
        self.problem = ReducedGqap(
            outflow=flow,
            inflow=flow.T.copy(),
            distance=distance,
            linear=linear.T.copy(),
            constant=number(0 if problem.whole else cost_offset(bound)),
            allowed=allowed[:, free].copy(),
            sizes=sizes[free],
            room=room,
            mutual=flow + flow.T,
            detour=rise + rise.T,
        )

    def encode(self, solution: Array) -> Array:
        return np.asarray(solution[self._pins.free])

    def decode(self, encoded: Array) -> Array:
        return self._pins.solution(self._pins.free, encoded)


def _whole_sizes(problem: ManyToOneProblem) -> tuple[Array, Array]:
    """The sizes and each location's room as int64; fractions are scaled up to 60 bits."""
    if not isinstance(problem, Gqap):
        return np.zeros(len(problem.flow), np.int64), np.zeros(len(problem.distance), np.int64)
    demands, room, _ = whole_loads(problem.load_limits())
    return demands[:, 0], room[:, 0].copy()
