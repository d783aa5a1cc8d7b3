"""The problems stated by a flow and a distance matrix: qap, qbap, qsap and gqap."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, StrictStr, field_validator, model_validator

from solver_core.errors import InfeasibleError, InputError, excerpt
from solver_core.problems import capacity, conditions
from solver_core.problems.arrays import (
    Array,
    Matrix,
    Vector,
    magnitude,
    matmul,
    require_shape,
    shape_text,
)
from solver_core.problems.base import Problem, Side
from solver_core.problems.conditions import Names, Pair
from solver_core.problems.short_forms import admit_short_forms


def _index_or_label(value: Any) -> int | str:
    if isinstance(value, bool) or not isinstance(value, int | np.integer | str):
        raise ValueError("must be an index or a label")
    return value if isinstance(value, str) else int(value)


Reference = Annotated[int | str, BeforeValidator(_index_or_label)]
Label = Annotated[StrictStr, Field(max_length=1000)]


class FlowProblem(Problem):
    """n facilities with flows between them, to be placed on m locations."""

    model_config = ConfigDict(json_schema_extra=admit_short_forms)

    flow: Matrix
    distance: Matrix
    linear: Matrix | None = None
    fixed: list[tuple[Reference, Reference]] = Field(default=[])
    forbidden: list[tuple[Reference, Reference]] = Field(default=[])
    facilities: list[Label] | None = None
    locations: list[Label] | None = None
    coordinates: Matrix | None = Field(None, description="A point for each location, for drawing")

    @field_validator("fixed", "forbidden", "facilities", "locations", mode="before")
    @classmethod
    def _plain_lists(cls, value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("flow", "distance"):
            shape = self.arrays[name].shape
            if shape[0] != shape[1]:
                raise InputError(f"{name} is {shape_text(shape)}, not square", name)
        n, m = len(self.flow), len(self.distance)
        require_shape(self.linear, "linear", (n, m), "a row a facility, a column a location")
        if self.coordinates is not None:
            shape = (m, self.coordinates.shape[1])
            require_shape(self.coordinates, "coordinates", shape, "a point for each location")
        self._refuse_overflow(self._objective_bound())
        _ = self.allowed
        self._check_constraints()
        return self

    def _check_constraints(self) -> None:
        """Refuses constraints that are malformed or that nothing can meet."""

    def _objective_bound(self) -> float:
        flows = float(np.abs(self.flow).sum(dtype=np.float64))
        return flows * magnitude(self.distance) + self._linear_bound()

    def _linear_bound(self) -> float:
        if self.linear is None:
            return 0.0
        return float(np.abs(self.linear).max(axis=1).sum(dtype=np.float64))

    @cached_property
    def facility_names(self) -> Names:
        return Names("facility", "facilities", len(self.flow), self.facilities)

    @cached_property
    def location_names(self) -> Names:
        return Names("location", "locations", len(self.distance), self.locations)

    @cached_property
    def allowed(self) -> Array:
        """`allowed[i, l]`: whether the pins and bans on facility i leave it location l."""
        fixed: list[Pair] = self.fixed
        return conditions.allowed_cells(
            fixed, self.forbidden, self.facility_names, self.location_names
        )

    @cached_property
    def _sparse_flow(self) -> tuple[Array, Array, Array] | None:
        if 4 * np.count_nonzero(self.flow) > self.flow.size:
            return None
        sources, sinks = np.nonzero(self.flow)
        return sources, sinks, self.flow[sources, sinks]

    @property
    def terms(self) -> int:
        return len(self.flow) + (self._sparse_flow or [self.flow])[0].size

    def pair_costs(self, solutions: Array) -> Array:
        """`flow[i][j]·distance[p[i]][p[j]]` for a solution p, or for each row of many."""
        return self.flow * self.distance[solutions[..., :, None], solutions[..., None, :]]

    def objectives(self, solutions: Array) -> Array:
        if self._sparse_flow is None:
            costs = self.pair_costs(solutions).reshape(len(solutions), -1)
        else:
            sources, sinks, amounts = self._sparse_flow
            costs = amounts * self.distance[solutions[:, sources], solutions[:, sinks]]
        values = np.ascontiguousarray(costs).sum(axis=1)
        if self.linear is None:
            return values
        return values + self.linear[np.arange(len(self.flow)), solutions].sum(axis=1)

    def feasible(self, solutions: Array) -> Array:
        return np.asarray(self.allowed[np.arange(len(self.flow)), solutions].all(axis=1))

    def violations(self, solution: Array) -> list[str]:
        banned = np.flatnonzero(~self.allowed[np.arange(len(solution)), solution])
        return super().violations(solution) + [
            f"{self.facility_names(i)} may not be at {self.location_names(solution[i])}"
            for i in banned.tolist()
        ]

    def location_name(self, location: int) -> str:
        return self.location_names(location)

    def labelled(self, solution: Array) -> dict[str, str] | None:
        if self.facilities is None and self.locations is None:
            return None
        facility, location = self.facility_names.label, self.location_names.label
        return {facility(i): location(l) for i, l in enumerate(solution.tolist())}

    def _in_facility_order(self, assignment: Mapping[str, Any]) -> list[Any]:
        """The reverse of `labelled`, in which an index stands as text where labels are missing."""
        facility, location = self.facility_names, self.location_names
        places = {
            facility.index(facility.unlabelled(name), "assignment"): location.unlabelled(place)
            for name, place in assignment.items()
        }
        for i in range(facility.count):
            if i not in places:
                raise InputError(f"assignment gives no location for {facility(i)}", "assignment")
        return [places[i] for i in range(facility.count)]

    def _location(self, value: Any, side: Side, field: str) -> int:
        return self.location_names.index(value, field)

    def _independent_mean(self, chances: Array) -> float:
        """The mean objective if each facility i took location l with `chances[i, l]`."""
        flow = self.flow.astype(np.float64)
        own = np.einsum("ii,il,ll", flow, chances, self.distance)
        np.fill_diagonal(flow, 0)
        rows, kind = _distinct_rows(chances)
        between = matmul(matmul(rows, self.distance), rows.T)[np.ix_(kind, kind)]
        linear = 0 if self.linear is None else (self.linear * chances).sum()
        return float((flow * between).sum() + own + linear)


def _distinct_rows(matrix: Array) -> tuple[Array, list[int]]:
    """The distinct rows of a matrix, and for each row which of them it is."""
    seen: dict[bytes, int] = {}
    kind = [seen.setdefault(row.tobytes(), len(seen)) for row in matrix]
    return matrix[np.unique(kind, return_index=True)[1]], kind


class OneToOneProblem(FlowProblem):
    """Each location takes one facility at most."""

    @property
    def sides(self) -> tuple[Side, ...]:
        return (Side(len(self.flow), len(self.distance), distinct=True),)

    def _check_constraints(self) -> None:
        n, m = self.allowed.shape
        if m < n:
            message = f"too few locations: flow has {n} facilities but distance has {m} locations"
            raise InfeasibleError(message, "distance")
        conditions.refuse_shared_pins(self.fixed, self.facility_names, self.location_names)
        self.any_solution()

    def any_solution(self) -> Array:
        if self.allowed.all():
            return np.arange(len(self.flow))
        return conditions.matching(self.allowed, self.facility_names, self.location_names)


class Qap(OneToOneProblem):
    """Minimise Σ flow[i][j]·distance[p[i]][p[j]] + Σ linear[i][p[i]], one facility a location."""

    type: Literal["qap"]

    def _objective_bound(self) -> float:
        bound = super()._objective_bound()
        if self._fits(bound) or len(self.distance) < len(self.flow):
            return bound
        # No distance is used twice, so at worst the largest flows meet the largest distances.
        flows, distances = (np.sort(np.abs(a), axis=None)[::-1] for a in (self.flow, self.distance))
        with np.errstate(over="ignore"):
            products = flows.astype(np.float64) * distances[: flows.size]
            return float(products.sum()) + self._linear_bound()

    def average(self) -> float | None:
        pinned = self.allowed.sum(axis=1) == 1
        spare = ~self.allowed[pinned].any(axis=0)
        if not self.allowed[np.ix_(~pinned, spare)].all():
            return None  # counting the assignments that avoid bans is #P-hard
        count = int(spare.sum())
        mean = self._independent_mean(
            np.where(pinned[:, None], self.allowed, spare / max(count, 1))
        )
        if count < 2:
            return mean
        # Unlike independent draws, two free facilities never meet at one location.
        flow = self.flow[np.ix_(~pinned, ~pinned)].astype(np.float64)
        distance = self.distance[np.ix_(spare, spare)].astype(np.float64)
        apart = (distance.sum() - distance.trace()) / (count * (count - 1))
        return mean + float((flow.sum() - flow.trace()) * (apart - distance.mean()))


class Qbap(OneToOneProblem):
    """Minimise the largest flow[i][j]·distance[p[i]][p[j]], one facility a location."""

    type: Literal["qbap"]

    def _check_constraints(self) -> None:
        for name, given in (("linear", self.linear is not None), ("maximize", self.maximize)):
            if given:
                raise InputError(f"a qbap takes no {name}: it minimises its dearest pair", name)
        super()._check_constraints()

    def _objective_bound(self) -> float:
        return magnitude(self.flow) * magnitude(self.distance)

    @property
    def terms(self) -> int:
        return self.flow.size

    def objectives(self, solutions: Array) -> Array:
        return self.pair_costs(solutions).max(axis=(1, 2))


class SharedProblem(FlowProblem):
    """Facilities may share a location."""

    @property
    def sides(self) -> tuple[Side, ...]:
        return (Side(len(self.flow), len(self.distance), distinct=False),)


class Qsap(SharedProblem):
    """As qap, but any number of facilities may share a location."""

    type: Literal["qsap"]

    def any_solution(self) -> Array:
        return self.allowed.argmax(axis=1)

    def average(self) -> float:
        return self._independent_mean(self.allowed / self.allowed.sum(axis=1, keepdims=True))


class Gqap(SharedProblem):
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
