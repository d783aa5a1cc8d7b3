"""The generalized quadratic assignment problem, and the semi-assignment problem."""

from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from solver_core.families.gqap import capacity
from solver_core.model.arrays import Array, VectorOrMatrix, refuse_negative, require_shape
from solver_core.model.blocks import LoadLimits
from solver_core.model.conditions import Names
from solver_core.model.errors import InputError
from solver_core.model.flow_data import Label
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Side


class ManyToOneProblem(FlowProblem):
    """Facilities may share a location."""

    @property
    def sides(self) -> tuple[Side, ...]:
        return (Side(*self.shape, distinct=False),)


class Qsap(ManyToOneProblem):
    """As qap, but any number of facilities may share a location."""

    type: Literal["qsap"]

    def _first_attempt(self) -> Array:
        return self.allowed_cells.lowest.copy()

    def average(self) -> float | None:
        if self.rules.restrict:
            return None
        cells = self.allowed_cells
        if (cells.settled[cells.banned_facilities] >= 0).all():
            return self._costs.uniform_mean(cells.settled, distinct=False)
        if not self.affords_tables(self.held_distance):
            return None
        return self._costs.independent_mean(self.allowed / self.allowed.sum(axis=1, keepdims=True))


class Gqap(ManyToOneProblem):
    """As qsap, but the sizes of the facilities at a location must fit its capacity."""

    type: Literal["gqap"]
    sizes: VectorOrMatrix
    capacities: VectorOrMatrix
    minimums: VectorOrMatrix | None = Field(None, description="The least load of each location")
    resources: list[Label] | None = Field(None, description="A label for each column of `sizes`")

    def _check_constraints(self) -> None:
        columns = self.sizes.shape[1:]
        each = "a row for each {}, a column for each resource" if columns else "one for each {}"
        require_shape(self.sizes, "sizes", (self.shape[0], *columns), each.format("facility"))
        refuse_negative(self.sizes, "sizes")
        for name, limits in (("capacities", self.capacities), ("minimums", self.minimums)):
            require_shape(limits, name, (self.shape[1], *columns), each.format("location"))
            refuse_negative(limits, name)
        if self.demands.sum(axis=0, dtype=np.float64).max() > 2**61:
            raise InputError("sizes add up to more than 64 bits can hold (overflow)", "sizes")
        for name in self.rule_fields:
            self.require_full_matrices("more than one resource" if name == "sizes" else name, name)
        capacity.refuse_infeasible(self)

    @property
    def demands(self) -> Array:
        """`sizes`, with a row for each facility and a column for each resource."""
        return self.sizes.reshape(self.shape[0], -1)

    @cached_property
    def room(self) -> Array:
        """The largest load of each location and resource, in the number type of `sizes`."""
        return capacity.room(self.demands, self.by_resource(self.capacities))

    @cached_property
    def floor(self) -> Array:
        """The least load of each location and resource, in the number type of `sizes`."""
        if self.minimums is None:
            return np.zeros_like(self.room)
        return capacity.floor(self.demands, self.by_resource(self.minimums))

    def by_resource(self, limits: Array) -> Array:
        """Capacities or minimums, with a row for each location and a column for each resource."""
        return limits.reshape(self.shape[1], -1)

    @cached_property
    def resource_names(self) -> Names:
        return Names("resource", "resources", self.demands.shape[1], self.resources)

    def of_resource(self, resource: int) -> str:
        """What follows an amount in a message: " of memory", or nothing for a lone resource."""
        names = self.resource_names
        return f" of {names(resource)}" if names.count > 1 or names.labels else ""

    @property
    def rule_fields(self) -> list[str]:
        in_use = {"sizes": self.demands.shape[1] > 1, "minimums": self.floor.any()}
        return super().rule_fields + [name for name, used in in_use.items() if used]

    def _location_traits(self) -> list[Array]:
        return [*super()._location_traits(), self.room, self.floor]

    def load_limits(self) -> LoadLimits:
        return LoadLimits(self.demands, self.room, self.floor)

    def loads(self, solutions: Array) -> Array:
        """The load of each solution, location and resource."""
        loads = np.zeros((len(solutions), *self.room.shape), self.sizes.dtype)
        cells = np.arange(len(solutions))[:, None], solutions
        for resource, sizes in enumerate(self.demands.T):
            np.add.at(loads[:, :, resource], cells, sizes[None, :])
        return loads

    def feasible(self, solutions: Array) -> Array:
        loads = self.loads(solutions)
        within = (loads <= self.room) & (loads >= self.floor)
        return super().feasible(solutions) & within.all(axis=(1, 2))

    def violations(self, solution: Array) -> list[str]:
        loads = self.loads(solution[np.newaxis])[0]
        limits = [("capacity", self.capacities, loads > self.room)]
        if self.minimums is not None:
            limits.append(("minimum", self.minimums, loads < self.floor))
        return super().violations(solution) + [
            f"{self.location_names(l)} holds {loads[l, r]}{self.of_resource(r)} "
            f"but its {name} is {self.by_resource(limit)[l, r]}"
            for name, limit, broken in limits
            for l, r in np.argwhere(broken).tolist()
        ]

    def _first_attempt(self) -> Array | None:
        return capacity.best_fit(self.demands, self.room, self.allowed_cells)
