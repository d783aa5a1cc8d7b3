"""Shards as a worker sees them: claiming one, and reporting on it."""

import time
from typing import Any, Literal, NamedTuple

from quassign.replies import LONG_FIELDS, LONGEST_LISTED
from solver_core.model.comparison import BOUNDS, bound_of
from solver_core.model.options import Options, has_stalled
from solver_core.model.result import Alternative, Result, StopReason
from workers.store.connection import Attachment, Operations
from workers.store.ranking import ALTERNATIVES, best_distinct, order, rank

_COUNTS = {"stop_reason", "agreement", "elapsed", "cycles", "iterations", "alternatives"}
_SUBSTANCE = Result.model_fields.keys() - _COUNTS - {*BOUNDS, "proof_progress"}
_WITHOUT_SOLUTION: dict[str, Any] = dict.fromkeys(LONG_FIELDS) | {"assignment": []}
# Redis writes each solution to disk, so a long one is sent at this pace: about 0.3 MB a second.
_ENTRIES_A_SECOND = 50_000


class Ending(NamedTuple):
    """How a shard's turn ends.

    `done`: it has nothing more to do. `refused`: the input cannot be solved. `crashed`: an attempt
    is used up. The rest hand the shard back unharmed: `parked` for a waiting sibling, `released`
    by a worker that shuts down, `stopped` because the job is stopping.
    """

    outcome: Literal["done", "refused", "crashed", "parked", "released", "stopped"]
    reason: StopReason | None = None
    message: str | None = None


class Reply(NamedTuple):
    """How the job stands after a report."""

    status: str
    stop: str | None = None  # set when every shard is to stop
    began: float = 0  # the job's seconds of search when this turn began
    waiting: int = 0  # shards of the job that have no worker
    agreeing: int = 0  # this shard's starts that hold the job's best objective
    better: Result | None = None  # another shard's best, the first time that it beats this one's


class Claim:
    """The right to run one shard, for as long as reports keep renewing its lease."""

    def __init__(self, operations: Operations, lease: dict[str, Any], held: dict[str, Any]) -> None:
        self._run = operations
        self._lease = lease
        self.job_id: str = held["job_id"]
        self.problem_id: str = held["problem_id"]
        self.index: int = held["index"]
        self.turn: int = held["turn"]  # from 1
        self.options = Options.model_validate_json(held["options"])
        self.best: Result | None = None
        if "best" in held:
            best = Result.model_validate_json(held["best"])
            self.best = best.model_copy(update={"iterations": held["iterations"]})
        self._earlier: list[Alternative] = ALTERNATIVES.validate_json(
            held.get("alternatives", "[]")
        )
        self._sent: Result | None = None
        self._next_solution_at = 0.0
        self._known_rank: str | None = None

    def report(
        self,
        *,
        searched: float | None = None,
        result: Result | None = None,
        sign: int = 1,
        notice: str | None = None,
        ending: Ending | None = None,
    ) -> Reply | None:
        """Renews the lease, and merges the shard's progress into the job.

        Args:
            searched: The seconds of search in this turn, or None while the shard prepares.
            result: The shard's best so far, if it has one.
            sign: 1 if the problem is minimized, and -1 if it is maximized.
            notice: What the shard is waiting for, to show with the job.
            ending: How the turn ended, if this is its last report.

        Returns:
            None if the claim is void: the job has ended, or the shard has gone to another worker.
        """
        if result and self._sent and not ending and time.monotonic() < self._next_solution_at:
            result = _held_back(result, self._sent)
        found = self._found(result, sign) if result else None
        answer = self._run(
            "report",
            **self._lease,
            **(ending._asdict() if ending else {}),
            searched=searched,
            notice=notice,
            found=found,
            known_rank=self._known_rank,
        )
        if answer is None:
            return None
        self._sent = result or self._sent
        if result and found and _is_long(result) and found.keys() & {"best", "alternatives"}:
            entries = len(result.assignment) * (1 + len(result.alternatives or ()))
            self._next_solution_at = time.monotonic() + entries / _ENTRIES_A_SECOND
        best_rank = answer.pop("rank", None)
        without_gain = answer.pop("without_gain", None)
        is_open = without_gain is not None and "stop" not in answer
        if is_open and has_stalled(without_gain, self.options.stall_time):
            answer["stop"] = self._run("stall", **self._lease, rank=best_rank)
        best = answer.pop("best", None)
        if best:
            self._known_rank = best_rank
            answer["better"] = Result.model_validate_json(best)
        return Reply(**answer)

    def _found(self, result: Result, sign: int) -> dict[str, Any]:
        """The solutions themselves are sent only when they have changed."""
        found = {
            "rank": rank(result.objective, sign),
            "score": repr(result.objective),
            "agreeing": result.agreement.agreeing,
            "cycles": result.cycles,
            "iterations": result.iterations,
            "time_to_best": result.time_to_best,
            "proof_progress": result.proof_progress,
        }
        if (bound := bound_of(result)) is not None:
            found |= {"bound": repr(bound), "bound_rank": rank(bound, sign)}
        sent = self._sent
        if sent is None or any(getattr(sent, name) != getattr(result, name) for name in _SUBSTANCE):
            found["best"] = Attachment(result.model_dump_json(exclude={"alternatives"}))
            found["order"] = order(result)
            if _is_long(result):
                found["abridged"] = result.model_copy(update=_WITHOUT_SOLUTION).model_dump_json()
        if result.alternatives and (sent is None or sent.alternatives != result.alternatives):
            known = self._earlier + result.alternatives
            kept = best_distinct(known, sign, self.options.alternatives, result.alternatives[0])
            found["alternatives"] = Attachment(ALTERNATIVES.dump_json(kept).decode())
        return found


def _is_long(result: Result) -> bool:
    return len(result.assignment) > LONGEST_LISTED


def _held_back(result: Result, sent: Result) -> Result:
    """The solution that was `sent`, with those counts of a later `result` that are true of it."""
    counts = ["cycles", "iterations"] + ["agreement"] * (result.objective == sent.objective)
    return sent.model_copy(update={name: getattr(result, name) for name in counts})


class ShardStore:
    def __init__(self, operations: Operations) -> None:
        self._run = operations

    def claim(self, ticket: str, token: str, lease_seconds: float) -> Claim | None:
        """Trades a ticket for the shard whose turn it is, which need not be the ticket's own.

        Args:
            ticket: The id of the job that RQ delivered.
            token: Unique to this claim. Repeating a claim with the same token is harmless.
            lease_seconds: How long the shard stays this worker's without a report.

        Returns:
            None if this ticket gives no work, and the worker should take the next.
        """
        lease = {"ticket": ticket, "token": token, "lease": round(lease_seconds * 1000)}
        held = self._run("claim", **lease)
        return held and Claim(self._run, lease | {"ticket": held["ticket"]}, held)
