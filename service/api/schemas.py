"""The bodies of requests, and of the replies that are not in `quassign.replies`."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictStr

from quassign.replies import Priority
from solver_core.model.errors import Setting
from solver_core.model.options import Options
from solver_core.model.parsing import Warnings
from solver_core.model.rule_fields import Reference
from solver_core.registry import Listing


class AboutProblem(BaseModel):
    """A request that gives a problem, or names a stored one."""

    model_config = ConfigDict(extra="forbid")

    problem: dict[str, Any] | None = Field(None, description="A problem; or give `problem_id`")
    problem_id: StrictStr | None = Field(None, description="From `POST /v1/problems`")


class JobRequest(AboutProblem):
    options: Options | None = None
    priority: Priority = Field("normal", description="Orders the jobs of one key")
    warnings: Warnings | None = Field(
        None, description="For the result; by default those of the problem's latest upload"
    )


class EvaluateRequest(AboutProblem):
    assignment: list[Any] | dict[str, Any] = Field(
        description="A location for each facility, by index or label; or facility label → location"
    )
    second_assignment: list[Any] | None = None


class TypedPairs(BaseModel):
    model_config = ConfigDict(extra="forbid")

    text: str = Field(max_length=200_000, description="`Facility = Location`, one a line")
    several: bool = Field(False, description="Whether a line may list locations, with commas")


class IndexPairs(BaseModel):
    pairs: list[list[int]] = Field(description="A facility and a location, each from 0")


class NewPins(BaseModel):
    model_config = ConfigDict(extra="forbid")

    fixed: list[tuple[Reference, Reference]] = Field(
        description="A facility and a location, by index or label; these replace the problem's"
    )


class Flow(BaseModel):
    source: int
    target: int
    amount: int | float


class Layout(BaseModel):
    """What it takes to draw a solution. Fields that a problem's type lacks are null or empty."""

    type: str
    facilities: list[str] | None = None
    locations: list[str] | None = None
    location_count: int | None = None
    one_to_one: bool | None = Field(None, description="Whether a location takes one facility only")
    fixed: list[tuple[int, int]] = Field([], description="The pins, as indices")
    current: list[int | None] | None = Field(None, description="Today's locations; null if new")
    coordinates: list[list[int | float]] | None = Field(None, description="A point a location")
    flows: list[Flow] = Field([], description="The heaviest flows between two facilities, in order")
    sampled_flows: list[tuple[int, int]] | None = Field(
        None, description="Past 2,000 facilities or locations: the ends of up to 30,000 flows"
    )
    flow: list[list[int | float]] | None = Field(None, description="Null past 200 rows or columns")
    distance: list[list[int | float]] | None = Field(None, description="As `flow`")


class Catalogue(BaseModel):
    algorithms: list[Listing]


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(Health):
    workers: int = Field(description="Workers that take jobs; with none, jobs wait in the queue")


class Fault(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, in plain words")
    detail_parts: list[str | Setting] | None = Field(
        None, description="If `detail` names settings: its text and those, to word your own way"
    )
    field: str | None = Field(None, description="The field or cell at fault")
