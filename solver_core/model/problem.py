"""What every problem type offers: its solution space, its objective and its constraints."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, StrictBool

from solver_core.model.arrays import Array, is_whole
from solver_core.model.errors import InputError, Setting, excerpt, worded
from solver_core.model.symmetry import Symmetry

Number = int | float


class Side(NamedTuple):
    """One assignment of a solution: `length` values below `choices`, `distinct` or not."""

    length: int
    choices: int
    distinct: bool


class Problem(BaseModel):
    """A checked problem.

    Inside the solver a solution is one int64 vector: `assignment`, followed by
    `second_assignment` where the type has one.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    type: str
    maximize: StrictBool = False
    _warnings: tuple[str, ...] = ()
    _max_cells: int | None = None

    @property
    def max_cells(self) -> int | None:
        """The limit under which the problem was parsed, which also bounds what is built later."""
        return self._max_cells

    @property
    def warnings(self) -> list[str]:
        """Sentences on input that was taken as given but is probably not what was meant.

        They go into each result, but are no part of the problem's fields, files or id.
        """
        return list(self._warnings)

    def with_warnings(self, messages: Iterable[str]) -> Self:
        """The same problem with more warnings.

        Args:
            messages: The sentences to add. One that names a setting is a `Message`.
        """
        return self._warning_of([*self._warnings, *messages])

    def reworded(self, wording: Callable[[Setting], str]) -> Self:
        """The same problem, with its warnings in the words of one interface.

        Args:
            wording: Gives that interface's name for a setting.
        """
        return self._warning_of(worded(warning, wording) for warning in self._warnings)

    def _warning_of(self, messages: Iterable[str]) -> Self:
        problem = self.model_copy()
        problem._warnings = tuple(dict.fromkeys(messages))
        return problem

    @property
    @abstractmethod
    def sides(self) -> tuple[Side, ...]: ...

    @property
    @abstractmethod
    def terms(self) -> int:
        """How many products make up one objective: the cost of evaluating a solution."""

    @abstractmethod
    def objectives(self, solutions: Array) -> Array:
        """The objective of each row of `solutions`, from the user's own data."""

    def average(self) -> float | None:
        """The mean objective over all feasible solutions, where it has a closed form."""
        return None

    def bound(self) -> Number | None:
        """A value that no solution beats, if cheap to find: an upper bound when maximising."""
        return None

    def symmetry(self) -> Symmetry | None:
        """The symmetries of the locations, if they have distances and are not too many."""
        return None

    @property
    def rule_fields(self) -> list[str]:
        """The fields in use, beyond pins, bans and one resource, that a search must know of."""
        return []

    def without(self, *names: str) -> Self:
        """A checked copy of the problem that lacks the fields with these `names`."""
        fields = {name: value for name, value in self.held_fields().items() if name not in names}
        return self.model_validate(fields, context=self._max_cells).with_warnings(self._warnings)

    def door_flows(self) -> Array | None:
        """The flows from inbound to outbound trucks, if the problem is about dock doors."""
        return None

    def feasible(self, solutions: Array) -> Array:
        """For each row of `solutions`, whether it meets the pins, bans, loads and rules."""
        return np.ones(len(solutions), bool)

    def violations(self, solution: Array) -> list[str]:
        """Each constraint that the solution breaks, in words."""
        found = []
        for side, values, name in zip(self.sides, self.split(solution), _NAMES, strict=False):
            counts = np.bincount(values)
            if side.distinct and counts.max() > 1:
                found.append(f"{name} uses {self.location_name(int(counts.argmax()))} twice")
        return found

    def any_solution(self) -> Array | None:
        """Some feasible solution, if one can be had without a search."""
        return np.concatenate([np.arange(side.length) % side.choices for side in self.sides])

    def objective(self, solution: Array) -> Number:
        return self.objectives(solution[np.newaxis])[0].item()

    @property
    def sign(self) -> int:
        """The factor that turns the objective into something to minimise."""
        return -1 if self.maximize else 1

    @property
    def held(self) -> dict[str, Any]:
        """Each array by name, where a matrix that is held sparse or as a formula stays so."""
        return {name: v for name, v in self.held_fields().items() if hasattr(v, "shape")}

    @property
    def arrays(self) -> dict[str, Array]:
        """As `held`, but with every matrix in full."""
        return {name: getattr(self, name, value) for name, value in self.held.items()}

    @property
    def whole(self) -> bool:
        """Whether every objective is an exact integer."""
        no_costs = {"sizes", "capacities", "minimums", "coordinates"}
        return all(is_whole(array) for name, array in self.held.items() if name not in no_costs)

    def held_fields(self) -> dict[str, Any]:
        """The fields that `parse_problem` turns back into this problem, as they are held."""
        # Iterating over the model itself would also yield its cached properties.
        defaults = type(self).model_fields
        return {
            name: value
            for name, value in ((name, vars(self)[name]) for name in defaults)
            if name == "type" or hasattr(value, "shape") or value != defaults[name].default
        }

    def fields(self) -> dict[str, Any]:
        """As `held_fields`, but with every matrix as an array."""
        return {name: getattr(self, name) for name in self.held_fields()}

    def require_full_matrices(self, user: str, field: str) -> None:
        """Refuses what needs every matrix in full, if one is too large to be built.

        Args:
            user: What needs them, such as a rule or an algorithm.
            field: The field at fault.
        """

    def split(self, solution: Array) -> list[Array]:
        """The assignments in a solution, or in each row of many."""
        return np.split(solution, [self.sides[0].length] * (len(self.sides) - 1), axis=-1)

    def solution(
        self,
        assignment: Sequence[Any] | Mapping[str, Any],
        second_assignment: Sequence[Any] | None = None,
    ) -> Array:
        """A user's assignments as a solution vector, checked for length and range only."""
        assignment = plain_assignment(assignment)
        if isinstance(assignment, Mapping):
            assignment = self._in_facility_order(assignment)
        given = [assignment] if second_assignment is None else [assignment, second_assignment]
        if len(given) != len(self.sides):
            need = "needs a" if len(self.sides) > 1 else "takes no"
            raise InputError(f"a {self.type} solution {need} {_NAMES[1]}", _NAMES[1])
        entries = []
        for side, values, name in zip(self.sides, given, _NAMES, strict=False):
            if not isinstance(values, list | tuple | range) and getattr(values, "ndim", 0) != 1:
                raise InputError(f"{name} must be a list, not {excerpt(values)}", name)
            if len(values) != side.length:
                message = f"{name} has {len(values)} entries but must have {side.length}"
                raise InputError(message, name)
            entries += [self._location(v, side, f"{name}[{k}]") for k, v in enumerate(values)]
        return np.array(entries, np.int64)

    def location_name(self, location: int) -> str:
        return f"location {location}"

    def labelled(self, solution: Array) -> dict[str, str] | None:
        """Facility name → location name, if the problem has labels."""
        return None

    def _in_facility_order(self, assignment: Mapping[str, Any]) -> list[Any]:
        raise InputError(f"a {self.type} has no labels: assignment must be a list", _NAMES[0])

    def _location(self, value: Any, side: Side, field: str) -> int:
        return checked_index(value, side.choices, field)

    def _refuse_overflow(self, bound: float) -> None:
        """`bound` is at least the sum of the absolute terms of any solution's objective."""
        if not self._fits(bound):
            raise InputError(
                f"the objective could reach {bound:.3g}, which does not fit in 64 bits (overflow); "
                f"scale {' or '.join(list(self.held)[:2])} down",
                next(iter(self.held)),
            )

    def _fits(self, bound: float) -> bool:
        return bound < (2.0**63 * (1 - 1e-12) if self.whole else 1e290)


def plain_assignment(value: Any) -> Any:
    """An array as a list, and a pandas Series with an index of its own as facility → location."""
    if not hasattr(value, "tolist"):
        return value
    if hasattr(value, "axes") and (index := value.index.tolist()) != list(range(len(value))):
        return dict(zip(map(str, index), value.tolist(), strict=True))
    return value.tolist()


def checked_index(value: Any, count: int, field: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value < count:
        message = f"{field} is {excerpt(value)} but must be an index from 0 to {count - 1}"
        raise InputError(message, field)
    return int(value)


_NAMES = ("assignment", "second_assignment")
