"""What the problems that have a flow and a distance matrix share: qap, qbap, qsap and gqap."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, Field, StrictStr, field_validator, model_validator
from scipy.sparse import csr_array

from solver_core.model import conditions
from solver_core.model.arrays import (
    Array,
    Matrix,
    Vector,
    is_whole,
    magnitude,
    refuse_negative,
    require_shape,
    shape_text,
    total,
)
from solver_core.model.blocks import Blocks, LoadLimits
from solver_core.model.conditions import Names, Pair
from solver_core.model.contradictions import Contradictions
from solver_core.model.costs import Costs
from solver_core.model.errors import InputError
from solver_core.model.formulas import Formula
from solver_core.model.problem import Problem, Side
from solver_core.model.rule_fields import (
    DistanceRules,
    ExtraTerms,
    FacilityLists,
    PartialAssignment,
    Reference,
    RelocationLimit,
)
from solver_core.model.rules import (
    Rules,
    merged,
    resolved_current,
    resolved_lists,
    resolved_spacings,
)
from solver_core.model.short_forms import admit_short_forms, are_groups
from solver_core.model.symmetry import Symmetry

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
    together: FacilityLists = Field(default=[], description="Each list shares one location")
    apart: FacilityLists = Field(default=[], description="No two of a list share a location")
    min_distance: DistanceRules = Field(default=[], description="[facility, facility, least]")
    max_distance: DistanceRules = Field(default=[], description="[facility, facility, most]")
    extra_terms: ExtraTerms = Field(default=[], description="Added to the objective")
    current: PartialAssignment | None = Field(None, description="Today's assignment")
    max_relocations: RelocationLimit | None = Field(
        None, description="At most this many facilities leave their `current` location"
    )
    relocation_cost: Vector | None = Field(
        None, description="The price of leaving the `current` location"
    )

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
        self._check_rule_fields()
        self._refuse_overflow(self._objective_bound())
        _ = self.allowed, self.rules
        self._check_constraints()
        if self.rules.restrict:
            self._refuse_contradictions()
        return self

    def _refuse_contradictions(self) -> None:
        names = self.facility_names, self.location_names
        together = resolved_lists(self.together, "together", self.facility_names)
        Contradictions(
            self.blocks(), together, self.allowed, names, self.sides[0].distinct
        ).refuse()

    def blocks(self) -> Blocks:
        """The problem with each `together` group as one facility."""
        return Blocks(self.rules, self.allowed, self.load_limits())

    def load_limits(self) -> LoadLimits:
        """Where locations are not shared, a seat is the one resource; otherwise there is none."""
        seats = int(self.sides[0].distinct)
        room = np.ones((len(self.distance), seats), np.int64)
        return LoadLimits(np.ones((len(self.flow), seats), np.int64), room, np.zeros_like(room))

    def _check_rule_fields(self) -> None:
        for k, term in enumerate(self.extra_terms):
            name = f"extra_terms[{k}]"
            require_shape(term["flow"], f"{name}.flow", self.flow.shape, "as flow is")
            require_shape(
                term["distance"], f"{name}.distance", self.distance.shape, "as distance is"
            )
        for name in ("max_relocations", "relocation_cost"):
            if getattr(self, name) is not None and self.current is None:
                raise InputError(f"{name} needs current, today's assignment", name)
        for name in ("min_distance", "max_distance"):
            if getattr(self, name) and are_groups(self.distance):
                fault = f"{name} needs real distances, and groups only tell who shares a location"
                raise InputError(f"{fault}; use together or apart", name)
        costs = self.relocation_cost
        require_shape(costs, "relocation_cost", (len(self.flow),), "one for each facility")
        refuse_negative(costs, "relocation_cost")

    def _check_constraints(self) -> None:
        """Refuses constraints that are malformed or that nothing can meet."""

    def _objective_bound(self) -> float:
        return self._linear_bound() + sum(
            float(np.abs(flow).sum(dtype=np.float64)) * magnitude(distance)
            for flow, distance in self.products
        )

    def _linear_bound(self) -> float:
        bound = total(self.relocation_cost)
        if self.linear is None:
            return bound
        return bound + total(np.abs(self.linear).max(axis=1))

    @property
    def held_flow(self) -> Array | csr_array:
        return self.flow

    @property
    def held_distance(self) -> Array | Formula:
        return self.distance

    @property
    def held_linear(self) -> Array | csr_array | None:
        return self.linear

    @cached_property
    def pinned(self) -> Array:
        """The location to which each facility is fixed, or -1."""
        pinned = np.full(len(self.flow), -1)
        for i, l in self.fixed:
            pinned[self.facility_names.index(i, "fixed")] = self.location_names.index(l, "fixed")
        return pinned

    @cached_property
    def bans(self) -> csr_array:
        """`bans[i, l]`: whether facility i is forbidden at location l."""
        return csr_array(~self.allowed & (self.pinned < 0)[:, None])

    @property
    def arrays(self) -> dict[str, Array]:
        arrays = super().arrays
        for k, term in enumerate(self.extra_terms):
            arrays[f"extra_terms[{k}].flow"] = term["flow"]
            arrays[f"extra_terms[{k}].distance"] = term["distance"]
        return arrays

    @property
    def products(self) -> list[tuple[Array, Array]]:
        """Each flow with its distance: the main ones, then those of `extra_terms`."""
        extra = [(term["flow"], term["distance"]) for term in self.extra_terms]
        return [(self.flow, self.distance), *extra]

    @cached_property
    def linear_costs(self) -> Array | None:
        """`linear` plus the relocation costs, which are negative in a maximised problem."""
        if self.relocation_cost is None:
            return None if self.linear is None else self._summable(self.linear)
        moves = self.relocating_cells() * self._summable(self.sign * self.relocation_cost[:, None])
        return np.asarray(moves if self.linear is None else self.linear + moves)

    def _summable(self, costs: Array) -> Array:
        """Only a whole problem is known to fit in int64, so any other is summed in floats."""
        return costs if self.whole else costs.astype(np.float64, copy=False)

    def relocating_cells(self) -> Array:
        """`cells[i, l]`: whether facility i has relocated if it is at location l."""
        everywhere = np.broadcast_to(np.arange(len(self.distance)), self.allowed.shape)
        return self.rules.relocated(everywhere.T).T

    @cached_property
    def rules(self) -> Rules:
        facility = self.facility_names
        together = resolved_lists(self.together, "together", facility)
        apart = resolved_lists(self.apart, "apart", facility)
        current = None
        if self.current is not None:
            current = resolved_current(self.current, facility, self.location_names)
        return Rules(
            distance=self.distance,
            together=merged(together, facility.count),
            apart=[] if self.sides[0].distinct else [np.array(group) for group in apart],
            spacings=resolved_spacings(self.min_distance, self.max_distance, facility),
            current=current,
            max_relocations=self.max_relocations,
        )

    @property
    def rule_fields(self) -> list[str]:
        in_use = {
            "together": self.rules.together,
            "apart": self.rules.apart,
            "min_distance": self.min_distance,
            "max_distance": self.max_distance,
            "extra_terms": self.extra_terms,
            "max_relocations": self.max_relocations is not None,
            "relocation_cost": self.relocation_cost is not None,
        }
        return [name for name, used in in_use.items() if used]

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
    def _costs(self) -> Costs:
        products = [
            (self._summable(flow) if is_whole(distance) else flow, distance)
            for flow, distance in self.products
        ]
        return Costs(products, self.linear_costs)

    @property
    def terms(self) -> int:
        return len(self.flow) + self._costs.flow_count

    def pair_costs(self, solutions: Array) -> Array:
        """`flow[i][j]·distance[p[i]][p[j]]`, over all products, for a solution p or for many."""
        return self._costs.of_pairs(solutions)

    def objectives(self, solutions: Array) -> Array:
        return self._costs.totals(solutions)

    def feasible(self, solutions: Array) -> Array:
        allowed = np.asarray(self.allowed[np.arange(len(self.flow)), solutions].all(axis=1))
        return allowed & self.rules.kept(solutions) if self.rules.restrict else allowed

    def any_solution(self) -> Array | None:
        solution = self._if_feasible(self._first_attempt())
        if solution is None and self.rule_fields:
            return self._if_feasible(self.blocks().placed_greedily())
        return solution

    def _if_feasible(self, solution: Array | None) -> Array | None:
        return solution if solution is not None and self.feasible(solution[None])[0] else None

    @abstractmethod
    def _first_attempt(self) -> Array | None:
        """A solution that keeps the pins, bans and capacities, if one is quickly found."""

    def violations(self, solution: Array) -> list[str]:
        banned = np.flatnonzero(~self.allowed[np.arange(len(solution)), solution])
        facility = self.facility_names
        location = self.location_names
        return [
            *super().violations(solution),
            *(f"{facility(i)} may not be at {location(solution[i])}" for i in banned.tolist()),
            *self.rules.violations(solution, facility, location),
        ]

    def symmetry(self) -> Symmetry:
        return Symmetry([distance for _, distance in self.products], self._location_traits())

    def _location_traits(self) -> list[Array]:
        """What sets locations apart besides their distances, as arrays with a row for each."""
        traits = [self.allowed.T]
        if self.linear_costs is not None:
            traits.append(self.linear_costs.T)
        if self.rules.limits_relocations:
            traits.append(self.relocating_cells().T)
        return traits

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
