"""What the problems that have a flow and a distance matrix share: qap, qbap, qsap and gqap."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, StrictStr, field_validator, model_validator

from solver_core.model import conditions
from solver_core.model.arrays import (
    Array,
    Matrix,
    magnitude,
    matmul,
    require_shape,
    shape_text,
)
from solver_core.model.conditions import Names, Pair
from solver_core.model.errors import InfeasibleError, InputError
from solver_core.model.problem import Problem, Side
from solver_core.model.short_forms import admit_short_forms
from solver_core.model.symmetry import Symmetry


def _index_or_label(value: Any) -> int | str:
    if isinstance(value, bool) or not isinstance(value, int | np.integer | str):
        raise ValueError("must be an index or a label")
    return value if isinstance(value, str) else int(value)


Reference = Annotated[int | str, BeforeValidator(_index_or_label)]
Label = Annotated[StrictStr, Field(max_length=1000)]


class FlowProblem(Problem):
    """n facilities with flows between them, to be placed on m locations."""

    model_config = ConfigDict(json_schema_extra=admit_short_forms)
    is_bottleneck: ClassVar[bool] = False  # whether the objective is the largest pair, not the sum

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
        n = len(self.flow)
        m = len(self.distance)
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

    def symmetry(self) -> Symmetry:
        return Symmetry([self.distance], self._location_traits())

    def _location_traits(self) -> list[Array]:
        """What sets locations apart besides their distances, as arrays with a row for each."""
        return [self.allowed.T] + ([] if self.linear is None else [self.linear.T])

    def location_name(self, location: int) -> str:
        return self.location_names(location)

    def labelled(self, solution: Array) -> dict[str, str] | None:
        if self.facilities is None and self.locations is None:
            return None
        facility = self.facility_names.label
        location = self.location_names.label
        return {facility(i): location(l) for i, l in enumerate(solution.tolist())}

    def _in_facility_order(self, assignment: Mapping[str, Any]) -> list[Any]:
        """The reverse of `labelled`, in which an index stands as text where labels are missing."""
        facility = self.facility_names
        location = self.location_names
        places: dict[int, Any] = {}
        for name, place in assignment.items():
            i = facility.index(facility.unlabelled(name), "assignment")
            where = location.unlabelled(place)
            if places.get(i, where) != where:
                raise InputError(f"assignment gives {facility(i)} two locations", "assignment")
            places[i] = where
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
