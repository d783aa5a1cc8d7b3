"""What a search has found: the same object from the library, the command and the API."""

from typing import Literal

from pydantic import BaseModel, Field
from typing_extensions import TypedDict

StopReason = Literal[
    "converged", "time_limit", "target", "max_cycles", "stalled", "cancelled", "optimal"
]

# Fractional objectives this close, relatively, differ by rounding alone.
TOLERANCE = 1e-11
# That is too wide where one huge term makes up nearly all of both: this is the last few bits.
TIGHT_TOLERANCE = 2e-15

# By label where the problem has labels, and else by index. As `from` is a keyword, it is a dict.
Relocation = TypedDict("Relocation", {"facility": int | str, "from": int | str, "to": int | str})


class Agreement(BaseModel):
    agreeing: int = Field(description="Independent starts that hold the best objective")
    starts: int
    threshold: float | None = Field(description="The share that must agree; null if turned off")
    converged: bool


class Alternative(BaseModel):
    objective: int | float
    assignment: list[int]
    second_assignment: list[int] | None = None
    labelled: dict[str, str] | None = None
    fingerprint: str | None = Field(
        None, description="The same for solutions that differ only by a symmetry of the locations"
    )


class Result(BaseModel):
    """The best solution so far, and how the search stands."""

    objective: int | float = Field(description="Recomputed from the problem; exact if it is whole")
    assignment: list[int] = Field(description="The location of each facility, from 0")
    second_assignment: list[int] | None = None
    stop_reason: StopReason | None = Field(None, description="Null while the search runs")
    algorithm: str
    seed: int
    agreement: Agreement
    elapsed: float = Field(description="Seconds of search")
    time_to_best: float
    cycles: int = Field(description="Cycles completed, over all starts")
    iterations: int = Field(description="Moves made, over all starts")
    labelled: dict[str, str] | None = Field(None, description="Facility name → location name")
    alternatives: list[Alternative] | None = Field(
        None, description="Distinct solutions, best first, if more than one was asked for"
    )
    average: float | None = Field(None, description="The mean objective over all solutions")
    lower_bound: int | float | None = Field(None, description="No solution is below this")
    upper_bound: int | float | None = Field(
        None, description="No solution of a maximised problem is above this"
    )
    proof_progress: float | None = Field(
        None, description="The estimated share of the proof that is done, once one has begun"
    )
    initial_objective: int | float | None = Field(None, description="The objective of `initial`")
    current_objective: int | float | None = Field(
        None, description="The objective of `current`, if that places every facility"
    )
    relocations: list[Relocation] | None = Field(
        None, description="The facilities that leave their place in `current`, or else in `initial`"
    )
    warnings: list[str] = Field(
        [], description="Input that was solved as given, but is probably not what was meant"
    )


class TradeoffRow(BaseModel):
    """The best plan found with at most so many relocations. Without one, `note` says why."""

    max_relocations: int
    objective: int | float | None = None
    saving: int | float | None = Field(None, description="How much better it is than today's")
    assignment: list[int] | None = None
    labelled: dict[str, str] | None = None
    relocations: list[Relocation] | None = None
    stop_reason: StopReason | None = None
    note: str | None = None


class Tradeoff(BaseModel):
    """The best objective for each number of relocations."""

    current_objective: int | float | None = Field(description="Null if some facility is new")
    seed: int
    rows: list[TradeoffRow] = Field(description="By rising `max_relocations`")
    warnings: list[str] = []


def same_objective(first: int | float, second: int | float, tolerance: float = TOLERANCE) -> bool:
    """Whether two objectives are equal: exactly if whole, or else within a relative `tolerance`."""
    if isinstance(first, int) and isinstance(second, int):
        return first == second
    return abs(first - second) <= tolerance * max(abs(first), abs(second))
