"""The generalized quadratic assignment problem, and the semi-assignment problem."""

from functools import cached_property
from typing import Literal

import numpy as np

from solver_core.families.gqap import capacity
from solver_core.model.arrays import Array, Vector, require_shape
from solver_core.model.errors import InputError, excerpt
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Side


class ManyToOneProblem(FlowProblem):
    """Facilities may share a location."""

    @property
    def sides(self) -> tuple[Side, ...]:
        return (Side(len(self.flow), len(self.distance), distinct=False),)


class Qsap(ManyToOneProblem):
    """As qap, but any number of facilities may share a location."""

    type: Literal["qsap"]

    def any_solution(self) -> Array:
        return self.allowed.argmax(axis=1)

    def average(self) -> float:
        return self._independent_mean(self.allowed / self.allowed.sum(axis=1, keepdims=True))


class Gqap(ManyToOneProblem):
    """As qsap, but the sizes of the facilities at a location must fit its capacity."""

    type: Literal["gqap"]
    sizes: Vector
    capacities: Vector

    def _check_constraints(self) -> None:
        require_shape(self.sizes, "sizes", (len(self.flow),), "one for each facility")
        require_shape(self.capacities, "capacities", (len(self.distance),), "one for each location")
        for name in ("sizes", "capacities"):
            values = self.arrays[name]
            if values.min() < 0:
                cell = f"{name}[{values.argmin()}]"
                raise InputError(f"{cell} is {excerpt(values.min().item())}, below zero", cell)
        if self.sizes.sum(dtype=np.float64) > 2**61:
            raise InputError("sizes add up to more than 64 bits can hold (overflow)", "sizes")
        capacity.refuse_infeasible(
            self.sizes, self.room, self.allowed, self.facility_names, self.location_names
        )

    @cached_property
    def room(self) -> Array:
        """The largest load that each location takes, in the number type of `sizes`."""
        return capacity.room(self.sizes, self.capacities)

    def _location_traits(self) -> list[Array]:
        return [*super()._location_traits(), self.room]

    def loads(self, solutions: Array) -> Array:
        loads = np.zeros((len(solutions), len(self.distance)), self.sizes.dtype)
        np.add.at(loads, (np.arange(len(solutions))[:, None], solutions), self.sizes[None, :])
        return loads

    def feasible(self, solutions: Array) -> Array:
        return super().feasible(solutions) & (self.loads(solutions) <= self.room).all(axis=1)

    def violations(self, solution: Array) -> list[str]:
        loads = self.loads(solution[np.newaxis])[0]
        return super().violations(solution) + [
            f"{self.location_names(l)} holds {loads[l]} but its capacity is {self.capacities[l]}"
            for l in np.flatnonzero(loads > self.room).tolist()
        ]

    def any_solution(self) -> Array | None:
        return capacity.best_fit(self.sizes, self.room, self.allowed)
