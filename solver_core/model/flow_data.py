"""The matrices, labels, pins and bans of a problem with flows, at any size."""

import math
from collections.abc import Generator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field, StrictStr, field_validator

from solver_core.model.allowed import AllowedCells
from solver_core.model.arrays import MOST_CELLS, Array, require_cells
from solver_core.model.conditions import Names, Pair
from solver_core.model.errors import InputError, TooLargeError
from solver_core.model.matrices import (
    Amounts,
    AmountsField,
    Distances,
    DistancesField,
    FullMatrix,
    Held,
)
from solver_core.model.problem import Problem, Side
from solver_core.model.rule_fields import Reference

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Label = Annotated[StrictStr, Field(max_length=1000)]

# Finding the symmetries of a matrix of this many cells takes about a second.
_MOST_CELLS_FOR_EXTRAS = 2048**2


class FlowData(Problem):
    """What a `FlowProblem` is given, apart from its rules.

    `flow`, `distance`, `linear` and `allowed` are full arrays, built when first read. What must
    work at every size reads `held_flow`, `held_distance`, `held_linear` and `allowed_cells`.
    """

    flow: AmountsField
    distance: DistancesField
    linear: AmountsField | None = None
    fixed: list[tuple[Reference, Reference]] = Field(default=[])
    forbidden: list[tuple[Reference, Reference]] = Field(default=[])
    facilities: list[Label] | None = None
    locations: list[Label] | None = None

    @field_validator("fixed", "forbidden", "facilities", "locations", mode="before")
    @classmethod
    def _plain_lists(cls, value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else value

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        """So that `dict(problem)` has arrays too."""
        for name in type(self).model_fields:
            yield name, getattr(self, name)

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
    setattr(FlowData, _field, FullMatrix(_field))
