"""Problems in the store: each once for its owner, as an .npz file cut into chunks."""

import hashlib
import json
from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from redis import Redis

from quassign.replies import ProblemSummary
from solver_core.formats import read_fields, write_npz
from solver_core.formats.npz_writing import problem_hash
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem
from workers.store.connection import Operations

# Small enough that no other request waits long behind one.
CHUNK_BYTES = 1 << 19
_UPLOAD_SECONDS = 3600


class ProblemStore:
    def __init__(self, redis: Redis, operations: Operations) -> None:
        self._redis = redis
        self._run = operations

    def put(
        self,
        owner: str,
        problem: Problem,
        check_room: Callable[[int], None] = lambda size: None,
        keep_warnings: bool = False,
    ) -> ProblemSummary:
        """Stores the problem unless it is there, and its warnings beside it.

        Args:
            owner: Whose it is. The id depends on this, so no two owners share a record.
            problem: The problem.
            check_room: Is told its size, and may raise.
            keep_warnings: Whether the warnings of an earlier upload stay, instead of these.
        """
        with _scratch_file() as file:
            write_npz(problem, file)
            salt = f"{owner}:"
            content = _file_hash(salt, file)
            summary = _summary(problem_hash(problem, salt, content), problem, file.tell())
            chunks = -(-summary.bytes // CHUNK_BYTES)
            request = {"id": summary.id, "owner": owner, "chunks": chunks}
            request["content"] = content
            request["summary"] = summary.model_dump_json()
            request["warnings"] = json.dumps(problem.warnings)
            request["keep_warnings"] = keep_warnings
            while prefix := (record := self._run("commit_problem", **request)).get("prefix"):
                check_room(summary.bytes)
                file.seek(0)
                for index in range(chunks):
                    # Never overwriting keeps a second, concurrent upload from expiring the first.
                    chunk = file.read(CHUNK_BYTES)
                    self._redis.set(f"{prefix}{index}", chunk, nx=True, ex=_UPLOAD_SECONDS)
        return ProblemSummary.model_validate_json(record["summary"])

    def summary(self, owner: str, problem_id: str) -> ProblemSummary | None:
        record = self._run("read_problem", id=problem_id, owner=owner)
        return record and ProblemSummary.model_validate_json(record["summary"])

    def warnings(self, owner: str, problem_id: str) -> list[str]:
        """Those of the problem's latest upload."""
        record = self._run("read_problem", id=problem_id, owner=owner)
        return json.loads(record["warnings"]) if record else []

    def load(self, problem_id: str, max_cells: int | None = None) -> Problem | None:
        """Whoever owns it: ask for its `summary` first on a user's behalf.

        `max_cells` bounds each full matrix that the problem is later asked to build.
        """
        record = self._run("read_problem", id=problem_id)
        if record is None:
            return None
        with _scratch_file() as file:
            for index in range(record["chunks"]):
                chunk = self._redis.get(f"{record['prefix']}{index}")
                if not isinstance(chunk, bytes):
                    return None
                file.write(chunk)
            file.seek(0)
            return parse_problem(read_fields(file, "problem.npz"), max_cells)

    def delete(self, owner: str, problem_id: str) -> int | None:
        """How many jobs use the problem, which stays unless that is 0; None if it is unknown."""
        return self._run("delete_problem", id=problem_id, owner=owner)


def _scratch_file() -> BinaryIO:
    return cast(BinaryIO, SpooledTemporaryFile(16 * CHUNK_BYTES))


def _file_hash(salt: str, file: BinaryIO) -> str:
    digest = hashlib.sha256(salt.encode())
    file.seek(0)
    while chunk := file.read(CHUNK_BYTES):
        digest.update(chunk)
    return digest.hexdigest()


def _summary(digest: str, problem: Problem, size: int) -> ProblemSummary:
    return ProblemSummary(
        id=digest[:32],
        type=problem.type,
        size=problem.sides[0].length,
        shapes={name: list(array.shape) for name, array in problem.held.items()},
        maximize=problem.maximize,
        bytes=size,
    )
