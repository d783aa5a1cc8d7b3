"""The replies that the client reads. The job store makes them, and the API returns them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field, computed_field

from solver_core.model.comparison import BOUNDS, explanations, relative
from solver_core.model.errors import Setting
from solver_core.model.options import Options, starts_to_agree
from solver_core.model.result import Result

JobStatus = Literal["queued", "running", "succeeded", "cancelled", "failed"]
Priority = Literal["low", "normal", "high"]
WorkerState = Literal["starting", "idle", "busy"]

# An assignment with more entries than this is long, and an abridged job leaves it out.
LONGEST_LISTED = 5000
LONG_FIELDS = ("assignment", "labelled", "alternatives", "relocations")


class Job(BaseModel):
    id: str
    status: JobStatus = Field(description="`succeeded`, `cancelled` and `failed` never change")
    problem_id: str
    problem_type: str
    problem_size: int = Field(description="The length of the assignment")
    options: Options = Field(description="As given, with the seed and the starts filled in")
    priority: Priority = Field("normal", description="Among the jobs of its key")
    queue_position: int | None = Field(
        None, description="While it is queued, its place among its key's queued jobs, from 1"
    )
    result: Result | None = Field(description="Null until the first solution, then the best so far")
    abridged: bool = Field(
        False,
        description=f"Whether a solution of over {LONGEST_LISTED:,} entries was left out, as in "
        "lists: `assignment` is empty, and `labelled`, `alternatives`, `relocations` and "
        "`options.initial` are null",
    )
    error: str | None = Field(description="Why the job failed")
    notice: str | None = Field(description="What the job is waiting for, such as compiling")
    retries: int = Field(description="How often a shard lost its worker")
    created_at: datetime
    started_at: datetime | None = Field(description="When the search began")
    finished_at: datetime | None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def comparisons(self) -> dict[str, str]:
        """How the objective stands to those of the result's reference values that are known."""
        if self.result is None:
            return {}
        return {
            name: relative(self.result.objective, reference)
            for name in ("current_objective", "initial_objective", "average", *BOUNDS)
            if (reference := getattr(self.result, name)) is not None
        }

    @computed_field  # type: ignore[prop-decorator]
    @property
    def explanations(self) -> dict[str, str]:
        """What the result's bound, its `agreement` and its `proof` each show, in plain words."""
        return explanations(self.result) if self.result else {}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def starts_to_agree(self) -> int | None:
        """How many starts must agree to stop the search, if agreement stops it."""
        share = None if self.options.algorithm == "exact" else self.options.agreement
        starts = self.result.agreement.starts if self.result else self.options.starts
        return starts_to_agree(share, starts) if share and starts else None

    @property
    def finished(self) -> bool:
        return self.status not in ("queued", "running")


class HistoryPoint(BaseModel):
    """A moment at which the best objective or the agreement changed, or a proof had advanced."""

    id: int = Field(description="Rises with each point; the id of its server-sent event")
    elapsed: float = Field(description="Seconds of search")
    objective: int | float
    agreeing: int
    lower_bound: int | float | None = None
    upper_bound: int | float | None = None
    proof_progress: float | None = None


class ProblemSummary(BaseModel):
    id: str
    type: str
    size: int = Field(description="The length of the assignment")
    shapes: dict[str, list[int]] = Field(description="The shape of each array")
    maximize: bool
    bytes: int = Field(description="Its size in the store")


class Worker(BaseModel):
    name: str
    host: str
    pid: int
    threads: int
    state: WorkerState = Field(description="`starting` while it compiles or loads kernels")
    job_id: str | None = Field(None, description="Null when idle or on another key's job")
    shard: int | None = None
    started_at: datetime
    seen_at: datetime


class WorkerDeath(BaseModel):
    host: str
    pid: int
    cause: str = Field(description="The signal, or the exit status and the error")
    in_a_row: int = Field(description="How many have died in its place, each soon after starting")
    died_at: datetime


class JobPage(BaseModel):
    jobs: list[Job] = Field(description="Newest first")
    next_cursor: str | None = Field(description="The `cursor` of the next page; null on the last")


class History(BaseModel):
    points: list[HistoryPoint] = Field(description="Oldest first; a long history is thinned")


class StoredProblem(ProblemSummary):
    notes: list[str] = Field(description="What was assumed in reading the files")
    note_parts: list[list[str | Setting]] = Field(
        [], description="Each note as its text and the settings that it names, to word your own way"
    )
    warnings: list[str] = Field([], description="What is probably not meant; a job shows them too")
    warning_parts: list[list[str | Setting]] = Field([], description="As `note_parts`")


class Fleet(BaseModel):
    workers: list[Worker]
    queue_depth: int = Field(description="Shards that wait for a worker")
    oldest_wait: float = Field(description="Seconds that the oldest of them has waited")
    deaths: list[WorkerDeath] = Field([], description="The last hour's latest, newest first")
