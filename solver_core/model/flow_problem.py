"""What the problems that have a flow and a distance matrix share: qap, qbap, qsap and gqap."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, Field, ValidationInfo, model_validator

from solver_core.model.arrays import (
    MOST_CELLS,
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
from solver_core.model.contradictions import Contradictions
from solver_core.model.costs import Costs
from solver_core.model.distance_sums import is_summable, largest, longest
from solver_core.model.errors import InputError
from solver_core.model.flow_data import FlowData
from solver_core.model.matrices import Amounts, Distances, stored
from solver_core.model.rule_fields import (
    RULE_FIELDS,
    DistanceRules,
    ExtraTerms,
    FacilityLists,
    PartialAssignment,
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


class FlowProblem(FlowData):
    """n facilities with flows between them, to be placed on m locations, perhaps under rules."""

    model_config = ConfigDict(json_schema_extra=admit_short_forms)
    is_bottleneck: ClassVar[bool] = False  # whether the objective is the largest pair, not the sum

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

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        self._max_cells = info.context  # `parse_problem` passes its limit as the context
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
        """A formula's `largest` may be too high, so the true one is sought before a refusal."""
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
