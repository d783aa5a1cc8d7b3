"""What the problems that have a flow and a distance matrix share: qap, qbap, qsap and gqap."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, Field, StrictStr, ValidationInfo, field_validator, model_validator

from solver_core.model.allowed import AllowedCells
from solver_core.model.arrays import (
    MOST_CELLS,
    Array,
    Matrix,
    Vector,
    is_whole,
    magnitude,
    refuse_negative,
    require_cells,
    require_shape,
    shape_text,
    total,
)
from solver_core.model.blocks import Blocks, LoadLimits
from solver_core.model.conditions import Names, Pair
from solver_core.model.contradictions import Contradictions
from solver_core.model.costs import Costs
from solver_core.model.distance_sums import is_summable, largest, longest
from solver_core.model.errors import InputError, TooLargeError
from solver_core.model.matrices import (
    Amounts,
    AmountsField,
    Distances,
    DistancesField,
    FullMatrix,
    Held,
    stored,
)
from solver_core.model.problem import Problem, Side
from solver_core.model.rule_fields import (
    RULE_FIELDS,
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

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Label = Annotated[StrictStr, Field(max_length=1000)]

# Finding the symmetries of a matrix of this many cells takes about a second.
_MOST_CELLS_FOR_EXTRAS = 2048**2


class FlowProblem(Problem):
    """n facilities with flows between them, to be placed on m locations.

    `flow`, `distance`, `linear` and `allowed` are full arrays, built when first read. What must
    work at every size reads `held_flow`, `held_distance`, `held_linear` and `allowed_cells`.
    """

    model_config = ConfigDict(json_schema_extra=admit_short_forms)
    is_bottleneck: ClassVar[bool] = False  # whether the objective is the largest pair, not the sum

    flow: AmountsField
    distance: DistancesField
    linear: AmountsField | None = None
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
    def _check(self, info: ValidationInfo) -> Self:
        self._max_cells = info.context
        for name in ("flow", "distance"):
            shape = vars(self)[name].shape
            if shape[0] != shape[1]:
                raise InputError(f"{name} is {shape_text(shape)}, not square", name)
        n, m = self.shape
        require_shape(self.held_linear, "linear", (n, m), "a row a facility, a column a location")
        if self.coordinates is not None:
            shape = (m, self.coordinates.shape[1])
            require_shape(self.coordinates, "coordinates", shape, "a point for each location")
        for name in self._rules_given:
            self.require_full_matrices(name, name)
        self._check_rule_fields()
        self._refuse_overflow(self._objective_bound())
        _ = self.allowed_cells, self.rules
        self._check_constraints()
        if self.rules.restrict:
            self._refuse_contradictions()
        return self

    @property
    def _rules_given(self) -> list[str]:
        given = self.held_fields()
        return [name for name in RULE_FIELDS if name in given and name != "current"]

    def require_full_matrices(self, user: str, field: str) -> None:
        try:
            for name, matrix in self.held.items():
                if not isinstance(matrix, np.ndarray):
                    require_cells(matrix.shape, name, self.max_cells)
        except TooLargeError as error:
            raise TooLargeError(f"{user} needs full matrices, but {error}", field) from None

    def affords_tables(self, matrix: Held) -> bool:
        """Whether to build `matrix` and `allowed` in full for an extra, such as symmetries."""
        most = min(_MOST_CELLS_FOR_EXTRAS, self.max_cells or MOST_CELLS)
        is_all_full = all(isinstance(held, np.ndarray) for held in self.held.values())
        return is_all_full or max(math.prod(matrix.shape), math.prod(self.shape)) <= most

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
        room = np.ones((self.shape[1], seats), np.int64)
        return LoadLimits(np.ones((self.shape[0], seats), np.int64), room, np.zeros_like(room))

    def _check_rule_fields(self) -> None:
        for k, term in enumerate(self.extra_terms):
            name = f"extra_terms[{k}]"
            require_shape(term["flow"], f"{name}.flow", self.held_flow.shape, "as flow is")
            require_shape(
                term["distance"], f"{name}.distance", self.held_distance.shape, "as distance is"
            )
        for name in ("max_relocations", "relocation_cost"):
            if getattr(self, name) is not None and self.current is None:
                raise InputError(f"{name} needs current, today's assignment", name)
        for name in ("min_distance", "max_distance"):
            if getattr(self, name) and are_groups(self.distance):
                fault = f"{name} needs real distances, and groups only tell who shares a location"
                raise InputError(f"{fault}; use together or apart", name)
        costs = self.relocation_cost
        require_shape(costs, "relocation_cost", (self.shape[0],), "one for each facility")
        refuse_negative(costs, "relocation_cost")

    def _check_constraints(self) -> None:
        """Refuses constraints that are malformed or that nothing can meet."""

    def _objective_bound(self) -> float:
        bound = self._bound_with(largest)
        if self._fits(bound) or not is_summable(self.held_distance, MOST_CELLS):
            return bound
        return self._bound_with(lambda distance: magnitude(longest(distance, 1)))

    def _bound_with(self, size: Callable[[Distances], float]) -> float:
        return self._linear_bound() + sum(
            total(np.abs(stored(flow))) * size(distance) for flow, distance in self.held_products
        )

    def _linear_bound(self) -> float:
        bound = total(self.relocation_cost)
        if self.held_linear is None:
            return bound
        return bound + total(stored(abs(self.held_linear).max(axis=1)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of facilities and of locations."""
        return self.held_flow.shape[0], len(self.held_distance)

    @property
    def held_flow(self) -> Amounts:
        return vars(self)["flow"]

    @property
    def held_distance(self) -> Distances:
        distance: Distances = vars(self)["distance"]
        return distance

    @property
    def held_linear(self) -> "Amounts | None":
        return vars(self)["linear"]

    @property
    def held(self) -> dict[str, Any]:
        held = super().held
        for k, term in enumerate(self.extra_terms):
            held[f"extra_terms[{k}].flow"] = term["flow"]
            held[f"extra_terms[{k}].distance"] = term["distance"]
        return held

    @property
    def held_products(self) -> list[tuple[Amounts, Distances]]:
        """Each flow with its distance: the main ones, then those of `extra_terms`."""
        extra = [(term["flow"], term["distance"]) for term in self.extra_terms]
        return [(self.held_flow, self.held_distance), *extra]

    @property
    def products(self) -> list[tuple[Array, Array]]:
        """As `held_products`, but in full."""
        extra = [(term["flow"], term["distance"]) for term in self.extra_terms]
        return [(self.flow, self.distance), *extra]

    @cached_property
    def held_linear_costs(self) -> "Amounts | None":
        """As `linear_costs`, but sparse if `linear` is, and relocations are free."""
        if self.relocation_cost is not None:
            return self.linear_costs
        return None if self.held_linear is None else self._summable(self.held_linear)

    @cached_property
    def linear_costs(self) -> Array | None:
        """`linear` plus the relocation costs, which are negative in a maximised problem."""
        if self.relocation_cost is None:
            return None if self.linear is None else self._summable(self.linear)
        moves = self.relocating_cells() * self._summable(self.sign * self.relocation_cost[:, None])
        return np.asarray(moves if self.linear is None else self.linear + moves)

    def _summable(self, costs: Amounts) -> Amounts:
        """Only a whole problem is known to fit in int64, so any other is summed in floats."""
        return costs if self.whole else costs.astype(np.float64, copy=False)

    def relocating_cells(self) -> Array:
        """`cells[i, l]`: whether facility i has relocated if it is at location l."""
        everywhere = np.broadcast_to(np.arange(self.shape[1]), self.shape)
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
            distance=self.distance if self._rules_given else self.held_distance,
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
        return Names("facility", "facilities", self.shape[0], self.facilities)

    @cached_property
    def location_names(self) -> Names:
        return Names("location", "locations", self.shape[1], self.locations)

    @cached_property
    def allowed_cells(self) -> AllowedCells:
        fixed: list[Pair] = self.fixed
        names = self.facility_names, self.location_names
        return AllowedCells.of_pairs(fixed, self.forbidden, *names)

    @cached_property
    def allowed(self) -> Array:
        """`allowed[i, l]`: whether the pins and bans on facility i leave it location l."""
        if not all(isinstance(matrix, np.ndarray) for matrix in self.held.values()):
            require_cells(self.shape, "the table of pins and bans", self.max_cells)
        return self.allowed_cells.table()

    @property
    def pinned(self) -> Array:
        """The location to which each facility is fixed, or -1."""
        return self.allowed_cells.pinned

    @cached_property
    def bans(self) -> "csr_array":
        """`bans[i, l]`: whether location l is forbidden to facility i, unless that is pinned."""
        from scipy.sparse import csr_array

        cells = self.allowed_cells
        marks = np.ones(len(cells.banned_locations), bool)
        return csr_array((marks, cells.banned_locations, cells.first_ban), self.shape)

    @cached_property
    def _costs(self) -> Costs:
        products = [
            (self._summable(flow) if is_whole(distance) else flow, distance)
            for flow, distance in self.held_products
        ]
        return Costs(products, self.held_linear_costs)

    @property
    def terms(self) -> int:
        return self.shape[0] + self._costs.flow_count

    def pair_costs(self, solution: Array) -> Amounts:
        """`flow[i][j]·distance[p[i]][p[j]]`, over all products; sparse if the flow is."""
        return self._costs.of_pairs(solution)

    def objectives(self, solutions: Array) -> Array:
        return self._costs.totals(solutions)

    def feasible(self, solutions: Array) -> Array:
        allowed = np.asarray(self.allowed_cells.kept(solutions).all(axis=1))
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
        banned = np.flatnonzero(~self.allowed_cells.kept(solution))
        facility = self.facility_names
        location = self.location_names
        return [
            *super().violations(solution),
            *(f"{facility(i)} may not be at {location(solution[i])}" for i in banned.tolist()),
            *self.rules.violations(solution, facility, location),
        ]

    def symmetry(self) -> Symmetry | None:
        if not self.affords_tables(self.held_distance):
            return None
        extra = [term["distance"] for term in self.extra_terms]
        return Symmetry([self.distance, *extra], self._location_traits())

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


for _field in ("flow", "distance", "linear"):
    setattr(FlowProblem, _field, FullMatrix(_field))
