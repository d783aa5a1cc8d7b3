"""How to search and when to stop: one model for the library, the command and the API."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
)

from solver_core.model.errors import InputError, excerpt, from_validation
from solver_core.model.problem import plain_assignment
from solver_core.model.rule_fields import Reference


def _plain_number(value: Any) -> Any:
    """NumPy's scalars count as numbers; text and truth values do not."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("must be a number")
    if not abs(value) < 1e300:
        raise ValueError("must be a finite number")
    return value


_NUMBER = BeforeValidator(_plain_number)

OWN_ALGORITHMS = ("auto", "exact")  # the others follow a paper


class Initial(BaseModel):
    """A solution to start from. A plain list stands for `assignment`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    assignment: list[Reference] | dict[str, Reference] = Field(
        description="A location for each facility, by index or label; or facility label → location"
    )
    second_assignment: list[Reference] | None = None


class Options(BaseModel):
    """The options of one solve."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    algorithm: str = Field(
        "auto",
        description="`auto`; `exact`, which proves a `qap`; or one of the papers' algorithms",
    )
    params: dict[str, Any] = Field({}, description="The algorithm's own settings")
    time_limit: Annotated[float, Field(ge=0, le=1e9), _NUMBER] = Field(
        60, description="Seconds of search; compiling and queueing do not count"
    )
    target: Annotated[int | float, _NUMBER] | None = Field(
        None, description="Stop at this objective"
    )
    max_cycles: Annotated[int, Field(ge=0, le=2**53), _NUMBER] | None = Field(
        None, description="Stop after this many cycles of each start"
    )
    stall_time: Annotated[float, Field(gt=0, le=1e9), _NUMBER] | None = Field(
        None, description="Stop after this many seconds with no gain"
    )
    starts: Annotated[int, Field(ge=1, le=100_000), _NUMBER] | None = Field(
        None, description="Independent starts; the default depends on the algorithm"
    )
    agreement: Annotated[float, Field(gt=0, le=1), _NUMBER] | None = Field(
        0.5, description="Stop when this share of the starts holds the best objective; null: never"
    )
    seed: Annotated[int, Field(ge=0, lt=2**64), _NUMBER] | None = Field(
        None, description="Drawn at random and reported, if not given"
    )
    threads: Annotated[int, Field(ge=1, le=1024), _NUMBER] | None = Field(
        None, description="Threads a shard; by default the usable cores"
    )
    shards: Annotated[int, Field(ge=1, le=100_000), _NUMBER] = Field(
        1, description="Workers that share the job"
    )
    initial: Initial | None = Field(None, description="A solution to start from")
    alternatives: Annotated[int, Field(ge=1, le=100), _NUMBER] = Field(
        1, description="How many distinct solutions to return"
    )

    @field_validator(
        "initial",
        mode="before",
        json_schema_input_type=Initial | list[int | str] | dict[str, int | str] | None,
    )
    @classmethod
    def _bare_assignment(cls, value: Any) -> Any:
        if value is None or isinstance(value, Initial):
            return value
        if isinstance(value, Mapping) and not isinstance(value.get("assignment", ""), str | int):
            return {name: plain_assignment(part) for name, part in value.items()}
        return {"assignment": plain_assignment(value)}

    @classmethod
    def parse(cls, fields: Self | Mapping[str, Any]) -> Self:
        """Checks options given by name, or raises `InputError`."""
        if not isinstance(fields, cls | Mapping):
            raise InputError(f"options must be an object, not {excerpt(fields)}", "options")
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            fault = from_validation(error, cls.model_fields)
        if fault.field and fault.field.startswith("initial"):
            raise InputError(
                "initial must be a list of locations, an object from facility to location, "
                "or an object with assignment and second_assignment",
                "initial",
            )
        raise fault


def has_stalled(seconds_without_gain: float, stall_time: float | None) -> bool:
    """The stall rule, for a run in one process and for a job of several shards alike.

    Args:
        seconds_without_gain: The search time since the best objective was found.
        stall_time: The option of that name; None turns the rule off.
    """
    return stall_time is not None and seconds_without_gain >= stall_time


def starts_to_agree(share: float, starts: int) -> int:
    """How many starts must hold the best objective. One start alone never agrees."""
    return max(2, math.ceil(share * starts - 1e-9))
