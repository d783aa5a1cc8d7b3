"""Real service processes on loopback, for the benchmarks and the tests to start, kill and ask."""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import numpy as np
import psutil  # type: ignore[import-untyped]
from redis import Redis, RedisError

from service.launcher.embedded import server_binary
from service.settings import Settings

T = TypeVar("T")
Json = dict[str, Any]

QUASSIGN = [sys.executable, "-m", "service"]
PATIENCE = 180.0  # seconds; enough to compile kernels on a busy machine
_INHERITED = ("QUASSIGN_CACHE_DIR", "QUASSIGN_STORE_BINARY")


def until(condition: Callable[[], T | None], seconds: float = PATIENCE, pause: float = 0.02) -> T:
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {condition}")
        time.sleep(pause)
    return value


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def random_qap(size: int, seed: int = 0) -> Json:
    """A symmetric problem with uniform whole entries, as JSON."""
    upper = np.triu(np.random.default_rng(seed).integers(0, 100, (2, size, size)), 1)
    flow, distance = (upper + upper.transpose(0, 2, 1)).tolist()
    return {"type": "qap", "flow": flow, "distance": distance}


def qap_objective(problem: Json, assignment: Sequence[int]) -> int | float:
    """In plain Python, with none of the solver's code."""
    flow, distance, places = problem["flow"], problem["distance"], list(enumerate(assignment))
    return sum(flow[i][j] * distance[k][l] for i, k in places for j, l in places)


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command: Sequence[str], log: Path, settings: Mapping[str, object]) -> None:
        self._command, self._log = command, log
        self._environment = {
            name: value
            for name, value in os.environ.items()
            if name in _INHERITED or not name.startswith("QUASSIGN_")
        } | {f"QUASSIGN_{name.upper()}": str(value) for name, value in settings.items()}
        self.start()

    def start(self) -> None:
        with self._log.open("w") as output:
            self.popen = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=self._environment,
                start_new_session=True,
            )

    @property
    def output(self) -> str:
        return self._log.read_text(errors="replace")

    def descendants(self) -> list[psutil.Process]:
        return psutil.Process(self.popen.pid).children(recursive=True)

    def signal_group(self, number: int) -> None:
        """As a terminal sends Ctrl-C."""
        os.killpg(self.popen.pid, number)

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()

    def stop(self) -> int:
        """Sends SIGTERM, and returns the exit status."""
        if self.popen.poll() is None:
            self.signal_group(signal.SIGCONT)
            self.popen.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.popen.wait(30)
        self.kill()
        return self.popen.returncode


class RedisServer(Process):
    """Valkey, or the server named by QUASSIGN_STORE_BINARY, with an append-only file."""

    def __init__(self, folder: Path, arguments: Sequence[str] = ()) -> None:
        folder.mkdir()
        port = free_port()
        self.url = f"redis://127.0.0.1:{port}"
        command = [server_binary(Settings()), "--bind", "127.0.0.1", "--port", str(port)]
        command += ["--dir", str(folder), "--save", "", "--appendonly", "yes"]
        super().__init__([*command, "--appendfsync", "always", *arguments], folder / "log", {})

    def start(self) -> None:
        super().start()
        until(self._answers, 60)

    def _answers(self) -> bool:
        with suppress(RedisError), Redis.from_url(self.url) as redis:
            return bool(redis.ping())
        return False


class Api(httpx.Client):
    """HTTP to one service, with shorthands for jobs."""

    def __init__(self, url: str, key: str | None = None) -> None:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE + 10, trust_env=False)

    def submit(self, problem: Json | str, **options: object) -> str:
        """Submits a problem, or the id of one, and returns the job's id."""
        name = "problem_id" if isinstance(problem, str) else "problem"
        reply = self.post("/v1/jobs", json={name: problem, "options": options})
        if reply.status_code != 202:
            raise RuntimeError(f"the job was refused: {reply.text}")
        return reply.json()["id"]

    def job(self, job_id: str, wait: float = 0) -> Json:
        return self.get(f"/v1/jobs/{job_id}", params={"wait": wait}).raise_for_status().json()

    def ended(self, job_id: str) -> Json:
        return self.job(job_id, wait=PATIENCE)

    def searching(self, job_id: str, seconds: float = 0) -> Json:
        """The job, once it has a solution and has searched for longer than `seconds`."""

        def found() -> Json | None:
            job = self.job(job_id)
            if job["finished_at"] is not None:
                raise RuntimeError(f"the job has ended: {job}")
            return job if job["result"] and job["result"]["elapsed"] > seconds else None

        return until(found)

    def workers(self, **wanted: object) -> list[Json]:
        """The live workers that have these values."""
        everyone = self.get("/v1/workers").raise_for_status().json()["workers"]
        return [worker for worker in everyone if wanted.items() <= worker.items()]

    def await_idle(self, count: int = 1) -> list[Json]:
        return until(lambda: idle if len(idle := self.workers(state="idle")) >= count else None)


class Serve(Process):
    """`quassign serve`, once it is ready. `api` talks to it without a key."""

    def start(self) -> None:
        super().start()
        self.url = until(self._announced_url)
        self.api = Api(self.url)

    def _announced_url(self) -> str | None:
        if self.popen.poll() is not None:
            raise RuntimeError(f"serve ended with status {self.popen.returncode}: {self.output}")
        ready = re.search(r"Quassign is ready at (\S+)\n", self.output)
        return ready[1] if ready else None


class Rig:
    """Starts processes in a scratch folder, and on leaving stops them all, the last first.

    Keyword arguments are settings, such as `api_keys="a,b"`.
    """

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="quassign-")
        self.folder = Path(self._scratch.name)
        self._processes: list[Process] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for process in reversed(self._processes):
            process.stop()
        self._scratch.cleanup()

    def redis(self, *arguments: str) -> RedisServer:
        self._processes.append(server := RedisServer(self._place("redis"), arguments))
        return server

    def serve(self, **settings: object) -> Serve:
        settings = {"port": 0, "data_dir": self._place("data")} | settings
        self._processes.append(serve := Serve([*QUASSIGN, "serve"], self._place("log"), settings))
        return serve

    def worker(self, **settings: object) -> Process:
        return self.run([*QUASSIGN, "worker"], **{"threads": 1} | settings)

    def run(self, command: Sequence[str], **settings: object) -> Process:
        self._processes.append(process := Process(command, self._place("log"), settings))
        return process

    def _place(self, name: str) -> Path:
        return self.folder / f"{name}-{len(self._processes)}"
